"""A real network: people with labels, and the pairs among them."""

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.reading.table import TextArray, counted

_BLOCK = 2**15
_IF_BIPARTITE = " If each column numbers its own people, set `bipartite` to true."


@dataclass(frozen=True, eq=False)
class EdgeList:
    """`pairs` indexes `labels`, which is in order of first appearance, lone people last."""

    labels: TextArray
    pairs: NDArray[np.int32]
    weights: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class ContactLog:
    """A row for each contact, in the order of the file. `pairs` indexes `labels`.

    Times are days since `origin`, the earliest date, or plain times if that is None.
    """

    labels: TextArray
    pairs: NDArray[np.int32]
    times: FloatArray
    origin: datetime.date | None


def simple_network(
    labels: TextArray,
    pairs: IntArray,
    weights: FloatArray | None,
    source: str,
    lines: IntArray | None = None,
) -> EdgeList:
    """Drop self-loops, keep each pair once with the sum of its weights, and number the people."""

    loops = self_loops(pairs, source, lines)
    later, earlier = _repeated(pairs, len(labels))
    repeats = np.zeros(len(pairs), bool)
    repeats[later] = ~loops[later]
    if repeats.any():
        done = "left out" if weights is None else "added up the weights of"
        warn_of(source, f"{done} {_some(repeats, 'repeated pair', lines)}.")
    kept = ~(loops | repeats)
    if weights is not None:
        weights = (weights + np.bincount(earlier, weights[later], len(pairs)))[kept]
        if not weights.any():
            raise InputError("every weight is 0. Check `weight`.")
    if not kept.all():
        pairs = pairs.ravel()[np.repeat(kept, 2)].reshape(-1, 2)  # Far quicker than pairs[kept].
    return EdgeList(*as_they_appear(labels, pairs), weights)


def self_loops(pairs: IntArray, source: str, lines: IntArray | None) -> BoolArray:
    """The rows that pair a person with themselves, which are to be left out."""
    loops: BoolArray = pairs[:, 0] == pairs[:, 1]
    if loops.all():
        raise InputError("there are no pairs of two different people. Give one pair to a row.")
    if loops.any():
        hint = _IF_BIPARTITE * (lines is not None)
        warn_of(source, f"left out {_some(loops, 'self-loop', lines)}.{hint}")
    return loops


def _some(rows: BoolArray, noun: str, lines: IntArray | None) -> str:
    where = "" if lines is None else f" (from line {lines[rows.argmax()]})"
    return counted(rows.sum(), noun) + where


def as_they_appear(labels: TextArray, pairs: IntArray) -> tuple[TextArray, NDArray[np.int32]]:
    """Number the people in order of first appearance, and those in no pair last."""
    import pandas as pd

    ends = pairs.ravel()
    number, numbered = np.full(len(labels), -1, np.int32), np.empty(len(ends), np.int32)
    count = 0
    for start in range(0, len(ends), _BLOCK):
        block = ends[start : start + _BLOCK]
        found = number[block]
        unseen = np.flatnonzero(found < 0)
        new = pd.unique(block[unseen])
        number[new] = count + np.arange(len(new))
        count += len(new)
        found[unseen] = number[block[unseen]]
        numbered[start : start + _BLOCK] = found
    number[number < 0] = np.arange(count, len(labels))
    ordered = np.empty_like(labels)
    ordered[number] = labels
    return ordered, numbered.reshape(-1, 2)


def _repeated(pairs: IntArray, people: int) -> tuple[IntArray, IntArray]:
    """The rows whose pair has come before, and the row on which each first came."""
    # Sorting the keys alone is far quicker than hashing, and leaves only a few rows to look into.
    ordered = _keys(pairs, people)
    ordered.sort()
    is_suspect = np.zeros(people, bool)
    is_suspect[np.concatenate(np.divmod(ordered[1:][ordered[1:] == ordered[:-1]], people))] = True
    suspects = np.flatnonzero(is_suspect[pairs[:, 0]])
    keys = _keys(pairs[suspects], people)
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    earlier = suspects[firsts[which]]
    return suspects[suspects != earlier], earlier[suspects != earlier]


def _keys(pairs: IntArray, people: int) -> IntArray:
    keys: IntArray = np.minimum(pairs[:, 0], pairs[:, 1], dtype=np.int64)
    keys *= people
    keys += np.maximum(pairs[:, 0], pairs[:, 1])
    return keys


def described(network: EdgeList) -> str:
    """Its size, for the line on what a file was read as."""
    partnered = int(network.pairs.max()) + 1
    alone = len(network.labels) - partnered
    size = f"{counted(len(network.pairs), 'pair')} among {len(network.labels):,} people"
    size += f", {alone:,} of them without partners" if alone else ""
    if network.weights is not None:
        size += f", with a mean weight of {network.weights.mean():.3g}"
    return size
