"""Counts of cases or a line list, and what they are understood as."""

import datetime
import os
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import html_table
from epiroutes._tables.cases import columns
from epiroutes._tables.cases.counts import count_rows, read_counts
from epiroutes._tables.cases.doubts import check_tally
from epiroutes._tables.cases.intervals import Clock, Window
from epiroutes._tables.cases.layout import UNDATED, tidied
from epiroutes._tables.cases.tally import Tally, by_calendar, check_revisions, revised
from epiroutes._tables.listeners import readings
from epiroutes._tables.options import CountOptions, TableOptions, option
from epiroutes._tables.reading.frames import AS_WRITTEN, Stored, frame_csv
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.opening import Snapshot, Source, opened
from epiroutes._tables.reading.periods import CALENDARS, named_period
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.reading.times import read_between, read_times
from epiroutes._tables.reading.where import repeated

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 60
CaseSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Counts"


@dataclass(frozen=True, eq=False)
class Cases:
    """Counts in the intervals [starts, ends), which touch. NaN where unobserved.

    Times are days since `origin`, the earliest date, or plain times if that is None. The first
    count of a running total has all cases since time 0, and starts at -inf.
    """

    origin: datetime.date | None
    starts: FloatArray
    ends: FloatArray
    counts: FloatArray
    unit: Literal["day", "week", "month"] | None = None  # Of plain times, by their column's name.
    lengths: FloatArray | None = None  # Of the rows' own intervals, if revisions joined any.
    most: FloatArray | None = None  # With cells such as <5, a count is from `counts` to `most`.

    @property
    def is_range(self) -> BoolArray:
        return (self.counts if self.most is None else self.most) > self.counts

    def head(self, intervals: int) -> Self:
        keys = ("starts", "ends", "counts", "most")
        kept: Any = {k: v[:intervals] for k in keys if (v := getattr(self, k)) is not None}
        return replace(self, **kept)


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Numbers of cases in a row of intervals, as `read` understood them.

    It stands wherever a table of cases does: in `fit`, `forecast` and `backtest`, and as an
    observation's `file`. `reading` says what was understood, and `plot` draws it.

    Example:
        >>> import pandas as pd
        >>> counts = er.read(pd.DataFrame({"day": [0, 1, 2], "cases": [4, 0, 1]}))
    """

    reading: str
    _cases: Cases
    _source: "Snapshot | pd.DataFrame"
    _options: CountOptions

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each interval.

        Returns:
            `start` and `end`, the first and the last day or the plain times that bound it, and
            `observed`, in people. That is NaN where nothing was observed, or where a cell such as
            `<5` gives only `at_least` and `at_most`. A running total's first row has no `start`.
        """
        import pandas as pd

        cases = self._cases
        start: Any = np.where(np.isfinite(cases.starts), cases.starts, np.nan)
        end: Any = cases.ends
        if cases.origin is not None:
            first = np.datetime64(cases.origin)
            start, end = (first + days.astype("timedelta64[D]") for days in (start, end - 1))
        observed = np.where(cases.is_range, np.nan, cases.counts)
        ranges = {} if cases.most is None else {"at_least": cases.counts, "at_most": cases.most}
        return pd.DataFrame({"start": start, "end": end, "observed": observed, **ranges})

    def copy(self) -> Self:
        """Itself, since it cannot be changed."""
        return self

    def __len__(self) -> int:
        return len(self._cases.counts)

    def __repr__(self) -> str:
        return f"<Counts: {self.reading}>"

    def _repr_html_(self) -> str:
        return html_table(self.reading, self._rows(), ["start", "end", "observed"])

    def _rows(self) -> list[list[str]]:
        """The table as text, with only both ends of a long one."""

        def time(value: Any) -> str:
            return f"{value:.10g}" if self._cases.origin is None else str(value)[:10]

        rows = []
        for start, end, count, *ends in self.to_pandas().itertuples(index=False):
            shown = "{:,.0f} to {:,.0f}".format(*ends) if ends and ends[0] < ends[1] else None
            shown = shown or ("unobserved" if np.isnan(count) else f"{count:,.0f}")
            rows.append([time(start) if start == start else "time 0", time(end), shown])
        half = _ROWS_SHOWN // 2
        return rows if len(rows) <= _ROWS_SHOWN else [*rows[:half], ["…"] * 3, *rows[-half:]]


def stored(table: Any) -> Stored:
    """Of a DataFrame, or of `Counts`, which keep the user's own bytes."""
    source, given = _unwrapped(table)
    if isinstance(source, Snapshot):
        return Stored("".join(source.path.suffixes[-2:]), source.data, given)
    return Stored(".csv", frame_csv(source, given.get("decimal")), given | AS_WRITTEN)


def read(source: CaseSource, **options: Any) -> Counts:
    """Read a table of cases, to see what is understood before fitting to it.

    Args:
        source: A file or a DataFrame, with a count for each interval or a row for each case.
        **options: What cannot be detected, such as `where`, `count_column`, `cumulative` or `per`.
            The manual's page on data files has them all, and a message names any that is needed.

    Returns:
        The numbers of people in each interval.

    Example:
        >>> import pandas as pd
        >>> days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=14), "cases": 2})
        >>> er.read(days, per="week").to_pandas()["observed"].tolist()
        [14.0, 14.0]
    """
    kept, own = _unwrapped(source)
    chosen = CountOptions.of(own, deepcopy(options))
    kept = Snapshot.of(kept) if isinstance(kept, str | os.PathLike) else deepcopy(kept)
    with readings() as lines:
        cases = read_cases(kept, chosen)
    return Counts(lines[0], cases, kept, chosen)


def _unwrapped(source: Any) -> tuple[Any, dict[str, Any]]:
    """`Counts` are read again, from their own copy of the table and with their own options."""
    return (source._source, source._options.given) if isinstance(source, Counts) else (source, {})


def read_cases(
    source: "Source | Counts | Cases", options: TableOptions | None = None, **more: Any
) -> Cases:
    """Read counts or a line list, in any order of rows."""
    if isinstance(source, Cases):
        return source
    kept, own = _unwrapped(source)
    chosen = CountOptions.of(own, options.given if options else {}, more)
    asked = chosen.time_column, chosen.count_column, chosen.observed_column
    names = Names([*asked, *(chosen.where or ())], columns.USUAL, has_times=True)
    with opened(kept, replace(chosen, where=None), names) as table:
        return _read_table(tidied(table, chosen), chosen)


def _read_table(table: Table, options: CountOptions) -> Cases:
    between = None if options.time_column else columns.find_range(table)
    time = between[0] if between else columns.find_time(table, options.time_column)
    table = table.leave_out(table.columns[time].where(UNDATED.fullmatch), "have no known date")
    if between:
        times = read_between(table, between, [table.columns[i] for i in between], options)
    else:
        times = read_times(table, time, options)
    marks = options.observed_column
    flags = None if marks is None else table.find(marks, "observed_column")
    has_repeats = bool(repeated(times.values).any())
    count = columns.find_counts(table, options.count_column, {time, flags}, has_repeats)
    if between and count is None and named_period(table.names[time]) != "week":
        columns.find_time(table, None)  # Those are two dates in each case's course, so it must ask.
    table.require_apart(time, count, flags)
    if times.dated and options.dates is None:
        options = replace(options, dates=columns.named_side(table.names[time]))
    window, undated = Window.of(times, options), np.isnan(times.values)
    if count is None:
        _check_line_list(table, options)
        table = table.leave_out(undated, "have no date or time")
    else:  # Spreadsheets have such rows ready to fill.
        undated &= table.columns[count].missing
        table = table.leave_out(undated, "have no time and no count")
    rows = Clock(table, time, np.arange(len(table)), times.keep(~undated), options, window)
    tally = count_rows(rows) if count is None else read_counts(rows, count, flags)
    if count is not None:
        check_revisions(tally, count, may_owe=not rows.inside.all())
    check_tally(tally, count)
    tally = revised(by_calendar(tally, options.per) if options.per else tally)
    table.state(*_described(tally, between or [time], count), int(rows.inside.sum()))
    return _as_cases(tally)


def _check_line_list(table: Table, options: CountOptions) -> None:
    unfit = {"observed_column": options.observed_column, "cumulative": options.cumulative}
    unfit["gaps"] = options.gaps == "included"
    for key in filter(unfit.get, unfit):
        raise InputError(
            f"{option(key)} is about rows of counts, and this is a line list. "
            f"Leave it out, or set {option('count_column')}."
        )
    if table.empty_rows and len(table.columns) == 1:
        table.warn(f"left out {counted(table.empty_rows, 'empty line')}, maybe cases with no date.")


def _described(tally: Tally, time: list[int], count: int | None) -> tuple[str, str]:
    """The columns that were used, and what came of them."""
    table, times, options = tally.clock.table, tally.clock.times, tally.clock.options
    what = tally.kind if count is None else f"{tally.kind} in {table.listed([count])}"
    what += ", with blanks as 0" * (options.blanks == "zero")
    what += ", added up by date" * (options.repeats is not None)
    when = "dates" if times.dated else "times"
    if times.weeks:
        when = CALENDARS[times.weeks].partition(",")[0]
    elif options.dates == "end" and times.last_days is None:
        when = f"closing {when}"
    place = "across the top" if table.across == time[0] else f"in {table.listed(time)}"
    start = "time 0" if np.isinf(tally.edges[0]) else times.name(tally.edges[0])
    span = f"{tally.intervals} from {start} to {times.name(tally.edges[-1] - times.dated)}"
    if unobserved := np.isnan(tally.counts).sum():
        span += f", {unobserved:,} unobserved"
    least, most = (int(np.nansum(tally.counts + more)) for more in (0, tally.margins))
    cases = f"{least:,} to " * (least < most) + counted(most, "case")
    return f"{what}, {when} {place}", f"{span}; {cases}"


def _as_cases(tally: Tally) -> Cases:
    clock, edges, origin = tally.clock, tally.edges, None
    unit = None if clock.times.dated else columns.named_unit(clock.table.names[clock.column])
    if clock.times.dated:
        first = max(int(edges[0] if edges[0] > -np.inf else clock.times.values[0]), 1)
        edges, origin = edges - first, datetime.date.fromordinal(first)
    most = tally.counts + tally.margins if (tally.margins > 0).any() else None
    return Cases(origin, edges[:-1], edges[1:], tally.counts, unit, tally.lengths, most)
