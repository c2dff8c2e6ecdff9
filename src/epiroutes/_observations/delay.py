"""Entries to a stage, carried to the time at which they are reported."""

import math

import numpy as np
from scipy import sparse, special

from epiroutes._base.arrays import FloatArray

_CELLS_PER_COURSE = 12
_MOST_CELLS = 20_000


class Lattice:
    """Equal cells from time 0 to the last edge, on which a delay is a convolution.

    Entries are taken as even within a cell. That errs by the square of its width, so the result
    is extrapolated from the cells and from pairs of them (Richardson's method).
    """

    def __init__(self, edges: FloatArray, course: float) -> None:
        """`edges` are those of the counts, and `course` is how long a case lasts."""
        edges = np.maximum(edges, 0)
        unit = _common_measure(np.diff(edges[edges > 0]), edges[-1])
        parts = math.ceil(unit * _CELLS_PER_COURSE / (2 * course))
        pair = max(unit / parts, 2 * edges[-1] / _MOST_CELLS)
        cells = 2 * math.ceil(edges[-1] / pair - 1e-9)
        self._width = float(pair / 2)
        self.times: FloatArray = edges[-1] + self._width * np.arange(-cells, 1)
        self._fine, self._coarse = _overlaps(edges, self.times), _overlaps(edges, self.times[::2])

    def reported(self, entries: FloatArray, mean: float, shape: float) -> FloatArray:
        """The reports between the edges, from the entries in each cell."""
        late = _excess(np.arange(len(entries) + 1, dtype=float) * self._width, mean, shape)
        fine = self._fine @ _spread(entries, late, self._width)
        coarse = self._coarse @ _spread(entries[::2] + entries[1::2], late[::2], 2 * self._width)
        ratio = np.divide(fine, coarse, out=np.ones_like(fine), where=coarse > 0)
        return np.asarray(fine * np.cbrt(np.clip(ratio, 0.5, 2)))


def _common_measure(widths: FloatArray, otherwise: float) -> float:
    """A length that goes into all the widths, and if it can into the last edge too."""
    shortest = float(widths.min(initial=otherwise))
    for lengths in (np.append(widths, otherwise), widths):
        for parts in range(1, 32):
            multiples = lengths * parts / shortest
            if np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6):
                return shortest / parts
    return shortest / 32


def _overlaps(edges: FloatArray, times: FloatArray) -> "sparse.csr_array":
    """[interval, cell]: the share of each cell that lies in each interval."""
    edges = np.where(edges > 0, edges, times[0])  # The first cell may start before time 0.
    cuts = np.union1d(edges, times[times > edges[0]])
    middles, shares = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / (times[1] - times[0])
    real = shares > 1e-9
    places = [ends.searchsorted(middles[real]) - 1 for ends in (edges, times)]
    return sparse.csr_array((shares[real], places), (len(edges) - 1, len(times) - 1))


def _excess(times: FloatArray, mean: float, shape: float) -> FloatArray:
    """The mean of max(delay − t, 0), which keeps its precision in the tail."""
    scaled = times * shape / max(mean, 1e-100)
    longer = special.gammaincc(shape, scaled)
    return np.asarray(mean * special.gammaincc(shape + 1, scaled) - times * longer)


def _spread(entries: FloatArray, excess: FloatArray, width: float) -> FloatArray:
    """The chance of a report so many cells later is a second difference of the excess."""
    chances = np.maximum(np.diff(excess, 2, prepend=excess[0] + width) / width, 0)
    return np.convolve(entries, chances)[: len(entries)]
