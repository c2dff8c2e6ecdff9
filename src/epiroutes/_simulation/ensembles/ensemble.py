"""Many runs on threads. Each run has its own random streams, so the threads decide nothing."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._simulation.ensembles.assembly import Plan, Room, make_simulator
from epiroutes._simulation.events import JUST_AFTER_START
from epiroutes._simulation.kernel import advance
from epiroutes._simulation.machinery.queue import EVENT
from epiroutes._simulation.machinery.random import STREAM
from epiroutes._simulation.simulator import MOVE, OUTCOME, Batch, Simulator
from epiroutes._simulation.tally import Grid

_CALL_SECONDS = 0.05
_GROWTH = 4
_BYTES_PER_ITEM = 128  # Over all stacks and tables, at most about.
_NO_STATES, _NO_OFFSETS, _NO_DRIFT = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros((0, 0))

# It is given a simulator and the runs that it has just finished, to take what they left in it.
Collector = Callable[[Simulator, range], None]


def output_bytes(plan: Plan, runs: int, points: int) -> int:
    tallies = 4 * len(plan.system.shares) * plan.columns.total + 12 * plan.traces
    # Drawing the immunity of those whom nothing reached takes a few more arrays for a while.
    others = 8 * plan.vectors + 24 * plan.strata.is_used
    once = OUTCOME.itemsize + 2 * STREAM.itemsize + 16 + 12 * math.prod(plan.strata.shape)
    return runs * ((tallies + others) * points + once)


def make_batch(
    plan: Plan,
    runs: int,
    points: int,
    streams: np.random.BitGenerator,
    states: IntArray = _NO_STATES,
    offsets: IntArray = _NO_OFFSETS,
    drift: FloatArray | None = None,
) -> Batch:
    return Batch(
        states=states,
        offsets=offsets,
        streams=streams.random_raw((runs, 8)).view(STREAM),
        drift=_NO_DRIFT if drift is None else drift,
        tallies=np.zeros((runs, len(plan.system.shares) * plan.columns.total, points), np.int32),
        mosquitoes=np.zeros((runs, plan.vectors, points), np.int64),
        work=np.zeros((runs, 3 * plan.traces, points), np.int32),
        unexposed=np.zeros((runs, *plan.strata.shape), np.int32),
        outcomes=np.zeros(runs, OUTCOME),
        ends=np.zeros((runs, 2), np.int64),
    )


class Ensemble:
    """A simulator for each thread, which is given more room whenever a run needs it."""

    def __init__(self, plan: Plan, room: Room, threads: int) -> None:
        self.plan, self.rooms = plan, [room] * threads
        self.simulators: list[Simulator] = []
        people = len(plan.system.real.labels) if plan.people and plan.system.real else 0
        self.infections = np.zeros((threads, people), np.int64)  # [thread, labelled person]
        self._halt = np.zeros(1, bool)
        self._lock = threading.Lock()
        self._claimed = self._kept = 0
        self._runs_per_call = 1

    def run(
        self,
        grid: Grid,
        batch: Batch,
        collect: Collector,
        start: float = 0.0,
        kernel: Callable[[Simulator, int, int], int] = advance,
    ) -> None:
        """Take a batch from `start` to the grid's last time."""
        self._grid, self._batch, self._start = grid, batch, start
        self._collect, self._kernel = collect, kernel
        self._claimed, self._halt[0] = 0, False
        # Compile on the main thread, and wait there, because only it hears Ctrl-C.
        self.simulators = self.simulators or list(map(self._simulator, range(len(self.rooms))))
        for sim in self.simulators:
            self._aim(sim)
        try:
            if self.plan.pauses and len(self.simulators) == 1:
                self._work(0)  # A filter's advances are too short to be worth a thread.
            else:
                kernel(self.simulators[0], 0, 0)
                self._work_on_threads()
        except BaseException:
            self.simulators = []  # They may have stopped half way through a run.
            raise
        finally:
            del self._collect  # It may refer to this, and a cycle would hold on to the memory.
        for counts in (batch.mosquitoes, batch.work):
            if counts.size:
                np.cumsum(counts, axis=2, out=counts)

    def keep(self, size: int, key: str, remedy: str) -> None:
        """Count the bytes that a collector keeps, and refuse before the memory runs out."""
        self._kept += size
        if self._kept > 2**26:
            kept, self._kept = self._kept, 0
            limits.require_memory(2 * kept, key, remedy)

    def _simulator(self, thread: int) -> Simulator:
        room, infections = self.rooms[thread], self.infections[thread]
        return make_simulator(self.plan, room, self._grid, self._batch, self._halt, infections)

    def _aim(self, sim: Simulator) -> None:
        horizon = max(float(self._grid.times[-2]), JUST_AFTER_START)
        sim.exchange("grid", self._grid)
        sim.exchange("batch", self._batch)
        sim.view("start")[0], sim.view("horizon")[0] = self._start, horizon
        sim.view("pause")[0] = math.nextafter(horizon, math.inf) if sim.pauses else math.inf

    def _work_on_threads(self) -> None:
        with ThreadPoolExecutor(len(self.simulators)) as threads:
            try:
                jobs = [threads.submit(self._work, each) for each in range(len(self.simulators))]
                while wait(jobs, 0.1, FIRST_EXCEPTION).not_done:
                    if any(job.done() and job.exception() for job in jobs):
                        break
            finally:
                self._halt[0] = True
        for job in jobs:
            job.result()

    def _work(self, thread: int) -> None:
        while runs := self._claim():
            began = time.perf_counter()
            self._complete(thread, runs)
            if not self.plan.events:  # A simulator has room for only one run's log.
                seconds = time.perf_counter() - began + 1e-6
                self._runs_per_call = 1 + int(len(runs) * _CALL_SECONDS / seconds)

    def _claim(self) -> range:
        with self._lock:
            left = 0 if self._halt[0] else len(self._batch.outcomes) - self._claimed
            # Calls shrink towards the end, so that the threads finish together.
            first = self._claimed
            self._claimed += min(self._runs_per_call, -(-left // (2 * len(self.simulators) - 1)))
            return range(first, self._claimed)

    def _complete(self, thread: int, runs: range) -> None:
        first, batch = runs.start, self._batch
        while first < runs.stop and not self._halt[0]:
            sim = self.simulators[thread]
            sim.view("written")[0] = sim.view("moved")[0] = 0
            reached = self._kernel(sim, first, runs.stop)
            if reached > first:
                self._collect(sim, range(first, reached))
            if reached < runs.stop:
                batch.tallies[reached] = batch.mosquitoes[reached] = batch.work[reached] = 0
                self._make_room(thread, is_alone=reached == first)
            first = reached

    def _make_room(self, thread: int, is_alone: bool) -> None:
        """After a run was cut short. Unless it had the output to itself, that may now suffice."""
        sim, room = self.simulators[thread], self.rooms[thread]
        wanted = Room(
            2 * len(sim.queue.events) if sim.queue.view("overflowed")[0] else room.queue,
            room.items * (_GROWTH if sim.is_full[0] else 1),
            max(room.saved, 2 * int(sim.view("written")[0]) * is_alone),
            max(room.moves, 2 * int(sim.view("moved")[0]) * is_alone),
        )
        if wanted != room:
            size = wanted.queue * EVENT.itemsize + 4 * wanted.saved + wanted.moves * MOVE.itemsize
            size += _BYTES_PER_ITEM * min(wanted.items, self.plan.system.size) * sim.is_full[0]
            limits.require_memory(size, "size", "Give fewer people.")
            self.rooms[thread] = wanted
            self.simulators[thread] = self._simulator(thread)
            self._aim(self.simulators[thread])
