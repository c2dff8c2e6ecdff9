"""`uncertainty`: the findings at many draws of what is not known."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About
from epiroutes._evaluation import Evaluator, Resources, digest, takes_chance, takes_resources
from epiroutes._evaluation.draws import draw, is_random, refuse_as_certain
from epiroutes._model import Model
from epiroutes._model.inner import spec_of
from epiroutes._studies.datasets import analyzed_shapes, attributes, interventions, sizes
from epiroutes._studies.engines import (
    EngineStudy,
    checked_groups,
    data_for_runs,
    engine_for,
    refuse_tracing,
    variables_of,
    warn_if_fragile,
)
from epiroutes._studies.outbreaks import Outbreak
from epiroutes._system.drift import SD, is_drift_name

if TYPE_CHECKING:
    import xarray as xr

NOW = ("infected_so_far", "infected_now", "over_now")
_AXES = {
    "share": ["route"],
    "prevented": ["route"],
    "incidence": ["route", "t"],
    "reproduction": ["t"],
}


@takes_resources
def uncertainty(
    model: Model,
    draws: int = 1000,
    *,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
    chance: bool | None = None,
    groups: Iterable[str] | None = None,
    reproduction: bool = False,
    seed: int | None = None,
    **resources: Unpack[Resources],
) -> "xr.Dataset":
    """Follow a model's epidemic at many draws from its `[draws]` and `[priors]`.

    Args:
        model: The model. Any drift goes on at random in each draw.
        draws: How many sets of values to draw.
        until: The last time of the curves, in the model's unit or as a date.
        points: How many even times the curves have, from 0 to `until`.
        times: Any increasing times, in place of those two.
        chance: Whether each draw is also one exact run, which agrees with any observations.
            By default it is `[run] chance`, and true for a model with tracing.
        groups: Names of groups. The results are then of these people, pooled.
        reproduction: Whether to add R over time, by `draw` and `t`.
        seed: Makes the result repeatable. By default it is `[run] seed`, or else a new one.

    Returns:
        For each `draw`: each parameter's `value`; `r0`; `final_size` and `peak`, as shares of the
        people, with `peak_time`; each route's `share` of the infections, and the share that
        blocking it would have `prevented`; and `incidence` by route, in people. With chance there
        is `over`, the time of the last infection. With observations too, there are the people
        `infected_so_far` and `infected_now` at the last data, and `over_now`, which is 0 or 1.
        A draw that is not a valid model is NaN.

    Example:
        >>> found = er.uncertainty(er.load("zika"), draws=8, seed=1, workers=1)
        >>> found["share"].dims
        ('draw', 'route')
    """
    evaluator = Evaluator(model, seed=seed, **resources)
    chance, whom = takes_chance(model, chance, scenarios=False), checked_groups(model, groups)
    if not chance and not is_random(model):
        refuse_as_certain(model, "a prior or draws")
    if reproduction:
        refuse_tracing(model, "R over time", "Leave out reproduction.")
    model, evidence = data_for_runs(model, chance)
    drawn = draw(model, draws, evaluator.seed, chance=chance)
    options: dict[str, Any] = {"until": until, "points": points, "times": times}
    engine = engine_for(
        [model], chance, evaluator.seed, analyzed=True, evidence=evidence, **options
    )
    study = Uncertainty(model, drawn, engine, whom, bool(reproduction))
    return study.dataset(evaluator.run(study))


@dataclass(frozen=True, eq=False)
class Uncertainty(EngineStudy):
    kind = "uncertainty"

    reproduction: bool

    @cached_property
    def is_solvable(self) -> bool:
        """Even with chance, R and what blocking a route prevents come from the equations."""
        return not self.engine.chance or variables_of(self.model) is not None

    def shapes(self) -> dict[str, tuple[int, ...]]:
        lengths = {"route": len(spec_of(self.model).routes), "t": len(self.engine.times)}
        names = [*analyzed_shapes(self.model), "prevented", "incidence"]
        names += ["reproduction"] * self.reproduction
        names += ["over"] if self.engine.chance else ["fragility"]
        names += NOW * (self.engine.chance and bool(spec_of(self.model).observations))
        return {name: tuple(lengths[axis] for axis in _AXES.get(name, ())) for name in names}

    def settings(self) -> dict[str, Any]:
        more = {"reproduction": True} if self.reproduction else {}
        return {"times": digest(self.engine.times)} | super().settings() | more

    def at(self, point: int, threads: int) -> dict[str, Any]:
        return self.measure(self.outbreak(self.model, point))

    def measure(self, outbreak: Outbreak) -> dict[str, Any]:
        routes, groups = {name: [name] for name in spec_of(self.model).routes}, self.groups
        found: dict[str, Any] = {
            "prevented": math.nan,
            "incidence": outbreak.incidence(groups),
        }
        if self.is_solvable:
            found["prevented"] = list(outbreak.prevented(routes, groups).values())
        if self.reproduction:
            found["reproduction"] = outbreak.reproduction()
        found["peak"], found["peak_time"] = outbreak.prevalence_peak(groups)
        found |= sizes(outbreak.view(groups)) | {"r0": outbreak.analysis.r0}
        if not self.engine.chance:
            return found | {"fragility": outbreak.fragility}
        now = outbreak.now(groups)
        return found | {"over": outbreak.over} | {name: now[name] for name in NOW if name in now}

    def dataset(self, results: Mapping[str, FloatArray]) -> "xr.Dataset":
        import xarray as xr

        results = dict(results)
        if "fragility" in results:
            fragility = {"": results.pop("fragility")}
            warn_if_fragile(fragility, self.kind, About.FINAL_SIZE, About.PEAK, About.SHARES)
        names, values, seed = self.draws
        shown = [i for i, name in enumerate(names) if name == SD or not is_drift_name(name)]
        variables = {"value": (["draw", "parameter"], values[:, shown])}
        variables |= {name: (["draw", *_AXES.get(name, ())], v) for name, v in results.items()}
        coordinates = {
            "draw": np.arange(len(values)),
            "parameter": [names[i] for i in shown],
            "route": list(spec_of(self.model).routes),
            "t": self.engine.times,
        }
        facts = attributes(self.kind, self.model, self.groups) | self.engine.facts()
        facts |= {"seed": seed, "interventions": interventions({"baseline": self.model})}
        return xr.Dataset(variables, coordinates, facts)
