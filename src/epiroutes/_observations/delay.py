"""Entries to a stage, carried to the rows in which they are reported."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from epiroutes._base.arrays import FloatArray

# Incidence changes no faster than the shortest stage and the growth of the epidemic allow. The
# growth differs from one solve to the next, so the span of the data stands in for it.
_CELLS_PER_STAGE = 8
_FEWEST_CELLS, _MOST_CELLS_FOR_A_STAGE, _MOST_CELLS = 400, 4_000, 20_000

Weights = Callable[[FloatArray], FloatArray]  # The mean share that counts, between some times.


def cell_width(edges: FloatArray, shortest_stage: float) -> float:
    """For a lattice. Where it can, a pair of cells goes into every interval between the edges."""
    span = float(edges[-1])
    wanted = max(shortest_stage / _CELLS_PER_STAGE, span / _MOST_CELLS_FOR_A_STAGE)
    unit = _common_measure(np.diff(edges[edges > 0]), span)
    parts = math.ceil(unit / (2 * min(wanted, span / _FEWEST_CELLS)))
    return max(unit / (2 * parts), span / _MOST_CELLS)


class Lattice:
    """Equal cells from time 0 to the last edge, on which a delay is a convolution.

    Entries are taken as even within a cell. That errs by the square of its width, so the result
    is extrapolated from the cells and from pairs of them (Richardson's method).
    """

    def __init__(self, edges: FloatArray, width: float) -> None:
        cells = 2 * math.ceil(edges[-1] / (2 * width) - 1e-9)
        self.times: FloatArray = edges[-1] + width * np.arange(-cells, 1)
        self._width = width
        # The first cell may start before time 0. Rows are cut into pieces, each within a cell.
        edges = np.where(edges > 0, edges, min(self.times[0], 0))
        self._cuts = np.union1d(edges, self.times[self.times > edges[0]])
        middles = (self._cuts[1:] + self._cuts[:-1]) / 2
        self._cells = np.clip(self.times.searchsorted(middles) - 1, 0, cells - 1)
        self._shares = np.diff(self._cuts) / width
        self._first_pieces = self._cuts.searchsorted(edges[:-1])
        self._has_pieces = edges[1:] > edges[:-1]

    def reported(
        self, entries: FloatArray, mean: float, shape: float, weights: Weights | None = None
    ) -> FloatArray:
        """[..., row]: the reports between the edges, from the entries in each cell."""
        shares = self._shares if weights is None else self._shares * weights(self._cuts)
        fine = _delayed(entries, self._width, mean, shape)
        coarse = _delayed(entries[..., ::2] + entries[..., 1::2], 2 * self._width, mean, shape)
        fine = self._by_row(fine[..., self._cells] * shares)
        coarse = self._by_row(coarse[..., self._cells // 2] * shares) / 2
        ratio = np.divide(fine, coarse, out=np.ones_like(fine), where=coarse > 0)
        return np.asarray(fine * np.cbrt(np.clip(ratio, 0.5, 2)))

    def _by_row(self, pieces: FloatArray) -> FloatArray:
        return np.asarray(np.add.reduceat(pieces, self._first_pieces, axis=-1) * self._has_pieces)


def excess(times: FloatArray, mean: float, shape: float) -> FloatArray:
    """The mean of max(delay − t, 0) for a gamma delay, which keeps its precision in the tail."""
    scaled = np.maximum(times, 0) * shape / max(mean, 1e-100)
    longer = special.gammaincc(shape, scaled)
    return np.asarray(mean * special.gammaincc(shape + 1, scaled) - times * longer)


def _common_measure(widths: FloatArray, otherwise: float) -> float:
    """A length that goes into all the widths, and if it can into the last edge too."""
    shortest = float(widths.min(initial=otherwise))
    for lengths in (np.append(widths, otherwise), widths):
        for parts in range(1, 32):
            multiples = lengths * parts / shortest
            if np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6):
                return shortest / parts
    return shortest / 32


def _delayed(entries: FloatArray, width: float, mean: float, shape: float) -> FloatArray:
    """[..., cell]: the reports in each cell."""
    cells = entries.shape[-1]
    chances = _lag_chances(cells, width, mean, shape)
    each = [np.convolve(path, chances)[:cells] for path in entries.reshape(-1, cells)]
    return np.reshape(each, entries.shape)


@lru_cache(16)
def _lag_chances(cells: int, width: float, mean: float, shape: float) -> FloatArray:
    """The chance of a report so many cells later is a second difference of the excess."""
    if not mean:
        return np.ones(1)
    lags = np.arange(-1.0, cells + 1) * width
    return np.maximum(np.diff(excess(lags, mean, shape), 2) / width, 0)
