"""From the layouts that agencies publish to one row for each time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from epiroutes._tables.cases.columns import NO_COUNTS, USUAL, has_own_times
from epiroutes._tables.options import CountOptions
from epiroutes._tables.reading.cells import (
    is_total,
    is_value,
    is_word,
    name_key,
    year_of,
)
from epiroutes._tables.reading.dates import is_date, period_of
from epiroutes._tables.reading.header import HEADER_ROWS, times_across
from epiroutes._tables.reading.periods import named_period
from epiroutes._tables.reading.table import Column, Table
from epiroutes._tables.reading.where import keep_matching

_NOTE = re.compile(r"[^\W\d_]{3}|^\D+$")
UNDATED = re.compile(
    r"(?i)unknown|not (known|stated)|(em branco.*)?ign(orado)?|desconocid[oa]|unbekannt|inconnue?"
)


def tidied(table: Table, options: CountOptions) -> Table:
    """One name for each column, the rows that were asked for, and times that run down."""
    table = _with_years_filled(_with_full_names(table))
    table = _without_notes(keep_matching(table, options.where).without_totals())
    return _turned(table, options) if table.has_header else table


def _subheadings(table: Table) -> list[list[str]]:
    """First rows of words alone, above rows with values, carry on a header of several rows."""
    has_blanks = bool(table.headings) and "" in table.headings[-1][1:]
    rows = [table.row(row) for row in range(min(len(table), HEADER_ROWS))]
    for count, cells in enumerate(rows):
        if any(map(is_value, cells)) or period_of(cells[0]):
            return rows[:count]
        if {is_word(cell) for cell in cells[1:] if cell or not has_blanks} != {True}:
            break
    return []


def _with_full_names(table: Table) -> Table:
    """The header's other rows complete a name that is blank or repeated."""
    upper, lower = table.headings or [table.names], _subheadings(table)
    table = table.leave_out(np.arange(len(table)) < len(lower), "continue the header")
    table = replace(table, headings=[*upper, *lower])
    if len(table.headings) == 1 or not table.has_header:
        return table
    main = max([upper[-1], *lower], key=lambda row: sum(name_key(x) in USUAL for x in row))
    spanning = [*map(_filled_along, table.headings[:-1]), table.headings[-1]]
    repeated = Counter(main)
    joined = [" ".join(dict.fromkeys(filter(None, x))) for x in zip(*spanning, strict=True)]
    names = [name if name and repeated[name] == 1 else joined[i] for i, name in enumerate(main)]
    return replace(table, names=[name or table.names[index] for index, name in enumerate(names)])


def _filled_along(cells: Sequence[Any]) -> list[str]:
    """A heading that spans several columns is written in the first."""
    return [*cells[:1], *accumulate(cells[1:], lambda before, cell: cell or before)]


def _with_years_filled(table: Table) -> Table:
    """Where a year or a month is written only when it changes, a blank is the one above."""
    units = ("year", "month") if table.named({"day"}) is not None else ("year",)
    for index, column in enumerate(table.columns):
        if column[0] and "" in column.texts and named_period(table.names[index]) in units:
            filled = ~column.equals("")
            if np.diff(column.codes[filled]).all():
                rows = map(table.row, range(len(table)))
                is_data = [any(map(_is_time, x)) and not any(map(is_total, x)) for x in rows]
                above = column.codes[filled][np.cumsum(filled) - 1]
                codes = np.where(is_data, above, column.codes)
                table = table.with_column(index, Column(column.texts, codes))
    return table


def _is_time(text: str) -> bool:
    return is_value(text) or bool(period_of(text))


def _without_notes(table: Table) -> Table:
    """Leave out footnotes: last rows that have only words, in one cell or in few."""
    notes, width = np.zeros(len(table), bool), len(table.columns)
    for row in reversed(range(len(table) * (width > 1))):
        cells = list(filter(None, table.row(row)))
        if len(cells) > 1 and (2 * len(cells) > width or not all(map(is_word, cells))):
            return table.leave_out(notes, "hold only a note")
        notes[row] = _NOTE.search(cells[0]) and not _is_time(cells[0])
    return table


def _turned(table: Table, options: CountOptions) -> Table:
    """A table with a column for each time, as one with a row for each, and a column "count".

    Headings that tell apart the columns of one time, such as cases and deaths, each get a column.
    """
    level, across = _find_across(table, options)
    if not across:
        return table
    rows = [[row[index] for index in across] for row in map(_filled_along, table.headings)]
    times = rows.pop(level)
    years = next((row for row in rows if all(map(year_of, row))), None)
    kinds: dict[str, list[int]] = {}
    for place in range(len(across)):
        kind = " ".join(row[place] for row in rows if row is not years and len(set(row)) > 1)
        kinds.setdefault(kind, []).append(place)
    if len(kinds) == 1 or len({tuple(times[x] for x in each) for each in kinds.values()}) > 1:
        kinds = {"count": list(range(len(across)))}
    places = next(iter(kinds.values()))
    others = sorted(set(table.every) - set(across))
    _report_unturned(table, across)
    clocks = ({"year": years} if years else {}) | {_time_name(table, times): times}
    kept = (table.columns[index] for index in others)
    columns = [Column(each.texts, np.tile(each.codes, len(places))) for each in kept]
    for row in clocks.values():
        columns.append(Column.of(np.array(row, object)[places].repeat(len(table))))
    for each in kinds.values():
        columns.append(Column.of(np.concatenate([table.columns[across[x]].cells for x in each])))
    turned = replace(
        table,
        names=[*(table.names[index] for index in others), *clocks, *kinds],
        columns=columns,
        lines=np.tile(table.lines, len(places)),
        rows_read=table.rows_read * len(places),
        chosen={others.index(i): values for i, values in table.chosen.items() if i in others},
        headings=(),
        across=len(others) + len(clocks) - 1,
    )
    # A grid of weeks and years has a cell for week 53, whether or not the year has one.
    years_down = columns[0].mostly(year_of)
    is_53 = columns[-2 if years_down else 0].where(lambda text: text.endswith("53"))
    is_spare = is_53 & ~columns[-1].where(is_value) & bool(years_down or year_of(times[0]))
    return turned.keep(~is_spare)


def _find_across(table: Table, options: CountOptions) -> tuple[int, list[int]]:
    """The row of the header that has times, and their columns. None if times run down."""
    named = {name_key(name) for name in (options.time_column, options.count_column) if name}
    for level, cells in reversed(list(enumerate(table.headings))):
        is_spanning = level < len(table.headings) - 1
        across = times_across(_filled_along(cells) if is_spanning else cells)
        if not across or any(table.columns[index].mostly(is_date) for index in across[:3]):
            continue
        # Names such as Q1, S2 and 2016 may as well be those of questions, sites and series.
        is_chosen = not named.isdisjoint([NO_COUNTS, *(table.key(index) for index in across)])
        others = set(range(len(cells))) - set(across)
        has_times = any(has_own_times(table, index) for index in others)
        are_years = year_of(cells[across[0]]) > 0  # Then weeks or months run down.
        if is_date(cells[across[0]]) or (not is_chosen and has_times == are_years):
            return level, across
    return 0, []


def _time_name(table: Table, times: list[str]) -> str:
    """A heading such as "Epi week" says what the times are."""
    if year_of(times[0]):
        return "year"
    if not (period := period_of(times[0])):
        return "date"
    labels = (cell for row in table.headings for cell in row if not period_of(cell))
    units = [period.unit] if period.unit else ["week", "month"]
    return next((label for label in labels if named_period(label) in units), period.unit or "time")


def _report_unturned(table: Table, across: list[int]) -> None:
    """A column among the times may have cases of unknown date, or a mistyped heading."""
    for index in sorted(set(range(across[0] - 1, across[-1] + 2)) - {*across, -1, 0}):
        if index < len(table.names) and not is_total(table.names[index]):
            cases = table.columns[index].where(lambda text: text.isdecimal() and int(text))
            if cases.any():
                table.warn(f"{table.cell(cases, index)} is under no known date, and was left out.")
