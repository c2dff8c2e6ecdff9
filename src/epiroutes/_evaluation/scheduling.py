"""How points are cut into batches, and run in this process and in others on this machine."""

import importlib
import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from epiroutes._base import limits
from epiroutes._base.arrays import IntArray
from epiroutes._base.errors import ComputationError
from epiroutes._evaluation.resources import cores_for
from epiroutes._evaluation.study import Batch, Study, compute, compute_pickled

_BATCH_SECONDS = 0.5  # Long enough to hide a scheduler's overhead, short enough to lose little.
_BATCH_SECONDS_PER_BYTE = 5e-8  # Of a study that goes with each batch: 20 times its sending.
_START_SECONDS = 2.0  # Of a process.
_WORTH_PROCESSES = 2 * _START_SECONDS  # Of work.
_PROCESS_BYTES = 300 * 2**20
_WATCH_SECONDS = 0.2


class Pending:
    """The points that are still to be handed out, in batches sized by the last one's time."""

    def __init__(self, points: IntArray) -> None:
        self._points = points
        self.seconds_each = math.inf
        self.batch_seconds = _BATCH_SECONDS

    def __len__(self) -> int:
        return len(self._points)

    def take(self, parts: int) -> list[int]:
        """A batch, small enough that what is left can still be shared among so many."""
        fitting = int(self.batch_seconds / (self.seconds_each + 1e-4))
        count = max(1, min(fitting, len(self) // parts))
        taken, self._points = self._points[:count], self._points[count:]
        return [int(point) for point in taken]


def finished(running: set[Future[Batch]], timeout: float) -> Iterator[Batch]:
    """Take out the batches that are done. Those that succeeded come before a failure is raised."""
    done = wait(running, timeout, FIRST_COMPLETED).done
    running -= done
    for future in sorted(done, key=lambda each: each.cancelled() or bool(each.exception())):
        yield future.result()


class _Pool:
    """Worker processes. This process goes on working beside them, so it never waits for a start."""

    def __init__(self) -> None:
        self.size = 0
        self.seconds_without = 0.0  # The work so far, by which many short studies earn a start.
        self.executor: Any = None
        self._starts: list[Future[None]] = []

    def start(self, count: int, module: str) -> None:
        # A worker of `multiprocessing.Pool` may have no children.
        if self.size or count < 1 or multiprocessing.current_process().daemon:
            return
        # Unlike the standard library's, loky's processes need no `__main__` guard in a script.
        from loky import ProcessPoolExecutor

        self.size = limits.how_many_fit(count + 1, _PROCESS_BYTES, 0) - 1
        if self.size:
            self.executor = ProcessPoolExecutor(
                self.size, initializer=_serve, initargs=[os.getpid()]
            )
            self._starts = [self.executor.submit(_load, module) for _ in range(self.size)]

    @property
    def is_ready(self) -> bool:
        return any(each.done() for each in self._starts)

    def stop(self) -> None:
        if self.executor:
            self.executor.shutdown(kill_workers=True)
        self.size, self.executor, self._starts = 0, None, []


_kept: ContextVar[_Pool | None] = ContextVar("kept", default=None)


@contextmanager
def keeping_workers() -> Iterator[_Pool]:
    """The studies inside share any worker processes, which are then started only once."""
    if kept := _kept.get():
        yield kept
        return
    token = _kept.set(pool := _Pool())
    try:
        yield pool
    finally:
        _kept.reset(token)
        pool.stop()


@contextmanager
def warm_workers(workers: int | None, module: str) -> Iterator[None]:
    """Start the processes now, for long studies to come. Meanwhile they import that module."""
    with keeping_workers() as pool:
        pool.start(cores_for(workers) - 1, module)
        yield


def on_this_machine(study: Study, pending: Pending, cores: int) -> Generator[Batch, None, None]:
    """Start here, with threads for any runs, and share with processes if the work proves long."""
    running: set[Future[Batch]] = set()
    pickled, is_first = b"", True
    with keeping_workers() as pool:
        try:
            while pending or running:
                # None gets the first point, which may have to compile the kernels.
                may_share = not is_first and (
                    pool.is_ready or pending.seconds_each > _START_SECONDS
                )
                others = min(pool.size, cores - 1) * may_share
                if others and not pickled:
                    pickled = pickle.dumps(study)
                    pending.batch_seconds += _BATCH_SECONDS_PER_BYTE * len(pickled)
                # Each has a second batch waiting, except near the end.
                parts = 3 * others + 1
                while len(pending) > 1 and len(running) < others * (1 + (len(pending) > parts)):
                    running.add(pool.executor.submit(compute_pickled, pickled, pending.take(parts)))
                if pending:
                    batch = compute(study, pending.take(parts), 1 if others else cores)
                    yield batch
                    pending.seconds_each = batch.seconds_each
                    if not is_first:
                        _start_if_worthwhile(pool, study, pending, batch, cores)
                    is_first = False
                yield from finished(running, 0 if pending else 1)
        except BrokenExecutor:
            pool.stop()
            raise ComputationError(
                "a worker process died, perhaps for lack of memory. Give fewer workers."
            ) from None


def _start_if_worthwhile(
    pool: _Pool, study: Study, pending: Pending, last: Batch, cores: int
) -> None:
    pool.seconds_without += last.seconds_each * len(last.points)
    left = last.seconds_each * len(pending)
    if max(left, pool.seconds_without) > _WORTH_PROCESSES:
        pool.start(min(cores - 1, len(pending) // 2), type(study).__module__)


def _load(module: str) -> None:
    importlib.import_module(module)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops them.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers, so they watch for that."""
    import psutil

    # An orphan gets another parent, except on Windows.
    while psutil.pid_exists(parent) if os.name == "nt" else os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
