"""How draws and runs are summarised: a median with its central interval, or a proportion."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from epiroutes._base.arrays import FloatArray

LEVEL = 0.95


def band(
    samples: ArrayLike, level: float = LEVEL, axis: int = 0, *, whole: bool = False
) -> FloatArray:
    """[median | low | high, ...] along an axis.

    With `whole`, each is one of the samples, so that it falls between no two whole people.
    """
    tail = round((1 - level) / 2, 12)  # Without rounding, 0.95 gives a little over 0.025.
    method: Literal["inverted_cdf", "linear"] = "inverted_cdf" if whole else "linear"
    values = np.asarray(samples, float)
    return np.asarray(np.quantile(values, [0.5, tail, 1 - tail], axis=axis, method=method))


class Interval(NamedTuple):
    """The median and the central interval of the samples that are not NaN."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: ArrayLike, level: float = LEVEL, *, whole: bool = False) -> Self:
        values = np.asarray(samples, float)
        if not len(values := values[~np.isnan(values)]):
            return cls(math.nan, math.nan, math.nan)
        return cls(*band(values, level, whole=whole).tolist())

    @property
    def width(self) -> float:
        return self.high - self.low


class Proportion(NamedTuple):
    """The share of some trials that succeeded, with its standard error."""

    share: float
    error: float
    trials: int

    @classmethod
    def of(cls, successes: ArrayLike) -> Self:
        """Trials that are NaN are left out."""
        values = np.asarray(successes, float)
        if not len(values := values[~np.isnan(values)]):
            return cls(math.nan, math.nan, 0)
        share = float(values.mean())
        return cls(share, math.sqrt(share * (1 - share) / len(values)), len(values))
