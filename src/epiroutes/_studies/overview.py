"""All that a report shows of a model's draws and scenarios, from one pass over the draws."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiroutes._base import progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError, overheard, warn
from epiroutes._evaluation import Evaluator, keeping_workers, takes_chance
from epiroutes._evaluation.draws import Draws, draw, is_random
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted
from epiroutes._model.inner import draws_of, priors_of, spec_of, system_of
from epiroutes._observations import Evidence
from epiroutes._results import WORK, outcomes
from epiroutes._results.intervals import Interval, Proportion
from epiroutes._studies.comparing import Comparison
from epiroutes._studies.deciding import Decision, decide
from epiroutes._studies.engines import (
    EngineStudy,
    checked_groups,
    engine_for,
    is_fitted,
    last_counts,
    variables_of,
)
from epiroutes._studies.outbreaks import Figures, Groups, Outbreak, view
from epiroutes._studies.sensitivity import indices_of
from epiroutes._studies.simulating import simulate
from epiroutes._studies.uncertainty import Uncertainty

if TYPE_CHECKING:
    import xarray as xr

_DRAWS, _SOBOL_DRAWS = 256, 128
# A model with more variables gets a quarter of the draws, and no Sobol indices.
_MANY_VARIABLES = 500
_TRIALS = 8  # Draws that may fail before the first that shows which figures there are.


class Measured(NamedTuple):
    """By the keys of `outcomes`."""

    own: dict[str, float]  # At the model's own values. With chance, the median of the draws.
    drawn: dict[str, FloatArray]  # Empty if all draws would be the same.


@dataclass(eq=False)
class Overview:
    chance: bool  # Whether a draw is a run too.
    by_runs: bool = False  # Whether the scenarios are runs at the model's own values.
    last_counts: float | None = None  # When the counts of a fitted model end.
    last_data: float | None = None  # The same, or later if runs must agree with a later survey.
    scenarios: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # Each scenario's reason.
    uncertainty: "xr.Dataset | None" = None
    comparison: "xr.Dataset | None" = None
    sensitivity: "xr.Dataset | None" = None
    measured: dict[tuple[str, frozenset[str]], Measured] = field(default_factory=dict)
    # What the scenarios are held against, if that is not the baseline above.
    baseline_runs: dict[frozenset[str], Measured] = field(default_factory=dict)

    def outcomes(self, scenario: str = "baseline", groups: Sequence[str] = ()) -> Measured:
        """Of everyone, of any one group, or of `[report] groups`."""
        return self.measured[scenario, frozenset(groups)]

    def averted(self, scenario: str, groups: Sequence[str] = ()) -> Measured:
        """The baseline's infections and end states less the scenario's, draw by draw."""
        before, after = self._baseline(groups), self.outcomes(scenario, groups)
        keys = [key for key in after.own if key.startswith(("infections", "ended:"))]
        drawn = {key: before.drawn[key] - after.drawn[key] for key in keys if after.drawn}
        if self.chance:
            return _of_samples(drawn)
        return Measured({key: before.own[key] - after.own[key] for key in keys}, drawn)

    def decisions(self, groups: Sequence[str] = ()) -> list[Decision]:
        rows = [self._baseline(groups), *(self.outcomes(name, groups) for name in self.scenarios)]
        samples = [drawn or {k: np.array([v]) for k, v in own.items()} for own, drawn in rows]
        totals = {key: np.array([each[key] for each in samples]) for key in samples[-1]}
        return decide(["baseline", *self.scenarios], totals, whole=self.chance or self.by_runs)

    def _baseline(self, groups: Sequence[str]) -> Measured:
        return self.baseline_runs.get(frozenset(groups)) or self.outcomes("baseline", groups)


def overview(
    model: Model, times: FloatArray, *, seed: int | None, workers: int | None, runs: int = 0
) -> Overview:
    """With `runs`, and without chance, the scenarios are simulated so many times, not solved."""
    chance, evaluator = takes_chance(model), Evaluator(model, seed=seed, workers=workers)
    model = as_fitted(model) if chance else model
    found = Overview(chance, by_runs=bool(runs) and not chance)
    scenarios = {name: model.scenario(name) for name in spec_of(model).scenarios}
    with keeping_workers():
        _follow(found, model, {} if found.by_runs else scenarios, times, evaluator)
        if found.by_runs and scenarios:
            _simulate(found, {"baseline": model} | scenarios, runs, evaluator.seed, workers)
        ranks = len(priors_of(model)) > 1 and not draws_of(model) and variables_of(model)
        if ranks and not _is_costly(model):
            # The same priors have given their warnings.
            with optional("ranks of the inputs"), overheard(silently=True):
                found.sensitivity = indices_of(model, _SOBOL_DRAWS, evaluator, (), sizes_only=True)
    return found


def draws_for(model: Model) -> int:
    return _DRAWS // 4 if _is_costly(model) else _DRAWS


def _is_costly(model: Model) -> bool:
    """Judged by size and not by the clock, so that a seed gives the same report anywhere."""
    return (variables_of(model) or 0) > _MANY_VARIABLES


@contextmanager
def optional(what: str) -> Iterator[None]:
    """One study that fails should not cost the whole report."""
    try:
        yield
    except (InputError, ComputationError) as error:
        warn(f"The report lacks the {what}: {error}")


def _follow(
    found: Overview,
    model: Model,
    scenarios: Mapping[str, Model],
    times: FloatArray,
    evaluator: Evaluator,
) -> None:
    # Until it is fitted, a model with priors says nothing of the outbreak in its data.
    describes_data = is_fitted(model) or (found.chance and not priors_of(model))
    evidence = Evidence.of(model) if describes_data and spec_of(model).observations else None
    every = {"baseline": model, **scenarios}
    engine = engine_for(
        list(every.values()),
        found.chance,
        evaluator.seed,
        times=times,
        analyzed=True,
        evidence=evidence,
    )
    found.last_counts = last_counts(evidence, model)
    found.last_data = engine.facts().get("last_data", found.last_counts)
    found.left_out = engine.obstacles(every)
    every = {name: each for name, each in every.items() if name not in found.left_out}
    drawn = draw(model, draws_for(model), evaluator.seed, chance=found.chance)
    study = _Pass(model, drawn, engine, (), every, {})
    own = study.own_figures()
    study = replace(study, keys={place: list(figures) for place, figures in own.items()})
    found.scenarios = [name for name in list(every)[1:] if (name, ()) in own]
    found.left_out |= {name: "could not be solved" for name in every if (name, ()) not in own}
    results = evaluator.run(study)
    varies = found.chance or is_random(model)
    for (name, groups), figures in own.items():
        by_draw = dict(zip(figures, results[repr((name, groups))].T, strict=True))
        measured = (
            _of_samples(by_draw) if found.chance else Measured(figures, by_draw if varies else {})
        )
        step = engine.reach / engine.steps
        if found.chance and measured.own.get("peak", math.inf) * step < outcomes.STEADY:
            del measured.own["peak"], measured.drawn["peak"]
        found.measured[name, frozenset(groups)] = measured
    if varies:
        found.uncertainty = study.uncertainty.dataset(_part(results, study.uncertainty))
    if scenarios:
        found.comparison = study.comparison.dataset(_part(results, study.comparison))


def _simulate(
    found: Overview, scenarios: Mapping[str, Model], runs: int, seed: int, workers: int | None
) -> None:
    with optional("scenarios"), progress.task("Scenarios", len(scenarios)) as advance:
        for name, model in scenarios.items():
            ensemble = simulate(model, runs=runs, times=[math.inf], seed=seed, workers=workers)
            work = {kind: values[:, -1] for kind, values in ensemble.work.items()}
            for groups in _views(model):
                by_run = outcomes.totals(view(ensemble, groups))
                by_run |= work | {"over": ensemble.last_infection}
                measured = Measured({k: float(v.mean()) for k, v in by_run.items()}, by_run)
                if name == "baseline":
                    found.baseline_runs[frozenset(groups)] = measured
                else:
                    found.measured[name, frozenset(groups)] = measured
            found.scenarios += [name] * (name != "baseline")
            advance(1)


def _views(model: Model) -> list[Groups]:
    """Everyone, those whom the headlines are about, and each group that has anyone in it."""
    system = system_of(model)
    each = [
        (name,)
        for name, share in zip(system.groups, system.shares, strict=False)
        if share * system.size >= 1
    ]
    return list(dict.fromkeys([(), _headline(model), *each]))


def _headline(model: Model) -> Groups:
    return checked_groups(model, spec_of(model).report.groups or None)


def _of_samples(drawn: dict[str, FloatArray]) -> Measured:
    own = {key: Interval.of(values, whole=True).median for key, values in drawn.items()}
    if "over_now" in drawn:
        own["over_now"] = Proportion.of(drawn["over_now"]).share
    return Measured(own, drawn)


def _part(results: Mapping[str, FloatArray], study: EngineStudy) -> dict[str, FloatArray]:
    return {name: results[f"{study.kind}:{name}"] for name in study.shapes()}


@dataclass(frozen=True, eq=False)
class _Pass(EngineStudy):
    """At each draw, what `uncertainty` and `compare` give, and the figures of each group."""

    kind = "report"

    scenarios: dict[str, Model]
    keys: dict[tuple[str, Groups], list[str]]  # Of the figures, by scenario and view.

    @cached_property
    def uncertainty(self) -> Uncertainty:
        drifts = bool(system_of(self.model).drift and variables_of(self.model))
        return Uncertainty(self.model, self.draws, self.engine, (), drifts)

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison(self.model, self.draws, self.engine, (), self.scenarios)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = {repr(k): (len(v),) for k, v in self.keys.items()}
        for study in (self.uncertainty, self.comparison):
            shapes |= {f"{study.kind}:{name}": shape for name, shape in study.shapes().items()}
        return shapes

    def at(self, point: int, threads: int) -> dict[str, Any]:
        outbreaks = self.outbreaks(self.scenarios, point)
        assert outbreaks[0]
        found: dict[str, Any] = {
            repr(place): [figures.get(key, math.nan) for key in self.keys[place]]
            for place, figures in self._figures(outbreaks).items()
            if place in self.keys
        }
        found |= {f"uncertainty:{k}": v for k, v in self.uncertainty.measure(outbreaks[0]).items()}
        return found | {f"compare:{k}": v for k, v in self.comparison.measure(outbreaks).items()}

    def own_figures(self) -> dict[tuple[str, Groups], Figures]:
        """At the model's own values. With chance they are of a draw, and serve only for keys."""
        if not self.engine.chance:
            own = replace(self, draws=Draws((), np.empty((1, 0)), self.draws.seed), drifts=False)
            return own._figures(own.outbreaks(self.scenarios, 0))
        with overheard(silently=True):
            for point in range(1, _TRIALS):
                with suppress(InputError, ComputationError):
                    return self._figures(self.outbreaks(self.scenarios, point))
            return self._figures(self.outbreaks(self.scenarios, 0))

    @cached_property
    def _views(self) -> list[Groups]:
        return _views(self.model)

    def _figures(self, outbreaks: Sequence[Outbreak | None]) -> dict[tuple[str, Groups], Figures]:
        found: dict[tuple[str, Groups], Figures] = {}
        for name, outbreak in zip(self.scenarios, outbreaks, strict=True):
            if outbreak:
                work = dict(zip(WORK, outbreak.work()[:, -1].tolist(), strict=True))
                common = work | {"over": outbreak.over}
                found |= {
                    (name, groups): outbreak.totals(groups) | common for groups in self._views
                }
        baseline = outbreaks[0]
        assert baseline
        common = {"r0": baseline.analysis.r0}
        if baseline.timetable.now is not None and self.uncertainty.is_solvable:
            common["r_latest"] = baseline.latest_reproduction()
        if self.engine.chance:
            common["last_infection"] = baseline.over
        for groups, peaks in zip(self._views, baseline.peaks(self._views), strict=True):
            found["baseline", groups] |= common | peaks | baseline.now(groups)
        routes = outcomes.pooled_routes(self.model)
        for groups in {(), _headline(self.model)} if self.uncertainty.is_solvable else ():
            prevented = baseline.prevented(routes, groups)
            found["baseline", groups] |= {f"prevented:{k}": v for k, v in prevented.items()}
        return found
