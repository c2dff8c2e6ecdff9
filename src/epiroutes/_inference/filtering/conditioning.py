"""Runs that agree with the data, each from a filter of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, ComputationError, InputError, overheard, warn
from epiroutes._base.progress import task
from epiroutes._base.text import printable
from epiroutes._evaluation import cores_for, draw_seed
from epiroutes._evaluation.draws import uncertain
from epiroutes._inference.filtering.effort import (
    MOST_PARTICLES,
    USELESS_VARIANCE,
    Effort,
    collapse,
    few_agree,
    implied_cases,
    require_within_limits,
    variance_of_pairs,
)
from epiroutes._inference.filtering.filter import Filtered, row_ends, run_filter
from epiroutes._inference.filtering.swarm import Swarm
from epiroutes._model import Model
from epiroutes._model.inner import draws_of, origin_of, system_of, varied
from epiroutes._observations import Evidence, Expected
from epiroutes._observations.base import ALL_ROWS
from epiroutes._simulation import Particles
from epiroutes._system import System
from epiroutes._system.drift import SD, SD_RANGE

Values = Mapping[str, float]  # One draw, by name.

# The variance of the log-likelihood that is aimed for, which sets the number of particles.
_FOR_A_RUN, _FOR_A_LIKELIHOOD = 0.25, 0.01
_FEWEST_PARTICLES, _PAIRS = 100, 12
_SEARCH = 1_500  # Particles with which to look for any run that could give the data.
_ATTEMPTS = 3  # At a draw whose filter collapses, each with more particles.


class Past(NamedTuple):
    particles: Particles  # One run with its history, paused at the last data. Branch it to go on.
    path: FloatArray  # The drift's steps until then.


@dataclass(frozen=True, eq=False)
class Conditioner:
    """A model's evidence, and the effort that its filters need."""

    evidence: Evidence
    effort: Effort

    @classmethod
    def of(cls, model: Model, seed: int) -> Self:
        """For the model's `[draws]`, or else for its own values."""
        columns, rng = draws_of(model), np.random.default_rng(seed)
        count = len(next(iter(columns.values()), [0]))
        rows = [
            {n: float(c[i]) for n, c in columns.items()} for i in rng.integers(count, size=_PAIRS)
        ]
        return cls.tuned(Evidence.of(model), rows, rng)

    @classmethod
    def tuned(
        cls,
        evidence: Evidence,
        rows: Sequence[Values],
        rng: np.random.Generator,
        variance: float = _FOR_A_RUN,
        particles: int | None = None,
    ) -> Self:
        """With enough particles for that variance, as pairs of filters at some draws measure it."""
        evidence = evidence.with_chance()
        _require_known(evidence, rows[0])
        cases = max(implied_cases(evidence, row) for row in rows)
        most = particles or MOST_PARTICLES
        effort = Effort(min(most, _FEWEST_PARTICLES), 0).with_room_for(cases)
        while True:
            require_within_limits(evidence, particles or effort.particles, cases)
            found, cases = cls(evidence, effort)._trials(rows, rng)
            if not effort.has_room_for(cases):
                effort = effort.with_room_for(cases)
                continue
            measured = variance_of_pairs(np.reshape([f.log_likelihood for f in found], (-1, 2)))
            wanted = effort.scaled(measured / variance, _FEWEST_PARTICLES, trusted=measured < 1)
            if measured < 1:
                return cls(evidence, wanted._replace(particles=particles or wanted.particles))
            is_lost = all(each.log_likelihood == -math.inf for each in found)
            more = min(wanted.particles, _SEARCH if is_lost else most, most)
            if more <= effort.particles:
                break
            effort = effort._replace(particles=more)
        places = np.array([each.hardest for each in found])
        if is_lost or (measured > USELESS_VARIANCE and particles is None):
            raise collapse(evidence, places, effort.particles)
        warn(few_agree(evidence, places, effort.particles, measured), About.RUNS)
        return cls(evidence, effort)

    @property
    def time(self) -> float:
        """That of the last data."""
        return row_ends(self.evidence, self.evidence.model)[-1]

    def past(
        self,
        values: Values,
        rng: np.random.Generator,
        *,
        times: FloatArray,
        scenarios: Sequence[System] = (),
        moves: bool = False,
    ) -> Past:
        """A run up to the last data, with its output at those of the times that come before."""
        swarm, _ = self.filtered(values, rng, times=times, scenarios=scenarios, moves=moves)
        swarm.resample(rng.integers(len(swarm), size=1))
        return Past(swarm.particles, swarm.paths[0, 1:])

    def forecast(
        self, values: Values, ahead: Evidence, rng: np.random.Generator, scenario: str | None = None
    ) -> FloatArray:
        """The prediction of `ahead` by one run, which follows any scenario from the last data."""
        following = None
        if scenario is not None:
            values = self._with_sd(values, rng)
            with overheard(silently=True):  # Warnings were given on loading.
                changed = self.evidence.model.scenario(scenario)
                free = {*uncertain(changed), SD}  # What a scenario sets is no longer uncertain.
                drawn = self.evidence.parameters(values).items()
                following = varied(changed, {name: v for name, v in drawn if name in free})
        scenarios = [system_of(following)] if following else []
        swarm, _ = self.filtered(values, rng, also=ahead, times=np.empty(0), scenarios=scenarios)
        swarm.resample(rng.integers(len(swarm), size=1))
        swarm.carry_on(following)
        return _prediction(swarm, ahead)

    def filtered(
        self, values: Values, rng: np.random.Generator, **options: Any
    ) -> tuple[Swarm, Filtered]:
        """A swarm at the last data. A draw that needs more effort than most is given it."""
        effort = self.effort
        for _ in range(_ATTEMPTS):
            swarm, found = self._filter(values, effort, rng, **options)
            cases = _cases(swarm, found, effort)
            if found.log_likelihood > -math.inf and effort.has_room_for(cases):
                return swarm, found
            if not effort.has_room_for(cases):
                effort = effort.with_room_for(cases)
            effort = effort.scaled(math.inf, effort.particles)
        raise collapse(self.evidence, np.array([found.hardest]), len(swarm))

    def _filter(
        self,
        values: Values,
        effort: Effort,
        rng: np.random.Generator,
        also: Evidence | None = None,
        **options: Any,
    ) -> tuple[Swarm, Filtered]:
        model = self.evidence.model_at(self._with_sd(values, rng))
        watched = [*self.evidence.observations, *(also.observations if also else ())]
        swarm = Swarm(
            model, watched, effort.particles, rng, most_cases=effort.most_cases, **options
        )
        return swarm, run_filter(swarm, self.evidence, values, rng)

    def _with_sd(self, values: Values, rng: np.random.Generator) -> Values:
        """A drift's `sd` that nothing gives is drawn from its prior."""
        drift = system_of(self.evidence.model).drift
        if drift is None or drift.sd is not None:
            return values
        return {SD: math.exp(rng.uniform(*np.log(SD_RANGE))), **values}

    def _trials(
        self, rows: Sequence[Values], rng: np.random.Generator
    ) -> tuple[list[Filtered], float]:
        """Two filters at each of some draws, and how many cases their runs reach."""
        found, cases = [], []
        with task("Choosing the number of particles", 2 * _PAIRS) as advance:
            for index in range(2 * _PAIRS):
                swarm, each = self._filter(rows[index // 2 * len(rows) // _PAIRS], self.effort, rng)
                found.append(each)
                cases.append(_cases(swarm, each, self.effort))
                advance(1)
        return found, float(np.quantile(cases, 0.9))


def log_likelihood(model: Model, *, particles: int | None = None, seed: int | None = None) -> float:
    """At the model's own values, with any noise that it leaves open at the median of its draws."""
    evidence, columns = Evidence.of(model), draws_of(model)
    values = {name: float(np.median(columns[name])) for name in {*evidence.own, SD} & {*columns}}
    if (drift := system_of(model).drift) and drift.sd is None and SD not in values:
        raise InputError(
            f"{origin_of(model)}: drift.sd: this is not known. Fit the model, or give it."
        )
    rng = np.random.default_rng(draw_seed(model, seed))
    conditioner = Conditioner.tuned(evidence, [values], rng, _FOR_A_LIKELIHOOD, particles)
    swarm, found = conditioner._filter(values, conditioner.effort, rng, threads=cores_for(None))
    if found.log_likelihood == -math.inf:
        raise collapse(conditioner.evidence, np.array([found.hardest]), len(swarm))
    return found.log_likelihood


def expected_counts(evidence: Evidence, rows: Sequence[Values], seed: int) -> list[list[Expected]]:
    """[draw][observation], by one run for each draw. A draw whose filter collapses is left out."""
    rng, found, failure = np.random.default_rng(seed), [], None
    conditioner = Conditioner.tuned(evidence, rows, rng)
    with task("Drawing the fit", len(rows)) as advance:
        for values in rows:
            try:
                swarm, _ = conditioner.filtered(values, rng, times=np.empty(0))
            except ComputationError as error:
                failure = error
                continue
            swarm.resample(rng.integers(len(swarm), size=1))
            swarm.carry_on()
            prediction = _prediction(swarm, conditioner.evidence)
            found.append(list(conditioner.evidence.expected(prediction, values)))
            advance(1)
    if failure and not found:
        raise failure
    return found


def _prediction(swarm: Swarm, evidence: Evidence) -> FloatArray:
    """Of a swarm's one run, which is taken to the end of all the rows."""
    swarm.advance(evidence.times(swarm.model)[-1])
    means = [swarm.expected(each, ALL_ROWS)[0] for each in evidence.observations]
    return evidence.joined(swarm.model, means)


def _cases(swarm: Swarm, found: Filtered, effort: Effort) -> float:
    """About the most in its runs. If all were lost and some were stopped, they lacked room."""
    if found.log_likelihood == -math.inf:
        return effort.most_cases if found.stopped else 0
    return float(swarm.trajectory.cases.max())


def _require_known(evidence: Evidence, values: Values) -> None:
    model = evidence.model
    if not row_ends(evidence, model):
        raise InputError(
            f"{origin_of(model)}: there are no data for runs to agree with. Add [observations]."
        )
    for name, key in evidence.own.items():
        if name not in values and name not in evidence.fixed:
            raise InputError(
                f"{origin_of(model)}: observations.{printable(name)}: this is not known. Fit the "
                f"model, and use the fitted one. Or give a {key}."
            )
