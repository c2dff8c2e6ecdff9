"""Which columns of a table of cases have the times and the counts, and what their names say."""

import re
from collections.abc import Callable, Collection
from typing import Any, Literal

from epiroutes._base.errors import InputError
from epiroutes._tables.options import option, setting
from epiroutes._tables.reading.cells import is_missing, is_number, name_words
from epiroutes._tables.reading.dates import date_range, is_date, period_of
from epiroutes._tables.reading.periods import named_period
from epiroutes._tables.reading.table import Table
from epiroutes._tables.reading.times import MONTH_NAMES, YEAR_NAMES, date_parts, has_serials

_TIMES = {
    *("t", "time", "day", "days", "date", "dates", "fecha", "datum", "onsetdate"),
    *("week", "epiweek", "isoweek", "weeknumber", "semana", "semaine", "woche"),
}
_COUNTS = {
    *("cases", "newcases", "count", "counts", "n", "incidence", "casos", "cas", "falle"),
    *("onset", "onsets", "death", "deaths", "confirmed", "suspected", "probable"),
}
_ALSO_COUNTS = {"new", "inccases", "dailycases", "weeklycases", "casecount"}
_OTHER_OUTCOMES = {"death", "deaths", "suspected", "probable"}
_COUNT_WORDS = {"cases", "count", "counts", "casos", "deaths", "total", "value", "anzahl", "falle"}
_CASE_WORDS = {"cases", "casos", "cas", "falle", "confirmed"}
WITHHELD = re.compile(r"[<≤]=? ?\d+|\*+|supp\w*", re.IGNORECASE)
_IDENTIFIERS = {"id", "caseid", "patient", "patientid", "personid", "name"}
_PERSONAL = {"age", "ageyears", "edad", "sex", "gender"}
_NEVER_COUNTS = _TIMES | YEAR_NAMES | _IDENTIFIERS | _PERSONAL | MONTH_NAMES
_NEVER_COUNTS |= {"population", "quarter"}
_NOT_COUNTING = {
    *("avg", "average", "mean", "smoothed", "rolling", "rate", "percent", "pct", "million"),
    *("index", "code", "fips", "lat", "latitude", "long", "lon", "longitude"),
}
_SIDES: dict[Literal["start", "end"], str] = {
    "start": r"\b(start(ing)?|begin(ning)?|commencing|from|ini(cio)?|debut)\b"
    r"|(week|date)(start|begin)|startdate",
    "end": r"\b(end(ing|ed|e)?|to|until|through|fi[nm])\b|(week|date|period)end|enddate",
}
USUAL = _TIMES | _COUNTS | _ALSO_COUNTS | _IDENTIFIERS | _PERSONAL
NO_COUNTS = "none"
AS_LINE_LIST = f"If each row is one case, set {setting('count_column', NO_COUNTS)}."


def named_side(name: str) -> Literal["start", "end"] | None:
    """Whether a name says that its dates are the "start" or the "end" of their intervals."""
    words = name_words(re.sub(r"(?i)\bw/e\b", "week ending", name))
    # Inside a name such as "date sent to lab", these words mark no side.
    words[1:-1] = [word for word in words[1:-1] if word not in ("from", "to")]
    text = " ".join(words)
    sides = [side for side, sign in _SIDES.items() if re.search(sign, text)]
    return sides[0] if len(sides) == 1 else None


def find_range(table: Table) -> list[int] | None:
    """Two columns such as week_start and week_end, if they are the only ones with dates."""
    dated = [index for index, column in enumerate(table.columns) if column.mostly(is_date)]
    sides = {named_side(table.names[index]): index for index in dated}
    if len(dated) != 2 or set(sides) != set(_SIDES):
        return None
    # Periods that share their first day are those of a running total.
    starts, ends = (len(table.columns[sides[side]].texts) for side in _SIDES)
    return [sides["start"], sides["end"]] if 2 * starts > ends else None


def find_time(table: Table, name: str | None) -> int:
    if table.across is not None and table.key(table.across) != "year":
        return table.across
    if name is not None:
        return table.find(name, "time_column")
    every, cells = table.every, table.columns
    signs: list[Callable[[int], object]] = [
        lambda index: cells[index].mostly(is_date),
        lambda index: table.key(index) in _TIMES,
        lambda index: date_parts(table, index),
        lambda index: _has_periods(table, index, "week"),
        lambda index: table.has_header and _has_periods(table, index, "month"),
        lambda index: cells[index].mostly(lambda text: period_of(text).unit),
        lambda index: _has_periods(table, index, "quarter"),
        lambda index: has_serials(cells[index]) and any(map(is_date, cells[index].texts)),
        lambda index: has_serials(cells[index]) and "onset" in table.key(index),
    ]
    found = next(filter(None, (list(filter(sign, every)) for sign in signs)), [])
    # A range or a day with no year is usually a caption. A date that `where` has fixed, such as
    # that of a release, is no clock.
    for is_caption in (date_range, lambda text: period_of(text).unit == "day"):
        found = [index for index in found if not cells[index].mostly(is_caption)] or found
    found = [index for index in found if index not in table.chosen] or found
    if not found and len(every) == 1 and table.key(0) in _COUNTS - {"onset", "death"}:
        raise InputError(f"there is only {table.listed([0])}. Add one of dates or times.")
    if not found and (len(every) == 1 or (len(every) == 2 and not table.has_header)):
        return 0
    return table.only(found, "the dates or times", "time_column")


def _has_periods(table: Table, index: int, unit: str) -> bool:
    """A name such as "cases_per_week" has a week in it too."""
    name, column = table.names[index], table.columns[index]
    if named_period(name) != unit:
        return unit == "month" and column.mostly(_may_be_month)
    is_counts = _COUNTS - {"onset", "n"} | {"current", "previous", "new", "total"}
    return is_counts.isdisjoint(name_words(name)) and column.mostly(lambda x: period_of(x, True))


def has_own_times(table: Table, index: int) -> bool:
    """Whether times run down this column."""
    column, is_named = table.columns[index], table.key(index) in _TIMES
    if _has_periods(table, index, "week") or _has_periods(table, index, "month"):
        return True
    return column.mostly(lambda x: is_date(x) or period_of(x).unit or (is_named and is_number(x)))


def find_counts(
    table: Table, name: str | None, taken: Collection[int | None], repeats: bool
) -> int | None:
    """The column of counts, or None for a line list. `repeats` tells if a time comes twice."""
    keys = [table.key(index) for index in table.every]
    if name is not None:
        is_none = name.lower() == NO_COUNTS and NO_COUNTS not in keys
        return None if is_none else table.find(name, "count_column")
    if table.across == len(keys) - 2:
        return len(keys) - 1
    free = table.others(*taken, *range(table.across or 0))
    numeric = [index for index in free if _may_be_counts(table, index)]
    if repeats:  # A line list often has each case's week or year beside its date.
        numeric = [index for index in numeric if not _is_calendar(table, index)]
    found = [index for index in numeric if _is_counting(table, index)] or numeric
    named = [index for index in found if keys[index] in _COUNTS]
    named = named or [index for index in found if keys[index] in _ALSO_COUNTS]
    if all(keys[index] in _OTHER_OUTCOMES for index in named):  # These do not outrank cases.
        named += [index for index in found if named and names_counts(table, index, _CASE_WORDS)]
    has_people = not (_IDENTIFIERS | _PERSONAL).isdisjoint(keys)
    of_people = has_people and not named
    may_be_list = (repeats or of_people) and not any(names_counts(table, i) for i in found)
    if not numeric or (may_be_list and not named and repeats and _IDENTIFIERS.intersection(keys)):
        if numeric or not repeats or (len(keys) == 1 and not table.has_header):
            table.warn(
                "each row was read as one case. "
                f"If a column has counts, name it with {option('count_column')}."
            )
        return None
    if len(named or found) != 1 or of_people:
        raise InputError(
            "it is not clear which column has the counts: it could be "
            f"{table.listed(found)}. Name it with {option('count_column')}."
            + (f" {AS_LINE_LIST}" if may_be_list else "")
        )
    counts = (named or found)[0]
    if len(found) > 1 or not _is_counting(table, counts):
        table.warn(
            f"the counts are taken from column {table.listed([counts])}, of "
            f"{table.listed(numeric)}. Set {option('count_column')} to choose."
        )
    elif has_people and not repeats and set(table.columns[counts].texts) == {"0", "1"}:
        table.warn(f"the counts are the 0 and 1 of column {table.listed([counts])}. {AS_LINE_LIST}")
    return counts


def _is_calendar(table: Table, index: int) -> bool:
    is_named = named_period(table.names[index]) == "year" or _has_periods(table, index, "week")
    return is_named and not names_counts(table, index)


def _is_counting(table: Table, index: int) -> bool:
    """Averages, rates and codes are numbers too."""
    words = name_words(table.names[index])
    return _NOT_COUNTING.isdisjoint(words) and not _is_calendar(table, index)


def names_counts(table: Table, index: int, words: set[str] = _COUNT_WORDS) -> bool:
    return not words.isdisjoint(name_words(table.names[index]))


def _may_be_counts(table: Table, index: int) -> bool:
    column, key = table.columns[index], table.key(index)
    if key in _NEVER_COUNTS or column.mostly(is_date):
        return False
    if key not in _COUNTS:
        # Where most counts are withheld, the rows are still no line list.
        is_named = names_counts(table, index, _COUNT_WORDS | _CASE_WORDS)
        return column.mostly(lambda x: is_number(x) or (is_named and WITHHELD.fullmatch(x)))
    # With such a name, faults in the cells are to be reported, not taken for a line list.
    has_digits = any(character.isdigit() for text in column.texts for character in text)
    return has_digits or key in ("cases", "count") or all(map(is_missing, column.texts))


def _may_be_month(text: str) -> bool:
    return period_of(text).year is not None and period_of(text).number <= 12


def named_unit(name: str) -> Any:
    if (unit := named_period(name)) in ("week", "month"):
        return unit
    return "day" if {"day", "days"}.intersection(name_words(name)) else None
