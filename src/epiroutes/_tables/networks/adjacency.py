"""Adjacency lists, in which each row has a person and then all of their partners."""

import math
from pathlib import PurePath
from typing import Any

from epiroutes._base.errors import InputError, overheard
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.networks.columns import USUAL
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import name_key
from epiroutes._tables.reading.decoding import decode, head_text
from epiroutes._tables.reading.separators import SPACES, named_separator, split_rows

_NO_ROWS = ("#", "%", "//", "```", "sep=")
_SUFFIXES = {".adjlist", ".adj"}


def adjacency_graph(data: bytes, source: str, options: TableOptions) -> Any:
    """The graph, if the file's name or its rows show it to be an adjacency list, or else None.

    Rows show it when each starts with another person, and their partners have rows too, or their
    lengths vary widely.
    """
    is_named = not _SUFFIXES.isdisjoint(PurePath(source.lower()).suffixes)
    try:
        if not is_named and not _may_be_lists(_rows(head_text(data), options)):
            return None
        with overheard(silently=not is_named):  # If this is a table, it will be decoded again.
            text = decode(data, source, options.encoding, "Save it as UTF-8 text.")
        rows = _rows(text, options)
    except InputError:
        if is_named:
            raise
        return None
    partners: dict[str, list[str]] = {}
    for person, *others in rows:
        partners.setdefault(person, []).extend(others)
    listed = {(person, other) for person, others in partners.items() for other in others}
    is_mutual = all((other, person) in listed for person, other in listed)
    if not is_named and not (is_mutual and len(partners) == len(rows)):
        is_closed = len(partners) == len(rows) and all(other in partners for _, other in listed)
        is_numbered = len(partners) == len(rows) and all(x.isdigit() for row in rows for x in row)
        if len(set(map(len, rows)) - {1}) < (2 if is_closed else 3 if is_numbered else math.inf):
            return None
        remedy = f"If each is one pair, set {option('columns')}."
        warn_of(source, f"each row was read as a person and all of their partners. {remedy}")
    if listed and all(a.isdigit() and b.isdigit() for a, b in listed):
        for title in [person for person in partners if not person.isdigit()]:
            warn_of(source, f"left out the row {quoted(title)}, since the people are numbers.")
            del partners[title]
    import networkx as nx

    return nx.from_dict_of_lists(partners)


def _may_be_lists(rows: list[list[str]]) -> bool:
    if len(rows) < 2 or max(map(len, rows)) < 3 or len({row[0] for row in rows}) < len(rows) - 1:
        return False
    return not any(name_key(cell) in USUAL for cell in rows[0])


def _rows(text: str, options: TableOptions) -> list[list[str]]:
    lines = [line for line in text.split("\n") if not line.lstrip().startswith(_NO_ROWS)]
    if options.separator:
        separator = named_separator(options.separator)
    else:
        separator = next((mark for mark in "\t;|," if any(mark in line for line in lines)), SPACES)
    rows = (list(filter(None, row.cells)) for row in split_rows(lines, separator))
    return [[row[0].removesuffix(":"), *row[1:]] for row in rows if row]
