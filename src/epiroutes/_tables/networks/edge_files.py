"""Files of pairs: a network, or a log of who met whom, and when."""

from collections.abc import Sequence

import numpy as np

from epiroutes._tables.networks import edge_list
from epiroutes._tables.networks.columns import TIME_WORDS, USUAL, find_contacts, find_pairs
from epiroutes._tables.networks.edge_list import ContactLog, EdgeList, described, simple_network
from epiroutes._tables.networks.formats import read_format
from epiroutes._tables.networks.pairs import NUMERAL, Known, read_pairs, without_total
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.cells import is_missing, is_total
from epiroutes._tables.reading.frames import csv_bytes
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.numeric import read_weights
from epiroutes._tables.reading.opening import Source, checked, fetched, opened
from epiroutes._tables.reading.table import FILL_IN, TextArray, counted
from epiroutes._tables.reading.times import read_instants, span


def read_edges(
    path: Source,
    columns: Sequence[str] | None,
    options: TableOptions,
    *,
    weight: str | bool | None = None,
    bipartite: bool | None = None,
    known: Known = None,
) -> EdgeList:
    """Read an undirected network. In a table, a row with one label is a person without partners.

    A label that is not among those `known` is refused.
    """
    with fetched(path) as (source, data):
        if network := read_format(data, source, columns, options, weight, bipartite, known):
            return network
        with checked(data, source, options, Names([*(columns or ()), weight], USUAL)) as table:
            ends, weighing = find_pairs(table, columns, weight or None)
            table = without_total(table, ends)
            labels, codes, complete = read_pairs(table, ends, options, bipartite, known)
            rows = slice(None) if complete.all() else complete
            weights = None if weighing is None else read_weights(table, weighing, complete)[rows]
            network = simple_network(labels, codes[rows], weights, source, table.lines[rows])
    weighted = "" if weighing is None else f", weighted by {table.listed([weighing])}"
    table.state(f"people in {table.listed(ends)}{weighted}", described(network))
    return network


def read_contacts(
    source: Source,
    columns: Sequence[str] | None,
    time: str | None,
    options: TableOptions,
    *,
    day_first: bool | None = None,
    unit: str | None = None,
    bipartite: bool | None = None,
    known: Known = None,
) -> ContactLog:
    """Read timed contacts. Repeated rows each count, and a label not among `known` is refused."""
    with opened(source, options, Names([*(columns or ()), time], USUAL | TIME_WORDS)) as table:
        ends, when = find_contacts(table, columns, time)
        table = without_total(table, ends)
        labels, codes, complete = read_pairs(table, ends, options, bipartite, known)
        table.require_filled(when, "time")
        origin, times = read_instants(table, when, day_first, unit)
        table.refuse(complete & np.isnan(times), when, f"is no time. {FILL_IN}")
        rows = np.flatnonzero(complete)
        rows = rows[~edge_list.self_loops(codes[rows], table.source, table.lines[rows])]
    used = f"people in {table.listed(ends)}, times in {table.listed([when])}"
    size = f"{counted(len(rows), 'contact')} among {len(labels):,} people"
    table.state(used, f"{size}, {span(origin, times[rows])}")
    return ContactLog(*edge_list.as_they_appear(labels, codes[rows]), times[rows], origin)


def edges_csv(edges: EdgeList) -> bytes:
    """A CSV file that reads back to the same network, with any weights in "weight"."""
    alone = np.bincount(edges.pairs.ravel(), minlength=len(edges.labels)) == 0
    rows = [(label, "") for label in edges.labels[alone]]
    if anchor := _anchor(edges.labels, rows[-1][0] if rows else edges.labels[edges.pairs[-1, 0]]):
        rows.append((anchor, anchor))
    # A pair of people called "from" and "to" must not pass for a repeated header.
    names = ["From", "To"] if "from" in edges.labels else ["from", "to"]
    cells = edges.labels[edges.pairs.T]
    if edges.weights is None:
        return csv_bytes(names, [*zip(*cells, strict=True), *rows])
    weighted = zip(*cells, edges.weights.tolist(), strict=True)
    return csv_bytes([*names, "weight"], [*weighted, *((*row, 0) for row in rows)])


def _anchor(labels: TextArray, last: str) -> str | None:
    """A label whose self-loop shows that a last "Total" is a person, or that "3.0" is text."""
    if is_total(last):
        return last
    if any(label.endswith((".0", ",0", ".00", ",00")) for label in labels):
        return next((x for x in labels if not NUMERAL.fullmatch(x) and not is_missing(x)), None)
    return None
