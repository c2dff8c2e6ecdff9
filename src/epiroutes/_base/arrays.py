"""Names for array types, and division by a total that may be empty."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
LabelArray = NDArray[Any]


def per(amount: FloatArray, total: FloatArray) -> FloatArray:
    """`amount / total`. An empty total, such as a group of nobody, leaves its amount as it is."""
    return amount / np.where(total > 0, total, 1)
