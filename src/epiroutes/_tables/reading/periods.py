"""Numbered weeks, months and quarters, each of which is a range of dates."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._tables.options import CountOptions, option, setting
from epiroutes._tables.reading.cells import is_word, name_words, year_of
from epiroutes._tables.reading.dates import IN_A_YEAR, Period, period_of
from epiroutes._tables.reading.table import Table

CALENDARS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
_NAMES = {
    "week": re.compile(r"\b(?:\w*(?:week|woche)\w*|wk|epiwk|semanas?|semaine|sem|se|ew|kw)\b"),
    "month": re.compile(r"\b(?:month|mes|mois|(?:melde)?monat)\b"),
    "quarter": re.compile(r"\b(?:quarter|qtr|trimestre|(?:melde)?quartal)\b"),
    "year": re.compile(r"\b(?:\w*(?:year|jahr)|yr|ano|anio|annee)\b"),
}
_NOT_CALENDAR = re.compile(r"\b(?:age|birth|nas?cimi?ento|gestation(?:al)?|weekly|weekday)\b")
_EPIDEMIOLOGICAL = re.compile(r"\b(?:epi\w*|se|ew|sem|cdc\w*)\b")
_EITHER = f"Set {setting('period', 'month')} for months, or {option('weeks')} for weeks."


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time, NaN if blank. Dates are counted as by `date.toordinal`.

    Of a period or a range it is the first day, and `last_days` has the last.
    """

    values: FloatArray
    dated: bool = True
    last_days: FloatArray | None = None
    weeks: str | None = None  # The calendar of numbered weeks.
    day_first: bool | None = None
    took_year: bool = False  # From the option of that name.

    def keep(self, rows: BoolArray | IntArray) -> Self:
        last_days = None if self.last_days is None else self.last_days[rows]
        return replace(self, values=self.values[rows], last_days=last_days)

    def name(self, time: float) -> str:
        if not self.dated:
            return f"{time:.10g}"
        return str(date.fromordinal(int(np.clip(time, 1, date.max.toordinal()))))


def named_period(name: str) -> str | None:
    """Whether a column's name says "week", "month", "quarter" or "year"."""
    words = " ".join(name_words(name))
    units = (unit for unit, sign in _NAMES.items() if sign.search(words))
    return None if _NOT_CALENDAR.search(words) else next(units, None)


def calendar_span(days: FloatArray, unit: str, weeks: str | None = None) -> FloatArray:
    """The first day of the week, month or quarter that holds each day, and that of the next."""
    if unit == "week":  # Day 1 was a Monday.
        return np.add.outer([0, 7], days - (days - (weeks != "mmwr")) % 7)
    zero, length = np.datetime64("0000-12-31"), 12 // IN_A_YEAR[unit]
    months = (zero + np.nan_to_num(days).astype("m8[D]")).astype("M8[M]").astype(int)
    firsts = (months - months % length + np.array([[0], [length]])).astype("M8[M]").astype("M8[D]")
    return np.where(np.isnan(days), np.nan, (firsts - zero).astype(float))


def days_of(unit: str, number: int, year: int, weeks: str | None) -> tuple[float, float]:
    """A period's first and last day. NaN if its year lacks it."""
    try:
        if unit == "week":  # In both calendars, week 1 is the one with 4 January.
            fourths = (date(each, 1, 4).toordinal() for each in (year, year + 1))
            first, stop = (day - (day - (weeks != "mmwr")) % 7 for day in fourths)
            first = range(first - 7, stop, 7)[number]
            return (first, first + 6) if number > 0 else (np.nan, np.nan)
        if unit == "day":
            day = date(2000, 1, 1) + timedelta(int(number) - 1)
            return (day.replace(year=year).toordinal(),) * 2
        first = date(year, (number - 1) * 12 // IN_A_YEAR[unit] + 1, 1).toordinal()
    except (ValueError, IndexError):
        return np.nan, np.nan
    return first, calendar_span(np.array([first]), unit)[1, 0] - 1


def read_periods(table: Table, column: int, options: CountOptions) -> Times | None:
    """None if the column has no periods, or only their numbers, which are plain times."""
    cells = table.columns[column]
    said = options.period or ("week" if options.weeks else named_period(table.names[column]))
    parse = partial(period_of, short_year=said in ("month", "quarter"))
    if not cells.mostly(parse):
        return None
    first_rows = list(map(parse, cells.texts[cells.codes[~cells.missing][:200]]))
    usual = next(filter(None, (period.unit for period in first_rows)), None)
    has_years = 2 * sum(bool(period.year) for period in first_rows) >= len(first_rows)
    if not (usual or has_years or said in IN_A_YEAR):
        return None
    periods = list(map(parse, cells.texts))
    unit = usual or _unit_of_numbers(periods if has_years else [], said)
    if unit is None:
        table.refuse(cells.where(parse), column, f"may be a month or a week. {_EITHER}")
        return None
    numbers = np.array([x.number if x.unit in (unit, None) else -1 for x in periods])[cells.codes]
    beside = None if has_years or unit == "day" else _find_year(table, column)
    if has_years:
        years = np.array([period.year or 0 for period in periods])[cells.codes]
    elif beside is not None:
        years = table.columns[beside].apply(year_of)
        is_plain = unit == "month" and not (usual or options.period or table.across)
        if is_plain and np.ptp(years) == 0:
            return None  # The months of one year.
    elif options.year:
        years = options.year + _years_passed(table, column, numbers, IN_A_YEAR[unit])
    else:
        lacking = cells.where(parse) & bool(usual or options.period)
        remedy = f"Give the first row's with {option('year')}, or add a column called year."
        table.refuse(lacking, column, f"has no year. {remedy} {_EITHER * (unit == 'day')}".strip())
        return None
    used = [column] if beside is None else [beside, column]
    times = _placed(table, used, unit, np.column_stack([numbers, years]), options.weeks)
    return replace(times, took_year=not has_years and beside is None)


def _unit_of_numbers(with_years: list[Period], said: str | None) -> str | None:
    """Of cells such as 5 and 2016-05: what was said, unless the numbers themselves show it."""
    ordered = sorted((period.year or 0, period.number) for period in with_years)
    highest = max((number for _, number in ordered), default=0)
    if highest > 12 and (said == "week" or all(year or n < 0 for year, n in ordered)):
        return "week"
    if said in IN_A_YEAR:
        return "month" if said == "quarter" and highest > 4 else said
    return "month" if any((a[1], b[1]) == (12, 1) for a, b in pairwise(ordered)) else None


def _find_year(table: Table, column: int) -> int | None:
    """Of "Year" and "MMWR Year", the one whose name is most like that of the periods."""
    own = set(name_words(table.names[column]))

    def likeness(index: int) -> tuple[int, bool]:
        shared = own.intersection(name_words(table.names[index]))
        return len(shared), table.key(index)[:3] == table.key(column)[:3]

    named = (index for index, name in enumerate(table.names) if named_period(name) == "year")
    return max((i for i in named if table.columns[i].mostly(year_of)), key=likeness, default=None)


def _years_passed(table: Table, column: int, numbers: IntArray, in_a_year: int) -> IntArray:
    """Among rows in order, a new year starts wherever the numbers start again."""
    rows = np.flatnonzero(numbers >= 0)
    others = (each for index, each in enumerate(table.columns) if index != column)
    # A number that comes again may be another place's, and then says nothing of the year.
    is_stacked = not table.across and any(len(x.texts) > 1 and x.mostly(is_word) for x in others)
    leaders = np.arange(len(numbers))
    if is_stacked:
        _, firsts, which = np.unique(numbers, return_index=True, return_inverse=True)
        leaders = firsts[which]
        rows = np.unique(leaders[rows])
    passed = np.zeros(len(numbers), int)
    for ordered in (rows, rows[::-1]):
        steps = np.diff(numbers[ordered])
        restarts = steps < -in_a_year / 2
        if (restarts | (steps >= 0)).all():
            passed[ordered[1:]] = np.cumsum(restarts)
            break
    return passed[leaders]


def _placed(table: Table, used: list[int], unit: str, pairs: IntArray, weeks: str | None) -> Times:
    """The times of each row's number and year, which come from the columns `used`."""
    column, filled = used[-1], ~table.columns[used[-1]].missing
    complaint = f"is not a {unit} with its year, as the others are. Write all alike, or delete it."
    table.refuse(filled & ((pairs[:, 0] < 0) | (pairs[:, 1] == 0)), column, complaint)
    _, firsts, of_row = np.unique(pairs @ [1, 1000], return_index=True, return_inverse=True)
    distinct = pairs[firsts].tolist()
    days = {
        name: np.array([days_of(unit, n, year, name) for n, year in distinct], float)[of_row]
        for name in CALENDARS
    }
    remedy = "Correct it."
    if unit == "week":
        weeks = weeks or _guess_calendar(table, used, {k: v[filled, 0] for k, v in days.items()})
        remedy = f"These are {CALENDARS[weeks]}. Correct it, or check {option('weeks')}."
    first, last = np.where(filled, days[weeks or "iso"].T, np.nan)
    table.refuse(filled & np.isnan(first), column, f"is a {unit} that its year lacks. {remedy}")
    return Times(first, True, None if unit == "day" else last, weeks if unit == "week" else None)


def _guess_calendar(table: Table, columns: list[int], days: dict[str, FloatArray]) -> str:
    """By the names, unless only the other calendar has these weeks, or has them in a row."""
    names = " ".join(word for column in columns for word in name_words(table.names[column]))
    for calendar in CALENDARS:
        if re.search(rf"\b{calendar}", names):
            return calendar
    order = ("mmwr", "iso") if _EPIDEMIOLOGICAL.search(names) else ("iso", "mmwr")
    is_standard = table.columns[columns[-1]].mostly(re.compile(r"\d[- ]?[wW]\d").search)
    if is_standard and order[0] == "iso" and not np.isnan(days["iso"]).any():
        return "iso"

    def flaws(name: str) -> tuple[np.bool_, np.bool_]:
        return np.isnan(days[name]).any(), (np.diff(np.unique(days[name])) > 7).any()

    chosen, other = sorted(order, key=flaws)
    table.warn(
        f"the weeks in {table.listed(columns)} were read as {CALENDARS[chosen]}. "
        f"Set {setting('weeks', chosen)} to confirm that, or else {setting('weeks', other)}."
    )
    return chosen
