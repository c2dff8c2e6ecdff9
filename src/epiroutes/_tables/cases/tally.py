"""Counts in intervals, and the ways in which intervals are joined."""

from dataclasses import dataclass, replace

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.cases.intervals import WEEK, Clock
from epiroutes._tables.options import option, setting
from epiroutes._tables.reading.numeric import parse_number
from epiroutes._tables.reading.periods import calendar_span
from epiroutes._tables.reading.table import counted

NEW = "new cases"
_IF_CODE = " If a negative number is a code for no data, leave its cells blank."
_IF_ZERO = " If a total of 0 stands for no report, leave its cell blank."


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
            table.warn(
                f"the {side} {unit} is not whole, so {times.name(part[0])} to "
                f"{times.name(part[1] - 1)} was left out, with {counted(int(cases), 'case')}."
            )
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
        raise InputError(
            f"column {table.listed([column])} falls in all, so it has no new cases. "
            f"Check {option('cumulative')}, {option('first')} and {option('last')}."
        )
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
