"""`compare`: what each scenario averts, draw by draw."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._equations import output_times, solve
from epiroutes._evaluation import Evaluator, digest, fingerprint
from epiroutes._evaluation.draws import DrawnStudy, draw, uncertain
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, spec_of, system_of, with_system
from epiroutes._studies.datasets import attributes, interventions

if TYPE_CHECKING:
    import xarray as xr

_EXTRA_AXES = {"entered": ["stage"], "incidence": ["t"]}


def compare(
    model: Model,
    draws: int = 1000,
    *,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> "xr.Dataset":
    """Solve a model, as `baseline`, and each of its `[scenarios]` at the same draws.

    By `scenario` and `draw`, in people, there are the `infections` after the initial cases, those
    `averted` against the baseline, those who `entered` each stage or end state, and `incidence`.
    Totals are to the end, or to `until` if that is given. With nothing uncertain there is one draw.
    `workers`, `client` and `checkpoint` are as for `sweep`.
    """
    import xarray as xr

    evaluator = Evaluator(model, seed=seed, workers=workers, client=client, checkpoint=checkpoint)
    scenarios = _scenarios(model)
    drawn = draw(model, draws, evaluator.seed)
    # By default, the times of the scenario that lasts longest.
    grids = [output_times(each, until, points, times) for each in scenarios.values()]
    grid = max(grids, key=lambda each: each[-1])
    study = _Comparison(model, drawn, scenarios, grid, to_the_end=until is None)
    if study.points > limits.SWEEP_POINTS:
        raise InputError(
            f"draws: with {len(scenarios)} scenarios this makes {study.points:,} points, and the "
            f"limit is {limits.SWEEP_POINTS:,}. Give fewer."
        )
    found = {
        name: values.reshape(len(scenarios), -1, *values.shape[1:])
        for name, values in evaluator.run(study).items()
    }
    infections = found.pop("infections")
    found = {"infections": infections, "averted": infections[0] - infections, **found}
    variables = {n: (["scenario", "draw", *_EXTRA_AXES.get(n, [])], v) for n, v in found.items()}
    coordinates = {
        "scenario": list(scenarios),
        "draw": np.arange(len(drawn.values)),
        "stage": list(system_of(model).courses.states),
        "t": grid,
    }
    facts = {
        "seed": drawn.seed,
        "interventions": interventions(scenarios),
        "final_stages": json.dumps([stage.name for stage in spec_of(model).stages if stage.final]),
        **({} if until is None else {"until": grid[-1]}),
    }
    return xr.Dataset(variables, coordinates, attributes(study) | facts)


def _scenarios(model: Model) -> dict[str, Model]:
    if not spec_of(model).scenarios:
        example = next(iter(spec_of(model).routes), "ROUTE")
        raise InputError(
            f"{origin_of(model)}: there are no scenarios to compare. Add a table such as "
            f"[scenarios.blocked], with the line without = [{quoted(example)}]."
        )
    return {"baseline": model} | {name: model.scenario(name) for name in spec_of(model).scenarios}


@dataclass(frozen=True, eq=False)
class _Comparison(DrawnStudy):
    """Its points are every draw of the baseline, then every draw of each scenario."""

    kind = "compare"
    doing = "Comparing"

    scenarios: dict[str, Model]
    times: FloatArray
    to_the_end: bool

    @property
    def points(self) -> int:
        return len(self.scenarios) * len(self.draws.values)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        states = len(system_of(self.model).courses.states)
        return {"infections": (), "entered": (states,), "incidence": (len(self.times),)}

    def settings(self) -> dict[str, Any]:
        each = [(name, fingerprint(m), uncertain(m)) for name, m in self.scenarios.items()]
        return {"scenarios": digest(each), "times": digest(self.times, self.to_the_end)}

    def values_at(self, point: int) -> dict[str, float]:
        """What a scenario sets is not drawn."""
        values = super().values_at(point % len(self.draws.values))
        return {name: values[name] for name in uncertain(self._base(point))}

    def at(self, point: int, threads: int) -> dict[str, Any]:
        model = self.model_at(point)
        # A campaign that protects nobody would still move the solver's steps, and so its error.
        campaigns = tuple(each for each in system_of(model).campaigns if each.coverage)
        if len(campaigns) < len(system_of(model).campaigns):
            model = with_system(model, replace(system_of(model), campaigns=campaigns))
        end = [math.inf] * bool(self.to_the_end and self.times[-1] < math.inf)
        curves, size = solve(model, times=np.append(self.times, end)), system_of(model).size
        infections = sum(curves.infections.values(), np.zeros_like(curves.t))
        return {
            "infections": size * infections[-1],
            "entered": [size * entered[-1] for entered in curves.entered.values()],
            "incidence": size * np.diff(infections[: len(self.times)], prepend=0).clip(0),
        }

    def describe(self, point: int) -> str:
        return f"{super().describe(point)} in the scenario {quoted(self._scenario(point))}"

    def _base(self, point: int) -> Model:
        return self.scenarios[self._scenario(point)]

    def _scenario(self, point: int) -> str:
        return list(self.scenarios)[point // len(self.draws.values)]

    @property
    def _counted(self) -> str:
        return f"the {self.points:,} draws of all scenarios"
