"""Many paths of a drift, solved at once, for a fit.

A fit needs tens of thousands of solves, as a smooth function of the path, but only to three
digits. So this is the classical Runge–Kutta method on a fixed grid, not the adaptive integrator.

A path may be given by its *levels*: for each step, the logarithm of the infections that the
drifting routes would cause in it, in people, at the pace at which it starts. The step's z is then
whatever gives that pace. Counts depend on the levels almost linearly, and only on the last few,
while an error in z is carried by all that follows. Since z is the level less a function of the
earlier steps, the change of variables has a Jacobian of 1.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Records, columns, direct, inlined, kernel, record
from epiroutes._equations.rhs import Plan, derivative
from epiroutes._equations.solve import Intervals
from epiroutes._equations.state import Equations
from epiroutes._system import System, Term

_FEWEST = 1e-4  # Infections in a step, added to each pace so that a step with none has a level.
_MARK = (Term(factor=math.nan),)  # Shows which of the packed terms are the drift's.

_SUBSTEP = record(
    start=float,
    duration=float,
    step=int,  # The drift's step that starts here, counted from 1, or else 0.
    row=int,  # Of the output, to which its counts go.
    is_seeded=bool,  # Whether the initial cases appear at its start.
)


class _Setting(NamedTuple):
    grid: Records
    initial: FloatArray
    seeds: FloatArray
    terms: IntArray  # The drift's, in the plan's knobs.
    infections: IntArray  # The places in the state of those by the drifting routes.
    people: float  # In a step, for a share of 1 in a unit of time.


class Paths(NamedTuple):
    intervals: Intervals  # With a leading axis of paths.
    z: FloatArray  # [path, step]
    levels: FloatArray  # [path, step]


class PathSolver:
    """One system, reported at `times`, in `resolution` substeps to its shortest phase or more."""

    def __init__(self, system: System, times: FloatArray, resolution: float) -> None:
        drift = system.drift
        assert drift is not None
        self._equations = equations = Equations(system.with_drift_terms(_MARK))
        plan, self._rows = equations.plan, len(times)
        shortest = min(1 / float(plan.course.phases["rate"].max()), drift.every)
        # Rounded down to a power of √2, so that most of a fit's systems share their grids.
        longest = drift.every * 2 ** (math.floor(2 * math.log2(shortest / drift.every)) / 2)
        breaks, seeded = tuple(equations.system.breaks), system.seeding.time
        places = equations.infections(np.arange(equations.size, dtype=float))
        self._has_seeds = times[:, None] >= seeded
        self._setting = _Setting(
            _grid(times.tobytes(), breaks, seeded, drift.every, longest / resolution),
            equations.initial,
            equations.seeds,
            np.flatnonzero(np.isnan(plan.core.knobs.terms["factor"])),
            places[:, list(drift.routes)].ravel().astype(np.int64),
            float(system.size * drift.every),
        )
        self._work = np.zeros((4, equations.size))

    def solve(self, given: FloatArray, *, by_levels: bool = True) -> Paths:
        """`given` is [path, step]: the levels, or else z. A path that cannot be has NaN counts."""
        equations, given = self._equations, np.ascontiguousarray(given)
        counts = np.zeros((len(given), self._rows, equations.at.infected))
        paces = np.zeros_like(given)
        _solve(equations.plan, self._setting, given, by_levels, self._work, paces, counts)
        entered = equations.entered(counts)
        ever = equations.seeded * self._has_seeds + entered[..., 0].cumsum(axis=1)
        found = Intervals(entered, equations.infections(counts), ever)
        if by_levels:
            return Paths(found, given - paces, given)
        return Paths(found, given, given + paces)


@lru_cache(maxsize=8)
def _grid(
    packed_times: bytes, breaks: tuple[float, ...], seeded: float, every: float, longest: float
) -> Records:
    """Substeps that end at each time, each break and each step of the drift."""
    times = np.frombuffer(packed_times)
    steps = every * np.arange(1, math.ceil(times[-1] / every))
    edges = np.unique(np.concatenate([[0.0], times, breaks, steps]))
    edges = edges[edges <= times[-1]]
    parts = np.maximum(np.ceil(np.diff(edges) / longest - 1e-9), 1).astype(int)
    lengths = np.repeat(np.diff(edges) / parts, parts)
    within = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
    starts = np.repeat(edges[:-1], parts) + within * lengths
    return columns(
        _SUBSTEP,
        len(starts),
        start=starts,
        duration=lengths,
        step=np.where(np.isin(starts, steps), steps.searchsorted(starts) + 1, 0),
        row=times.searchsorted(starts, "right"),
        is_seeded=(starts == seeded) & (seeded > 0),
    )


@direct
@kernel
def _solve(
    plan: Plan,
    setting: _Setting,
    given: FloatArray,
    by_levels: bool,
    work: FloatArray,
    paces: FloatArray,
    counts: FloatArray,
) -> None:
    """Fill `counts`, and `paces` with the level that each step would have at z = 0."""
    y = work[0]
    for path in range(len(given)):
        for i in range(len(y)):
            y[i] = setting.initial[i]
        _set_factor(plan, setting, 1.0)
        for substep in setting.grid:
            for i in range(len(setting.seeds) * substep.is_seeded):
                y[i] += setting.seeds[i]
            if 0 < substep.step <= given.shape[1]:
                step = substep.step - 1
                paces[path, step] = _pace(plan, setting, substep.start, y, work[1])
                z = given[path, step] - by_levels * paces[path, step]
                _set_factor(plan, setting, math.exp(z))
            _runge_kutta(plan, substep.start, substep.duration, work)
            # The counts start each substep at 0, so that a tail keeps its relative accuracy.
            for i in range(counts.shape[2]):
                counts[path, substep.row, i] += y[i]
                y[i] = 0.0


@inlined
def _set_factor(plan: Plan, setting: _Setting, factor: float) -> None:
    for term in setting.terms:
        plan.core.knobs.terms[term].factor = factor


@inlined
def _pace(plan: Plan, setting: _Setting, time: float, y: FloatArray, slope: FloatArray) -> float:
    _set_factor(plan, setting, 1.0)
    derivative(plan, time, time, y, slope)
    total = 0.0
    for place in setting.infections:
        total += slope[place]
    return math.log(setting.people * total + _FEWEST)


@inlined
def _runge_kutta(plan: Plan, start: float, length: float, work: FloatArray) -> None:
    """Advance the state, which is the first row of the work space."""
    y, slope, point, change = work[0], work[1], work[2], work[3]
    for i in range(len(y)):
        slope[i] = change[i] = 0.0
    for along, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
        for i in range(len(y)):
            point[i] = y[i] + along * length * slope[i]
        derivative(plan, start + along * length, start, point, slope)
        for i in range(len(y)):
            change[i] += weight * length * slope[i]
    for i in range(len(y)):
        y[i] += change[i]
