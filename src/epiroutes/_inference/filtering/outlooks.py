"""Where an outbreak stands at the last data, and when it will end."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.text import significant
from epiroutes._equations import reproduction_in_runs
from epiroutes._evaluation import Evaluator
from epiroutes._evaluation.draws import DrawnStudy, Draws, draw
from epiroutes._inference.filtering.conditioning import Conditioner
from epiroutes._inference.filtering.swarm import Swarm
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._results.intervals import Interval

_RUNS_PER_FILTER = 10
_MOST_CASES = 5_000  # A run is followed this far, or as far as a filter's, and then given up.
_MOMENT = 1e-6  # The data end on the day of their last moment.
_STEPS_AT_A_TIME = 26  # Of a drift.


class Outlook(NamedTuple):
    """Of runs that agree with the data. Each array has an entry for each run."""

    time: float  # Of the last data.
    infected: FloatArray  # People in any stage then.
    cases: FloatArray  # People ever infected by then.
    is_over: BoolArray  # No person or mosquito is infected then.
    reproduction: FloatArray  # R then. NaN if the equations refuse the model.
    last_infection: FloatArray  # Infinite if the run passed `most_cases`, or imports never end.
    most_cases: int

    def as_json(self) -> dict[str, Any]:
        """Each interval is its median, low and high. A time that is not known is None."""
        last = [time if time < math.inf else None for time in self._last]
        return {
            "time": self.time,
            "infected": list(Interval.of(self.infected, whole=True)),
            "cases": list(Interval.of(self.cases, whole=True)),
            "chance_over": float(self.is_over.mean()),
            "last_infection": last,
        } | ({"r": list(Interval.of(self.reproduction))} if self._has_r else {})

    def lines(self, model: Model) -> list[str]:
        now, ever = (_people(Interval.of(each, whole=True)) for each in (self.infected, self.cases))
        over = _rounded(float(self.is_over.mean()))
        return [
            f"People infected at the end of the data ({_when(model, self.time - _MOMENT)}): {now}. "
            f"Ever infected by then: {ever}.",
            *self._about_r(),
            f"The chance that the outbreak is over, with nobody still infected, is {over}.",
            self._about_the_end(model),
        ]

    @property
    def _last(self) -> Interval:
        return Interval.of(self.last_infection, whole=True)

    @property
    def _has_r(self) -> bool:
        return bool(np.isfinite(self.reproduction).all())

    def _about_r(self) -> Iterator[str]:
        if self._has_r:
            median, low, high = Interval.of(self.reproduction)
            above = _rounded(float((self.reproduction > 1).mean()))
            yield (
                f"R is then {median:.2f} ({low:.2f} to {high:.2f}), and the chance that it is "
                f"above 1 is {above}."
            )

    def _about_the_end(self, model: Model) -> str:
        if system_of(model).last_import == math.inf:
            return "Imports never end in this model, so neither do its cases."
        median, low, high = (_when(model, time) for time in self._last)
        going_on = float(np.isinf(self.last_infection).mean())
        beyond = f"{_rounded(going_on)} of runs go on past {self.most_cases:,} infections"
        if going_on >= 0.5:
            return f"If nothing changes, {beyond}."
        rest = f", but {beyond}" if self._last.high == math.inf else f" ({low} to {high})"
        return f"The time of the last infection, if nothing changes: {median}{rest}."


def outlook(
    model: Model, *, draws: int = 300, seed: int = 0, workers: int | None = None
) -> Outlook:
    """From a filter at each of so many of the model's draws."""
    evaluator, conditioner = (
        Evaluator(model, seed=seed, workers=workers),
        Conditioner.of(model, seed),
    )
    names, values, _ = draw(model, draws, seed)
    values = np.resize(values, (draws, len(names)))  # With nothing uncertain there was one.
    most_cases = max(conditioner.effort.most_cases, _MOST_CASES)
    found = evaluator.run(_Outlooks(model, Draws(names, values, seed), conditioner, most_cases))
    valid = ~np.isnan(found["cases"])
    infected, cases, is_over, r, last = (found[key][valid] for key in _Outlooks.keys)
    return Outlook(conditioner.time, infected, cases, is_over > 0, r, last, most_cases)


@dataclass(frozen=True, eq=False)
class _Outlooks(DrawnStudy):
    kind = "outlook"
    doing = "Looking ahead"
    keys = ("infected", "cases", "is_over", "r", "last_infection")

    conditioner: Conditioner
    most_cases: int

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(self.keys, (_RUNS_PER_FILTER,))

    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        rng = self.generator(point)
        swarm, _ = self.conditioner.filtered(self.values_at(point), rng)
        swarm.resample(rng.choice(len(swarm), _RUNS_PER_FILTER, replace=False))
        now = swarm.particles.infected, swarm.trajectory.cases, swarm.particles.is_over
        r = _reproduction_now(swarm)
        swarm.carry_on(most_cases=self.most_cases)
        return dict(zip(self.keys, (*now, r, _last_infections(swarm)), strict=True))


def _reproduction_now(swarm: Swarm) -> FloatArray:
    now, infected = np.array([swarm.particles.time]), swarm.trajectory.cases_by_group.astype(float)
    try:
        return reproduction_in_runs(swarm.model, now, infected[..., None])[:, 0]
    except (InputError, ComputationError):  # As with tracing.
        return np.full(len(swarm), math.nan)


def _last_infections(swarm: Swarm) -> FloatArray:
    system, runs = system_of(swarm.model), swarm.particles
    if system.last_import == math.inf:
        return np.full(len(swarm), math.inf)
    while runs.time < system.last_import or not (runs.is_over | runs.is_stopped).all():
        swarm.advance(
            runs.time + _STEPS_AT_A_TIME * system.drift.every if system.drift else math.inf
        )
    return np.where(runs.is_stopped, math.inf, runs.last_infection)


def _rounded(share: float) -> str:
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def _people(interval: Interval) -> str:
    return f"{interval.median:,.0f} ({interval.low:,.0f} to {interval.high:,.0f})"


def _when(model: Model, time: float) -> str:
    spec = spec_of(model)
    if spec.calendar and time * spec.calendar.days < 1e6:
        return spec.calendar.date(time).isoformat()
    return f"{spec.time_unit or 'time'} {significant(time)}"
