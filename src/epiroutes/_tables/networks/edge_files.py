"""Networks in files."""

import csv
import io
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._tables.networks.columns import USUAL, WEIGHT_NAMES, find_people
from epiroutes._tables.networks.edge_list import EdgeList, described, simple_network
from epiroutes._tables.networks.formats import read_format
from epiroutes._tables.networks.labels import is_numeral
from epiroutes._tables.networks.pairs import konect_header, read_pairs, without_total
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_missing, is_total
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.numeric import read_numbers
from epiroutes._tables.reading.opening import checked, fetched
from epiroutes._tables.reading.table import Table, TextArray


def read_edges(
    path: Path,
    columns: Sequence[str] | None,
    options: TableOptions,
    *,
    weight: str | bool | None = None,
    bipartite: bool | None = None,
    known: Collection[str] | None = None,
) -> EdgeList:
    """Read an undirected network. In a table, a row with one label is a person without partners.

    A label that is not among those `known` is refused.
    """
    weight = weight or None
    with fetched(path) as (source, data):
        if network := read_format(data, source, columns, options, weight, bipartite, known):
            return network
        with checked(data, source, options, Names([*(columns or ()), weight], USUAL)) as table:
            ends, weighing = _find_columns(table, columns, weight)
            table = without_total(table, ends)
            labels, codes, complete = read_pairs(table, ends, options, bipartite, known)
            weights = None if weighing is None else _read_weights(table, weighing, complete)
            rows = slice(None) if complete.all() else complete
            network = simple_network(labels, codes[rows], weights, source, table.lines[rows])
    weighted = "" if weighing is None else f", weighted by {table.listed([weighing])}"
    table.state(f"people in {table.listed(ends)}{weighted}", described(network))
    return network


def _find_columns(
    table: Table, columns: Sequence[str] | None, weight: str | bool | None
) -> tuple[list[int], int | None]:
    """Those of the two people, and that of any weights."""
    weighing = table.find(weight, "weight") if isinstance(weight, str) else None
    ends = find_people(table, columns, [] if weighing is None else [weighing])
    if weight is True:
        others = [index for index in table.every if index not in ends]
        named = [index for index in others if table.key(index) in WEIGHT_NAMES]
        found = named or (others[:1] if konect_header(table) else others)
        weighing = table.only(found, "the weights", "weight")
    others = [i for i in table.every if i not in (*ends, weighing, *table.chosen)]
    if columns is None and others:
        table.warn(
            f"the pairs are taken from columns {table.listed(ends)}. Other columns are ignored: "
            f"{table.listed(others)}. Set {option('columns')} to choose"
            + ("." if weighing is not None else f", and {option('weight')} if one has weights.")
        )
    return ends, weighing


def _read_weights(table: Table, column: int, complete: BoolArray) -> FloatArray:
    weights = read_numbers(table, column)
    table.refuse(weights < 0, column, "is a negative weight. Correct it.")
    table.refuse(complete & np.isnan(weights), column, "is no weight. Fill it in.")
    return weights[complete]


def edges_csv(edges: EdgeList) -> bytes:
    """A CSV file that reads back to the same network, with any weights in "weight"."""
    alone = np.bincount(edges.pairs.ravel(), minlength=len(edges.labels)) == 0
    rows = [(label, "") for label in edges.labels[alone]]
    if anchor := _anchor(edges.labels, rows[-1][0] if rows else edges.labels[edges.pairs[-1, 0]]):
        rows.append((anchor, anchor))
    # A pair of people called "from" and "to" must not pass for a repeated header.
    header = "From,To" if "from" in edges.labels else "from,to"
    cells = list(edges.labels[edges.pairs.T])
    text = io.StringIO()
    # Quotes keep a label that starts with # from being a comment.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    if edges.weights is None:
        text.write(f"{header}\n")
        writer.writerows([*zip(*cells, strict=True), *rows])
    else:
        text.write(f"{header},weight\n")
        writer.writerows(zip(*cells, edges.weights.tolist(), strict=True))
        writer.writerows((*row, 0) for row in rows)
    return text.getvalue().encode()


def _anchor(labels: TextArray, last: str) -> str | None:
    """A label whose self-loop shows that a last "Total" is a person, or that "3.0" is text."""
    if is_total(last):
        return last
    if any(label.endswith((".0", ",0", ".00", ",00")) for label in labels):
        return next((x for x in labels if not is_numeral(x) and not is_missing(x)), None)
    return None
