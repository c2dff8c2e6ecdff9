"""From rows of counts, or of cases, to one count for each interval."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._tables.cases import intervals as spans
from epiroutes._tables.cases.columns import AS_LINE_LIST, WITHHELD, names_counts
from epiroutes._tables.cases.intervals import Clock, Window
from epiroutes._tables.cases.tally import NEW, Tally, from_totals, is_running_total
from epiroutes._tables.options import option, setting
from epiroutes._tables.reading.cells import is_number, is_word
from epiroutes._tables.reading.numeric import read_numbers
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.reading.where import match_key, refuse_repeats, repeated

_YES = {"true", "t", "yes", "y", "1", "1.0", "1,0", "wahr", "vrai", "verdadero", "ja", "oui", "sí"}
_NO = {"false", "f", "no", "n", "0", "0.0", "0,0", "falsch", "faux", "falso", "nein", "non"}
_FLAG_NAMES = {"observed", "reporting", "reported"}
_BLANKS = {"", "-", "–", "—", "--"}
_RANGE = re.compile(r"(?:(<)|<=|≤|(\d{1,6}) ?(?:[-–]|to)) ?([1-9]\d{0,5})")
_IF_STRATA = f"If they are different cases, set {setting('repeats', 'add')}."
_ADDING = "A list of values adds their rows up, so leave out any that is a total of others."
_ALWAYS = Window(-np.inf, np.inf)


def count_rows(clock: Clock) -> Tally:
    """Count the rows of a line list."""
    times, window = clock.times, clock.window
    known = _ALWAYS if clock.options.gaps == "zero" else Window(*np.sort(times.values)[[0, -1]])
    if known.last < window.last < np.inf:
        clock.table.warn(
            f"the counts end with the last case, at {times.name(known.last)}. If there was "
            f"none from then until {option('last')}, set {setting('gaps', 'zero')}."
        )
    whole = replace(clock, times=replace(times, values=np.floor(times.values)))
    clock, of_row = whole.keep(clock.inside).distinct()
    if clock.times.last_days is not None and not times.weeks:
        edges, of_time = spans.stated_intervals(clock, clock.times.last_days)
    else:
        step, at_end = spans.line_list_step(clock), clock.at_end and times.dated
        edges, of_time = spans.even_intervals(clock, step, at_end, known)
    counts = np.bincount(of_time[of_row], minlength=len(edges) - 1).astype(float)
    return Tally(clock, edges, counts, np.zeros(len(counts)), "one case to a row")


def read_counts(rows: Clock, count: int, flags: int | None) -> Tally:
    """Read a column of new cases, or of their running total."""
    rows.refuse(np.isnan(rows.times.values), "is no date or time. Fill it in or delete the row.")
    rows = _with_neighbours(rows, count)
    table, options, inside = rows.table, rows.options, rows.inside
    (clock, of_row), series = rows.distinct(), _series(table)
    shape = (int(series.max()) + 1, len(clock.rows))
    require_memory(40 * shape[0] * shape[1], "where", "List fewer values.")
    places = series * shape[1] + of_row
    if options.repeats is None:
        _refuse_repeats(rows, np.where(inside, places, np.nan), count)
    values, margins, is_nil = _read_cells(table, count, options.blanks == "zero")
    marked = _marked_unobserved(table, flags)
    seen = np.where(marked, np.nan, np.where(is_nil, 0, values))
    if np.isnan(seen[inside]).all():
        raise InputError(
            f"column {table.listed([count])} has no observed count. Check the table, or if a "
            f"blank means none, set {setting('blanks', 'zero')}."
        )

    def added(cells: FloatArray | BoolArray) -> Any:
        """[series, time]"""
        return np.bincount(places, cells, shape[0] * shape[1]).reshape(shape).astype(float)

    # A total that is blank or a range is passed over: the next one has its cases.
    totals = np.where((added(~is_nil) > 0) & (added(margins) == 0), added(seen), np.nan)
    cumulative = options.cumulative
    if cumulative is None:
        largest = totals[np.nansum(totals, axis=1).argmax()]
        cumulative = is_running_total(table, count, largest[clock.inside])
    if cumulative:
        return from_totals(clock, totals, added(is_nil).any(axis=0))
    tally = _from_new(clock, added(seen).sum(axis=0), added(margins).sum(axis=0))
    _report_absent(tally, ~added(np.ones(len(table))).all(axis=0)[clock.inside])
    _report_unobserved(tally, np.isnan(seen) & ~marked & inside, values[marked & inside])
    return tally


def _with_neighbours(clock: Clock, count: int) -> Clock:
    """The rows in the window, and those that say where its intervals and totals start and end."""
    table, times = clock.table, clock.times.values
    earlier, later = times < clock.window.first, times > clock.window.last
    needed = clock.inside | (times == times[earlier].max(initial=-np.inf))
    needed |= times == times[later].min(initial=np.inf)
    series, reported = _series(table), earlier & table.columns[count].where(is_number)
    latest = np.full(series.max() + 1, -np.inf)
    np.maximum.at(latest, series[reported], times[reported])
    needed |= times == latest[series]
    return replace(clock.keep(needed), table=table.keep(needed), rows=np.arange(needed.sum()))


def _series(table: Table) -> IntArray:
    """A number for each combination of the values that `where` lists."""
    series: IntArray = np.zeros(len(table), int)
    for column in (table.columns[index] for index in table.chosen):
        codes = np.unique(list(map(match_key, column.texts)), return_inverse=True)[1][column.codes]
        series = np.unique(series * len(column.texts) + codes, return_inverse=True)[1]
    return series


def _refuse_repeats(rows: Clock, keys: FloatArray, count: int) -> None:
    table = rows.table
    if table.columns[count].equals("1").all():  # Some line lists have a column of ones.
        rows.refuse(repeated(keys), f"is repeated, and every count is 1. {AS_LINE_LIST}")
    remedy = f"Keep one. {_IF_STRATA}" + f" {AS_LINE_LIST}" * (not names_counts(table, count))
    refuse_repeats(table, rows.column, keys, {count}, remedy, f" {_ADDING} {_IF_STRATA}")


def _range(text: str) -> tuple[int, int]:
    """The least that a cell such as <5 or 1-4 allows, and how many more. (0, -1) for others."""
    match = _RANGE.fullmatch(text)
    least, most = (int(match[2] or 0), int(match[3]) - bool(match[1])) if match else (0, -1)
    return least, most - least


def _read_cells(
    table: Table, count: int, has_nils: bool
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Each count or its least, how many more it may be, and the blanks that stand for none."""
    column = table.columns[count]
    least, margins = column.apply(_range).T
    hidden = column.where(WITHHELD.fullmatch) & (margins < 0)
    table.refuse(hidden, count, "is not a number. If it hides one, write its range, such as <5.")
    exact = table.with_column(count, column.rewritten(lambda x: x * (_range(x)[1] < 0)))
    values = np.where(margins < 0, read_numbers(exact, count, whole=True), least)
    is_nil = column.where(_BLANKS.__contains__) & has_nils
    # A letter in a column of flags, such as U for unavailable, says that a blank is not known.
    if (flags := table.named({f"{table.key(count)}flag"})) is not None:
        is_nil &= ~table.columns[flags].where(is_word)
    return values, margins.clip(0).astype(float), is_nil


def _from_new(clock: Clock, sums: FloatArray, margins: FloatArray) -> Tally:
    times, kept = clock.times, clock.inside
    gaps = clock.options.gaps or ("zero" if clock.options.repeats else "unobserved")
    of_time: IntArray
    if gaps == "included":
        inside, of_time = np.flatnonzero(kept), np.arange(kept.sum())
        edges = spans.touching_edges(clock)[inside[0] : inside[-1] + 2]
    elif times.last_days is not None and not times.weeks:
        edges, of_time = spans.stated_intervals(clock.keep(kept), times.last_days[kept])
    else:
        known = _ALWAYS if clock.options.gaps == "zero" else clock.window
        step = spans.count_step(clock)
        edges, of_time = spans.even_intervals(clock.keep(kept), step, clock.at_end, known)
    counts = np.full(len(edges) - 1, 0.0 if gaps == "zero" else np.nan)
    counts[of_time] = sums[kept]
    margins = np.bincount(of_time, margins[kept], len(counts)).astype(float)
    return Tally(clock.keep(kept), edges, counts, margins, NEW)


def _marked_unobserved(table: Table, flags: int | None) -> BoolArray:
    if flags is None:
        for index in (i for i in table.every if table.key(i) in _FLAG_NAMES):
            texts = {text.lower() for text in table.columns[index].texts}
            if texts & _NO and texts <= _YES | _NO:
                table.warn(
                    f"column {table.listed([index])} is not used. If it marks the observed rows, "
                    f"name it with {option('observed_column')}."
                )
        return np.zeros(len(table), bool)
    unclear = table.columns[flags].where(lambda text: text.lower() not in _YES | _NO)
    table.refuse(unclear, flags, "does not say whether the row was observed. Write true or false.")
    return table.columns[flags].where(lambda text: text.lower() in _NO)


def _report_absent(tally: Tally, incomplete: BoolArray) -> None:
    """Rows that are added up, and so are counted as 0 if they are not there."""
    clock, absent = tally.clock, len(tally.counts) - len(tally.clock.rows)
    if clock.options.repeats and clock.options.gaps is None and absent:
        clock.table.warn(
            f"{absent:,} of {tally.intervals} have no row, and were counted as 0. Set "
            f"{setting('gaps', 'zero')} to confirm that, or else {setting('gaps', 'unobserved')}."
        )
    elif incomplete.any() and clock.options.gaps != "zero" and not clock.options.repeats:
        clock.table.warn(
            f"on {counted(incomplete.sum(), 'date')}, from {clock.first_of(incomplete)}, one of "
            f"the series that {option('where')} adds up has no row, and was counted as 0. If that "
            f"is right, set {setting('gaps', 'zero')}. If not, add its row with a blank count."
        )


def _report_unobserved(tally: Tally, blank: BoolArray, marked: FloatArray) -> None:
    """`marked` has the counts of the rows that are marked as unobserved."""
    table, options, unobserved = tally.clock.table, tally.clock.options, np.isnan(tally.counts)
    if not unobserved.any():
        return
    reasons, advice = [], ""
    absent = len(tally.counts) - len(tally.clock.rows)
    if absent and options.gaps != "zero" and (options.gaps or not options.repeats):
        reasons.append(f"{absent:,} with no row")
        advice = f" If those without a row had no cases, set {setting('gaps', 'zero')}."
        advice += f" {spans.IF_INCLUDED}" * (not options.period)
    if blank.any():
        reasons.append(f"{blank.sum():,} with a blank count ({table.places(blank)})")
        advice += f" If a blank means none, set {setting('blanks', 'zero')}." * (not options.blanks)
    if len(marked):
        reasons.append(f"{len(marked):,} marked so, with {counted(int(np.nansum(marked)), 'case')}")
    first = tally.clock.times.name(tally.edges[unobserved.argmax()])
    table.warn(
        f"{unobserved.sum():,} of {tally.intervals} are unobserved, the first at {first}: "
        f"{'; '.join(reasons)}.{advice}"
    )
