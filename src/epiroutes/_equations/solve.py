"""`solve`, and the times at which both engines report."""

import math
from collections.abc import Sequence

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._equations.epidemic import Epidemic
from epiroutes._equations.integrate import integrate
from epiroutes._equations.state import equations_of
from epiroutes._model.model import Model, require_model
from epiroutes._results import Solution
from epiroutes._schema import checked
from epiroutes._schema.values import Points, Positive
from epiroutes._system import System

_ENDED = 0.999
_COURSES_WITHOUT_CASES = 10
_COPIES_OF_THE_STATES = 4


def solve(
    model: Model,
    *,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
) -> Solution:
    """Integrate the edge-based equations, which are exact for large populations.

    Give `until` and `points` for an even grid from 0, or any increasing `times`. These may end
    in `math.inf`, for when all is over. The defaults are in the model's `[run]` table.
    """
    require_model(model)
    grid = output_times(model, until, points, times)
    equations = equations_of(model._system)
    needed = 8 * _COPIES_OF_THE_STATES * len(grid) * equations.plan.at.size
    limits.require_memory(needed, "points", "Give fewer.")
    finite = grid[np.isfinite(grid)]
    states = [integrate(equations, finite)] if len(finite) else []
    if len(finite) < len(grid):
        states.append(Epidemic(model._system).last_state[None])
    return Solution(model, equations.tallies(grid, np.concatenate(states)))


def output_times(
    model: Model,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
) -> FloatArray:
    if times is not None:
        if until is not None or points is not None:
            raise InputError("times: this excludes until and points. Give one or the other.")
        return _checked_times(times)
    if until == math.inf:
        raise InputError("until: give a finite time. For the end, give times that end in inf.")
    defaults = model._spec.run
    count = defaults.points if points is None else checked("points", Points, points)
    end = defaults.until if until is None else checked("until", Positive, until)
    grid = np.linspace(0, end or _default_until(model._system), count)
    for campaign in model._system.campaigns:
        # Output at an instant campaign includes it, so rounding must not put that time before it.
        grid[np.isclose(grid, campaign.start, rtol=1e-14, atol=0)] = campaign.start
    return grid


def _checked_times(times: Sequence[float] | FloatArray) -> FloatArray:
    try:
        grid = np.array(times, dtype=float)
    except (TypeError, ValueError, OverflowError):
        grid = np.empty(0)
    if grid.ndim != 1 or not len(grid):
        raise InputError("times: give a list of one or more numbers.")
    if len(grid) > limits.POINTS:
        raise InputError(f"times: the limit is {limits.POINTS:,} points. Give fewer.")
    if not (grid[0] >= 0 and np.all(grid[1:] > grid[:-1])):
        raise InputError("times: give them in increasing order, each once, from 0 or later.")
    if np.any(grid[np.isfinite(grid)] > limits.LARGEST_NUMBER):
        raise InputError(f"times: give at most {limits.LARGEST_NUMBER:g}, or inf for the end.")
    return grid


def _default_until(system: System) -> float:
    if not system.initial_infected:
        return _COURSES_WITHOUT_CASES * float(system.shares @ system.courses.mean_time.sum(axis=1))
    time = Epidemic(system).time_until_ended(_ENDED)
    exponent = math.floor(math.log10(time)) - 1
    return float(f"{math.ceil(time / 10.0**exponent)}e{exponent}")
