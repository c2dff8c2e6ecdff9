"""The one place that chooses between the equations and the simulator."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._equations import output_times
from epiroutes._model import Model
from epiroutes._model.fitted import fit_record
from epiroutes._model.inner import draws_of, origin_of, spec_of, system_of
from epiroutes._observations import Evidence
from epiroutes._studies.engines.base import Engine
from epiroutes._studies.engines.chance import ByChance
from epiroutes._studies.engines.equations import ByEquations

_REACH = 3  # Times the default last time: nearly every draw's epidemic has ended by then.


def takes_chance(model: Model, chance: bool | None = None, *, scenarios: bool = True) -> bool:
    """The keyword, or else the model's `[run] chance`. Tracing needs chance, in any scenario."""
    if not isinstance(chance, bool | np.bool_ | None):
        raise InputError("chance: give True or False, or leave it out.")
    traces = spec_of(model).traces if scenarios else system_of(model).traces
    if chance is None:
        return traces or spec_of(model).run.chance
    if traces and not chance:
        raise InputError(
            f"{origin_of(model)}: chance: the equations cannot follow who infected whom, which "
            "tracing needs. Leave out chance=False (--no-chance)."
        )
    return bool(chance)


def is_fitted(model: Model) -> bool:
    return bool(spec_of(model).observations and draws_of(model)) or bool(fit_record(model))


def reach_of(models: Iterable[Model]) -> float:
    """A time by which nearly all draws have ended. It owes nothing to the user's output times."""
    return _REACH * max(float(output_times(each)[-1]) for each in models)


def engine_for(
    models: Sequence[Model],
    chance: bool,
    seed: int,
    *,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
    stops: bool = False,
    analyzed: bool = False,
    evidence: Evidence | None = None,
) -> Engine:
    """For a model and its scenarios. If it `stops`, totals count to the last time, not the end.

    By default, the times are those of the scenario that lasts longest.
    """
    grids = [output_times(each, until, points, times) for each in models]
    grid = max(grids, key=lambda each: each[-1])
    if stops:
        reach = float(grid[-1])
    else:  # The default times need not be found twice.
        reach = _REACH * float(grid[-1]) if until is None and times is None else reach_of(models)
    end = float(grid[-1]) if stops else math.inf
    if chance:
        return ByChance(grid, end, reach)
    return ByEquations(grid, end, reach, analyzed, evidence)
