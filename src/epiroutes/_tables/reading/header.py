"""Where the table starts: below any title, at a header or at its first row of data."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile, zip_longest
from statistics import median_high

from epiroutes._base.errors import InputError
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import is_missing, is_value, is_word, name_key, year_of
from epiroutes._tables.reading.dates import is_date, period_of
from epiroutes._tables.reading.periods import named_period
from epiroutes._tables.reading.table import NO_ROWS, Row

SET_HEADER = f"Set {option('header')} to true or false."
HEAD_ROWS = 100
HEADER_ROWS = 5
_TELLING_RUN = 8  # Fewer numbers in a row may be counts, unless a heading says otherwise.
_LONGEST_TITLE = 30


@dataclass(frozen=True)
class Names:
    """The column names that the user asked for, and those usual in this kind of table."""

    asked: Sequence[object]  # Any that is not text is passed over.
    usual: Collection[str]
    has_times: bool = False  # Then they may run across, under a header of several rows.

    def asked_in(self, row: Row) -> bool:
        keys = {name_key(x) for x in self.asked if isinstance(x, str) and not x.isdigit()}
        return bool(keys) and keys <= set(map(name_key, row.cells))

    def usual_in(self, row: Row) -> int:
        return sum(_stem(cell) in self.usual for cell in row.cells)


def locate_header(
    head: list[Row], comments: list[Row], given: bool | None, names: Names
) -> tuple[Row | None, int]:
    """The header, if any, and the line on which the data starts."""
    least = _least_cells(head)
    first = next(x for x in head if len(_filled(x)) >= least or all(map(is_value, _filled(x))))
    if given is False:
        return None, first.line
    header = _find_header(head, names, promised=bool(given))
    # NumPy and network archives write the header as the last comment above the data.
    for row in () if header else comments:
        fits = row.line == first.line - 1 and len(row.cells) == len(first.cells)
        known = names.usual_in(row) or names.asked_in(row) or (given and not _all_words(first))
        if fits and known and _all_words(row):
            return row, first.line
    if header is None and not given:
        return None, first.line
    header = header or first
    if not (below := [row.line for row in head if row.line > header.line]):
        raise InputError(NO_ROWS)
    return header, below[0] if any("\n" in cell for cell in header.cells) else header.line + 1


def _find_header(head: list[Row], names: Names, promised: bool) -> Row | None:
    """The row with the names asked for, or with usual names, or of words above numbers."""
    # pandas heads columns that have no names with ",0,1".
    if len(cells := head[0].cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
        return head[0]
    if names.has_times and (wide := _wide_header(head)):
        return wide
    least = _least_cells(head)
    above_data = takewhile(lambda row: not _is_data(row, least), head[:_LONGEST_TITLE])
    rows = [row for row in above_data if len(_filled(row)) >= least or _heads_series(row, head)]
    rows = [row for row in rows if not _is_record(row, head)]
    named = [row for row in rows if names.usual_in(row) and not _has_twin(row, head)]
    certain = [*filter(names.asked_in, rows), *(row for row in named if names.usual_in(row) > 1)]
    if certain:
        return certain[0]
    row = _words_above_values(rows, head)
    if row is None:
        alone = named if len(named) == 1 and named[0] is rows[0] else []
        return next(iter(_set_off(named, head) + alone), None)
    if names.usual_in(row):
        return row
    # Right under another row of names, this one gives units or is a record with text in it.
    for other in rows:
        is_above = other.line == row.line - 1 and _all_words(other)
        alike = len(_filled(other)) == len(_filled(row))
        if is_above and (other in named or (promised and alike and least > 1)):
            return other
    return row


def upper_headings(head: list[Row], header: Row) -> list[Row]:
    """The rows right above a header that belong to it: it has times, or lacks their names."""
    by_line, cells = {row.line: row for row in head}, header.cells
    times_used = Counter(cells)

    def belongs(line: int) -> bool:
        names = zip_longest(by_line[line].cells[1:], cells[1:], fillvalue="")
        return any(upper and (not own or times_used[own] > 1) for upper, own in names)

    above = takewhile(by_line.__contains__, range(header.line - 1, header.line - HEADER_ROWS, -1))
    lines = above if times_across(cells) else takewhile(belongs, above)
    return [by_line[line] for line in sorted(lines)]


def times_across(cells: Sequence[str]) -> list[int]:
    """The cells of a header that are dates or periods, or else years or numbers that run on."""
    if len(cells) > HEAD_ROWS and not times_across(cells[:HEAD_ROWS]):
        return []
    periods = [period_of(cell) for cell in cells]
    named = [i for i, x in enumerate(periods) if x.unit or x.year or is_date(cells[i])]
    if len(named) > 2:
        return named
    numbered = [index for index, x in enumerate(periods) if x or year_of(cells[index])]
    numbers = [year_of(cells[index]) or periods[index].number for index in numbered]
    runs_on = all(b >= a or b < a / 4 for a, b in pairwise(numbers))  # Or start again.
    is_long = len(set(numbers)) > (1 if numbers and year_of(cells[numbered[0]]) else 2)
    return numbered if runs_on and is_long and numbered[0] else []


def is_title(row: Row) -> bool:
    return len(_filled(row)) == 1 and _all_words(row)


def _stem(name: str) -> str:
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


def _wide_header(head: list[Row]) -> Row | None:
    """The first row with times across it, or the lowest of several such, as of years and months."""
    rows = [row for row in head[:-1] if len(_filled(row)) > 1][:HEADER_ROWS]
    wide = {row.line: row for row in rows if _has_times_across(row, head)}
    return next((row for line, row in wide.items() if line + 1 not in wide), None)


def _has_times_across(row: Row, head: list[Row]) -> bool:
    """Others, such as a total, may follow. Plain numbers need a heading, such as "Week"."""
    cells, place = row.cells[:_LONGEST_TITLE], head.index(row)
    times, below = times_across(cells), [other.cells for other in head[place + 1 :]]
    if not times or any(is_date(other[i]) for other in below for i in times if i < len(other)):
        return False
    if is_date(first := cells[times[0]]) or period_of(first).unit or period_of(first).year:
        has_counts = any(cell.isdecimal() and len(cell) < 4 for cell in cells)
        return len(times) > 2 and times[-1] - times[-3] <= 6 and not has_counts
    above = head[place - 1].cells if place else []
    is_spanning = len({x for x in above[times[0] : times[-1] + 1] if x and not year_of(x)}) <= 1
    is_named = any(named_period(text) and not period_of(text) for text in (*row.cells, *above))
    return is_spanning and (is_named or len({cells[index] for index in times}) >= _TELLING_RUN)


def _heads_series(row: Row, head: list[Row]) -> bool:
    """One name beside a column of row numbers, as pandas and R write it."""
    return len(row.cells) == 2 and not row.cells[0] and is_value(head[-1].cells[0])


def _is_record(row: Row, head: list[Row]) -> bool:
    """Cells such as CASE and CONTACT look like names, but not in a row like those below it."""
    above = (other for other in head if other.line < row.line and _all_words(other))
    if not any(len(_filled(other)) >= max(len(_filled(row)), 2) for other in above):
        return False
    below = [other.cells for other in head if other.line > row.line and other.cells != row.cells]
    return any(
        (is_value(cell) and is_value(other)) or (cell == other and is_word(cell))
        for cells in below[:_LONGEST_TITLE] or [other.cells for other in head[1:-1][-1:]]
        for cell, other in zip(row.cells, cells, strict=False)
    )


def _has_twin(row: Row, head: list[Row]) -> bool:
    """Whether "Case 1, Case 2" has the likes of "Case 2, Case 3" near it, and so is data."""
    keys, stems = list(map(name_key, row.cells)), list(map(_stem, row.cells))
    return any(
        list(map(_stem, other.cells)) == stems and list(map(name_key, other.cells)) != keys
        for other in head[:_LONGEST_TITLE]
    )


def _words_above_values(rows: list[Row], head: list[Row]) -> Row | None:
    found = {row.line: row for row in rows if _all_words(row) and _is_above_values(row, head)}
    lowest = [row for line, row in found.items() if line + 1 not in found]
    return next(iter(_set_off(lowest, head) + lowest), None)


def _set_off(rows: list[Row], head: list[Row]) -> list[Row]:
    """An empty line sets a table off from a block of details such as "Exported, 2016-01-31"."""
    filled = {row.line for row in head}
    return [row for row in rows if row is not head[0] and row.line - 1 not in filled]


def _is_above_values(row: Row, head: list[Row]) -> bool:
    below = [other.cells for other in head if other.line > row.line]
    for index, name in enumerate(row.cells):
        cells = [cells[index] for cells in below if index < len(cells)]
        values = [is_value(cell) for cell in cells if not is_missing(cell)]
        if name and values and 2 * sum(values) >= len(values):
            return True
    return False
