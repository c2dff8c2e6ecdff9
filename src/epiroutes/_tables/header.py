"""Where the table starts: below any title, at a header or at its first row of data."""

from collections.abc import Collection, Sequence
from itertools import takewhile
from statistics import median_high

from epiroutes._tables.cells import is_missing, is_value, is_word, name_key
from epiroutes._tables.table import Row

HEAD_ROWS = 100
_LONGEST_TITLE = 30


def find_header(head: list[Row], wanted: Sequence[str], usual: Collection[str]) -> Row | None:
    """The row with the names asked for, or with usual names, or of words above numbers."""
    least = _least_cells(head)
    above_data = takewhile(lambda row: not _is_data(row, least), head[:_LONGEST_TITLE])
    rows = [row for row in above_data if len(_filled(row)) >= least]
    asked = {name_key(name) for name in wanted if not name.isdigit()}
    for row in rows:
        if asked and asked <= set(map(name_key, row.cells)):
            return row
    named = [row for row in rows if _usual_names(row, usual) and not _has_twin(row, head)]
    for row in named:
        if _usual_names(row, usual) > 1:
            return row
    for row in rows:
        if _is_above_values(row, head):
            # Under a row with a usual name, this one gives units or is a faulty record.
            above = [other for other in named if other.line == row.line - 1 and _all_words(other)]
            return above[0] if above and not _usual_names(row, usual) else row
    return named[0] if len(named) == 1 and named[0] is rows[0] else None


def first_full_row(head: list[Row]) -> Row:
    """The first row that cannot be a title."""
    least = _least_cells(head)
    return next(
        row for row in head if len(_filled(row)) >= least or all(map(is_value, _filled(row)))
    )


def commented_header(comments: list[Row], first: Row, usual: Collection[str]) -> Row | None:
    """NumPy and network archives write the header as the last comment above the data."""
    for row in comments:
        fits = row.line == first.line - 1 and len(row.cells) == len(first.cells)
        if fits and _all_words(row) and _usual_names(row, usual):
            return row
    return None


def is_title(row: Row) -> bool:
    return len(_filled(row)) == 1 and _all_words(row)


def stem(name: str) -> str:
    """A name without the number that tells "person1" from "person2"."""
    return name_key(name).rstrip("0123456789")


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _least_cells(head: list[Row]) -> int:
    """A title has one cell, and so has the header of a table with a single column."""
    if sum(len(_filled(row)) > 1 for row in head) > 1:
        spans = [len(row.cells) - row.cells.index(_filled(row)[0]) for row in head]
        return min(2, median_high(spans))
    return min(2, median_high(len(_filled(row)) for row in head))


def _is_data(row: Row, least: int) -> bool:
    return len(_filled(row)) >= least and all(map(is_value, _filled(row)))


def _all_words(row: Row) -> bool:
    return all(is_word(cell) or cell in ("#", "%") for cell in _filled(row))


def _usual_names(row: Row, usual: Collection[str]) -> int:
    return sum(stem(cell) in usual for cell in row.cells)


def _has_twin(row: Row, head: list[Row]) -> bool:
    """Whether "Case 1, Case 2" has the likes of "Case 2, Case 3" near it, and so is data."""
    stems = list(map(stem, row.cells))
    return any(
        other.cells != row.cells and list(map(stem, other.cells)) == stems
        for other in head[:_LONGEST_TITLE]
    )


def _is_above_values(row: Row, head: list[Row]) -> bool:
    if not _all_words(row):
        return False
    below = [other.cells for other in head if other.line > row.line]
    if not below or (_all_words(Row(0, below[0])) and len(below[0]) >= len(row.cells)):
        return False
    for index, name in enumerate(row.cells):
        cells = [cells[index] for cells in below if index < len(cells)]
        values = [is_value(cell) for cell in cells if not is_missing(cell)]
        if name and values and 2 * sum(values) >= len(values):
            return True
    return False
