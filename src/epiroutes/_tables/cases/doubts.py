"""Signs that a table of cases may not mean what it was read as."""

import re

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import quoted
from epiroutes._tables.cases.intervals import WEEK
from epiroutes._tables.cases.tally import NEW, Tally
from epiroutes._tables.options import option, setting
from epiroutes._tables.reading.cells import name_words
from epiroutes._tables.reading.periods import calendar_span
from epiroutes._tables.reading.table import Table
from epiroutes._tables.reading.times import IF_MONTHS

_LONGEST_PAUSE = 180
_NOT_NEW = {
    "those who are ill at one time": re.compile(r"\b(active|activ[oi]s?|prevalen\w+|currently)\b"),
    "a rate": re.compile(r"\b(per|por|pour|pro|x) (capita|million|10+)\b|\b100 ?(000|k)\b"),
}
_MOVING = re.compile(r"\b(\d+) (d|days?|tage|dias|j|jours)\b")
_STATUS_WORDS = {"status", "classification", "clasificacion", "classificacao", "definition"}
_EVERYONE = re.compile(
    r"(?i)(?:all|both)(?: \w+)?|overall|todos|world|(?:grand )?total\w*|(ins)?gesamt"
)
_DIP = 0.6  # A weekday is doubted below this share of its due, if that is no chance.
_BUSY = 5  # Among counts of this size, a 0 is rare.


def check_tally(tally: Tally, count: int | None) -> None:
    clock = tally.clock
    if count is not None:
        _check_name(tally, count)
    if count is None or clock.options.repeats:
        _check_what_is_added(clock.table, is_line_list=count is None)
    if clock.options.year and not clock.times.took_year:
        clock.table.warn(f"{option('year')} has no effect. Choose rows with {option('first')}.")
    if clock.times.dated:
        _check_dates(tally, count is not None and (tally.kind == NEW or clock.is_weekly))
        _check_batches(tally)


def _check_what_is_added(table: Table, is_line_list: bool) -> None:
    """A line list often keeps the cases that were ruled out, and strata come with their total."""
    remedy = f"Set {option('where')} to choose."
    for index in (index for index in table.others() if len(table.columns[index].texts) > 1):
        column, name = table.columns[index], table.listed([index])
        if not is_line_list and (totals := column.where(_EVERYONE.fullmatch)).any():
            cell = table.cell(totals, index)
            table.warn(f"{cell} was added to the other rows, but may be their total. {remedy}")
        elif _STATUS_WORDS.intersection(name_words(table.names[index])) and len(column.texts) <= 8:
            kinds = " or ".join(map(quoted, column.texts))
            table.warn(f"every row was counted, whether {name} is {kinds}. {remedy}")


def _check_name(tally: Tally, column: int) -> None:
    """Agencies also publish whole numbers that count no cases of their own interval."""
    table = tally.clock.table
    name = " ".join(name_words(table.names[column]))
    meanings = [meaning for meaning, sign in _NOT_NEW.items() if sign.search(name)]
    days = _MOVING.search(name)
    if days and tally.clock.times.dated and int(days[1]) > np.median(np.diff(tally.edges)):
        meanings.append(f"a moving window of {days[1]} days")
    if meanings:
        table.warn(
            f"column {table.listed([column])} was read as {tally.kind}, but its name suggests "
            f"{meanings[0]}. If so, name a column of new cases or of their running total with "
            f"{option('count_column')}."
        )


def _check_dates(tally: Tally, may_close_weeks: bool) -> None:
    """A year may be mistyped, and a date may stand for a month, or for the week that it ends."""
    clock, days = tally.clock, tally.clock.times.values
    table, name, pauses = clock.table, clock.table.listed([clock.column]), np.diff(days)
    if pauses.max(initial=0) > max(_LONGEST_PAUSE, np.ptp(days) / 2):
        before, after = map(clock.times.name, days[pauses.argmax() :][:2])
        table.warn(f"column {name} has nothing between {before} and {after}. Is one mistyped?")
    if clock.times.last_days is not None:
        return
    are_months = (calendar_span(days, "month") == [days, days + 1]).all(axis=1).any()
    is_settled = np.isinf(tally.edges[0]) or (clock.options.gaps == "included" and all(pauses < 32))
    if len(days) > 2 and are_months and not is_settled:
        table.warn(f"all dates in {name} start or end a month, but were read as days. {IF_MONTHS}")
    is_weekly = set(np.diff(tally.edges)) - {np.inf} == {WEEK} and clock.options.dates is None
    is_friday_or_saturday = days[0] % WEEK in (5, 6)
    if may_close_weeks and is_weekly and (is_friday_or_saturday or "report" in name.lower()):
        table.warn(
            f"each date in {name} was read as the first day of its week. If it is the last, set "
            f"{setting('dates', 'end')}, and if not, {setting('dates', 'start')}."
        )


def _check_batches(tally: Tally) -> None:
    """Daily counts may follow the days on which cases are reported, with 0 or few in between."""
    is_daily = np.diff(tally.edges) == 1
    if tally.clock.options.per or is_daily.sum() < 2 * WEEK or not is_daily[1:].all():
        return
    counts = np.where(tally.margins > 0, np.nan, tally.counts)[is_daily].clip(0)
    if sign := _sign_of_batches(counts):
        tally.clock.table.warn(
            f"{sign}, but each count was read as its own day's, which misleads a fit. "
            f'Set {setting("per", "week")} to add them up, or "month" if reports are that rare.'
        )


def _sign_of_batches(counts: FloatArray) -> str | None:
    """Each day is held against the mean of the week around it."""
    means, counts = np.convolve(counts, np.ones(WEEK) / WEEK, "valid"), counts[3:-3]
    used = means > 0
    weekdays, counts, means = np.flatnonzero(used) % WEEK, counts[used], means[used]
    if (freedom := len(counts) - WEEK) <= 0:
        return None
    due = np.bincount(weekdays, means, WEEK)
    factors = (np.bincount(weekdays, counts, WEEK) + 0.5) / (due + 0.5)
    fitted = means * factors[weekdays]
    dispersion = max(((counts - fitted) ** 2 / fitted).sum() / freedom, 1)
    f_statistic = due @ (factors - 1) ** 2 / (WEEK - 1) / dispersion
    if factors.min() < _DIP and f_statistic > 4 + 60 / freedom:  # Near its 99.9th percentile.
        return "some weekdays have far fewer cases than others, or none"
    busy = counts[means >= _BUSY]
    if len(busy) >= 2 * WEEK and (busy == 0).mean() > 0.4:
        return "many days have no cases between days with many"
    return None
