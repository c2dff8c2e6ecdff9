"""Counts in intervals: from running totals, by the calendar, and after revisions."""

import re
from dataclasses import dataclass, replace

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.cases.intervals import WEEK, Clock, running_edges
from epiroutes._tables.options import option, setting
from epiroutes._tables.reading.cells import name_words
from epiroutes._tables.reading.numeric import parse_number
from epiroutes._tables.reading.periods import calendar_span
from epiroutes._tables.reading.table import Table, counted

NEW = "new cases"
_IF_CODE = " If a negative number is a code for no data, leave its cells blank."
_IF_ZERO = " If a total of 0 stands for no report, leave its cell blank."
_IF_LATEST = f" No result knows of these, the latest. To use them, leave out {option('per')}."
_CUMULATIVE = re.compile(
    r"\b(?:ac?cum|[ck]umul|cum(?:case|death|conf|inc|\b)|running\b|ytd\b|to date)"
)
_TOTAL = ("total", "tot", "gesamt", "summe")
_NEW = {"new", "daily", "weekly", "inc", "incident", "nuevos", "novos", "nouveaux", "neue"}
# Fewer counts than these may rise by chance, with dips or without.
_TELLING_LENGTH, _TELLING_RISE = 8, 5
_MOST_REVISED = 30  # A total up to this may well be halved by a revision.


@dataclass(frozen=True, eq=False)
class Tally:
    """`counts[i]` is from `edges[i]` to `edges[i + 1]`. `clock` has the times that were used."""

    clock: Clock
    edges: FloatArray
    counts: FloatArray
    margins: FloatArray  # How many more each count may be, with cells such as <5.
    kind: str
    lengths: FloatArray | None = None  # Before revisions joined any intervals.

    @property
    def intervals(self) -> str:
        """How many there are, and how long."""
        number, lengths = len(self.counts), np.diff(self.edges[np.isfinite(self.edges)]).round(6)
        if not len(lengths):
            return counted(number, "interval")
        low, high, dated = lengths.min(), lengths.max(), self.clock.times.dated
        if dated and len(lengths) == number:
            if low == high and low in (1, WEEK):
                return counted(number, "day" if low == 1 else "week")
            for unit in ("month", "quarter"):
                if (
                    calendar_span(self.edges[:-1], unit) == [self.edges[:-1], self.edges[1:]]
                ).all():
                    return counted(number, unit)
        length = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
        return f"{counted(number, 'interval')} of {length}{dated * (' day' + 's' * int(high > 1))}"

    def sums(self, values: FloatArray, edges: FloatArray) -> FloatArray:
        """Add up a value of each interval, between some of the edges."""
        places = np.searchsorted(self.edges, edges)
        return np.add.reduceat(np.append(values, 0), places)[:-1]


def by_calendar(tally: Tally, unit: str) -> Tally:
    """Add the counts up into whole weeks or months."""
    table, times, old = tally.clock.table, tally.clock.times, tally.edges
    if not times.dated:
        raise InputError(f"{option('per')} needs dates, and the table has plain times. Give dates.")
    days = np.arange(old[np.isfinite(old)][0], old[-1] + 1)
    firsts = days[days == calendar_span(days, unit, tally.clock.options.weeks or times.weeks)[0]]
    # An interval with no cases, or none observed, can be cut anywhere.
    pieces = np.union1d(old, firsts)
    owner = np.searchsorted(old, pieces[:-1], side="right") - 1
    tally = replace(tally, edges=pieces, counts=tally.counts[owner], margins=tally.margins[owner])
    has_cases = np.abs(tally.counts) + tally.margins > 0
    if len(cut := owner[1:][(np.diff(owner) == 0) & has_cases[1:]]):
        raise InputError(
            f"the count from {times.name(old[cut[0]])} to {times.name(old[cut[0] + 1] - 1)} lies "
            f"in more than one {unit}. Leave out {option('per')}: rows of any length can be fitted."
            + f" Or check {option('weeks')}, which says when a week starts."
            * (unit == "week")
        )
    edges = np.append(old[:1][np.isinf(old[:1])], firsts)
    if len(edges) < 2 or np.isnan(counts := tally.sums(tally.counts, edges)).all():
        raise InputError(
            f"no {unit} is observed whole. Leave out {option('per')}, or if days without a count "
            f"had no cases, set {setting('gaps', 'zero')} and {setting('blanks', 'zero')}."
        )
    for side, part in (("first", (old[0], edges[0])), ("last", (edges[-1], old[-1]))):
        if part[0] < part[1]:
            cases = tally.sums(np.nan_to_num(tally.counts), np.array(part))[0]
            span = f"{times.name(part[0])} to {times.name(part[1] - 1)}"
            said = f"the {side} {unit} is not whole, so {span} was left out"
            remedy = _IF_LATEST if side == "last" and cases else ""
            table.warn(f"{said}, with {counted(int(cases), 'case')}.{remedy}")
    return replace(tally, edges=edges, counts=counts, margins=tally.sums(tally.margins, edges))


def check_revisions(tally: Tally, column: int, may_owe: bool) -> None:
    """`may_owe` says that a revision may concern cases from before the rows that were kept."""
    negative, so_far = np.flatnonzero(tally.counts < 0), np.nancumsum(tally.counts + tally.margins)
    if not len(negative):
        return
    table, times = tally.clock.table, tally.clock.times
    if so_far[-1] < 0 or (so_far.min() < 0 and not may_owe):
        values = table.columns[column].apply(lambda text: parse_number(text, "."))
        table.refuse(
            values == np.nanmin(values, initial=-0.5),
            column,
            "is negative, and takes back more cases than came before it. "
            "Correct it, or leave the cell blank if it is a code for no data.",
        )
        remedy = f"Check {option('cumulative')}, {option('first')} and {option('last')}."
        name = table.listed([column])
        raise InputError(f"column {name} falls in all, so it has no new cases. {remedy}")
    first = times.name(tally.edges[negative[0] + 1] - times.dated)
    table.warn(
        f"column {table.listed([column])} has {counted(len(negative), 'downward revision')}, the "
        f"first of {-tally.counts[negative[0]]:,.0f} by {first}. Each was joined to the "
        "intervals before it until their sum was not negative, which keeps the total."
        + (_IF_CODE if tally.kind == NEW else "" if so_far[negative].all() else _IF_ZERO)
    )


def revised(tally: Tally) -> Tally:
    if not (tally.counts < 0).any():
        return tally
    edges, counts = _without_negatives(tally.edges, tally.counts)
    margins = tally.sums(tally.margins, edges) + counts.clip(max=0)
    joined = replace(tally, edges=edges, counts=counts.clip(0), margins=margins.clip(0))
    return replace(joined, lengths=np.diff(tally.edges))


def _without_negatives(edges: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Join each negative count to earlier ones until their sum is not negative.

    An unobserved interval cannot be joined. What was joined so far is then unobserved too, and
    the rest comes off the count before. With nothing earlier left, it joins later counts.
    """
    starts: list[float] = []
    sums: list[float] = []
    for start, count in zip(edges[:-1].tolist(), counts.tolist(), strict=True):
        starts.append(start)
        sums.append(count)
        at = len(sums) - 1
        if at and sums[0] < 0 and not np.isnan(count):
            starts[1:], sums[:] = [], [np.nansum(sums)]
            continue
        while sums[at] < 0 and not np.isnan(sums[:at]).all():
            if np.isnan(sums[at - 1]):
                earlier = max(i for i in range(at) if not np.isnan(sums[i]))
                sums[earlier], sums[at], at = sums[earlier] + sums[at], np.nan, earlier
            else:
                sums[at - 1] += sums.pop(at)
                del starts[at]
                at -= 1
    return np.array([*starts, edges[-1]]), np.array(sums)


def is_running_total(table: Table, column: int, counts: FloatArray) -> bool:
    """A name and a shape that both say so are enough. Either alone raises a doubt."""
    counts = counts[~np.isnan(counts)]
    # In a long table, the name is the value that chose the rows.
    name = " ".join([table.names[column], *(x for each in table.chosen.values() for x in each)])
    words, own = name_words(name), name_words(table.names[column])
    says_so = _CUMULATIVE.search(" ".join(words)) is not None
    has_total = any(word.startswith(_TOTAL[0]) or word in _TOTAL for word in own) or any(
        _TOTAL[0] in each and len(each) > 1
        for values in table.chosen.values()
        for each in map(name_words, values)
    )
    hints = has_total and _NEW.isdisjoint(words)
    where, settle = f"column {table.listed([column])}", option("cumulative")
    never_falls = (np.diff(counts) >= 0).all()
    if (says_so and never_falls) or ((says_so or hints) and _rises(counts)):
        table.warn(
            f"{where} was read as a running total, by its name and its shape. "
            f"Set {settle} to true to confirm that, or to false if it has new cases."
        )
        return True
    if says_so:
        raise InputError(
            f"{where} is named like a running total, but falls too far for one. If it starts "
            f"again, as each year, keep one stretch with {option('first')} and {option('last')}. "
            f"Otherwise set {settle} to true or false."
        )
    ends_high = len(counts) > 1 and counts[-1] > counts[0] and counts[-1] >= 0.8 * counts.max()
    is_long = len(counts) >= (_TELLING_RISE if never_falls else _TELLING_LENGTH)
    may_be_total = is_long and (never_falls or _NEW.isdisjoint(own))
    if (may_be_total and _rises(counts)) or (hints and ends_high):
        said = f"{where} looks cumulative, or else is still rising. It was read as new cases."
        table.warn(f"{said} Set {settle} to true if it is a running total, and to false if not.")
    return False


def _rises(counts: FloatArray) -> bool:
    """Whether it ends near its top, with dips that are few or small."""
    steps = np.diff(counts)
    falls, rises = -steps[steps < 0], steps[steps > 0]
    if len(rises) < 2 or counts[-1] < 0.8 * np.sort(counts)[-2] or counts[-1] <= counts[0]:
        return False
    is_topped = counts[-1] >= 0.8 * counts.max() or counts.argmax() < len(counts) - 3
    return bool(is_topped and (4 * len(falls) <= len(rises) or falls.sum() <= 0.1 * counts[-1]))


def from_totals(clock: Clock, totals: FloatArray, unchanged: BoolArray) -> Tally:
    """`totals` is [series, time]. A time with none is passed over, unless it is `unchanged`."""
    reported = ~np.isnan(totals).all(axis=0) | unchanged
    clock, totals = clock.keep(reported), totals[:, reported]
    blank, kept = np.isnan(totals), np.flatnonzero(clock.inside)
    if not len(kept):
        raise InputError("no running total is an exact number. Give new cases instead.")
    # A total stands until its next report, and is 0 before its first.
    latest = np.maximum.accumulate(np.where(blank, 0, np.arange(totals.shape[1])), axis=1)
    totals = np.nan_to_num(np.take_along_axis(totals, latest, axis=1))
    if (stale := (blank & (totals > 0)).any(axis=0) & clock.inside & ~unchanged[reported]).any():
        clock.table.warn(
            f"on {counted(stale.sum(), 'date')}, from {clock.first_of(stale)}, "
            "one of the running totals that are added has no report, so its last one was used."
        )
    edges = running_edges(clock)[kept[0] : kept[-1] + 2]
    counts = _increments(clock, totals).sum(axis=0)[kept]
    return Tally(clock.keep(kept), edges, counts, np.zeros(len(kept)), "a running total")


def _increments(clock: Clock, totals: FloatArray) -> FloatArray:
    """[series, time]: the cases since the row before. A total for the year to date starts again."""
    before = np.pad(totals[:, :-1], ((0, 0), (1, 0)))
    if clock.times.dated:
        days = np.datetime64("0000-12-31") + clock.times.values.astype("timedelta64[D]")
        # A week that straddles the new year may be counted in either.
        years = [(days + np.timedelta64(shift, "D")).astype("datetime64[Y]") for shift in (0, WEEK)]
        turns = np.r_[False, years[1][1:] > years[0][:-1]]
        # It must stay low, or it is one bad report.
        highest = np.maximum(totals, np.pad(totals[:, 1:], ((0, 0), (0, 1))))
        restarts = turns & (before > _MOST_REVISED) & (totals < before / 2) & (highest < before)
        if restarts.any():
            clock.table.warn(
                f"the total falls by over half at the new year, on "
                f"{clock.first_of(restarts.any(axis=0))}, so it was read "
                "as starting again from 0. If that is a revision, give new cases instead."
            )
            before[restarts] = 0
    return totals - before
