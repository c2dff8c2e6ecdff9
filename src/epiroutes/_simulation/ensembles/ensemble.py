"""Many runs on threads. Each run has its own random streams, so the threads decide nothing."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records
from epiroutes._results import Columns
from epiroutes._simulation.ensembles.assembly import make_simulator
from epiroutes._simulation.kernel import run_batch
from epiroutes._simulation.machinery.queue import empty_queue
from epiroutes._simulation.machinery.random import STREAM
from epiroutes._simulation.people.immunity import Strata
from epiroutes._simulation.simulator import OUTCOME, Output, Simulator
from epiroutes._system import System, Vector

_BATCH_SECONDS = 0.05


def output_bytes(system: System, strata: Strata, runs: int, points: int) -> int:
    tallies = 4 * len(system.shares) * Columns.of(system).total
    # Drawing the immunity of those whom nothing reached takes a few more arrays for a while.
    others = 8 * len(system.of_kind(Vector)) + 24 * system.has_immunity
    once = OUTCOME.itemsize + 2 * STREAM.itemsize + 12 * len(strata.coverage)
    return runs * ((tallies + others) * points + once)


class Ensemble:
    def __init__(
        self,
        system: System,
        times: FloatArray,
        strata: Strata,
        runs: int,
        seed: np.random.SeedSequence,
        *,
        capacity: int,
        events: bool,
        people: bool,
    ) -> None:
        rows = len(system.shares) * Columns.of(system).total
        self.output = Output(
            np.random.PCG64(seed).random_raw((runs, 8)).view(STREAM),
            np.zeros((runs, rows, len(times)), np.int32),
            np.zeros((runs, len(system.of_kind(Vector)), len(times)), np.int64),
            np.zeros((runs, len(strata.coverage)), np.int32),
            np.zeros(runs, OUTCOME),
        )
        self.logs: list[Records] | None = [np.empty(0)] * runs if events else None
        self.simulators: list[Simulator] = []
        self._halt = np.zeros(1, bool)
        self._make_simulator = partial(
            make_simulator, system, times, strata, self.output, self._halt, capacity, events, people
        )
        self._lock = threading.Lock()
        self._claimed = 0

    def run(self, workers: int, advance: Callable[[int], None]) -> None:
        # Compile on the main thread, and wait there, because only it hears Ctrl-C.
        made = [self._make_simulator() for _ in range(workers)]
        self.simulators = [sim for sim, _ in made]
        run_batch(self.simulators[0], 0, 0)
        with ThreadPoolExecutor(workers) as threads:
            try:
                jobs = [threads.submit(self._work, sim, advance) for sim in self.simulators]
                while wait(jobs, 0.1, FIRST_EXCEPTION).not_done:
                    if any(job.done() and job.exception() for job in jobs):
                        break
            finally:
                self._halt[0] = True
        for job in jobs:
            job.result()

    def _work(self, sim: Simulator, advance: Callable[[int], None]) -> None:
        wanted, kept = 1, 0
        while batch := self._claim(wanted):
            began = time.perf_counter()
            self._complete(sim, batch)
            advance(len(batch))
            if self.logs is None:
                wanted = 1 + int(len(batch) * _BATCH_SECONDS / (time.perf_counter() - began + 1e-6))
                continue
            log = sim.log[: self.output.outcomes["cases"][batch.start]]
            if (kept := kept + log.nbytes) > 2**26:
                limits.require_memory(2 * kept, "events", "Give fewer runs or people.")
                kept = 0
            self.logs[batch.start] = log.copy()

    def _claim(self, wanted: int) -> range:
        with self._lock:
            left = 0 if self._halt[0] else len(self.output.outcomes) - self._claimed
            # Batches shrink towards the end, so that the threads finish together.
            first = self._claimed
            self._claimed += min(wanted, -(-left // (2 * len(self.simulators) - 1)))
            return range(first, self._claimed)

    def _complete(self, sim: Simulator, batch: range) -> None:
        """Do a batch, with a larger queue for any run that needs one."""
        run, output = batch.start, self.output
        while (run := run_batch(sim, run, batch.stop)) < batch.stop and not self._halt[0]:
            output.tallies[run] = output.mosquitoes[run] = output.unexposed[run] = 0
            capacity, size = 2 * len(sim.queue.events), 2 * sim.queue.events.nbytes
            sim.exchange("queue", empty_queue(0))
            limits.require_memory(size, "size", "Give fewer people.")
            sim.exchange("queue", empty_queue(capacity))
