"""A plan behind one pointer.

The integrator calls the right-hand side from Python hundreds of times, and unpacking a plan's
arrays at each call would cost ten times as much as the arithmetic.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import float64, types
from numba.experimental import structref

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import gateway
from epiroutes._equations.plan import Plan
from epiroutes._equations.rhs import derivative

Slope = Callable[[FloatArray, float, float, "Box", FloatArray], None]


@structref.register
class _BoxType(types.StructRef):  # type: ignore[misc]
    pass


class Box(structref.StructRefProxy):  # type: ignore[misc]
    pass


structref.define_proxy(Box, _BoxType, ["plan"])


@gateway
def _box(plan: Plan) -> Box:
    return Box(plan)


@gateway
def _slope(y: FloatArray, elapsed: float, since: float, box: Box, dy: FloatArray) -> None:
    derivative(y, elapsed, since, box.plan, dy)


def boxed(plan: Plan) -> tuple[Slope, Box]:
    """The right-hand side and its plan. It checks no types, so give it contiguous float arrays."""
    box = _box(plan)
    return _entry_point(box._numba_type_), box


@cache
def _entry_point(box_type: Any) -> Slope:
    signature = (float64[::1], float64, float64, box_type, float64[::1])
    entry: Slope = _slope.compile(signature)  # type: ignore[attr-defined]
    return entry
