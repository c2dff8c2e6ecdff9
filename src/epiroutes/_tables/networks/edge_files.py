"""Files of pairs: a network, or a log of who met whom, and when."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from epiroutes._tables.networks.columns import TIME_WORDS, USUAL, find_contacts, find_pairs
from epiroutes._tables.networks import edge_list
from epiroutes._tables.networks.edge_list import ContactLog, EdgeList, described, simple_network
from epiroutes._tables.networks.formats import read_format
from epiroutes._tables.networks.pairs import NUMERAL, Known, read_pairs, without_total
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.cells import is_missing, is_total
from epiroutes._tables.reading.frames import csv_bytes
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.numeric import read_weights
from epiroutes._tables.reading.opening import Source, checked, fetched, opened
from epiroutes._tables.reading.table import TextArray, counted
from epiroutes._tables.reading.times import read_instants, span


def read_edges(
    path: Path,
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
    weight = weight or None
    with fetched(path) as (source, data):
        if network := read_format(data, source, columns, options, weight, bipartite, known):
            return network
        with checked(data, source, options, Names([*(columns or ()), weight], USUAL)) as table:
            ends, weighing = find_pairs(table, columns, weight)
            table = without_total(table, ends)
            labels, codes, complete = read_pairs(table, ends, options, bipartite, known)
            weights = (
                None if weighing is None else read_weights(table, weighing, complete)[complete]
            )
            rows = slice(None) if complete.all() else complete
            network = simple_network(labels, codes[rows], weights, source, table.lines[rows])
    weighted = "" if weighing is None else f", weighted by {table.listed([weighing])}"
    size = f"{counted(len(log.times), 'contact')} among {len(labels):,} people"
        used = f"people in {table.listed(ends)}, times in {table.listed([when])}"
        table.state(used, f"{size}, {span(origin, log.times)}")
        return log
