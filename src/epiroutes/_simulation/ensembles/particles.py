"""Runs that pause, are copied or resampled, and go on: for filters, and for scenarios."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._compiled.jit import Records, joined
from epiroutes._results import Simulated, Tallies
from epiroutes._simulation.ensembles.assembly import Plan, Room
from epiroutes._simulation.ensembles.budget import budget_for
from epiroutes._simulation.ensembles.ensemble import Ensemble, make_batch, output_bytes
from epiroutes._simulation.ensembles.output import (
    final_outcomes,
    longest_quiet,
    moves_of,
    tallies_of,
)
from epiroutes._simulation.ensembles.sharing import keeps_the_same, obstacle_to_sharing
from epiroutes._simulation.pausing import take_census
from epiroutes._simulation.people.strata import Strata
from epiroutes._simulation.simulator import MOVE, OUTCOME, Batch, Simulator
from epiroutes._simulation.tally import make_grid
from epiroutes._system import System

Seed = int | np.random.SeedSequence
_FIRST_ROOM = Room(queue=2**14, items=2**12)
_MOST_QUEUED = 2**22  # At first.
_REMEDY = "Give fewer particles, or a smaller outbreak."


class Step(NamedTuple):
    """What particles did in one advance."""

    tallies: Tallies  # In people. Entries are counted from time 0, along each one's own past.
    before: IntArray  # [particle, group, column]: the same at the start of the advance
    moves: Records | None


class _Paused(NamedTuple):
    """The runs after an advance. It never changes, so any number of particles can share a run."""

    states: IntArray  # End to end.
    bounds: IntArray  # [run + 1]: where each starts. Empty before the first advance.
    outcomes: Records
    times: FloatArray
    tallies: IntArray  # [run, group × columns + column, time]
    mosquitoes: IntArray
    work: IntArray
    moves: Records
    parents: IntArray  # [run]: the run of the advance before, from which it went on


class Particles:
    """Runs of one system, all paused at the same time.

    Args:
        system: What is simulated.
        count: The number of runs.
        seed: It decides all results, whatever the workers.
        scenarios: Every other system that a `branch` may go on under.
        history: Whether to keep each advance's output, for `simulated`.
        moves: Whether to log each change of stage.
        most_cases: A run that passes so many infections stops for good.
        workers: The number of threads.
    """

    def __init__(
        self,
        system: System,
        count: int,
        seed: Seed,
        *,
        scenarios: Sequence[System] = (),
        history: bool = False,
        moves: bool = False,
        most_cases: int | None = None,
        workers: int = 1,
    ) -> None:
        for other in scenarios:
            if obstacle := obstacle_to_sharing(system, other):
                raise InputError(f"a scenario cannot go on from the same runs, since {obstacle}.")
        systems = system, *scenarios
        self._plan = Plan(system, systems, Strata(systems), True, False, False, moves, most_cases)
        self.time, self._keeps_history, self._workers = 0.0, history, workers
        self._streams = np.random.PCG64(seed)
        self._runs: IntArray = np.zeros(count, np.int64)  # Each particle's, in the last advance.
        self._history: tuple[_Paused, ...] = ()
        self._ensemble: Ensemble | None = None
        self._room, self._affordable_until, self._queue = _FIRST_ROOM, -math.inf, 0
        self._require_affordable(0.0)

    def __len__(self) -> int:
        return len(self._runs)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ensemble": None}  # Simulators hold addresses. States do not.

    @property
    def system(self) -> System:
        return self._plan.system

    @property
    def infected(self) -> IntArray:
        """[particle]: the people who are in any stage now."""
        return np.asarray(self._totals()[..., : self._plan.columns.entered].sum(axis=(1, 2)))

    @property
    def is_over(self) -> BoolArray:
        """[particle]: whether no person or mosquito is infected, and no initial case is to come."""
        return np.asarray(self._outcomes()["last_recovery"] <= self.time)

    @property
    def is_stopped(self) -> BoolArray:
        """[particle]: whether it passed `most_cases`, after which its tallies mean nothing."""
        most = self._plan.most_cases
        return np.asarray(self._outcomes()["cases"] > (math.inf if most is None else most))

    @property
    def last_infection(self) -> FloatArray:
        """[particle]: the time of the latest so far."""
        return np.array(self._outcomes()["last_infection"])

    @property
    def nbytes(self) -> IntArray:
        """[particle]: the size of its state."""
        if not self._history:
            return np.zeros(len(self), np.int64)
        last = self._history[-1]
        return np.asarray(last.states.itemsize * np.diff(last.bounds)[self._runs])

    def advance(
        self, times: float | Sequence[float] | FloatArray, drift: FloatArray | None = None
    ) -> Step:
        """Run every particle to the last of these times, and pause there.

        Args:
            times: The rising times at which to tally, none of them before `time`.
            drift: Factors on transmission during this advance, as [particle, route], or as
                [particle] for the routes of the system's drift.
        """
        times = np.array(times, float, ndmin=1)
        if not (self.time <= times[0] and self.time < math.inf and (times[1:] > times[:-1]).all()):
            raise ValueError(f"the times must rise from {self.time:g}")
        self._require_affordable(times[-1])
        plan, before = self._plan, self._totals()
        batch = self._batch(len(times), self._streams, self._factors(drift))
        pieces: dict[int, tuple[IntArray, Records]] = {}
        lengths = np.zeros(len(self) + 1, np.int64)
        ensemble = self._threads()

        def collect(sim: Simulator, runs: range) -> None:
            ends = lengths[runs.start + 1 : runs.stop + 1]
            ends[:] = batch.ends[runs.start : runs.stop, 0]
            pieces[runs.start] = sim.saved[: ends[-1]].copy(), moves_of(sim, runs).copy()
            ensemble.keep(sum(each.nbytes for each in pieces[runs.start]), "particles", _REMEDY)
            ends[1:] -= ends[:-1].copy()

        ensemble.run(make_grid(times, plan.columns), batch, collect, self.time)
        states, moves = zip(*(pieces[first] for first in sorted(pieces)), strict=True)
        carried = before.copy()
        carried[..., plan.columns.immune :] = 0  # The immune are counted afresh each time.
        batch.tallies += carried.reshape(len(self), -1, 1)
        if self._history and plan.traces:
            batch.work += self._history[-1].work[self._runs, :, -1:]
        tallies = tallies_of(plan, times, batch, self._streams)
        paused = _Paused(
            states=states[0] if len(states) == 1 else np.concatenate(states),
            bounds=np.cumsum(lengths),
            outcomes=batch.outcomes,
            times=times,
            tallies=batch.tallies,
            mosquitoes=batch.mosquitoes,
            work=batch.work,
            moves=moves[0] if len(moves) == 1 else joined(MOVE, moves),
            parents=self._runs,
        )
        self._remember(paused)
        self._runs, self.time, self._room = (
            np.arange(len(self)),
            float(times[-1]),
            max(ensemble.rooms),
        )
        before = before[..., : tallies.values.shape[2]]
        return Step(tallies, before, paused.moves if plan.moves else None)

    def resample(self, ancestors: IntArray) -> None:
        """Make each particle a copy of its ancestor. Copies part at the next advance."""
        self._runs = self._runs[ancestors]

    def branch(
        self,
        system: System | None = None,
        *,
        ancestors: IntArray | None = None,
        seed: Seed | None = None,
        most_cases: int | None = None,
    ) -> Self:
        """A copy with a future of its own, of all the particles or of the `ancestors`.

        It may go on under one of the `scenarios`, or under a system that differs from one only in
        rates and knobs. Its rates and interventions then act from now.
        """
        twin, plan = copy.copy(self), replace(self._plan, most_cases=most_cases)
        if system is not None and system is not plan.system:
            if not any(keeps_the_same(system, each) for each in plan.scenarios):
                raise ValueError("the system is like none of the scenarios")
            since = self.time if self._history else -math.inf
            plan = replace(plan, system=system, strata=plan.strata.switched(system, since))
            twin._affordable_until = -math.inf
        twin._plan, twin._ensemble = plan, None
        twin._streams = np.random.PCG64(self._streams.random_raw(4) if seed is None else seed)
        if ancestors is not None:
            twin.resample(ancestors)
        return twin

    def simulated(self, times: FloatArray | None = None) -> Simulated:
        """Each particle's path from time 0, at all the times so far or at some of them."""
        if not (self._keeps_history and self._history):
            raise ValueError("only particles with a history, and that have advanced, have paths")
        plan, lineage = self._plan, [self._runs]
        for paused in self._history[:0:-1]:
            lineage.append(paused.parents[lineage[-1]])
        past = list(zip(self._history, reversed(lineage), strict=True))
        known = np.concatenate([paused.times for paused in self._history])
        times = np.unique(known) if times is None else np.asarray(times, float)
        index = np.searchsorted(known, times, side="right") - 1
        if (known[index] != times).any():
            raise ValueError("paths are known only at the times that were advanced to")

        def path(name: str) -> IntArray:
            parts = [getattr(paused, name)[runs] for paused, runs in past]
            return np.ascontiguousarray(np.concatenate(parts, axis=-1)[..., index])

        tallies = path("tallies")
        return Simulated(
            tallies=replace(self._with_immune(times, tallies), mosquitoes=path("mosquitoes")),
            outcomes=final_outcomes(self._outcomes(), self.time),
            logs=None,
            risk=None,
            work=path("work") if plan.traces else None,
            longest_quiet=_quiet_along(past, times[-1]) if plan.moves else None,
        )

    def _with_immune(self, times: FloatArray, tallies: IntArray) -> Tallies:
        """Count the immune again at every time, since each exposure reveals more of the past."""
        plan, streams = self._plan, self._streams.jumped()
        batch = self._batch(len(times), streams)
        by_group = tallies.reshape(len(self), -1, plan.columns.total, len(times))
        if plan.system.has_immunity:
            grid = make_grid(times, plan.columns)
            self._threads().run(grid, batch, lambda *_: None, self.time, take_census)
            counted = batch.tallies.reshape(by_group.shape)[:, :, plan.columns.immune]
            by_group[:, :, plan.columns.immune] = np.cumsum(counted, axis=-1)
        batch.tallies = tallies
        return tallies_of(plan, times, batch, streams)

    def _remember(self, paused: _Paused) -> None:
        """Of earlier advances only the output is needed, and only for a history."""
        earlier = self._history if self._keeps_history else ()
        if earlier:
            earlier = *earlier[:-1], earlier[-1]._replace(states=np.zeros(0, np.int32))
        self._history = *earlier, paused

    def _batch(
        self, points: int, streams: np.random.BitGenerator, drift: FloatArray | None = None
    ) -> Batch:
        limits.require_memory(output_bytes(self._plan, len(self), points), "particles", _REMEDY)
        if not self._history:
            return make_batch(self._plan, len(self), points, streams, drift=drift)
        last = self._history[-1]
        offsets = last.bounds[self._runs]
        return make_batch(self._plan, len(self), points, streams, last.states, offsets, drift)

    def _threads(self) -> Ensemble:
        if self._ensemble is None:
            if len(self) == 1 and self._plan.most_cases is None:  # It is no filter's.
                self._room = Room.for_any_outbreak(self.system, min(self._queue, _MOST_QUEUED))
            self._ensemble = Ensemble(self._plan, self._room, min(self._workers, len(self)))
        return self._ensemble

    def _factors(self, drift: FloatArray | None) -> FloatArray:
        factors, own = np.ones((len(self), len(self.system.routes))), self.system.drift
        if drift is None:
            return factors
        if np.ndim(drift) == 2:
            factors[:] = drift
        elif own is not None:
            factors[:, own.routes] = np.reshape(drift, (-1, 1))
        else:
            raise ValueError("the system has no drift, so give a factor for each route")
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError("a drift's factors must be finite, and not negative")
        return factors

    def _require_affordable(self, until: float) -> None:
        """Most systems can be afforded for ever, and so are asked only once."""
        if until > self._affordable_until:
            try:
                budget, until = budget_for(self.system, math.inf, False, False), math.inf
            except InputError:
                budget = budget_for(self.system, until, False, False)
            limits.require_memory(budget.beside_queue, "size", "Give fewer people.")
            self._affordable_until, self._queue = until, budget.queue

    def _totals(self) -> IntArray:
        """[particle, group, column]: the tallies now."""
        shape = len(self), len(self.system.shares), self._plan.columns.total
        if not self._history:
            return np.zeros(shape, np.int32)
        return self._history[-1].tallies[:, :, -1].take(self._runs, axis=0).reshape(shape)

    def _outcomes(self) -> Records:
        if self._history:
            return self._history[-1].outcomes.take(self._runs)
        outcomes = np.zeros(len(self), OUTCOME)
        outcomes["last_recovery"] = math.inf if self.system.initial_infected else 0
        return outcomes


def _quiet_along(past: list[tuple[_Paused, IntArray]], last_time: float) -> partial[FloatArray]:
    """`longest_quiet` for the particles whose ancestors in each advance are given."""
    parts = []
    for paused, runs in past:
        first, last = (paused.moves["run"].searchsorted(runs, side) for side in ("left", "right"))
        particle = np.repeat(np.arange(len(runs)), last - first)
        moves = paused.moves[np.arange(len(particle)) + (last - np.cumsum(last - first))[particle]]
        moves["run"] = particle
        parts.append(moves[moves["time"] <= last_time])
    return partial(longest_quiet, joined(MOVE, parts), range(len(past[0][1])))
