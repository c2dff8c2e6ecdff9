"""Plain tables of numbers: the path of a schedule, and draws of parameters."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.cases.columns import USUAL, find_time
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.cells import is_number, is_word
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.numeric import read_numbers
from epiroutes._tables.reading.opening import Source, opened
from epiroutes._tables.reading.table import FILL_IN, Table, counted
from epiroutes._tables.reading.times import read_instants, span
from epiroutes._tables.reading.where import refuse_repeats


@dataclass(frozen=True, eq=False)
class Series:
    """Values at rising times, which are days since `origin`, or plain times if that is None."""

    origin: datetime.date | None
    times: FloatArray
    values: dict[str, FloatArray]


def read_series(
    path: Source,
    time_column: str | None,
    columns: Sequence[str],
    options: TableOptions,
    *,
    day_first: bool | None = None,
    unit: str | None = None,
) -> Series:
    """Read numbers that are not negative, in any order of time. A blank is interpolated."""
    with opened(path, options, Names([*columns, time_column], USUAL)) as table:
        table = table.without_totals()
        found = {name: table.find(name, "column") for name in columns}
        time = find_time(table, time_column)
        origin, times = read_instants(table, time, day_first, unit)
        table.refuse(np.isnan(times), time, f"is no date or time. {FILL_IN}")
        refuse_repeats(table, time, times, {*found.values()}, "Keep one row for each time.")
        order = np.argsort(times)
        values = {name: _path(table, index, times)[order] for name, index in found.items()}
        ranges = (f"{each.min():.3g} to {each.max():.3g}" for each in values.values())
        used = f"values in {table.listed(list(found.values()))}, times in {table.listed([time])}"
        table.state(used, f"{span(origin, times)}; values from {', and '.join(ranges)}")
        return Series(origin, times[order], values)


def _path(table: Table, column: int, times: FloatArray) -> FloatArray:
    values = read_numbers(table, column)
    table.refuse(values < 0, column, "is negative. Correct it, or leave it blank if not known.")
    table.require_filled(column, "column")
    if (blank := np.isnan(values)).any():
        table.warn(
            f"column {table.listed([column])} has {counted(blank.sum(), 'blank')} "
            f"({table.places(blank)}), filled in from the times on either side."
        )
        order = np.argsort(times[~blank])
        values[blank] = np.interp(times[blank], times[~blank][order], values[~blank][order])
    return values


def read_draws(path: Source, options: TableOptions) -> dict[str, FloatArray]:
    """Read a column for each parameter, and a row for each draw."""
    # Draws must have a header, so a comment above them, as NumPy writes it, may be one.
    options = replace(options, header=options.header is not False)
    with opened(path, options, Names((), ())) as table:
        if not table.has_header or all(map(is_number, table.names)):
            raise InputError("there is no header. Put each parameter's name above its column.")
        columns = table.others()
        notes = [index for index in columns if table.columns[index].mostly(is_word)]
        if 0 < len(notes) < len(columns):
            table.warn(f"left out {table.listed(notes)}, which has words.")
            columns = [index for index in columns if index not in notes]
        draws = {}  # A ' keeps a spreadsheet from running a name as a formula.
        for index in columns:
            if (name := re.sub(r"^'(?=\s*[-=+@])", "", table.names[index])) in draws:
                raise InputError(f"two columns are called {table.listed([index])}. Rename one.")
            draws[name] = read_numbers(table, index)
            table.refuse(np.isnan(draws[name]), index, f"is no number. {FILL_IN}")
        table.state(f"parameters {table.listed(columns)}", counted(len(table), "draw"))
        return draws
