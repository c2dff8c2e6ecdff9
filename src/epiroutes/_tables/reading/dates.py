"""The ways a date is written."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

# English, Spanish, Portuguese, French and German. Any start of three letters or more will do.
_MONTHS = (
    "january enero janeiro janvier januar",
    "february febrero fevereiro fevrier februar",
    "march marzo marco mars marz mrz",
    "april abril avril",
    "may mayo maio mai",
    "june junio junho juin juni",
    "july julio julho juillet juli",
    "august agosto aout",
    "september septiembre setiembre setembro septembre",
    "october octubre outubro octobre oktober",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? +|t|:)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)? ?"
    r"(z|utc|gmt)?(?:([-+])(\d\d)(?::?(\d\d))?)?$"
)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d(?=$|[ T]\d\d:\d\d(?::\d\d)?$)")
_REMARK = re.compile(r" ?\([^()]*\)$")
IN_A_YEAR = {"day": 366, "week": 53, "month": 12, "quarter": 4}
_WITH_YEAR = re.compile(
    r"(?:((?:1[6-9]|2[01])\d\d)[-/_, ]*)?(.+?)"
    r"(?:(?:[-/_, ]+| of | de |(?<=[a-z.]))((?:1[6-9]|2[01])\d\d))?"
)
_NUMBERED = re.compile(
    r"(?:(?:(?P<week>w|wk|week|e\.?w|epi ?week|s|s\.?e|sem|semana|semaine|kw)"
    r"|(?P<month>m|month|mes)|(?P<quarter>q|t|quarter|trim|trimestre))[-._ ]{0,2})?"
    r"(\d\d?)(?:[.,]0)?"
)
_SHORT_YEAR = re.compile(r"([a-z]+)[-/.' ]+(\d\d)|(\d\d)[-/ ]([a-z]+)\.?")
_WEEK_DAY = re.compile(r"(\d{4})[- ]?w ?(\d\d?)-?([1-7])")
_UNTIL = re.compile(r" (?:to|through|a|al|au|bis) | ?(?:--|[-–—/]) ?")
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d\d?)|((?:19|20)\d\d)()(\d\d)(\d\d)(?:\.0)?"
)
_YEAR_LAST = re.compile(r"(\d\d?) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[a-z]{3,10})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/., ]*(?:(?:de|of) )?"
_NAMED = (
    re.compile(_DAY + _GAP + _MONTH + _GAP + _YEAR),
    re.compile(_MONTH + _GAP + _DAY + r"[-/., ]+" + _YEAR),
    re.compile(r"(?P<year>\d{4})" + _GAP + _MONTH + _GAP + _DAY),
)
_LONGEST = 90


class Readings(NamedTuple):
    """What a text means if the day comes first, and if the month does."""

    day_first: date | None
    month_first: date | None


class Period(NamedTuple):
    """A numbered part of a year. Days are numbered as in a leap year."""

    unit: str | None
    number: int
    year: int | None

    def __bool__(self) -> bool:
        return self.number >= 0


_NO_PERIOD = Period(None, -1, None)


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether this is a date, a week with its year, or a range of dates."""
    if len(text) < 6 or (text.isdigit() and len(text) != 8):
        return False
    if any(readings(text)):
        return True
    return bool((period_of(text).unit == "week" and period_of(text).year) or date_range(text))


def _plain(text: str) -> str:
    """In lower case, and without accents or a closing remark in brackets."""
    if len(text) > _LONGEST:
        return ""
    return _REMARK.sub("", " ".join(unaccented(text).lower().split()))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(x for x in unicodedata.normalize("NFKD", text) if not unicodedata.combining(x))


@lru_cache(maxsize=4096)
def period_of(text: str, short_year: bool = False) -> Period:
    """Such as 2016-W05, "SE 5", "Jan 2016", Q3, 201605, 5 or 8-Dec, with as much as it says.

    With `short_year`, Jan-16 is a month and not a day.
    """
    if not (parts := _WITH_YEAR.fullmatch(text := _plain(text))):
        return _NO_PERIOD
    year, rest = int(parts[1] or parts[3] or 0) or None, parts[2]
    if (match := _NUMBERED.fullmatch(rest)) and not (parts[1] and parts[3]):
        unit, number = next(filter(match.group, match.groupdict()), None), int(match[4])
        is_other_number = year and not unit and (len(text) < 6 or not 1 <= number <= 53)
        return _NO_PERIOD if is_other_number else Period(unit, number, year)
    if short_year and not year and (match := _SHORT_YEAR.fullmatch(rest)):
        rest, year = match[1] or match[4], _full_year(match[2] or match[3])
    if rest.rstrip(".") in _MONTH_NUMBERS:
        return Period("month", _MONTH_NUMBERS[rest.rstrip(".")], year)
    day = None if year else _named(f"{rest} 2000")
    return Period("day", day.timetuple().tm_yday, None) if day else _NO_PERIOD


def date_range(text: str) -> tuple[str, str] | None:
    """The first and the last day of "3 Mar 2031 to 9 Mar 2031", "3-9 Mar 2031" and the like."""
    text = _plain(text)
    if len(text) < 10 or any(readings(text)):
        return None
    for mark in _UNTIL.finditer(text):
        first, last = text[: mark.start()], text[mark.end() :]
        if any(readings(first)) and any(readings(last)):
            return first, last
        month = re.match(r"[a-z]+", first)
        if month and last[:1].isdigit():  # "Mar 3-9, 2031"
            last = f"{month[0]} {last}"
        if (end := _named(last)) and (start := _completed(first, end)):
            return str(start), str(end)
    return None


def _completed(start: str, end: date) -> date | None:
    """The first day of a range takes the year, or the month too, from its last."""
    if re.fullmatch(r"\d\d?", start):
        days = [_date(str(end.year), end.month, start)]
    else:
        days = [_named(f"{start} {year}") for year in (end.year, end.year - 1)]
    return next((day for day in days if day and day <= end), None)


def clock(text: str) -> tuple[float, float]:
    """A date's time of day, and how far its time zone is ahead (NaN if it has none), in days."""
    match = _CLOCK.search(text.lower())
    if not match:
        return 0, math.nan
    hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes = match.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    day = (3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".") or 0)) / 86_400
    zone = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) / 1440
    return day, -zone if sign == "-" else zone if sign or utc else math.nan


def readings(text: str) -> Readings:
    """A time of day is dropped: the date is the one written, whatever its time zone."""
    if _ISO_DAY.match(text):
        with suppress(ValueError):
            return Readings(day := date.fromisoformat(text[:10]), day)
    text = _CLOCK.sub("", _WEEKDAY.sub("", _plain(text)))
    if match := _YEAR_LAST.fullmatch(text):
        first, _, second, year = match.groups()
        return Readings(_date(year, second, first), _date(year, first, second))
    if (match := _WEEK_DAY.fullmatch(text)) and not period_of(text):
        with suppress(ValueError):
            day = date.fromisocalendar(int(match[1]), int(match[2]), int(match[3]))
            return Readings(day, day)
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, number = (part for part in match.groups() if part is not None)
        return Readings(*[_date(year, month, number)] * 2)
    only = _named(text)
    return Readings(only, only)


def _named(text: str) -> date | None:
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            return _date(match["year"], _MONTH_NUMBERS.get(match["month"], 0), match["day"])
    return None


def _full_year(year: str) -> int:
    return int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000)


def _date(year: str, month: str | int, day: str) -> date | None:
    try:
        return date(_full_year(year), int(month), int(day))
    except ValueError:
        return None
