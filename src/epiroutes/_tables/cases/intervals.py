"""The rows of a table of cases that are kept, and the intervals that they stand for."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import median_low
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.options import Bound, CountOptions, option, setting
from epiroutes._tables.reading.cells import as_text
from epiroutes._tables.reading.dates import period_of, readings
from epiroutes._tables.reading.periods import Times, calendar_span, days_of, named_period
from epiroutes._tables.reading.table import Table
from epiroutes._tables.reading.times import IF_MONTHS

WEEK = 7
_MONTH = range(28, 32)
# As a share of an interval, for times such as 0.33 and 0.67.
_ROUNDING = 0.05
_OVERLAPS = "overlaps the dates before it. Correct it."
IF_INCLUDED = (
    f"If each count includes the days without a row, set {setting('gaps', 'included')}, "
    f"with {setting('dates', 'end')} if it has the cases since the row before."
)
_IF_MISTYPED = f"Correct it if it is mistyped. {IF_INCLUDED}"


# The edges of intervals, and the interval that each of a clock's times is in.
Intervals: TypeAlias = tuple[FloatArray, IntArray]


class Window(NamedTuple):
    """The times to keep."""

    first: float
    last: float

    @classmethod
    def of(cls, times: Times, options: CountOptions) -> Self:
        window = cls(_bound("first", options.first, times), _bound("last", options.last, times))
        if not window.holds(times.values).any():
            raise InputError(
                f"{option('first')} and {option('last')} keep no row. The rows go from "
                f"{times.name(np.nanmin(times.values))} to {times.name(np.nanmax(times.values))}."
            )
        return window

    def holds(self, times: FloatArray) -> BoolArray:
        return (times >= self.first) & (times <= self.last)


def _bound(key: str, bound: Bound, times: Times) -> float:
    if bound is None:
        return math.inf if key == "last" else -math.inf
    text, days = as_text(bound), set[float]()
    if not times.dated:
        with suppress(ValueError):
            days = {float(text)}
    elif (period := period_of(text)).year:
        unit = period.unit or ("week" if times.weeks else "month")
        days = {days_of(unit, period.number, period.year, times.weeks)[key == "last"]}
    else:
        days = {day.toordinal() for day in readings(text) if day}
        if len(days) == 2 and times.day_first is not None:
            days = {day.toordinal() for day in [readings(text)[not times.day_first]] if day}
    if len(days) == 1 and math.isfinite(day := days.pop()):
        return day
    kind = "dates. Write one as 2016-01-31" if times.dated else "plain times. Give a number"
    raise InputError(f"{option(key)} is {quoted(text)}, but the table has {kind}.")


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of some rows of a table, with what the user says of them."""

    table: Table
    column: int
    rows: IntArray
    times: Times
    options: CountOptions
    window: Window

    @property
    def inside(self) -> BoolArray:
        return self.window.holds(self.times.values)

    @property
    def is_weekly(self) -> bool:
        return named_period(self.table.names[self.column]) == "week"

    @property
    def at_end(self) -> bool:
        return self.options.dates == "end" and not self.times.weeks

    def keep(self, kept: BoolArray | IntArray) -> Self:
        return replace(self, rows=self.rows[kept], times=self.times.keep(kept))

    def distinct(self) -> tuple[Self, IntArray]:
        """With each time once, in rising order, as intervals need. And each row's place there."""
        _, firsts, of_row = np.unique(self.times.values, return_index=True, return_inverse=True)
        return self.keep(firsts), of_row

    def first_of(self, chosen: BoolArray) -> str:
        return self.times.name(self.times.values[chosen][0])

    def refuse(self, faults: BoolArray, complaint: str) -> None:
        rows = np.zeros(len(self.table), bool)
        rows[self.rows[faults]] = True
        self.table.refuse(rows, self.column, complaint)


def even_intervals(clock: Clock, step: float, at_end: bool, known: Window) -> Intervals:
    """They reach out to the window's ends, on each side where the cases are `known` that far."""
    times, window = clock.times.values, clock.window
    _check_span(clock, step)
    position = (times - times[0]) / step
    astray = np.abs(position - np.rint(position)) > _ROUNDING
    clock.refuse(astray, f"is out of step with the other times. {_IF_MISTYPED}")
    of_time = np.rint(position).astype(int)
    before = int((times[0] - window.first) // step) if known.first < window.first else 0
    after = int((window.last - times[-1]) // step) if known.last > window.last else 0
    if before + of_time[-1] + after >= limits.POINTS:
        before = after = 0
    # A date is a whole day, and a plain time is an instant.
    first = times[0] + clock.times.dated - step if at_end else times[0]
    return first + step * np.arange(-before, of_time[-1] + 2 + after), of_time + before


def _check_span(clock: Clock, step: float) -> None:
    times = clock.times.values
    if times[-1] - times[0] >= limits.POINTS * step:
        distance = np.abs(times - np.median(times))
        complaint = f"makes the table span over {limits.POINTS:,} intervals, the limit. Correct it."
        clock.refuse(distance == distance.max(), complaint)


def stated_intervals(clock: Clock, last_days: FloatArray) -> Intervals:
    """Those of ranges of dates. The days between two make one more, or one for each `period`."""
    starts, ends = clock.times.values, last_days + 1
    _check_span(clock, 1)
    clock.refuse(np.r_[False, starts[1:] < ends[:-1]], _OVERLAPS)
    edges = np.union1d(starts, ends)
    if clock.options.period:
        days = np.arange(edges[0], edges[-1])
        edges = np.union1d(edges, calendar_span(days, clock.options.period))
    return edges, np.searchsorted(edges, starts)


def touching_edges(clock: Clock) -> FloatArray:
    """Each row reaches to its neighbour, however far off that is."""
    times, at_end = clock.times, clock.options.dates == "end"
    _check_span(clock, 1 if times.dated else float(np.diff(times.values).max(initial=1)))
    starts = times.values
    if times.last_days is not None:
        ends = times.last_days + 1
        edges = np.r_[starts[0], ends] if at_end else np.r_[starts, ends[-1]]
    elif at_end:
        ends = times.values + times.dated
        edges = np.r_[ends[0] - _outer_length(-ends[::-1], times.dated), ends]
    else:
        edges = np.r_[starts, starts[-1] + _outer_length(starts, times.dated)]
    clock.refuse(np.diff(edges) <= 0, _OVERLAPS)
    return np.asarray(edges)


def _outer_length(times: FloatArray, dated: bool) -> float:
    """The last row has no neighbour: it is like the row a week earlier, or else like most rows."""
    spacing = np.diff(times)
    same_weekday = spacing[times[:-1] == times[-1] - WEEK] if dated else []
    return float(next(iter(same_weekday), median_low(spacing.tolist() or [1])))


def running_edges(clock: Clock) -> FloatArray:
    """A running total is through its own date or week. The first is since time 0."""
    times, side = clock.times, clock.options.dates or ("start" if clock.is_weekly else None)
    spacing = np.diff(times.values)
    _check_span(clock, 1 if times.dated else float(spacing.max(initial=1)))
    if times.last_days is not None:
        ends = times.last_days + 1
    elif times.dated:
        starts_weeks = side == "start" and len(spacing) and not (spacing % WEEK).any()
        ends = times.values + (WEEK if starts_weeks else 1)
    else:
        ends = times.values + (0 if side == "end" else spacing.min(initial=1))
    clock.refuse(np.r_[False, np.diff(ends) <= 0], _OVERLAPS)
    return np.asarray(np.r_[-np.inf, ends])


def line_list_step(clock: Clock) -> float:
    """Days or weeks, or whole units of plain time."""
    spacing = np.diff(clock.times.values)
    one_weekday = clock.times.dated and not (spacing % WEEK).any()
    if clock.times.weeks or (one_weekday and clock.is_weekly):
        return WEEK
    if one_weekday and len(spacing) > 3:
        clock.table.warn("all dates fall on the same weekday, so the cases were counted by week.")
        return WEEK
    return 1


def count_step(clock: Clock) -> float:
    """As long as the spacing of the rows in the window shows, or that of its neighbours."""
    times, spacing = clock.times, np.diff(clock.times.values[clock.inside])
    if times.weeks or not len(spacing):
        around = np.diff(times.values)
        is_weekly = not (around % WEEK).any() if len(around) else clock.is_weekly
        return WEEK if times.weeks or (times.dated and is_weekly) else 1
    if times.dated:
        return _days_per_row(clock.keep(clock.inside), spacing.astype(int))
    if not (spacing % 1).any():
        return float(np.gcd.reduce(spacing.astype(np.int64)))
    shortest = max(spacing.min(), spacing.sum() / (10 * limits.POINTS))
    return float(spacing.sum() / np.rint(spacing / shortest).sum())


def _days_per_row(clock: Clock, spacing: IntArray) -> float:
    usual, rows = median_low(spacing.tolist()), np.arange(len(spacing) + 1)
    if usual not in (1, WEEK) and len(spacing) > 1 and (spacing == usual).all():
        clock.table.warn(f"the rows are {usual} days apart, so each was read as that many days.")
        return float(usual)
    if not (spacing % WEEK).any():
        return WEEK
    if usual in _MONTH:
        clock.refuse(rows == 1, f"is about a month after the row before. {IF_MONTHS}")
    if usual == WEEK and len(spacing) > 2:
        astray = rows == np.flatnonzero(spacing % WEEK)[0] + 1
        clock.refuse(astray, f"is out of step with the weekly rows. {_IF_MISTYPED}")
    return 1
