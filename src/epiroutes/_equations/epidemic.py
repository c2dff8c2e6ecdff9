"""The whole epidemic of the equations: its end, its peaks and its length."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError
from epiroutes._equations.integrate import Trajectory
from epiroutes._equations.layout import CARRIER, INFECTED
from epiroutes._equations.state import Equations
from epiroutes._equations.stepping.integration import HIGHEST_INCIDENCE
from epiroutes._equations.stepping.peaks import FIRST_STAGE, INCIDENCE, PREVALENCE
from epiroutes._results import Tallies
from epiroutes._system import System

_OVER = 1e-9  # Of the most who were infected at the end of any piece.
_ROUGHLY_OVER = 1e-6
_WANING = 1e-2
_NOISE = 1e-8  # Of the carriers.
_FIRST_PIECE = 2  # Mean courses.
_GROWTH_WHEN_WANING = 0.3  # A piece's length, as a share of the time before it.
_LONGEST = 1e30
_TIME_CONSTANTS_TO_SETTLE = 20
_POINTS = 256
_COMPLETE = 0.999


class Peak(NamedTuple):
    height: float
    time: float


class Peaks(NamedTuple):
    """Of some groups, in shares of the whole population."""

    prevalence: Peak
    incidence: Peak
    stages: list[Peak]


def _peaks(trajectory: Trajectory) -> list[Peaks]:
    views = ([Peak(*peak) for peak in view] for view in trajectory.peaks.best.tolist())
    return [Peaks(each[PREVALENCE], each[INCIDENCE], each[FIRST_STAGE:]) for each in views]


class Epidemic:
    """One integration to the end, with the curves at any `times`, of which the last may be inf.

    Without `peaks` it is a third quicker, and has only those that take another integration.
    A `rough` one has its totals to about a millionth of the peak, and never finds itself fragile.
    """

    def __init__(
        self,
        system: System,
        times: FloatArray | None = None,
        *,
        peaks: bool = True,
        rough: bool = False,
    ) -> None:
        self.system, self._times = system, np.empty(0) if times is None else times
        equations, self._everyone = Equations(system), range(len(system.shares))
        views = [self._everyone] * peaks
        path = _Path(
            Trajectory(equations, equations.size, views=views, judged=not rough), self._times
        )
        self.last_time, state = path.until_over(_ROUGHLY_OVER if rough else _OVER)
        self.last_state = equations.at_rest(state)
        self._equations, self._totals = equations, path.totals
        self._peaks, verdict = _peaks(path.trajectory), path.trajectory.verdict
        self.fragility, self.caveat = verdict.fragility, verdict.caveat
        self._states = path.finish(self.last_state)

    @property
    def tallies(self) -> Tallies:
        return self._equations.tallies(self._times, self._states)

    @property
    def ending(self) -> Tallies:
        """The tallies when all is over, whatever the times."""
        equations = self._equations
        return equations.tallies(np.array([math.inf]), self.last_state[None, : equations.shown])

    @property
    def infections(self) -> FloatArray:
        """[route]"""
        return np.asarray(self._equations.infections(self.last_state).sum(axis=0))

    @property
    def final_size(self) -> float:
        return min(1.0, self.system.initial_infected + float(self.infections.sum()))

    def peak_prevalence(self) -> Peak:
        return self._peaks[0].prevalence

    def peak_incidence(self) -> Peak:
        return self.peaks_of([self._everyone])[0].incidence

    def peaks_of(self, views: Sequence[Sequence[int]]) -> list[Peaks]:
        """For each list of groups, pooled.

        This takes another integration, in which a quick stage's few people are accurate too.
        """
        equations = self._equations
        trajectory = Trajectory(equations, equations.shown, views=views, follows=HIGHEST_INCIDENCE)
        trajectory.changes(np.array([self._past_all_peaks()]), equations.shown)
        return _peaks(trajectory)

    def _past_all_peaks(self) -> float:
        """A time after the last intervention, by which every count is all but complete."""
        last_break, final = max(self.system.breaks, default=0), self._totals[-1][1]
        for time, counts in self._totals:
            if time > last_break and np.all(counts >= _COMPLETE * final):
                return time
        return self.last_time

    def time_until_ended(self, share: float) -> float:
        """When that share of all cases is in an end state."""
        equations, target = self._equations, share * self.final_size
        times, states = zip(*self._totals, strict=True)
        after = max(int(np.argmax(equations.ended(np.array(states)) >= target)), 1)
        grid = np.linspace(times[after - 1], times[after], _POINTS)
        counts = equations.at.infected
        ended = equations.ended(Trajectory(equations, counts).states(grid, counts))
        return float(np.interp(target, ended, grid))


class _Path:
    """Goes on in ever longer pieces, and gathers the states at `times` on its way."""

    def __init__(self, trajectory: Trajectory, times: FloatArray) -> None:
        self.trajectory, equations = trajectory, trajectory.equations
        self._equations, self._system, self._times = equations, equations.system, times
        self.totals = [(0.0, np.zeros(equations.at.infected))]  # Times, and the counts by then.
        self._rows: list[FloatArray] = []

    def until_over(self, over: float) -> tuple[float, FloatArray]:
        system, roles = self._system, self._equations.roles
        kinds = np.array([roles == INFECTED, roles == CARRIER], float)
        first = _FIRST_PIECE * float(system.courses.mean_time.sum(axis=1).max())
        settled, season = settled_time(system), system.longest_season
        start, before = 0.0, self._state_at(0.0)
        others, carriers = (kinds @ before).tolist()
        peak = others + carriers
        while start < _LONGEST:
            if not carriers:
                settled = min(settled, _last_arrival(system))  # There is nothing left to scale.
            is_waning = others + carriers <= _WANING * peak
            length = max(first, _GROWTH_WHEN_WANING * start if is_waning else start)
            if start >= settled and season:
                length = season * math.ceil(length / season)
            end = min(start + length, settled) if start < settled else start + length
            after = self._state_at(end)
            others, carriers = (kinds @ after).tolist()
            peak = max(peak, others + carriers)
            if start >= settled and is_waning and others + carriers <= over * peak:
                sources = roles >= CARRIER
                if _is_falling(before[sources], after[sources]):
                    return end, after
            start, before = end, after
        raise ComputationError(
            f"the epidemic is not over by t = {start:g}, and cannot be followed to its end. "
            "Look for a time that is very long."
        )

    def finish(self, last_state: FloatArray) -> FloatArray:
        shown = self._equations.shown
        finite = self._times[self._times < math.inf]
        if len(finite):
            self._rows.append(self.trajectory.states(finite, shown))
        self._rows += [last_state[None, :shown]] * (len(self._times) - len(finite))
        return np.concatenate(self._rows) if self._rows else np.empty((0, shown))

    def _state_at(self, time: float) -> FloatArray:
        equations = self._equations
        if len(self._times) and self._times[0] <= time:
            count = self._times.searchsorted(time, "right")
            self._rows.append(self.trajectory.states(self._times[:count], equations.shown))
            self._times = self._times[count:]
        state: FloatArray = self.trajectory.states(np.array([time]), equations.size)[0]
        self.totals.append((time, state[: equations.at.infected].copy()))
        return state


def _is_falling(before: FloatArray, after: FloatArray) -> bool:
    """Whether those still susceptible fail to sustain spread, over whole seasons.

    Carriers keep their relative accuracy in any trough, so this shows any return. Each part of
    them must fall, since a slow epidemic in one group can hide behind the end of a fast one.
    """
    noise = _NOISE * abs(after.sum())
    return bool(after.sum() <= before.sum() and np.all(after <= before + noise))


def settled_time(system: System) -> float:
    """The time after which nothing but the seasons changes what a case can cause."""
    time_constants = [term.ramp for term in system.terms if term.end == math.inf]
    for route in system.routes:
        if (
            route.lifespan
            and system.intervenes
            and (route.knobs["births"] or route.knobs["deaths"])
        ):
            lasting = math.prod(t.factor for t in route.knobs["deaths"] if t.end == math.inf)
            time_constants.append(route.lifespan / lasting)
    slowest = max(time_constants, default=0)
    return max(system.breaks, default=0) + _TIME_CONSTANTS_TO_SETTLE * slowest


def _last_arrival(system: System) -> float:
    """Of a dose, of the initial cases, or of a case from elsewhere."""
    return max(system.seeding.time, system.last_import, *(each.end for each in system.campaigns))
