"""Case counts by day, week or plain time, or a line list with a row for each case."""

import datetime
import os
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import quoted
from epiroutes._tables.cases.columns import (
    USUAL,
    find_counts,
    find_range,
    find_time,
    named_side,
    named_unit,
)
from epiroutes._tables.cases.counts import NEW, Meaning, clock_of, read_counts, widened
from epiroutes._tables.cases.counts import Counts as Tally
from epiroutes._tables.cases.doubts import check_name, check_pauses, check_weekdays
from epiroutes._tables.cases.intervals import even_intervals, line_list_step, stated_intervals
from epiroutes._tables.cases.layout import (
    lengthened,
    without_notes,
    without_padding,
    without_subheadings,
)
from epiroutes._tables.cases.results import Cases, Counts
from epiroutes._tables.cases.window import find_window
from epiroutes._tables.listeners import readings
from epiroutes._tables.options import CountOptions, TableOptions, option
from epiroutes._tables.reading.cells import name_words
from epiroutes._tables.reading.decoding import Snapshot, read_bytes
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.opening import Source, name_of, opened
from epiroutes._tables.reading.reader import leave_out, without_totals
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.reading.times import Times, read_between, read_times
from epiroutes._tables.reading.weeks import CALENDARS, names_weeks
from epiroutes._tables.reading.where import repeated

if TYPE_CHECKING:
    import pandas as pd

_STATUS_WORDS = {"status", "classification", "clasificacion", "classificacao", "definition"}


CaseSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Counts"


def read(source: CaseSource, **options: Any) -> Counts:
    """Read a table of cases, to see what is understood before fitting to it."""
    kept: Any = source
    if isinstance(source, Counts):
        kept, options = source._source, CountOptions.of(source._options.given, options).given
    elif isinstance(source, str | os.PathLike):
        with located(name_of(source)):
            kept = Snapshot(Path(source), Path(os.path.realpath(source)), read_bytes(Path(source)))
    with readings() as lines:
        cases = read_cases(kept, **options)
    return Counts(lines[0], cases, copy(kept), CountOptions.of(options))


def read_cases(
    source: "CaseSource | Snapshot | Cases", options: TableOptions | None = None, **more: Any
) -> Cases:
    """Read counts or a line list, in any order of rows."""
    if isinstance(source, Cases):
        return source
    own = source._options.given if isinstance(source, Counts) else {}
    chosen = CountOptions.of(own, options.given if options else {}, more)
    return _read(source._source if isinstance(source, Counts) else source, chosen)


def _read(source: Source, options: CountOptions) -> Cases:
    time_column, count_column = options.time_column, options.count_column
    observed_column, day_first, weeks = options.observed_column, options.day_first, options.weeks
    gaps, first, last = options.gaps or "unobserved", options.first, options.last
    cumulative, dates = options.cumulative, options.dates
    asked = [name for name in (time_column, count_column, observed_column) if name]
    with opened(source, options, Names(asked, USUAL)) as table:
        table = lengthened(without_notes(without_subheadings(without_totals(table))))
        between = None if time_column else find_range(table)
        time = between[0] if between else find_time(table, time_column)
        if between:
            times = read_between(table, between, [table.columns[i] for i in between], day_first)
        else:
            times = read_times(table, time, day_first, weeks)
        flags = None if observed_column is None else table.find(observed_column, "observed_column")
        taken = {time} if flags is None else {time, flags}
        count = find_counts(table, count_column, taken, bool(repeated(times.values).any()))
        if between and count is None and not names_weeks(table.names[time]):
            find_time(table, None)  # Those are two dates in each case's course, so it must ask.
        if count in taken or flags == time:
            raise InputError("one column is named for two purposes. Give each option its own.")
        name = table.names[time]
        side = dates or (named_side(name) if times.dated else None)
        meaning = Meaning(
            gaps, side, cumulative, find_window(times, first, last), names_weeks(name)
        )
        if count is None:
            result = _tally(table, time, times, flags, meaning)
        else:
            table, times = without_padding(table, times, count)
            result = read_counts(table, time, times, count, flags, meaning)
            check_name(result, count)
        check_pauses(result)
        # A running total is through its own date, unless that stands for a week.
        if count is not None and (result.kind == NEW or meaning.is_weekly):
            check_weekdays(result, is_placed=side is not None)
        _state(
            result, between or [time], count, int(meaning.window.holds(times.values).sum()), side
        )
    lengths = None if result.row_edges is None else np.diff(result.row_edges)
    if not times.dated:
        edges = result.edges
        return Cases(None, edges[:-1], edges[1:], result.counts, named_unit(name), lengths)
    origin = max(
        int(result.edges[0] if result.edges[0] > -np.inf else result.clock.times.values[0]), 1
    )
    edges = result.edges - origin
    return Cases(
        datetime.date.fromordinal(origin), edges[:-1], edges[1:], result.counts, lengths=lengths
    )


def _tally(table: Table, time: int, times: Times, flags: int | None, meaning: Meaning) -> Tally:
    """Count the rows of a line list."""
    unfit = {
        "observed_column": flags is not None,
        "cumulative": meaning.cumulative,
        "gaps": meaning.gaps == "included",
    }
    for key in filter(unfit.get, unfit):
        raise InputError(
            f"{option(key)} is about rows of counts, and this is a line list. "
            f"Leave it out, or set {option('count_column')}."
        )
    if table.empty_rows and len(table.columns) == 1:
        table.warn(f"left out {counted(table.empty_rows, 'empty line')}, maybe cases with no date.")
    undated = np.isnan(times.values)
    table, times = leave_out(table, undated, "have no date or time"), times.keep(~undated)
    _check_status(table)
    inside = meaning.window.holds(times.values)
    times = replace(times, values=np.floor(times.values))
    clock, of_row = clock_of(table.keep(inside), time, times.keep(inside))
    if clock.times.last_days is not None and not times.weeks:
        intervals = stated_intervals(clock, clock.times.last_days)
    else:
        at_end = meaning.side == "end" and times.dated and not times.weeks
        intervals = even_intervals(clock, line_list_step(clock, meaning.is_weekly), at_end)
        covered = _covered(table, times, meaning)
        intervals = widened(intervals, clock.times.values, covered, meaning.window)
    counts = np.bincount(intervals.of_time[of_row], minlength=len(intervals.edges) - 1)
    return Tally(clock, intervals.edges, counts.astype(float), "one case to a row")


def _covered(table: Table, times: Times, meaning: Meaning) -> FloatArray:
    """Times within which a line list is known to have every case."""
    if meaning.gaps == "zero":
        return meaning.window.surrounding(times.values)
    if times.values.max() < meaning.window.last < np.inf:
        table.warn(
            f"the counts end with the last case, at {times.name(times.values.max())}. If there was "
            f'none from then until {option("last")}, set {option("gaps")} to "zero".'
        )
    return times.values


def _check_status(table: Table) -> None:
    """A line list often keeps the cases that were ruled out."""
    for index, column in enumerate(table.columns):
        is_status = not _STATUS_WORDS.isdisjoint(name_words(table.names[index]))
        if is_status and index not in table.chosen and 1 < len(column.texts) <= 8:
            table.warn(
                f"every row was counted, whether {table.listed([index])} is "
                f"{' or '.join(map(quoted, column.texts))}. Set {option('where')} to choose."
            )
            return


def _state(result: Tally, time: list[int], count: int | None, rows: int, side: str | None) -> None:
    table, times = result.clock.table, result.clock.times
    what = result.kind if count is None else f"{result.kind} in {table.listed([count])}"
    when = (
        CALENDARS[times.weeks].partition(",")[0]
        if times.weeks
        else "dates"
        if times.dated
        else "times"
    )
    if side == "end" and times.last_days is None:
        when = f"closing {when}"
    start = "time 0" if np.isinf(result.edges[0]) else times.name(result.edges[0])
    unobserved = np.isnan(result.counts).sum()
    table.state(
        f"{what}, {when} in {table.listed(time)}",
        f"{result.intervals} from {start} to {times.name(result.edges[-1] - times.dated)}"
        + (f", {unobserved:,} unobserved" if unobserved else "")
        + f"; {counted(int(np.nansum(result.counts)), 'case')}",
        rows,
    )
