"""`compare`: what each scenario averts, draw by draw."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, InputError
from epiroutes._base.text import quoted
from epiroutes._evaluation import (
    Evaluator,
    Resources,
    digest,
    fingerprint,
    takes_chance,
    takes_resources,
)
from epiroutes._evaluation.draws import draw, uncertain
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, spec_of, system_of
from epiroutes._results import WORK
from epiroutes._results.runs import states_work
from epiroutes._studies.datasets import attributes, interventions
from epiroutes._studies.deciding import as_plain, decide
from epiroutes._studies.engines import (
    EngineStudy,
    checked_groups,
    data_for_runs,
    engine_for,
    warn_if_fragile,
)
from epiroutes._studies.outbreaks import Outbreak

if TYPE_CHECKING:
    import xarray as xr

_AXES = {"entered": ["stage"], "incidence": ["t"], "work": ["task", "t"]}
_NEXT_TO_NOTHING = 0.05  # Of the baseline's infections.


@takes_resources
def compare(
    model: Model,
    draws: int = 1000,
    *,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
    chance: bool | None = None,
    groups: Iterable[str] | None = None,
    seed: int | None = None,
    **resources: Unpack[Resources],
) -> "xr.Dataset":
    """Follow a model, as `baseline`, and each of its `[scenarios]` at the same draws.

    Args:
        model: A model with scenarios.
        draws: How many sets of values to draw. There is one if nothing is uncertain or random.
        until: The time or date to which totals count. By default, the end of the epidemic.
        points: How many even times the curves have, from 0 to `until`.
        times: Any increasing times for the curves, in place of those two.
        chance: Whether each draw is also one exact run, which the scenarios share up to the last
            data, or else until they first differ. By default it is `[run] chance`, and true if
            any scenario has tracing.
        groups: Names of groups. The results then count these people only.
        seed: Makes the result repeatable. By default it is `[run] seed`, or else a new one.

    Returns:
        By `scenario` and `draw`, in people: the `infections` after the initial cases, those
        `averted` against the baseline, those who `entered` each stage or end state, and
        `incidence`. With chance there is `over`, the time of the last infection. With tracing or
        `doses` there are the cases `found`, the contacts `reached` and the `doses` used, and
        their `work` over time. `attrs["decisions"]` has the table for deciding, as JSON.

    Example:
        >>> found = er.compare(er.load("zika"), draws=4, seed=1, workers=1)
        >>> found["scenario"].values.tolist()[:2]
        ['baseline', 'condoms']
    """
    evaluator = Evaluator(model, seed=seed, **resources)
    chance, whom = takes_chance(model, chance), checked_groups(model, groups)
    model, evidence = data_for_runs(model, chance)
    scenarios = _scenarios(model)
    drawn = draw(model, draws, evaluator.seed, chance=chance)
    if (count := len(scenarios) * len(drawn.values)) > limits.SWEEP_POINTS:
        raise InputError(
            f"draws: with {len(scenarios)} scenarios this makes {count:,} points, and the "
            f"limit is {limits.SWEEP_POINTS:,}. Give fewer."
        )
    options: dict[str, Any] = {"until": until, "points": points, "times": times}
    models = list(scenarios.values())
    engine = engine_for(
        models, chance, evaluator.seed, stops=until is not None, evidence=evidence, **options
    )
    for name, reason in engine.obstacles(scenarios).items():
        remedy = "Remove it" if spec_of(model).traces else "Give chance=False (--no-chance)"
        raise InputError(f"{origin_of(model)}: the scenario {quoted(name)} {reason}. {remedy}.")
    if chance:
        study = Comparison(model, drawn, engine, whom, scenarios)
        return study.dataset(evaluator.run(study))
    study = _OneAtATime(model, drawn, engine, whom, scenarios)
    results = evaluator.run(study).items()
    shape = len(scenarios), len(drawn.values)
    return study.dataset({k: v.reshape(shape + v.shape[1:]).swapaxes(0, 1) for k, v in results})


def _scenarios(model: Model) -> dict[str, Model]:
    if not spec_of(model).scenarios:
        example = next(iter(spec_of(model).routes), "ROUTE")
        raise InputError(
            f"{origin_of(model)}: there are no scenarios to compare. Add a table such as "
            f"[scenarios.blocked], with the line without = [{quoted(example)}]."
        )
    return {"baseline": model} | {name: model.scenario(name) for name in spec_of(model).scenarios}


@dataclass(frozen=True, eq=False)
class Comparison(EngineStudy):
    """Its points are the draws, and each result is by scenario."""

    kind = "compare"
    doing = "Comparing"

    scenarios: dict[str, Model]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: (len(self.scenarios), *shape) for name, shape in self._shapes.items()}

    def settings(self) -> dict[str, Any]:
        each = [(name, fingerprint(m), uncertain(m)) for name, m in self.scenarios.items()]
        times = digest(self.engine.times, self.engine.end == math.inf)
        return {"scenarios": digest(each), "times": times} | super().settings()

    def at(self, point: int, threads: int) -> dict[str, Any]:
        return self.measure(self.outbreaks(self.scenarios, point))

    def measure(self, outbreaks: Sequence[Outbreak | None]) -> dict[str, Any]:
        found = {name: np.full(shape, np.nan) for name, shape in self.shapes().items()}
        for row, outbreak in enumerate(outbreaks):
            for name, value in self._of_one(outbreak).items() if outbreak else ():
                found[name][row] = value
        return found

    def dataset(self, results: Mapping[str, FloatArray]) -> "xr.Dataset":
        """From results by [draw, scenario, ...]."""
        import xarray as xr

        found = {name: values.swapaxes(0, 1) for name, values in results.items()}
        fragility, infections = found.pop("fragility"), found["infections"]
        # Where a scenario leaves next to nothing, chance hardly changes what it averts.
        fragility = np.where(infections < _NEXT_TO_NOTHING * infections[0], 0, fragility)
        warn_if_fragile(dict(zip(self.scenarios, fragility, strict=True)), self.kind, About.AVERTED)
        states, engine = list(system_of(self.model).courses.states), self.engine
        ends = [stage.name for stage in spec_of(self.model).stages if stage.final]
        totals = found | {f"ended:{end}": found["entered"][..., states.index(end)] for end in ends}
        decisions = decide(list(self.scenarios), totals, whole=engine.chance)

        found = {"infections": infections, "averted": infections[0] - infections, **found}
        coordinates = {
            "scenario": list(self.scenarios),
            "draw": np.arange(len(self.draws.values)),
            "stage": states,
            "t": engine.times,
        }
        if not engine.chance:
            del found["over"]
        if self._shows_work:
            coordinates["task"] = list(WORK)
        else:
            del found["doses"]
        facts = attributes(self.kind, self.model, self.groups) | engine.facts()
        facts |= {
            "seed": self.draws.seed,
            "interventions": interventions(self.scenarios),
            "final_stages": json.dumps(ends),
            "decisions": json.dumps(as_plain(decisions)),
            **({} if engine.end == math.inf else {"until": engine.end}),
        }
        variables = {n: (["scenario", "draw", *_AXES.get(n, ())], v) for n, v in found.items()}
        return xr.Dataset(variables, coordinates, facts)

    @cached_property
    def _shows_work(self) -> bool:
        return any(states_work(system_of(each)) for each in self.scenarios.values())

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        """In one scenario."""
        states, times = len(system_of(self.model).courses.states), len(self.engine.times)
        shapes = {"infections": (), "entered": (states,), "incidence": (times,)}
        shapes |= dict.fromkeys(
            ["over", "fragility", *(WORK if self._shows_work else ["doses"])], ()
        )
        return shapes | ({"work": (len(WORK), times)} if self._shows_work else {})

    def _of_one(self, outbreak: Outbreak) -> dict[str, Any]:
        timetable, work = outbreak.timetable, outbreak.work()
        found = {
            "infections": outbreak.infections(self.groups),
            "entered": outbreak.entered(self.groups),
            "incidence": outbreak.incidence(self.groups).sum(axis=0),
            "over": outbreak.over,
            "fragility": outbreak.fragility,
            "work": work[:, timetable.asked],
            **dict(zip(WORK, work[:, timetable.end], strict=True)),
        }
        return {name: found[name] for name in self._shapes}


@dataclass(frozen=True, eq=False)
class _OneAtATime(Comparison):
    """Its points are every draw of the baseline, then every draw of each scenario."""

    @property
    def points(self) -> int:
        return len(self.scenarios) * len(self.draws.values)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return self._shapes

    def at(self, point: int, threads: int) -> dict[str, Any]:
        name, draw = self._place(point)
        return self._of_one(self.outbreak(self.scenarios[name], draw))

    def describe(self, point: int) -> str:
        name, draw = self._place(point)
        return f"{super().describe(draw)} in the scenario {quoted(name)}"

    def _place(self, point: int) -> tuple[str, int]:
        row, draw = divmod(point, len(self.draws.values))
        return list(self.scenarios)[row], draw

    @property
    def _counted(self) -> str:
        return f"the {self.points:,} draws of all scenarios"
