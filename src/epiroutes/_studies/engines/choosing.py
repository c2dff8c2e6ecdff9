"""The engine for a study: the equations, free runs, or runs that agree with the data."""

import math
from collections.abc import Iterable, Sequence

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, ComputationError, InputError, warn
from epiroutes._equations import output_times
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted, fit_record
from epiroutes._model.inner import draws_of, spec_of
from epiroutes._observations import Evidence
from epiroutes._studies.engines.base import Engine
from epiroutes._studies.engines.chance import ByChance
from epiroutes._studies.engines.equations import ByEquations

_AHEAD = 1.5  # Times the time of the last data: how far default times go, at least.
_REACH = 3  # Times the default last time: nearly every draw's epidemic has ended by then.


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
    """For a model and its scenarios. By default the times are those of the one that lasts longest.

    If it `stops`, totals count to the last time, not to the end. With `evidence` there is the state
    at the last data, and any runs agree with the data.
    """
    grids = [output_times(each, until, points, times) for each in models]
    grid = max(grids, key=lambda each: each[-1])
    is_default = until is None and times is None
    last = float(grid[grid < math.inf].max(initial=1))
    if stops and grid[-1] < math.inf:
        reach = last
    elif is_default:
        reach = _REACH * last
    else:
        try:
            reach = reach_of(models)
        except (InputError, ComputationError):  # Runs may still follow what the equations cannot.
            reach = _REACH * last
    end = float(grid[-1]) if stops else math.inf
    if not chance:
        return ByEquations(grid, end, reach, analyzed, evidence)
    if evidence is None:
        return ByChance(grid, end, reach, analyzed)
    # These are slow to import.
    from epiroutes._inference.filtering import Conditioner
    from epiroutes._studies.engines.conditioned import FromTheData

    conditioner = Conditioner.of(models[0], seed)
    if is_default and spec_of(models[0]).run.until is None and last < _AHEAD * conditioner.time:
        grid = output_times(models[0], _AHEAD * conditioner.time, points)
    return FromTheData(grid, end, max(reach, _REACH * conditioner.time), analyzed, conditioner)


def data_for_runs(model: Model, chance: bool) -> tuple[Model, Evidence | None]:
    """The model from which to draw, and any observations with which its runs must agree."""
    if not (chance and spec_of(model).observations):
        return model, None
    model = as_fitted(model)  # What the fit held fixed must stay so, or runs would miss the data.
    if spec_of(model).priors and not is_fitted(model):
        warn(
            "the model has not been fitted, so its values are drawn from its priors, though each "
            "run is made to agree with the data. Fit it with chance, and use the fitted one.",
            About.RUNS,
        )
    return model, Evidence.of(model)
