"""`uncertainty`: the findings at many draws of what is not known."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._equations import Epidemic, output_times, solution_of
from epiroutes._evaluation import Evaluator, digest
from epiroutes._evaluation.draws import DrawnStudy, draw, require_uncertain, uncertain
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._studies.datasets import analyzed, analyzed_shapes, attributes, interventions

if TYPE_CHECKING:
    import xarray as xr


def uncertainty(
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
    """Analyze and solve a model at quasi-random draws from its `[draws]` and `[priors]`.

    For each `draw` there is each parameter's `value`; `r0`, `final_size`, `peak` and `peak_time`;
    each route's `share`, and the share of infections that blocking it would have `prevented`; and
    `incidence` in people by route, on the times that `solve` would take. A draw that is not a valid
    model is NaN. `workers`, `client` and `checkpoint` are as for `sweep`.
    """
    import xarray as xr

    evaluator = Evaluator(model, seed=seed, workers=workers, client=client, checkpoint=checkpoint)
    require_uncertain(uncertain(model), model, "a prior or draws")
    drawn = draw(model, draws, evaluator.seed)
    study = _Uncertainty(model, drawn, output_times(model, until, points, times))
    axes = ("draw", "route", "t")
    variables = {name: (axes[: v.ndim], v) for name, v in evaluator.run(study).items()}
    coordinates = {
        "draw": np.arange(study.points),
        "parameter": list(drawn.names),
        "route": list(spec_of(model).routes),
        "t": study.times,
    }
    facts = {"seed": drawn.seed, "interventions": interventions({"baseline": model})}
    value = {"value": (("draw", "parameter"), drawn.values)}
    return xr.Dataset(value | variables, coordinates, attributes(study) | facts)


@dataclass(frozen=True, eq=False)
class _Uncertainty(DrawnStudy):
    kind = "uncertainty"

    times: FloatArray

    def shapes(self) -> dict[str, tuple[int, ...]]:
        routes = len(system_of(self.model).routes)
        more = {"prevented": (routes,), "incidence": (routes, len(self.times))}
        return analyzed_shapes(self.model) | more

    def settings(self) -> dict[str, Any]:
        return {"times": digest(self.times)}

    def at(self, point: int, threads: int) -> dict[str, Any]:
        model = self.model_at(point)
        facts = Analysis(model)
        facts._epidemic = Epidemic(system_of(model), self.times)  # One integration serves both.
        shares = list(solution_of(model, facts._epidemic.tallies).incidence.values())
        prevented = [part._prevented for part in facts.routes.values()]
        return analyzed(facts) | {
            "prevented": [math.nan if share is None else share for share in prevented],
            "incidence": system_of(model).size * np.maximum(shares, 0).reshape(-1, len(self.times)),
        }
