"""A column of dates, periods, ranges of dates, moments or plain times."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.options import CountOptions, option, setting
from epiroutes._tables.reading.cells import is_missing, is_number, name_words, year_of
from epiroutes._tables.reading.dates import clock, date_range, is_date, readings
from epiroutes._tables.reading.numeric import parse_number, read_numbers
from epiroutes._tables.reading.periods import Times, calendar_span, named_period, read_periods
from epiroutes._tables.reading.table import Column, Table

DATE_WORDS = {"date", "datum", "fecha", "data"}
_DAY_NAMES = {"day", "dia", "jour", "tag"}
MONTH_NAMES = {"month", "mes", "mois", "monat"}
YEAR_NAMES = {"year", "epiyear", "isoyear", "ano", "annee", "jahr", "yr", "anio"}
IF_MONTHS = f'If each row is a month, set {setting("period", "month")}, or else "quarter".'
_SERIALS = (18_264, 73_051)  # A spreadsheet's days from 1950 to 2100.
# Such as 160131, and 1605 or 2016.05, which as plain times would leap at each month or year.
_LEAST_PACKED_DATE, _LEAST_PACKED_WEEK = 10_000, 1_000
_UNIX_EPOCH = date(1970, 1, 1)
_UNIX_SECONDS = (4e8, 4e9)  # From 1982 to 2096.
_LATE = 18_000
_DAY = 86_400
_SECONDS = {"second": 1, "minute": 60, "hour": 3_600, "day": _DAY, "week": 7 * _DAY}
_UNITS = {*_SECONDS, "month", "year"}


def read_times(table: Table, column: int, options: CountOptions) -> Times:
    """With a `period`, or as first days in a column named for one, dates stand for periods."""
    times = read_periods(table, column, options) or _read_days(table, column, options)
    unit = options.period or named_period(table.names[column])
    if options.period and (times.weeks or not times.dated):
        raise InputError(
            f"{option('period')} needs dates or months, and {table.listed([column])} has "
            f"{'weeks' if times.weeks else 'plain times'}. Leave it out."
        )
    if unit in ("month", "quarter") and times.dated:
        first, following = calendar_span(times.values, unit)
        is_first = times.last_days is None and np.array_equal(first, times.values, equal_nan=True)
        if options.period or is_first:
            return replace(times, values=first, last_days=following - 1)
    return times


def _read_days(table: Table, column: int, options: CountOptions) -> Times:
    cells = table.columns[column]
    table.require_filled(column, "time_column")
    if cells.mostly(date_range):
        halves = zip(*(date_range(text) or (text, text) for text in cells.texts), strict=True)
        sides = [Column(np.array(half, dtype=object), cells.codes) for half in halves]
        return read_between(table, [column, column], sides, options)
    if cells.mostly(is_date) or not cells.mostly(is_number) or has_serials(cells):
        return _read_dates(table, column, cells, options)
    if parts := date_parts(table, column):
        rows = zip(*(read_numbers(table, part, whole=True) for part in parts), strict=True)
        texts = ["" if np.isnan(d) else f"{y:.0f}-{m:.0f}-{d:.0f}" for y, m, d in rows]
        return _read_dates(table, column, Column.of(texts), options)
    values = read_numbers(table, column)
    if doubt := _not_plain_times(table, column, values):
        table.refuse(values == np.nanmin(values), column, doubt)
    return Times(values, dated=False)


def _serial(text: str) -> float:
    """The day of a number that may be a spreadsheet's date, or else NaN."""
    number = parse_number(text.replace(",", "." if text[:5].isdecimal() else ""), ".")
    return number // 1 if _SERIALS[0] <= number < _SERIALS[1] else np.nan


def has_serials(cells: Column) -> bool:
    return all(_serial(text) > 0 or is_missing(text) or is_date(text) for text in cells.texts)


def date_parts(table: Table, day: int) -> tuple[int, int, int] | None:
    """The columns of the year and the month, if they are named like that of the day."""
    own = name_words(table.names[day])
    if _DAY_NAMES.isdisjoint(own):
        return None
    year, month = (
        table.named({"".join(name if x in _DAY_NAMES else x for x in own) for name in names})
        for names in (YEAR_NAMES, MONTH_NAMES)
    )
    return None if year is None or month is None else (year, month, day)


def _not_plain_times(table: Table, column: int, values: FloatArray) -> str | None:
    """What is wrong with numbers that are parts of dates."""
    key, known = table.key(column), np.unique(values[~np.isnan(values)])
    is_weeks = named_period(table.names[column]) == "week"
    # Weeks such as 51, 52, 1, 2 lie much closer across a year's end than within a year.
    wraps = known[-1] <= 53 and np.diff(known).max(initial=0) > 4 + known[0] + 52 - known[-1]
    if is_weeks and wraps:
        return f"seems to be in a new year. Give the first row's with {option('year')}."
    if _starts_again(table, values):
        return (
            f"seems to be in a new year. If these are weeks, set {option('weeks')} to "
            '"iso" or "mmwr". If not, write dates as 2016-01-31.'
        )
    if key in DATE_WORDS and known[0] >= _LEAST_PACKED_DATE:
        return "is not a date. Write it as 2016-01-31."
    if is_weeks and known[0] >= _LEAST_PACKED_WEEK:
        return "may be a year with a week. Write it as 2016-W05."
    has_month = table.named(MONTH_NAMES) is not None
    if (key in DATE_WORDS and (known % 1).any()) or (key in _DAY_NAMES and has_month):
        return 'may be part of a date. Write it as 2016-01-31, or call the column "time".'
    return None


def _starts_again(table: Table, times: FloatArray) -> bool:
    """Whether the last year has times as low as the first, as days or weeks of the year do."""
    for name, years in zip(table.names, table.columns, strict=True):
        is_calendar = named_period(name) == "year" and len(name_words(name)) == 1
        if is_calendar and len(set(known := sorted(filter(year_of, years.texts)))) > 1:
            first, last = (times[years.equals(year)] for year in (known[0], known[-1]))
            if np.nanmin(last, initial=np.inf) <= np.nanmin(first, initial=np.inf) < np.inf:
                return True
    return False


def read_between(
    table: Table, columns: list[int], cells: list[Column], options: CountOptions
) -> Times:
    """Ranges, from their first and last days. Either side may show whether days come first."""
    if options.day_first is None:
        read = [readings(text) for text in cells[1].texts]
        shown = {bool(x.day_first) for x in read if bool(x.day_first) != bool(x.month_first)}
        options = replace(options, day_first=shown.pop() if len(shown) == 1 else None)
    first = _read_dates(table, columns[0], cells[0], options)
    options = replace(options, day_first=first.day_first)
    last, known = _read_dates(table, columns[1], cells[1], options).values, ~np.isnan(first.values)
    early = known & ~(last >= first.values)
    table.refuse(early, columns[1], "does not end on or after its first day. Correct it.")
    # Where each range ends on the day that the next begins, that day belongs to the next.
    starts, ends = np.unique(first.values[known]), np.unique(last[known])
    touch = len(starts) > 1 and np.array_equal(starts[1:], ends[:-1])
    return replace(first, last_days=last - (touch and not (last == first.values).any()))


def _read_dates(table: Table, column: int, cells: Column, options: CountOptions) -> Times:
    read = [day.toordinal() if day else np.nan for x in cells.texts for day in readings(x)]
    days = np.reshape(read, (-1, 2))[cells.codes].T
    numbers = cells.apply(_serial) if np.isnan(days).any() else np.full(len(table), np.nan)
    by_day, by_month = np.fmax(days, numbers + table.epoch)
    filled, day_first = ~cells.missing, options.day_first
    not_day, not_month = filled & np.isnan(by_day), filled & np.isnan(by_month)
    remedy = "Write it as 2016-01-31, or delete the row."
    table.refuse(not_day & not_month, column, f"is not a date. {remedy}")
    if day_first is None and (not_day | not_month).any():
        day_first = bool(not_day.sum() <= not_month.sum())
    if day_first is None and (differs := filled & (by_day != by_month)).any():
        are_months = [(calendar_span(x, "month")[0] == x)[filled].all() for x in (by_day, by_month)]
        table.refuse(
            differs & (not options.period or sum(are_months) != 1),
            column,
            "may have the day or the month first, as may every other date. "
            f"Set {option('day_first')} to true or false. {IF_MONTHS * any(are_months)}".strip(),
        )
        day_first = bool(are_months[0])
    table.refuse(
        not_day if day_first else not_month,
        column,
        f"is not a date with the {'day' if day_first else 'month'} first. "
        f"Write all dates alike, and check {option('day_first')}.",
    )
    days = by_day if day_first else by_month
    if (serials := numbers > 0).any():
        table.warn(
            f"{table.cell(serials, column)} was read as the spreadsheet date "
            f"{date.fromordinal(int(days[serials][0]))}, and other such numbers likewise."
        )
    # Successive days written as 16-01-30 and 16-01-31 would be read as successive years.
    distinct = np.unique(days[filled & ~serials])
    if len(distinct) > 2 and np.median(np.diff(distinct)) >= 365:
        remedy = "Write them in full, as 2016-01-31."
        table.refuse(days == distinct[0], column, f"and the others read as years apart. {remedy}")
    return Times(days, day_first=day_first)


def read_instants(
    table: Table, column: int, day_first: bool | None, unit: str | None
) -> tuple[date | None, FloatArray]:
    """The earliest date and each row's days since then, or None and plain times. NaN if blank."""
    cells, words = table.columns[column], name_words(table.names[column])
    if cells.mostly(is_number) and not cells.mostly(is_date):
        values = read_numbers(table, column)
        low, high = np.nanmin(values), np.nanmax(values)
        if _UNIX_SECONDS[0] < low and high < _UNIX_SECONDS[1]:
            origin = _UNIX_EPOCH + timedelta(low // _DAY)
            table.warn(
                f"{table.cell(values == low, column)} was read as seconds since 1970, so as a "
                f"moment on {origin}, and the others likewise."
            )
            return origin, (values - low // _DAY * _DAY) / _DAY
        # Any number may be a plain time, unless the names say that it belongs to a date.
        keys = {table.key(index) for index in table.every}
        if DATE_WORDS.isdisjoint(words) and "year" not in keys:
            if (scale := _scale(table, column, unit)) != 1:
                return None, scale * values
            if high > _LATE:
                table.warn(
                    f"{table.cell(values == high, column)} is the last time, and was read in the "
                    "model's unit, long after time 0. If these are seconds or the like, convert "
                    'them. If they are spreadsheet dates, call the column "date".'
                )
            return None, values
        times = read_times(table, column, CountOptions(day_first=day_first))
        days = times.values + (values % 1 if times.dated else 0)
    else:
        times = read_times(table, column, CountOptions(day_first=day_first))
        hours, zones = cells.apply(clock).T
        # Dates are as written in the first row's time zone.
        days = times.values + hours - np.nan_to_num(zones - zones[(~np.isnan(zones)).argmax()])
    if not times.dated:
        return None, days
    first = max(int(np.nanmin(days)), 1)
    return date.fromordinal(first), days - first


def _scale(table: Table, column: int, unit: str | None) -> float:
    """From the unit in a column's name, if it has one, to the model's."""
    named = {word.removesuffix("s") for word in name_words(table.names[column])} & _UNITS
    if len(named) != 1 or unit not in _UNITS - named:
        return 1.0
    [own] = named
    clash = f"{table.listed([column])} is named for the {own}, and the model's time_unit is {unit}"
    remedy = 'If its times are in the model\'s unit, call the column "t".'
    if own not in _SECONDS or unit not in _SECONDS:
        raise InputError(f"{clash}. Give dates. {remedy}")
    table.warn(f"{clash}, so its times were converted. {remedy}")
    return _SECONDS[own] / _SECONDS[unit]


def span(origin: date | None, times: FloatArray) -> str:
    clock = Times(times + origin.toordinal() if origin else times, dated=origin is not None)
    first, last = (clock.name(end) for end in (clock.values.min(), clock.values.max()))
    return f"from {'time ' * (origin is None)}{first} to {last}"
