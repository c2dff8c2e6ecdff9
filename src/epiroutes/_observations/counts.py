"""Series of reported cases."""

import copy
import datetime
import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import About, InputError, warn
from epiroutes._base.text import CALENDAR_UNITS
from epiroutes._model import Model
from epiroutes._model.inner import cases_in, spec_of, system_of
from epiroutes._observations import reporting
from epiroutes._observations.base import ALL_ROWS, Observation
from epiroutes._observations.delay import Lattice, cell_width
from epiroutes._observations.noise import (
    Censored,
    Dispersion,
    NegativeBinomial,
    Poisson,
    Thinning,
)
from epiroutes._observations.trajectory import Trajectory
from epiroutes._schema.calendar import DAYS
from epiroutes._tables import Cases

_LONGEST_CYCLE = 7  # Of uneven intervals, such as the days on which an office reports.
_MOST_AHEAD = 5_000
_INCOMPLETE = 0.01  # A row that still lacks this share of its cases is filled in by a forecast.


class Series(Observation):
    """The people who enter a stage in each interval, as they are reported.

    The first edge may be −∞, for time 0.
    """

    kind = "counts"

    def __init__(self, name: str, model: Model, horizon: float | FloatArray | None = None) -> None:
        """With a horizon, it has what a forecast gives, all unobserved.

        That is the last `incomplete` rows of the table, and the intervals that follow them. The
        horizon is a time for those to cover, or their lengths.
        """
        self.name, system = name, system_of(model)
        keys = self._keys(model)
        if keys.file is None:
            raise InputError(
                "this has no file. Add one, or give a table of cases to forecast or backtest."
            )
        cases = in_model_units(model, cases_in(model, name))
        self._days = DAYS.get(spec_of(model).time_unit or "", 1) if cases.origin else 1
        self._lead, self._shift = keys.lead or 0.0, _shift(model, cases, keys.lead is not None)
        edges = (np.append(cases.starts, cases.ends[-1]) + self._shift) / self._days + self._lead
        _check_on_the_clock(model, cases, edges, keys.as_of)
        self.incomplete = 0
        self._listed: FloatArray | None = None  # In a forecast, the count of each row so far.
        if horizon is not None:
            cases, edges = self._ahead(model, cases, edges, horizon)
        is_poisson = keys.noise != "negative-binomial"
        noise = Poisson() if is_poisson else NegativeBinomial()
        super().__init__(name, model, keys.groups, cases.counts, noise)
        if cases.most is not None:
            self.noise = Censored(noise, self.counts, cases.most[self.seen])
        self.stage, self.cases, self.edges = keys.observe or system.courses.states[0], cases, edges
        self._state = system.courses.states.index(self.stage)
        free = ["reporting"] if is_poisson else ["reporting", "dispersion"]
        self.own = {key: f"{name}.{key}" for key in free if getattr(keys, key) is None}
        self._is_binomial = keys.noise == "binomial"
        self._routes = keys.routes and np.isin([r.name for r in system.routes], keys.routes)
        if keys.routes:
            self._among += f", by {' and '.join(keys.routes)}"
        self.depends_on_timing = reporting.depends_on_timing(keys)
        self._width: float | None = None  # Of a lattice's cells, if it needs one.
        self._latest_lattice: tuple[float, Lattice] | None = None  # With its lead.
        if self.depends_on_timing:
            stays = system.courses.mean_time
            self._width = cell_width(np.maximum(edges, 0), float(stays[stays > 0].min()))

    @property
    def label(self) -> str:
        return f"Reported cases ({self.stage}{self._among})"

    def edges_at(self, model: Model) -> FloatArray:
        """The rows' edges, which move with a `lead` that is a formula."""
        moved = (self._keys(model).lead or 0.0) - self._lead
        return self.edges + moved if moved else self.edges

    def times(self, model: Model) -> FloatArray:
        return self.edges_at(model) if self._width is None else self._lattice(model).times

    def expected(self, model: Model, trajectory: Trajectory, rows: slice = ALL_ROWS) -> FloatArray:
        keys = self._keys(model)
        if self._width is None:
            first, last, _ = rows.indices(len(self.rows))
            shares = self._entries(trajectory, self.edges_at(model)[first : last + 1])
        else:
            lattice = self._lattice(model)
            mean, shape = (keys.delay.mean, keys.delay.shape) if keys.delay else (0.0, 1.0)
            entries = self._entries(trajectory, lattice.times)
            weights = partial(self._weights, model)
            shares = lattice.reported(entries, mean, shape, weights)[..., rows]
        return np.asarray(self.reporting_at(model) * system_of(model).size * shares)

    def reporting_at(self, model: Model) -> float:
        """The greatest of a path, and 1 if it is its own."""
        return reporting.greatest_reporting(self._keys(model))

    def dispersion(self, model: Model) -> float:
        return self.reporting_at(model) if self.thins else float(self._keys(model).dispersion or 1)

    def draw(
        self,
        mean: FloatArray,
        k: Dispersion,
        rng: np.random.Generator,
        rows: slice | int = ALL_ROWS,
    ) -> FloatArray:
        if self._listed is None or not self.incomplete:
            return self.noise.draw(mean, k, rng)
        listed = np.nan_to_num(self._listed[rows])
        if isinstance(self.noise, NegativeBinomial):
            # A row's listed and unlisted cases share one gamma factor, which the first reveal.
            mean, k = mean * (k + listed) / (k + mean * self._listed_odds[rows]), k + listed
        return listed + self.noise.draw(mean, k, rng)

    def with_chance(self) -> "Series":
        series = copy.copy(self)
        series._width = None  # Each entry draws its own delay: see `place`.
        if self._is_binomial:
            series.thins, series.noise = True, Thinning()
            if isinstance(self.noise, Censored):
                series.noise = Censored(Thinning(), self.noise.least, self.noise.most)
        return series

    def identity(self, model: Model) -> list[object]:
        return [*super().identity(model), self.cases.most]

    def is_entry(self, groups: IntArray, states: IntArray, routes: IntArray) -> NDArray[np.bool_]:
        """Which of a run's changes of stage it counts. A route is −1 but for an infection."""
        counted = (states == self._state) & (self._groups[groups] > 0)
        if self._routes is not None:
            counted &= np.append(self._routes, False)[routes]
        return np.asarray(counted)

    def draw_reports(
        self, model: Model, entries: FloatArray, rng: np.random.Generator
    ) -> reporting.Reports:
        return reporting.draw_reports(self._keys(model), entries, rng)

    def place(self, model: Model, reports: reporting.Reports) -> tuple[IntArray, FloatArray]:
        """The row of each report, and how much it counts there: 0 if it is in none."""
        rows = self.edges_at(model).searchsorted(reports.times, side="right") - 1
        is_inside, rows = (rows >= 0) & (rows < len(self.rows)), rows.clip(0, len(self.rows) - 1)
        if self._listed is None:
            return rows, reports.weights * (is_inside & reports.is_listed)
        is_new = np.isnan(self._listed[rows]) | ~reports.is_listed
        return rows, reports.weights * (is_inside & is_new)

    def spans(self, model: Model) -> tuple[FloatArray, FloatArray]:
        edges = np.nan_to_num(self.edges_at(model), neginf=0)
        return edges[:-1], edges[1:]

    def date_at(self, model: Model, time: float) -> datetime.date | None:
        """The date on which one of the model's times falls, if the table has dates."""
        if self.cases.origin is None:
            return None
        days = (time - (self._keys(model).lead or 0.0)) * self._days - self._shift
        return self.cases.origin + datetime.timedelta(round(days, 9) // 1)

    def dates(self, model: Model) -> NDArray[np.datetime64]:
        days = [self.date_at(model, time) or "NaT" for time in self.spans(model)[0].tolist()]
        return np.array(days, "datetime64[D]")

    def _entries(self, trajectory: Trajectory, edges: FloatArray) -> FloatArray:
        if self._routes is None:
            return trajectory.entered(self._state, self._groups, edges)
        return np.asarray(trajectory.infections(self._groups, edges) @ self._routes)

    def _lattice(self, model: Model) -> Lattice:
        edges, latest = self.edges_at(model), self._latest_lattice
        if latest is None or latest[0] != edges[-1]:
            assert self._width is not None
            self._latest_lattice = latest = edges[-1], Lattice(edges, self._width)
        return latest[1]

    def _weights(self, model: Model, cuts: FloatArray) -> FloatArray:
        """Between each two times, the share of the reports that it counts."""
        keys = self._keys(model)
        weights = reporting.mean_reporting(keys, cuts)
        if keys.backlog is None:
            return weights
        unlisted = reporting.share_unlisted(keys, cuts)
        if self._listed is None:
            return weights * (1 - unlisted)
        rows = self.edges_at(model).searchsorted((cuts[1:] + cuts[:-1]) / 2) - 1
        return weights * np.where(np.isnan(self._listed.take(rows, mode="clip")), 1, unlisted)

    def _ahead(
        self, model: Model, cases: Cases, edges: FloatArray, horizon: float | FloatArray
    ) -> tuple[Cases, FloatArray]:
        if isinstance(horizon, np.ndarray):
            following = edges[-1] + np.append(0, horizon.cumsum())
        else:
            lengths = np.diff(edges) if cases.lengths is None else cases.lengths / self._days
            following = _following(edges[-1], lengths, horizon)
            if (days := _months_to_come(cases, horizon * self._days)) is not None:
                following = edges[-1] + days / self._days
        unlisted = reporting.share_unlisted(self._keys(model), np.maximum(edges, 0))
        self.incomplete = int(np.count_nonzero(unlisted > _INCOMPLETE))
        first, new = len(unlisted) - self.incomplete, np.full(len(following) - 1, np.nan)
        # Where a count is only a range, the whole row is forecast.
        self._listed = np.append(np.where(cases.is_range, np.nan, cases.counts)[first:], new)
        odds = np.append(1 / unlisted[first:] - 1, new)
        self._listed_odds = np.where(np.isnan(self._listed), 0, odds)
        edges = np.append(edges[first:-1], following)
        return Cases(cases.origin, edges[:-1], edges[1:], np.full(len(edges) - 1, np.nan)), edges


def in_model_units(model: Model, cases: Cases) -> Cases:
    """Plain times, if their column's name says that they are in another unit."""
    unit = spec_of(model).time_unit
    if cases.origin or not cases.unit or unit not in CALENDAR_UNITS or unit == cases.unit:
        return cases
    clash = f"the counts are numbered by {cases.unit}, and the model's time_unit is {unit}"
    if unit not in DAYS or cases.unit not in DAYS:
        raise InputError(f"{clash}. Give dates, or times in the model's unit in a column called t.")
    warn(f"{clash}, so their times are converted.", About.DATA)
    factor = DAYS[cases.unit] / DAYS[unit]
    lengths = None if cases.lengths is None else factor * cases.lengths
    starts, ends = factor * cases.starts, factor * cases.ends
    return replace(cases, starts=starts, ends=ends, unit=None, lengths=lengths)


def first_time(cases: Cases) -> float:
    """Where the first row starts. A running total's is as long as the shortest, or is its date."""
    if np.isfinite(cases.starts[0]):
        return float(cases.starts[0])
    widths: FloatArray = np.diff(cases.ends)
    return 0.0 if cases.origin or not len(widths) else float(cases.ends[0] - widths.min())


def _shift(model: Model, cases: Cases, has_lead: bool) -> float:
    """What to add to the table's own times, so that they count from time 0 if the lead is 0."""
    if has_lead:
        return -first_time(cases)
    start = spec_of(model).start_date
    return (cases.origin - start).days if cases.origin and start else 0.0


def _check_on_the_clock(model: Model, cases: Cases, edges: FloatArray, as_of: float | None) -> None:
    zero, remedy = "time 0", "Shift the times"
    if cases.origin:
        zero, remedy = f"the start_date, {spec_of(model).start_date}", "Give an earlier start_date"
    if early := int(np.nansum(cases.counts[edges[1:] <= 0])):
        raise InputError(
            f"{early:,} of the cases come before {zero}. {remedy}, or leave them out with `first`."
        )
    if edges[-1] <= 0:
        raise InputError(f"all the rows come before {zero}. {remedy}.")
    if as_of is not None and (late := int(np.nansum(cases.counts[edges[:-1] >= as_of]))):
        raise InputError(
            f"as_of: {late:,} of the cases are in rows that start at or after this. A date stands "
            "for the start of that day, so give the day after the last that the table covers."
        )


def _following(last: float, lengths: FloatArray, horizon: float) -> FloatArray:
    """Enough intervals to cover the horizon: the latest cycle of lengths, or the usual length."""
    widths = lengths[np.isfinite(lengths)][-3 * _LONGEST_CYCLE :]
    if not len(widths):
        raise InputError("one running total does not show how long its intervals are. Add a row.")
    cycle = np.sort(widths)[[(len(widths) - 1) // 2]]
    for length in range(min(_LONGEST_CYCLE, len(widths) // 2), 0, -1):
        latest = widths[-max(3 * length, _LONGEST_CYCLE) :]
        if np.allclose(latest[length:], latest[:-length]):
            cycle = widths[-length:]
    if horizon > _MOST_AHEAD * cycle.mean():
        raise InputError(f"the horizon holds over {_MOST_AHEAD:,} intervals. Give a shorter one.")
    ends = np.tile(cycle, math.ceil(horizon / cycle.sum())).cumsum()
    return np.asarray(last + np.append(0, ends[: ends.searchsorted(horizon * (1 - 1e-9)) + 1]))


def _months_to_come(cases: Cases, horizon: float) -> FloatArray | None:
    """If the rows are calendar months or quarters, the days from their end to each later edge."""
    if cases.origin is None or len(cases.ends) < 2:
        return None
    ends = np.datetime64(cases.origin) + cases.ends.astype("timedelta64[D]")
    if ((months := ends.astype("datetime64[M]")) != ends).any():
        return None
    later = months[-1] + np.diff(months).min() * np.arange(math.ceil(horizon / 28) + 1)
    days = (later - ends[-1]).astype(float)
    # Months differ in length, so a horizon of three usual ones must not spill into a fourth.
    return np.asarray(days[: days.searchsorted(horizon - min(horizon / 10, 14)) + 1])
