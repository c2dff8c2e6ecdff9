"""Series of reported cases."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, warn
from epiroutes._base.text import CALENDAR_UNITS
from epiroutes._model import Model
from epiroutes._model.inner import cases_in, spec_of, system_of
from epiroutes._observations.base import Course, Observation
from epiroutes._observations.delay import Lattice
from epiroutes._observations.noise import NegativeBinomial, Noise, Poisson
from epiroutes._tables import Cases

DAYS = {"day": 1, "week": 7}
_LONGEST_CYCLE = 7  # Of uneven intervals, such as the days on which an office reports.
_MOST_AHEAD = 5_000


class Counts(Observation):
    """The people who enter a stage in each interval. The first edge may be −∞, for time 0."""

    kind = "counts"

    def __init__(
        self,
        name: str,
        model: Model,
        stage: str,
        groups: Sequence[str] | None,
        cases: Cases,
        edges: FloatArray,
        noise: Noise,
    ) -> None:
        super().__init__(name, model, groups, cases.counts, noise)
        self.stage, self.cases, self.edges = stage, cases, edges
        self._state = system_of(model).courses.states.index(stage)

    @property
    def label(self) -> str:
        return f"Reported cases ({self.stage}{self._among})"

    def times(self, model: Model) -> FloatArray:
        return self.edges

    def expected(self, model: Model, course: Course) -> FloatArray:
        return system_of(model).size * course.entered(self._state, self._groups, self.times(model))

    def spans(self, model: Model, lead: float) -> tuple[FloatArray, FloatArray]:
        edges = np.where(np.isfinite(self.edges), self.edges + lead, 0)
        return edges[:-1], edges[1:]


class Series(Counts):
    """Counts of the model's `[observations]`, with their own reporting, noise and delay."""

    def __init__(self, name: str, model: Model, horizon: float | None = None) -> None:
        """With a horizon, it has the intervals that follow the last row, all unobserved."""
        keys: Any = spec_of(model).observations[name]
        cases = in_model_units(model, cases_in(model, name))
        edges = _on_the_clock(model, cases)
        if horizon is not None:
            edges = _following(edges[-1], _row_lengths(model, cases, edges), horizon)
            cases = Cases(cases.origin, edges[:-1], edges[1:], np.full(len(edges) - 1, np.nan))
        courses = system_of(model).courses
        noise = Poisson() if keys.noise == "poisson" else NegativeBinomial()
        stage = keys.observe or courses.states[0]
        super().__init__(name, model, stage, keys.groups, cases, edges, noise)
        free = ["reporting"] if keys.noise == "poisson" else ["reporting", "dispersion"]
        self.own = {key: f"{name}.{key}" for key in free if getattr(keys, key) is None}
        # A long last stage, as of carriers, says nothing of how quickly the counts can change.
        stays = courses.mean_time.max(axis=0)
        course = min(stays.sum(), 10 * np.median(stays[stays > 0]))
        self._lattice = None if keys.delay is None else Lattice(edges, float(course))

    def times(self, model: Model) -> FloatArray:
        return self.edges if self._lattice is None else self._lattice.times

    def expected(self, model: Model, course: Course) -> FloatArray:
        keys: Any = spec_of(model).observations[self.name]
        people = super().expected(model, course)
        if self._lattice is not None:
            people = self._lattice.reported(people, keys.delay.mean, keys.delay.shape)
        return people if keys.reporting is None else np.asarray(keys.reporting * people)

    def dispersion(self, model: Model) -> float:
        keys: Any = spec_of(model).observations[self.name]
        return float(keys.dispersion or 1)

    def dates(self, model: Model, lead: float) -> NDArray[np.datetime64]:
        dates = super().dates(model, lead)
        return dates if self.cases.origin else np.full_like(dates, "NaT")


def in_model_units(model: Model, cases: Cases) -> Cases:
    """Plain times, if their column's name says that they are in another unit."""
    unit = spec_of(model).time_unit
    if cases.origin or not cases.unit or unit not in CALENDAR_UNITS or unit == cases.unit:
        return cases
    clash = f"the counts are numbered by {cases.unit}, and the model's time_unit is {unit}"
    if unit not in DAYS or cases.unit not in DAYS:
        raise InputError(f"{clash}. Give dates, or times in the model's unit in a column called t.")
    warn(f"{clash}, so their times are converted.")
    factor = DAYS[cases.unit] / DAYS[unit]
    lengths = None if cases.lengths is None else factor * cases.lengths
    return Cases(None, factor * cases.starts, factor * cases.ends, cases.counts, lengths=lengths)


def _on_the_clock(model: Model, cases: Cases) -> FloatArray:
    edges, calendar = np.append(cases.starts, cases.ends[-1]), spec_of(model).calendar
    if cases.origin is None:
        zero, remedy = "time 0", "Shift the times"
    elif calendar is None:
        raise InputError(
            'the counts have dates, so the model needs a start_date, and a time_unit of "day" or '
            '"week". Add them.'
        )
    else:
        edges = (edges + (cases.origin - calendar.start).days) / calendar.days
        zero, remedy = f"the start_date, {calendar.start}", "Give an earlier start_date"
    if early := int(np.nansum(cases.counts[edges[1:] <= 0])):
        raise InputError(
            f"{early:,} of the cases come before {zero}. {remedy}, or leave them out with `first`."
        )
    if edges[-1] <= 0:
        raise InputError(f"all the rows come before {zero}. {remedy}.")
    return edges


def _row_lengths(model: Model, cases: Cases, edges: FloatArray) -> FloatArray:
    """In the model's time, and as they were before a revision joined any."""
    if cases.lengths is None:
        return np.diff(edges)
    calendar = spec_of(model).calendar
    return cases.lengths / calendar.days if cases.origin and calendar else cases.lengths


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
