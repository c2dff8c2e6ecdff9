"""The two people on each row of a table, for partnerships and for contacts alike."""

import re
from collections.abc import Collection

import numpy as np

from epiroutes._base.arrays import BoolArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.networks.columns import SIDES, names_source
from epiroutes._tables.networks.labels import number_people
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_missing, is_number, is_total, is_value, name_words
from epiroutes._tables.reading.header import SET_HEADER
from epiroutes._tables.reading.table import Table, TextArray, counted

_FEW_PAIRS = 5
_NO_SOURCE = ("0", "-1", "-9", "-99", "none", "None", "unknown", "Unknown")


def konect_header(table: Table) -> list[str]:
    """KONECT begins with the likes of "% bip unweighted". Then come two people, weight and time."""
    words = table.comments[0].split() if table.comments else []
    return words if words[:1] in (["sym"], ["asym"], ["bip"]) else []


def without_total(table: Table, ends: list[int]) -> Table:
    """Total is a person if it is named anywhere but once, at the start of the last row."""
    first = next(filter(None, (column[-1] for column in table.columns)))
    if not is_total(first) or sum(table.columns[end].equals(first).sum() for end in ends) > 1:
        return table
    return table.leave_out(np.arange(len(table)) == len(table) - 1, "give a total")


def read_pairs(
    table: Table,
    ends: list[int],
    options: TableOptions,
    bipartite: bool | None,
    known: Collection[str] | None,
) -> tuple[TextArray, IntArray, BoolArray]:
    """The labels, each row's two indices into them, and which rows have both."""
    if bipartite is None:
        bipartite = konect_header(table)[:1] == ["bip"]
        _check_two_sides(table, ends)
    if options.header is None and not table.has_header:
        _require_data_first(table, ends)
        _check_first_is_pair(table, ends)
    _check_source_codes(table, ends)
    labels, codes = number_people(_without_unknown_sources(table, ends), ends, bipartite, known)
    if konect_header(table) and known is None and not table.chosen:
        labels = _with_everyone(table, labels, bipartite)
    complete = (codes[:, 0] >= 0) & (codes[:, 1] >= 0)
    if not complete.all():
        table.warn(
            f"{counted((~complete).sum(), 'row')} without two labels gave no pair "
            f"({table.places(~complete)}). A label on its own still counts as a person."
        )
    return labels, codes, complete


def _check_two_sides(table: Table, ends: list[int]) -> None:
    first, second = (table.columns[end] for end in ends)
    words = {word for end in ends for word in name_words(table.names[end])}
    if any(map(words.issuperset, SIDES)) and (set(first.texts) & set(second.texts)) - {""}:
        table.warn(
            f"{table.listed(ends)} share labels, each of which was read as one person. "
            f"Set {option('bipartite')} to true if each column numbers its own people."
        )


def _check_first_is_pair(table: Table, ends: list[int]) -> None:
    """Some lists begin with the number of people, and that of the pairs below."""
    people, pairs = (table.columns[end][0] for end in ends)
    if pairs == str(len(table) - 1) and people.isdecimal() and len(table) > _FEW_PAIRS:
        listed = {text for end in ends for text in table.columns[end].texts}
        if len(listed) - 2 <= int(people) and table.columns[ends[1]].equals(pairs).sum() == 1:
            table.warn(
                f"{table.place(0)} ({people}, {pairs}) was read as a pair, but may count the "
                f"people and the pairs. Set {option('header')} to true if so, and to false if not."
            )


def _check_source_codes(table: Table, ends: list[int]) -> None:
    """A code for no known source would be read as a great spreader."""
    for source, case in (ends, ends[::-1]):
        for code in _NO_SOURCE if names_source(table, source) else ():
            rows = table.columns[source].equals(code)
            if rows.any() and not table.columns[case].equals(code).any():
                table.warn(
                    f"{table.cell(rows, source)} was read as a person, the source in "
                    f"{counted(rows.sum(), 'row')}. If it means nobody, leave those cells blank."
                )


def _without_unknown_sources(table: Table, ends: list[int]) -> Table:
    """In a column such as "infector", NA is nobody, and would else be the greatest spreader."""
    for end in [end for end in ends if names_source(table, end)]:
        known = table.columns[end].rewritten(lambda text: "" if is_missing(text) else text)
        table = table.with_column(end, known)
    return table


def _with_everyone(table: Table, labels: TextArray, bipartite: bool) -> TextArray:
    """KONECT's second line counts the pairs, and the people in each column, who go from 1."""
    sizes = re.fullmatch(r"\d+ (\d+) (\d+)", " ".join(table.comments[1:2]).strip())
    if not sizes:
        return labels
    require_memory(200 * (int(sizes[1]) + int(sizes[2])), "line 2", "Check its numbers of people.")
    sides = zip(("1:", "2:") if bipartite else ("",), map(int, sizes.groups()), strict=False)
    everyone = [f"{side}{number + 1}" for side, size in sides for number in range(size)]
    present = set(labels)
    if not present.issubset(everyone):
        return labels
    return np.append(labels, np.array([x for x in everyone if x not in present], dtype=object))


def _require_data_first(table: Table, ends: list[int]) -> None:
    cells = [table.columns[end][0] for end in ends]
    others = [column[0] for index, column in enumerate(table.columns) if index not in ends]
    if not all(is_number(cell) for cell in cells if cell) and not any(map(is_value, others)):
        shown = ", ".join(map(quoted, cells))
        raise InputError(f"{table.place(0)} ({shown}) may be a header or a pair. {SET_HEADER}")
