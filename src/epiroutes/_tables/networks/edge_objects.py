"""Networks that are already in memory."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.networks.edge_list import EdgeList, simple_network
from epiroutes._tables.networks.pairs import as_label, look_alikes, two_people, without_decimals
from epiroutes._tables.reading.table import Column, TextArray, counted

_UNSAVEABLE = re.compile(r"[\x00-\x08\n-\x1f\ud800-\udfff\ufeff]")
_ONE = re.compile(r"\s*1(?:\.0*)?\s*")
_IGNORED = "has weights, which are ignored. Set `weight` to {} to use them."
_SOURCE = "edges"
_FORMS = "Give a NetworkX graph, a SciPy sparse matrix, or pairs with the shape (pairs, 2)."
# GML's archives call a weight its value.
_WEIGHT_NAMES = ("weight", "value", "Weight")


def edges_from_object(network: object, weight: str | bool | None = None) -> EdgeList:
    """The network of a NetworkX graph, a SciPy sparse matrix, or an array or list of pairs.

    `weight` names an attribute or a column. True takes a matrix's values, or a third column.
    """
    if hasattr(network, "nodes") and callable(getattr(network, "edges", None)):
        return graph_network(network, weight, _SOURCE)
    if hasattr(network, "tocoo"):
        return matrix_network(network, weight, _SOURCE)
    return _from_pairs(network, weight)


def graph_network(graph: Any, weight: str | bool | None, source: str) -> EdgeList:
    number = {node: index for index, node in enumerate(graph.nodes)}
    ends = np.fromiter(map(number.__getitem__, chain.from_iterable(graph.edges())), np.int64)
    labels, pairs = labels_of(list(number), source), ends.reshape(-1, 2)
    if graph.is_directed():
        warn_of(source, "the graph is directed, but each pair was read as transmitting both ways.")
    attributes = [each for *_, each in graph.edges(data=True)]
    values = _attribute(attributes, weight, source)
    weights = None if values is None else _weights(values, labels, pairs)
    return simple_network(labels, pairs, weights, source)


def _attribute(attributes: list[Any], weight: str | bool | None, source: str) -> list[Any] | None:
    names = set(chain.from_iterable(attributes))
    usual = next((name for name in _WEIGHT_NAMES if name in names), "weight")
    if not weight:
        if usual in names and not all(_ONE.fullmatch(str(x.get(usual, 1))) for x in attributes):
            warn_of(source, f"the graph {_IGNORED.format(quoted(usual))}")
        return None
    name = usual if weight is True else weight
    if name not in names and attributes:
        raise InputError(f"`weight`: {unknown('attribute', name, sorted(map(str, names)))}")
    if lacking := sum(name not in each for each in attributes):
        warn_of(source, f"{counted(lacking, 'pair')} without {quoted(name)} got the weight 1.")
    return [each.get(name, 1) for each in attributes]


def _weights(values: Any, labels: TextArray, pairs: IntArray) -> FloatArray:
    import pandas as pd

    values = pd.Series(values)
    weights: FloatArray = np.full(len(values), np.nan)
    with suppress(TypeError, ValueError):
        weights = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := ~((weights >= 0) & (weights <= limits.LARGEST_NUMBER))).any():
        row = int(bad.argmax())
        raise InputError(
            f"the pair {' and '.join(map(quoted, labels[pairs[row]]))} has the weight "
            f"{quoted(values.iloc[row])}. Give a number that is finite and not negative."
        )
    return weights


def matrix_network(
    matrix: Any, weight: str | bool | None, source: str, first: int = 0, bipartite: bool = False
) -> EdgeList:
    """People are numbered from `first`. If `bipartite`, rows and columns are different people."""
    import scipy.sparse

    if len(matrix.shape) != 2 or not (bipartite or matrix.shape[0] == matrix.shape[1]):
        raise InputError(f"the matrix has the shape {matrix.shape}. It must be square.")
    if matrix.dtype.kind == "c":
        raise InputError("the matrix has complex numbers. Give real ones.")
    limits.require_memory(100 * max(matrix.shape), "the matrix", "Give one with fewer rows.")
    entries = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    sides = zip(("1:", "2:") if bipartite else ("",), matrix.shape, strict=False)
    labels = np.array([f"{side}{first + i}" for side, n in sides for i in range(n)], dtype=object)
    if bipartite:
        entries = scipy.sparse.block_array([[None, entries], [entries.T, None]], format="csr")
    if weight:
        listed = entries.tocoo()
        _weights(listed.data, labels, np.column_stack([listed.row, listed.col]))
    elif (entries.data != 1).any():
        warn_of(source, f"the matrix {_IGNORED.format('true')}")
    either = _undirected(entries, source) if weight else abs(entries) + abs(entries.T)
    upper = scipy.sparse.triu(either, format="csr").sorted_indices().tocoo()
    pairs = np.column_stack([upper.row, upper.col])
    return simple_network(labels, pairs, upper.data if weight else None, source)


def _undirected(entries: Any, source: str) -> Any:
    """In a symmetric matrix, an entry and its mirror image are the same partnership."""
    if abs(entries - entries.T).max() <= 1e-9 * entries.max():
        return entries
    both_ways = entries.multiply(entries.T).tocoo()
    if count := np.count_nonzero(both_ways.row < both_ways.col):
        pairs = counted(count, "pair")
        warn_of(source, f"the matrix is not symmetric, so the two weights of {pairs} were added.")
    return entries + entries.T


def _from_pairs(network: Any, weight: str | bool | None) -> EdgeList:
    import pandas as pd

    if isinstance(network, pd.DataFrame) and isinstance(weight, str):
        if weight not in network.columns:
            raise InputError(f"`weight`: {unknown('column', weight, map(str, network.columns))}")
        network = network[[*network.columns.drop(weight)[:2], weight]]
    if isinstance(network, pd.DataFrame) and network.shape[1] == 3:
        network = network.astype(object)  # Or fractions among the weights would round long labels.
    array = _as_array(network)
    labels, codes = _number(array[:, :2].ravel())
    complete = (codes >= 0).all(axis=1)
    values = _third_column(array[complete], weight) if weight or array.shape[1] == 3 else None
    pairs = codes if complete.all() else codes[complete]
    weights = None if values is None else _weights(values, labels, pairs)
    return simple_network(labels, pairs, weights, _SOURCE)


def _third_column(array: Any, weight: str | bool | None) -> Any:
    if array.shape[1] < 3:
        raise InputError("`weight` is set, but the pairs have no third column. Add the weights.")
    if array.dtype == object and all(isinstance(cell, Mapping) for cell in array[:, 2]):
        return _attribute(list(array[:, 2]), weight, _SOURCE)
    if not weight:
        warn_of(_SOURCE, "the third column is ignored. Set `weight` to true if it has weights.")
    return array[:, 2] if weight else None


def _number(ends: Any) -> tuple[TextArray, IntArray]:
    """The labels, and each pair's indices into them. As in a file, "" is nobody, and -1."""
    import pandas as pd

    if ends.dtype.kind in "iu":
        column = Column.of(ends.astype(ends.dtype.newbyteorder("="), copy=False))
        return column.texts, column.codes.reshape(-1, 2)
    try:
        codes, distinct = pd.factorize(ends.astype(object))
    except TypeError:
        raise InputError(f"a label must be a number or text. {_FORMS}") from None
    if (codes < 0).any():
        raise InputError(f"the pair at index {codes.argmin() // 2} lacks a label. Remove it.")
    people = distinct.tolist()
    if "" in people:
        blank = people.index("")
        del people[blank]
        codes = np.where(codes == blank, -1, codes - (codes > blank))
    return labels_of(people), codes.reshape(-1, 2)


def _as_array(network: Any) -> Any:
    try:
        if hasattr(network, "__array__"):
            array = np.asarray(network)
        else:
            # As objects, so that NumPy does not turn 1 into "1.0" or round a long number.
            array = np.array(list(network), dtype=object)
    except (TypeError, ValueError):
        raise InputError(f"a {type(network).__name__} like this is no network. {_FORMS}") from None
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"the pairs have the shape {array.shape}. {_FORMS}")
    if array.shape == (3, 3) and set(map(str, array.ravel())) <= {"0", "1", "0.0", "1.0"}:
        raise InputError(f"this looks like a dense adjacency matrix. {_FORMS}")
    return array


def labels_of(people: list[Any], source: str = _SOURCE) -> TextArray:
    """Labels as a file would give them, so that a saved model has the same people."""
    if all(type(person) is int for person in people):
        return np.array(list(map(str, people)), dtype=object)
    labels = without_decimals(np.array(list(map(as_label, people)), dtype=object))
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"{count} people have the label {quoted(label)} as text. Rename one.")
        if not label or _UNSAVEABLE.search(label):
            raise InputError(f"the label {quoted(label)} is blank or unprintable. Rename it.")
    if alike := look_alikes(labels):
        warn_of(source, f"{two_people(quoted(alike[0]), alike[1])}")
    return labels
