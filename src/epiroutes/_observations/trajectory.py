"""What observations read of an epidemic, whichever engine made it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray


class Trajectory(Protocol):
    """An epidemic, in shares of the whole population. It may have leading axes, as of runs.

    `groups` is 1 for each group that counts, or 0. A time before 0 is read as 0.
    """

    def entered(self, state: int, groups: FloatArray, edges: FloatArray) -> FloatArray:
        """[..., interval]: those who entered a stage or an end state."""

    def infections(self, groups: FloatArray, edges: FloatArray) -> FloatArray:
        """[..., interval, route]"""

    def ever_infected(self, groups: FloatArray, times: FloatArray) -> FloatArray:
        """[..., time], with the initial cases."""


class Increments:
    """A trajectory from what happened up to each of some times, since the one before.

    The arrays are [..., time, group, state], [..., time, group, route] and [..., time, group].
    The last is a running total.
    """

    def __init__(
        self,
        times: FloatArray,
        entered: FloatArray,
        infections: FloatArray,
        ever_infected: FloatArray,
    ) -> None:
        self._times = times
        self._entered, self._infections, self._ever_infected = entered, infections, ever_infected

    def entered(self, state: int, groups: FloatArray, edges: FloatArray) -> FloatArray:
        return self._between(self._entered[..., state] @ groups, edges)

    def infections(self, groups: FloatArray, edges: FloatArray) -> FloatArray:
        return self._between((groups @ self._infections).swapaxes(-1, -2), edges).swapaxes(-1, -2)

    def ever_infected(self, groups: FloatArray, times: FloatArray) -> FloatArray:
        return np.asarray(self._ever_infected[..., self._indices(times), :] @ groups)

    def _indices(self, times: FloatArray) -> NDArray[np.intp]:
        return self._times.searchsorted(np.maximum(times, 0))

    def _between(self, steps: FloatArray, edges: FloatArray) -> FloatArray:
        """Sums of steps, since differences of a running total would lose the tail to rounding."""
        indices = self._indices(edges)
        following = np.concatenate([steps[..., 1:], steps[..., :1]], axis=-1)
        sums = np.add.reduceat(following, indices, axis=-1)[..., :-1]
        sums[..., indices[1:] == indices[:-1]] = 0
        return np.asarray(sums)
