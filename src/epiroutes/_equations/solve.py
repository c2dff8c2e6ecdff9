"""`solve`, and the times at which both engines report."""

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._equations.epidemic import Epidemic
from epiroutes._equations.integrate import Trajectory
from epiroutes._equations.reproduction import reproduction
from epiroutes._equations.state import Equations
from epiroutes._equations.stepping.walk import LAST_INCIDENCE
from epiroutes._model.inner import scope_of, spec_of, system_of
from epiroutes._model.model import Model, require_model
from epiroutes._results import Columns, Solution, Tallies
from epiroutes._schema import checked
from epiroutes._schema.values import Points, PositiveTime
from epiroutes._system import System

_ENDED = 0.999
_COURSES_WITHOUT_CASES = 10
_COPIES_OF_THE_STATES = 4


def solve(
    model: Model,
    *,
    until: float | datetime.date | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
) -> Solution:
    """Integrate the edge-based equations, which are exact for large populations.

    Give `until` and `points` for an even grid from 0, or any increasing `times`. These may end
    in `math.inf`, for when all is over. The defaults are in the model's `[run]` table.
    """
    require_model(model)
    grid = output_times(model, until, points, times)
    system = system_of(model)
    width = len(system.shares) * (len(system.courses.stage_of_phase) + Columns.of(system).total)
    limits.require_memory(8 * _COPIES_OF_THE_STATES * len(grid) * width, "points", "Give fewer.")
    if grid[-1] == math.inf:
        return solution_of(model, Epidemic(system, grid, peaks=False).tallies)
    equations = Equations(system)
    states = Trajectory(equations, equations.shown).states(grid, equations.shown)
    return solution_of(model, equations.tallies(grid, states))


def solution_of(model: Model, tallies: Tallies) -> Solution:
    return Solution(model, tallies, reproduction)


class Intervals(NamedTuple):
    """What happened up to each time since the one before, in shares of the whole population."""

    entered: FloatArray  # [time, group, state]
    infections: FloatArray  # [time, group, route]
    ever_infected: FloatArray  # [time, group]: since time 0, with the initial cases


def intervals(system: System, times: FloatArray) -> Intervals:
    """Counts that keep their relative accuracy in any tail. The times are finite, and increase."""
    equations = Equations(system)
    counts = equations.at.infected
    changes = np.maximum(
        Trajectory(equations, counts, follows=LAST_INCIDENCE).changes(times, counts), 0
    )
    entered = equations.entered(changes)
    ever = equations.seeded + entered[..., 0].cumsum(axis=0)
    return Intervals(entered, equations.infections(changes), ever)


def output_times(
    model: Model,
    until: float | datetime.date | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
) -> FloatArray:
    if times is not None:
        if until is not None or points is not None:
            raise InputError("times: this excludes until and points. Give one or the other.")
        return _checked_times(times)
    if until == math.inf:
        raise InputError("until: give a finite time. For the end, give times that end in inf.")
    defaults = spec_of(model).run
    count = defaults.points if points is None else checked("points", Points, points)
    end = (
        defaults.until if until is None else checked("until", PositiveTime, until, scope_of(model))
    )
    end = end or _default_until(system_of(model))
    grid = np.arange(count) * (end / (count - 1))  # As `linspace` has it, in a third of the time.
    grid[-1] = end
    for campaign in system_of(model).campaigns:
        # Output at an instant campaign includes it, so rounding must not put that time before it.
        nearest = round(min(campaign.start / end, 1) * (count - 1))
        if math.isclose(grid[nearest], campaign.start, rel_tol=1e-14):
            grid[nearest] = campaign.start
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
    try:
        epidemic = Epidemic(system, peaks=False)
    except (InputError, ComputationError) as error:
        error.args = (f"{error} Or give until, so that the epidemic's end need not be found.",)
        raise
    if not epidemic.final_size:
        return _COURSES_WITHOUT_CASES * float(system.shares @ system.courses.mean_time.sum(axis=1))
    time = epidemic.time_until_ended(_ENDED)
    exponent = math.floor(math.log10(time)) - 1
    return float(f"{math.ceil(time / 10.0**exponent)}e{exponent}")
