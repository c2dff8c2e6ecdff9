"""A column of moments, in which the time of day counts."""

from datetime import date, timedelta

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.options import CountOptions
from epiroutes._tables.reading.cells import is_number, name_words
from epiroutes._tables.reading.dates import clock, is_date
from epiroutes._tables.reading.numeric import read_numbers
from epiroutes._tables.reading.table import Table
from epiroutes._tables.reading.times import DATE_WORDS, read_times

_UNIX_EPOCH = date(1970, 1, 1)
_UNIX_SECONDS = (4e8, 4e9)  # From 1982 to 2096.
_LATE = 18_000
_DAY = 86_400
_SECONDS = {"second": 1, "minute": 60, "hour": 3_600, "day": _DAY, "week": 7 * _DAY}
_UNITS = {*_SECONDS, "month", "year"}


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
    ends = times.min(), times.max()
    if origin is None:
        return "from time {:,.10g} to {:,.10g}".format(*ends)
    last = date.max.toordinal()
    days = (date.fromordinal(min(origin.toordinal() + int(end), last)) for end in ends)
    return "from {} to {}".format(*days)
