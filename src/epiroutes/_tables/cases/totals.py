"""Running totals."""

import re

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.cases.intervals import WEEK, Clock, running_edges
from epiroutes._tables.cases.tally import Tally
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import name_words
from epiroutes._tables.reading.table import Table, counted

_CUMULATIVE = re.compile(
    r"\b(?:ac?cum|[ck]umul|cum(?:case|death|conf|inc|\b)|running\b|ytd\b|to date)"
)
_TOTAL = ("total", "tot", "gesamt", "summe")
_NEW = {"new", "daily", "weekly", "inc", "incident", "nuevos", "novos", "nouveaux", "neue"}
# Fewer counts than these may rise by chance, with dips or without.
_TELLING_LENGTH, _TELLING_RISE = 8, 5
_MOST_REVISED = 30  # A total up to this may well be halved by a revision.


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
    if (is_long and _rises(counts)) or (hints and ends_high):
        table.warn(
            f"{where} looks cumulative, but was read as new cases in each interval. "
            f"Set {settle} to true if it is a running total, and to false if not."
        )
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
        years = [(days + shift).astype("datetime64[Y]") for shift in (0, WEEK)]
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
