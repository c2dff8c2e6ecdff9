"""A cheap stand-in for the solves, interpolated between those already made."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._inference.sampling.scales import Scale

_FEWEST_PER_TERM = 2
_SMOOTHING = 1e-7
_FLOOR = 1e-30
_COVERED = 0.7


class Emulator:
    """Of the logarithm of each prediction, by radial basis functions and a polynomial.

    It raises `LinAlgError` if the points are too few, or lie in a plane.
    """

    def __init__(self, scale: Scale, values: FloatArray, predictions: FloatArray, costly: int):
        self._scale, self._costly = scale, costly
        points = scale.of(values)[:, :costly]
        if len(points) < _FEWEST_PER_TERM * (costly + 1):
            raise np.linalg.LinAlgError
        self._centre = points.mean(axis=0)
        self._whitener = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(points.T)))).T
        logs = np.log(np.maximum(predictions, _FLOOR))
        self._ceiling = logs.max(axis=0) + 5
        is_quadratic = len(points) >= _FEWEST_PER_TERM * (costly + 1) * (costly + 2) / 2
        kernel = "quintic" if is_quadratic else "cubic"
        self._centres = KDTree(self._whitened(values))
        self._logs = RBFInterpolator(self._centres.data, logs, None, _SMOOTHING, kernel)
        self._spacing = np.quantile(self._centres.query(self._centres.data, [2])[0], _COVERED)

    def covers(self, values: FloatArray) -> BoolArray:
        """Whether points are as near to a centre as most centres are to another."""
        return np.asarray(self._centres.query(self._whitened(values))[0] <= self._spacing)

    def __call__(self, values: FloatArray) -> FloatArray:
        logs = self._logs(self._whitened(values))
        return np.asarray(np.exp(np.clip(logs, np.log(_FLOOR), self._ceiling)))

    def _whitened(self, values: FloatArray) -> FloatArray:
        return np.asarray(
            (self._scale.of(values)[:, : self._costly] - self._centre) @ self._whitener
        )


def emulators(
    scales: Sequence[Scale], values: FloatArray, predictions: FloatArray, costly: int
) -> Iterator[Emulator]:
    """One on each scale where the points allow it."""
    for scale in scales:
        with suppress(np.linalg.LinAlgError):
            yield Emulator(scale, values, predictions, costly)


def spread_out(points: FloatArray, count: int) -> IntArray:
    """The rows of so many points: most evenly through the list, then each farthest from the rest.

    So the bulk has centres close together, and no tail is left out. A chain would stick where the
    emulator gave too low a likelihood.
    """
    if not count:
        return np.empty(0, int)
    whitened = np.linalg.qr(points - points.mean(axis=0))[0]
    rows = np.linspace(0, len(points) - 1, count - count // 3).astype(int).tolist()
    distances = KDTree(whitened[rows]).query(whitened)[0]
    while len(rows) < count and distances.any():
        rows.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(whitened - whitened[rows[-1]], axis=1))
    return np.array(rows)
