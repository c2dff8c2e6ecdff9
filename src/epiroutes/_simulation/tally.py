"""Changes of stage are counted straight into the output's intervals, and never queued."""

from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import inlined
from epiroutes._results import Columns


class Grid(NamedTuple):
    times: FloatArray  # The output times, then infinity.
    guide: IntArray  # For each of some equal cells, the output times that come before it.
    cells_per_time: float
    columns: Columns


def make_grid(times: FloatArray, columns: Columns) -> Grid:
    finite = times[np.isfinite(times)]
    last = max(float(finite.max(initial=0)), 1e-100)
    cells = max(len(finite) - 1, 1)
    # A little early, so that rounding cannot carry a time past its interval.
    edges = np.arange(cells + 1) * (last / cells) * (1 - 1e-12)
    return Grid(np.append(times, np.inf), np.searchsorted(times, edges), cells / last, columns)


@inlined
def interval(grid: Grid, time: float) -> int:
    """The first output at or after `time`, or the number of outputs if there is none."""
    index = int(grid.guide[int(min(time * grid.cells_per_time, len(grid.guide) - 1))])
    while grid.times[index] < time:
        index += 1
    return index


@inlined
def count(table: IntArray, row: int, index: int, change: int) -> None:
    if index < table.shape[1]:
        table[row, index] += change


@inlined
def accumulate(table: IntArray) -> None:
    for row in range(len(table)):
        total = 0
        for index in range(table.shape[1]):
            total += table[row, index]
            table[row, index] = total
