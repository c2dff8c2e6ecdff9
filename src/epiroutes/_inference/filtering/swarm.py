"""A filter's particles: runs of the simulator, each with its drift and its reports on their way."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._observations import Observation, Series
from epiroutes._results import Columns
from epiroutes._simulation import SEEDED, Particles
from epiroutes._system import System

_LARGEST_Z = 25.0


def just_before(time: float) -> float:
    """Where runs are read for a time, since an interval leaves out what happens at its very end."""
    return time if time == math.inf else max(math.nextafter(time, -math.inf), 0.0)


class Tallied:
    """The trajectory of some runs, from their running totals just before some times."""

    def __init__(self, system: System, runs: int) -> None:
        self._size, self._columns = system.size, Columns.of(system)
        self._stages = len(system.courses.stages)
        self._times: FloatArray = np.empty(0)
        # The immune are left out, since a scenario may bring the first of them.
        self._values = np.empty((runs, len(system.shares), self._columns.immune, 0), np.int32)

    def entered(self, state: int, groups: FloatArray, edges: FloatArray) -> FloatArray:
        totals = groups @ self._values[:, :, self._columns.entered + state, self._indices(edges)]
        return np.asarray((totals[:, 1:] - totals[:, :-1]) / self._size)

    def infections(self, groups: FloatArray, edges: FloatArray) -> FloatArray:
        totals = np.einsum("g,ngrt->ntr", groups, self._via[..., self._indices(edges)])
        return np.asarray(np.diff(totals, axis=1) / self._size)

    def ever_infected(self, groups: FloatArray, times: FloatArray) -> FloatArray:
        return np.asarray(groups @ self._ever_infected[..., self._indices(times)] / self._size)

    @property
    def cases(self) -> IntArray:
        """[run]: the people ever infected by the latest time."""
        return np.asarray(self.cases_by_group.sum(axis=1))

    @property
    def cases_by_group(self) -> IntArray:
        """[run, group]"""
        return self._ever_infected[..., -1]

    @property
    def via(self) -> IntArray:
        """[run, route]: the infections by then."""
        return np.asarray(self._via[..., -1].sum(axis=1))

    def extend(self, times: FloatArray, values: IntArray) -> None:
        self._times = np.concatenate([self._times, times])
        self._values = np.concatenate([self._values, values[:, :, : self._columns.immune]], axis=-1)

    def resample(self, ancestors: IntArray) -> None:
        self._values = self._values.take(ancestors, axis=0)

    def keep_only(self, edges: list[float]) -> None:
        """Forget all but the latest time and these, so that a resampling need not copy them."""
        kept = sorted({*self._indices(np.array(edges)).tolist(), len(self._times) - 1})
        self._times, self._values = self._times.take(kept), self._values.take(kept, axis=-1)

    def _indices(self, times: FloatArray) -> IntArray:
        """Of the last time before each, or else of time 0."""
        return self._times[1:].searchsorted(times)

    @property
    def _via(self) -> IntArray:
        return self._values[:, :, self._columns.via : self._columns.immune]

    @property
    def _ever_infected(self) -> IntArray:
        """Those who are in a stage, and those who have reached an end."""
        ended = self._values[:, :, self._columns.entered + self._stages : self._columns.via]
        return np.asarray(self._values[:, :, : self._stages].sum(axis=2) + ended.sum(axis=2))


class Swarm:
    """Runs of one model from time 0, with what some observations would see of each."""

    def __init__(
        self,
        model: Model,
        observations: Sequence[Observation],
        count: int,
        rng: np.random.Generator,
        *,
        most_cases: int,
        times: FloatArray | None = None,
        scenarios: Sequence[System] = (),
        moves: bool = False,
        threads: int = 1,
    ) -> None:
        """With `times`, the particles keep their history on those too."""
        self.model, self._rng, system = model, rng, system_of(model)
        # Series whose entries draw their own delays, with their reports: [particle, row].
        self._landed = {
            each: np.zeros((count, len(each.rows)))
            for each in observations
            if isinstance(each, Series) and each.depends_on_timing
        }
        self.particles = Particles(
            _without_drift(system),
            count,
            int(rng.integers(2**63)),
            scenarios=scenarios,
            history=times is not None,
            moves=moves or bool(self._landed),
            workers=threads,
            most_cases=most_cases,
        )
        read = {just_before(t) for each in observations for t in each.times(model).tolist()}
        self._times = sorted(read.union([] if times is None else times.tolist()))
        self._time, self.keeps_history = -math.inf, times is not None
        self.trajectory = Tallied(system, count)
        self.paths: FloatArray = np.zeros((count, 1))  # The drift's z in each step so far.

    def __len__(self) -> int:
        return len(self.particles)

    def advance(self, until: float) -> None:
        """Run to just before a time. With a drift, that takes a pause at each of its steps."""
        until, drift = just_before(until), system_of(self.model).drift
        while self._time < until:
            if drift is None:
                self._run_to(until, None)
                continue
            if self._time >= self._end_of_step(drift.every):
                self._step_the_drift()
            stop = min(until, self._end_of_step(drift.every))
            self._run_to(stop, np.exp(np.clip(self.paths[:, -1], -_LARGEST_Z, _LARGEST_Z)))

    def expected(self, observation: Observation, rows: slice) -> FloatArray:
        """[particle, row], as `Observation.expected` has it."""
        if isinstance(observation, Series) and observation in self._landed:
            return observation.reporting_at(self.model) * self._landed[observation][:, rows]
        means = observation.expected(self.model, self.trajectory, rows)
        return means if means.ndim == 2 else np.tile(means, (len(self), 1))

    def resample(self, ancestors: IntArray) -> None:
        self.particles.resample(ancestors)
        self.trajectory.resample(ancestors)
        self.paths = self.paths.take(ancestors, axis=0)
        self._landed = {series: landed[ancestors] for series, landed in self._landed.items()}

    def carry_on(self, model: Model | None = None, most_cases: int | None = None) -> None:
        """From now on follow a scenario, or stop a run only at another number of cases."""
        system = None if model is None else _without_drift(system_of(model))
        self.model, seed = model or self.model, int(self._rng.integers(2**63))
        self.particles = self.particles.branch(system, seed=seed, most_cases=most_cases)

    def _end_of_step(self, every: float) -> float:
        """The last step that a drift may have goes on for ever."""
        steps = self.paths.shape[1]
        return math.inf if steps > limits.DRIFT_STEPS else math.nextafter(steps * every, 0)

    def _step_the_drift(self) -> None:
        drift, step = system_of(self.model).drift, self.paths.shape[1]
        assert drift is not None
        if step <= len(drift.path):
            z = np.full(len(self), drift.path[step - 1])
        else:
            assert drift.sd is not None
            z = drift.stepped(self.paths[:, -1], self._rng.normal(0, drift.sd, len(self)))
        self.paths = np.column_stack([self.paths, z])

    def _run_to(self, stop: float, factors: FloatArray | None) -> None:
        due = self._times[bisect_right(self._times, self._time) : bisect_left(self._times, stop)]
        times, self._time = np.array([*due, stop]), stop
        step = self.particles.advance(times, factors)
        self.trajectory.extend(times, step.tallies.values)
        if self._landed and step.moves is not None:
            self._report(step.moves[step.moves["left"] != SEEDED])

    def _report(self, moves: NDArray[Any]) -> None:
        """A series and its forecast have one name, and see the same reports."""
        reports = {}
        for series, landed in self._landed.items():
            entries = moves[series.is_entry(moves["group"], moves["entered"], moves["route"])]
            if series.name not in reports:
                reports[series.name] = series.draw_reports(self.model, entries["time"], self._rng)
            rows, weights = series.place(self.model, reports[series.name])
            np.add.at(landed.reshape(-1), entries["run"] * landed.shape[1] + rows, weights)


def _without_drift(system: System) -> System:
    """Each particle has its own, as a factor."""
    return system if system.drift is None else system.with_drift_terms(())
