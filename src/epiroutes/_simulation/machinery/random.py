"""Random numbers that inline into the kernel, so that a run costs no call into Python.

The generator is NumPy's SFC64, bit for bit.
"""

import math

import numpy as np
from numpy import uint64

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, inlined, outlined, record
from epiroutes._simulation.machinery.intrinsics import keep_apart

STREAM = record(a=uint64, b=uint64, c=uint64, counter=uint64)


def _ziggurat() -> tuple[FloatArray, FloatArray]:
    """Widths and heights of 256 strips of equal area that cover exp(−x) (Marsaglia and Tsang)."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-edges)


_TAIL = 7.69711747013104972
_WIDTHS, _HEIGHTS = _ziggurat()
# A strip is 2⁵³ steps wide, and so many of them lie wholly under the curve.
_STEPS = _WIDTHS * 2.0**-53
_INSIDE = (_WIDTHS[1:] / _STEPS[:-1]).astype(np.int64)


@inlined
def restart_from(rng: Record, stream: Record) -> None:
    rng.a, rng.b, rng.c, rng.counter = stream.a, stream.b, stream.c, stream.counter


@inlined
def bits(rng: Record) -> uint64:
    result: uint64 = rng.a + rng.b + rng.counter
    rng.counter += uint64(1)
    rng.a = rng.b ^ (rng.b >> uint64(11))
    rng.b = rng.c + (rng.c << uint64(3))
    rng.c = ((rng.c << uint64(24)) | (rng.c >> uint64(40))) + result
    return result


@inlined
def _fraction(word: uint64) -> float:
    return float(np.int64(word >> uint64(11))) * 2.0**-53


@inlined
def uniform(rng: Record) -> float:
    """On [0, 1)."""
    return _fraction(bits(rng))


@inlined
def below(rng: Record, count: int) -> int:
    """A whole number on [0, count)."""
    return int(uniform(rng) * count)


@inlined
def exponential(rng: Record) -> float:
    """With mean 1."""
    word = bits(rng)
    strip = word & uint64(255)
    steps = np.int64(word >> uint64(11))
    return float(steps * _STEPS[strip]) if steps < _INSIDE[strip] else _past_the_edge(rng, word)


@outlined
def _past_the_edge(rng: Record, word: uint64) -> float:
    """The one draw in fifty that may lie outside the curve, or in its tail."""
    keep_apart()
    offset = 0.0
    while True:
        strip = word & uint64(255)
        above = strip + uint64(1)
        x: float = _fraction(word) * _WIDTHS[strip]
        if x < _WIDTHS[above]:
            return offset + x
        if strip == 0:
            offset += _TAIL  # The tail has no memory.
        elif _HEIGHTS[strip] + uniform(rng) * (_HEIGHTS[above] - _HEIGHTS[strip]) < math.exp(-x):
            return offset + x
        word = bits(rng)


@inlined
def choose(rng: Record, cumulative: FloatArray) -> int:
    """An index, from the running sums of the weights."""
    threshold = uniform(rng) * cumulative[-1]
    index = 0
    for earlier in range(len(cumulative) - 1):
        index += cumulative[earlier] <= threshold
    return index


@inlined
def draw_without_replacement(rng: Record, left: IntArray, total: int) -> int:
    """Take one item out of heaps that hold `total` in all, and give its heap."""
    place, heap = below(rng, total), 0
    while heap < len(left) - 1 and place >= left[heap]:
        place -= left[heap]
        heap += 1
    left[heap] -= 1
    return heap
