"""Dates as the model's times."""

import datetime
import re
from typing import NamedTuple

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted

DAYS = {"day": 1, "week": 7}  # In each unit of time that dates can go with.
_ISO_DATE = re.compile(r"\s*[0-9]{4}-[0-9]{2}-[0-9]{2}\s*")
_DATE_LIKE = re.compile(r"\s*((19|20)\d\d([-/.]\d\d?){2}|(\d\d?[-/.]){2}(19|20)\d\d)\s*")


class Calendar(NamedTuple):
    start: datetime.date  # The date of time 0.
    days: int  # In one unit of time.

    def time(self, date: datetime.date) -> float:
        """The time at which a date begins, or that of a date with an hour."""
        midnight = datetime.time()
        hour = date.time() if isinstance(date, datetime.datetime) else midnight
        since = datetime.datetime.combine(date, hour) - datetime.datetime.combine(
            self.start, midnight
        )
        return since / datetime.timedelta(self.days)

    def date(self, time: float) -> datetime.date:
        """The date on which a time falls."""
        return self.start + datetime.timedelta(round(time * self.days, 9) // 1)


def calendar_of(start: datetime.date | None, unit: str | None) -> Calendar | None:
    return Calendar(start, DAYS[unit]) if start is not None and unit in DAYS else None


def as_date(value: object) -> datetime.date | None:
    """A date, also if it is in quotes, where it would otherwise be taken for a subtraction."""
    if isinstance(value, str) and _ISO_DATE.fullmatch(value):
        try:
            return datetime.date.fromisoformat(value.strip())
        except ValueError:
            raise InputError(f"there is no date {quoted(value)}. Give year-month-day.") from None
    return value if isinstance(value, datetime.date) else None


def as_time(value: object, calendar: Calendar | None) -> object:
    """The time of a date. Anything else stays as it is."""
    if (date := as_date(value)) is not None:
        return _time_of(date, calendar)
    if calendar is not None and isinstance(value, str) and _DATE_LIKE.fullmatch(value):
        raise InputError(
            f"{quoted(value)} may be a date or arithmetic. Write a date as in 2022-06-01, "
            "and put arithmetic in brackets."
        )
    return value


def _time_of(date: datetime.date, calendar: Calendar | None) -> float:
    if calendar is None:
        raise InputError(
            'a date needs the model to have a start_date, and a time_unit of "day" or "week". '
            "Add them, or give a number."
        )
    return calendar.time(date)


def since_start(
    times: FloatArray, origin: datetime.date | None, calendar: Calendar | None
) -> FloatArray:
    """A table's times as the model's. They are days since `origin`, unless that is None."""
    if origin is None:
        return times
    first = _time_of(origin, calendar)
    assert calendar is not None
    return first + times / calendar.days
