"""A set of numbers as bits. It fits in the cache, and clearing it costs only what was set."""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, inlined
from epiroutes._simulation.machinery.intrinsics import prefetch
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.machinery.structs import Struct

_DRAWN_AHEAD = 8


class Bitset(Struct):
    words: IntArray
    touched: IntArray  # The words that are not 0.
    ahead: FloatArray  # Uniform numbers for the next draws, so that their words can load early.
    touches: int = 0
    turn: int = 0


def empty_bitset(size: int) -> Bitset:
    words = size // 64 + 1
    return Bitset(np.zeros(words, np.int64), np.empty(words + 1, np.int32), np.zeros(_DRAWN_AHEAD))


def bitset_bytes(size: int) -> int:
    return size // 5


@inlined
def is_set(bitset: Bitset, number: int) -> bool:
    return bool((bitset.words[number >> 6] >> (number & 63)) & 1)


@inlined
def prefetch_bit(bitset: Bitset, number: int) -> None:
    prefetch(bitset.words, number >> 6)


@inlined
def set_bit(bitset: Bitset, number: int) -> None:
    word, touches = number >> 6, bitset.touches
    bitset.touched[touches] = word
    bitset.touches = touches + (bitset.words[word] == 0)
    bitset.words[word] |= 1 << (number & 63)


@inlined
def set_range(bitset: Bitset, first: int, last: int) -> None:
    """Add all the numbers on [first, last), a word at a time."""
    while first < last:
        word, end = first >> 6, min(last, (first | 63) + 1)
        set_bit(bitset, first)
        bitset.words[word] |= (-1 << (first & 63)) & ~(-2 << ((end - 1) & 63))
        first = end


@inlined
def draw_unset(bitset: Bitset, rng: Record, first: int, last: int) -> int:
    """A random number on [first, last) that is not in the set, of which there must be one."""
    while True:
        turn = bitset.turn = (bitset.turn + 1) & (_DRAWN_AHEAD - 1)
        number = first + int(bitset.ahead[turn] * (last - first))
        bitset.ahead[turn] = later = uniform(rng)
        prefetch_bit(bitset, first + int(later * (last - first)))
        if not is_set(bitset, number):
            return number


@inlined
def clear_bits(bitset: Bitset, rng: Record) -> None:
    for touch in range(bitset.touches):
        bitset.words[bitset.touched[touch]] = 0
    bitset.touches = bitset.turn = 0
    for turn in range(_DRAWN_AHEAD):
        bitset.ahead[turn] = uniform(rng)
