"""Short cuts for regular text, as long lists of pairs are. Both are far faster than pandas.

Whole numbers stand for their texts, so nothing is hashed, and work goes by blocks, in the cache.
Other short cells are compared eight bytes at a time, so a string is made once for each label.
"""

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._tables.reading.cells import SPACES, clean
from epiroutes._tables.reading.table import Column

_BLOCK = 2**18
_MOST_DIGITS = 16
# For each number of digits: their low four bits, in the last bytes of a word.
_LAST_DIGITS = np.array([0x0F0F0F0F0F0F0F0F >> 8 * n << 8 * n for n in range(8, -1, -1)], np.uint64)
_LONGEST_CELL = 48
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
# An odd factor keeps different words different, and spreads similar ones over a hash table.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def integer_columns(data: bytes, start: int, separator: str, width: int) -> list[Column] | None:
    """The columns from `start` on, or None unless each cell is a number without leading zeros."""
    blocks, stop = [], len(data)
    while data.endswith(b"\n\n", start, stop):
        stop -= 1
    while start < stop:
        end = data.find(b"\n", start + _BLOCK, stop) + 1 or stop
        if (block := _parse(data[start:end], separator, width)) is None:
            return None
        blocks.append(block)
        start = end
    if not blocks:
        return None
    numbered = [_numbered(np.concatenate([block[:, i] for block in blocks])) for i in range(width)]
    everyone = sorted_union([integers for integers, _ in numbered])
    texts = np.fromiter(map(str, everyone.tolist()), object, len(everyone))
    return [Column(texts[everyone.searchsorted(own)], codes, own) for own, codes in numbered]


def _parse(lines: bytes, separator: str, width: int) -> IntArray | None:
    """[row, column]"""
    padded = b"0" * _MOST_DIGITS + lines
    codes = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero(codes - ord("0") > 9)
    lengths = np.diff(ends, prepend=-1) - 1
    marks = (separator.encode() * (width - 1) + b"\n") * (len(ends) // width)
    if codes[ends].tobytes() != marks or lengths.min() < 1 or lengths.max() > _MOST_DIGITS:
        return None
    if ((codes[ends - lengths] == ord("0")) & (lengths > 1)).any():
        return None
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))  # One starts at every byte.
    values = _eight_digits(words[ends + 8] & _LAST_DIGITS[np.minimum(lengths, 8)])
    if lengths.max() <= 8:
        return values.astype(np.int32).reshape(-1, width)
    values += 10**8 * _eight_digits(words[ends] & _LAST_DIGITS[np.maximum(lengths - 8, 0)])
    return values.astype(np.int64).reshape(-1, width)


def _eight_digits(words: IntArray) -> IntArray:
    """Join neighbouring digits into pairs, those into fours, and those into one number."""
    words = (words * 10 + (words >> 8)) & 0x00FF00FF00FF00FF
    words = (words * 100 + (words >> 16)) & 0x0000FFFF0000FFFF
    words = (words * 10_000 + (words >> 32)) & 0xFFFFFFFF
    return np.asarray(words)


def _numbered(values: IntArray) -> tuple[IntArray, IntArray]:
    """The distinct values in rising order, and the place of each value among them."""
    if values.max() > 4 * len(values):
        distinct, codes = np.unique(values, return_inverse=True)
        return distinct, codes.astype(np.int32)
    present = np.zeros(values.max() + 1, bool)
    present[values] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[values]


def sorted_union(parts: list[IntArray]) -> IntArray:
    merged: IntArray = np.sort(np.concatenate(parts), kind="stable")
    return merged[np.r_[True, merged[1:] != merged[:-1]]]


def plain_columns(data: bytes, separator: str, width: int) -> list[Column] | None:
    """The columns of these lines, or None if they are not that regular."""
    if b'"' in data or (separator == SPACES and b"\t" in data):
        return None
    data = data.rstrip(b"\n") + b"\n" + bytes(_LONGEST_CELL + 8)
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((codes == ord(separator)) | (codes == ord("\n")))
    rows = data.count(b"\n")
    if len(ends) != rows * width or (codes[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    lengths = np.diff(ends, prepend=-1) - 1
    if lengths.max() > _LONGEST_CELL or (separator == SPACES and not lengths.all()):
        return None
    return [
        _column(data, ends[i::width] - lengths[i::width], lengths[i::width]) for i in range(width)
    ]


def _column(data: bytes, starts: IntArray, lengths: IntArray) -> Column:
    import pandas as pd

    words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))  # One starts at every byte.
    codes = np.zeros(len(starts), np.int64)
    for offset in range(0, lengths.max(), 8):
        word = words[starts + offset] & _FIRST_BYTES[np.clip(lengths - offset, 0, 8)]
        part, distinct = pd.factorize(word * _SCRAMBLE)
        codes = pd.factorize(codes * len(distinct) + part)[0] if offset else part
    # Codes are given in order of appearance, so each new text raises the highest so far.
    first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    spans = zip(starts[first].tolist(), lengths[first].tolist(), strict=True)
    texts = [clean(data[start : start + length].decode()) for start, length in spans]
    return Column(np.array(texts, dtype=object), codes.astype(np.int32))
