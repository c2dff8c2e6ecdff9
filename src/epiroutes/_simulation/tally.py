"""Changes of stage are counted straight into the output's intervals, and never queued."""

from functools import lru_cache

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import inlined, outlined
from epiroutes._results import Columns
from epiroutes._simulation.machinery.intrinsics import keep_apart
from epiroutes._simulation.machinery.structs import Struct

_CELLS_PER_INTERVAL = 4
_FEW_TIMES = 100


class Grid(Struct):
    """It never changes, so threads can share it."""

    times: FloatArray  # The output times, then infinity.
    guide: IntArray  # For each of some equal cells, the output times that come before it.
    cells_per_time: float
    last_cell: float  # It has no end.
    finite: int  # The number of finite output times,
    last_time: float  # and the last of them.
    columns: Columns


def make_grid(times: FloatArray, columns: Columns) -> Grid:
    # The filters of a fit ask for the same few times again and again.
    return (_recent_grid if len(times) <= _FEW_TIMES else _grid)(
        np.asarray(times, float).tobytes(), columns
    )


def _grid(packed: bytes, columns: Columns) -> Grid:
    times = np.frombuffer(packed)
    finite = times[np.isfinite(times)]
    # The usual step sets the cells, so that a few distant times do not make them coarse.
    steps = np.sort(np.diff(finite, prepend=0))
    span = min(finite[-1], 4 * steps[len(steps) // 2] * len(steps)) if len(steps) else 0
    cells = _CELLS_PER_INTERVAL * len(times)
    width = max(float(span), 1e-100) / (cells - 1)
    # A little early, so that rounding cannot carry a time past its interval.
    guide = np.searchsorted(times, np.arange(cells + 1) * width * (1 - 1e-12))
    ends = len(finite), finite.max(initial=-1)
    return Grid(np.append(times, np.inf), guide.astype(np.int32), 1 / width, cells, *ends, columns)


_recent_grid = lru_cache(maxsize=2048)(_grid)


@inlined
def interval(grid: Grid, time: float) -> int:
    """The first output at or after `time`, or the number of outputs if there is none."""
    if time > grid.last_time:
        return grid.finite
    scaled = time * grid.cells_per_time
    cell = int(scaled if scaled < grid.last_cell else grid.last_cell)
    index = int(grid.guide[cell])
    index += grid.times[index] < time  # As a rule a cell holds at most one output time.
    return int(index) if time <= grid.times[index] else _search(grid, index, time)


@inlined
def interval_from(grid: Grid, earlier: int, time: float) -> int:
    """The same for times that come in order, given the interval of the one before."""
    return _search(grid, earlier, time) if time > grid.times[earlier] else earlier


@outlined
def _search(grid: Grid, before: int, time: float) -> int:
    """Gallop on from an output time that is too early, and then bisect."""
    keep_apart()
    step, last = 1, len(grid.times) - 1
    while grid.times[min(before + step, last)] < time:
        before, step = before + step, 2 * step
    while step > 1:
        step >>= 1
        before += step * (grid.times[min(before + step, last)] < time)
    return before + 1


@inlined
def count(tables: IntArray, run: int, row: int, index: int, change: int) -> None:
    if index < tables.shape[2]:
        tables[run, row, index] += change


@inlined
def accumulate(tables: IntArray, run: int) -> None:
    for row in range(tables.shape[1]):
        total = 0
        for index in range(tables.shape[2]):
            total += tables[run, row, index]
            tables[run, row, index] = total


@inlined
def add_row(tables: IntArray, run: int, row: int, other: int) -> None:
    for index in range(tables.shape[2]):
        tables[run, row, index] += tables[run, other, index]
