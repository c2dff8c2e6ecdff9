"""`solve`, and the times at which both engines report."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, ComputationError, InputError, warn
from epiroutes._equations.epidemic import Epidemic
from epiroutes._equations.extinction import Fragility
from epiroutes._equations.integrate import Trajectory
from epiroutes._equations.r_over_time import reproduction
from epiroutes._equations.state import Equations
from epiroutes._equations.stepping.integration import LAST_INCIDENCE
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

    It warns if the curves rest on a few cases, or on a return from less than one infected person.
    Runs then differ from them, and `simulate` is the call to use.

    Args:
        model: The model. One with tracing is refused.
        until: The last time, in the model's unit or as a date. The default is in `[run]`, or else
            is when 99.9% of all cases have ended.
        points: How many even times to give, from 0 to `until`.
        times: Any increasing times, in place of those two. The last may be `math.inf`, for when
            all is over.

    Returns:
        The curves, as shares of the population.

    Example:
        >>> curves = er.solve(er.load("mass-action"), until=10, points=11)
        >>> round(float(curves["S"][0]), 2)
        0.95
    """
    require_model(model)
    solution, _, caveat = solved(model, output_times(model, until, points, times))
    if caveat:
        warn(caveat, About.FINAL_SIZE, About.PEAK, About.SHARES)
    return solution


class Solved(NamedTuple):
    solution: Solution
    fragility: Fragility
    caveat: str | None


def solved(model: Model, times: FloatArray) -> Solved:
    """`solve` at times that were checked, which leaves any warning to its caller."""
    system, times = system_of(model), np.asarray(times, float)
    width = len(system.shares) * (len(system.courses.stage_of_phase) + Columns.of(system).total)
    limits.require_memory(8 * _COPIES_OF_THE_STATES * len(times) * width, "points", "Give fewer.")
    if times[-1] == math.inf:
        epidemic = Epidemic(system, times, peaks=False)
        return Solved(solution_of(model, epidemic.tallies), epidemic.fragility, epidemic.caveat())
    equations = Equations(system)
    trajectory = Trajectory(equations, equations.shown, judged=True)
    tallies = equations.tallies(times, trajectory.states(times, equations.shown))
    verdict = trajectory.verdict
    return Solved(solution_of(model, tallies), verdict.fragility, verdict.caveat())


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
    seeded = np.outer(np.asarray(times) >= system.seeding.time, equations.seeded)
    ever = seeded + entered[..., 0].cumsum(axis=0)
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
        epidemic = Epidemic(replace(system, tracing=()), peaks=False)  # Runs need times too.
    except (InputError, ComputationError) as error:
        error.args = (f"{error} Or give until, so that the epidemic's end need not be found.",)
        raise
    if not epidemic.final_size:
        return _COURSES_WITHOUT_CASES * float(system.shares @ system.courses.mean_time.sum(axis=1))
    time = epidemic.time_until_ended(_ENDED)
    exponent = math.floor(math.log10(time)) - 1
    return float(f"{math.ceil(time / 10.0**exponent)}e{exponent}")
