"""How points are cut into batches, and run in this process or in others on this machine."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial

from epiroutes._base import limits
from epiroutes._base.arrays import IntArray
from epiroutes._base.errors import ComputationError
from epiroutes._evaluation.study import Batch, Study, compute

_BATCH_SECONDS = 0.5  # Long enough to hide a scheduler's overhead, short enough to lose little.
_WORTH_PROCESSES = 6.0  # Seconds of work left. Starting a process takes one or two.
_PROCESS_BYTES = 300 * 2**20
_WATCH_SECONDS = 0.2

_adopted: list[Study] = []  # In a local worker process, the study that it serves.


class Pending:
    """The points that are still to be handed out."""

    def __init__(self, points: IntArray) -> None:
        self._points = points

    def __len__(self) -> int:
        return len(self._points)

    def take(self, seconds_each: float, parts: int) -> list[int]:
        """A batch, small enough that what is left can still be shared among so many."""
        count = max(1, min(int(_BATCH_SECONDS / (seconds_each + 1e-4)), len(self) // parts))
        taken, self._points = self._points[:count], self._points[count:]
        return [int(point) for point in taken]


def on_this_machine(study: Study, pending: Pending, workers: int) -> Generator[Batch, None, None]:
    """Start here, with threads for any runs, and move to processes if the work proves long."""
    # A worker of `multiprocessing.Pool` may have no children.
    may_spread = workers > 1 and not multiprocessing.current_process().daemon
    each, done = math.inf, 0
    while pending:
        batch = compute(study, pending.take(each, 1), workers)
        yield batch
        # The first point also pays for loading the kernels.
        each, done = batch.seconds_each, done + 1
        if may_spread and done > 1 and each * len(pending) > _WORTH_PROCESSES:
            processes = limits.how_many_fit(min(workers, len(pending) // 2), _PROCESS_BYTES, 0)
            if processes > 1:
                yield from _in_processes(study, pending, processes)


def _in_processes(study: Study, pending: Pending, workers: int) -> Iterator[Batch]:
    # Unlike the standard library's, loky's processes need no `__main__` guard in a user's script.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_adopt, initargs=(study, os.getpid()))
    try:
        yield from dispatch(partial(pool.submit, _compute_adopted), pending, lambda: workers)
    except BrokenProcessPool:
        raise ComputationError(
            "a worker process died, perhaps for lack of memory. Give fewer workers."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _adopt(study: Study, parent: int) -> None:
    _adopted.append(study)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops them.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers, so they watch for that."""
    import psutil

    # An orphan gets another parent, except on Windows.
    while psutil.pid_exists(parent) if os.name == "nt" else os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _compute_adopted(points: list[int]) -> Batch:
    return compute(_adopted[0], points)


def dispatch(
    submit: Callable[[list[int]], Future[Batch]],
    pending: Pending,
    count_slots: Callable[[], int],
) -> Iterator[Batch]:
    """Keep two batches waiting for each slot, however many join, and size them by the last."""
    running: set[Future[Batch]] = set()
    each = math.inf
    while pending or running:
        slots = count_slots()
        while pending and len(running) < 2 * slots:
            running.add(submit(pending.take(each, 2 * slots)))
        finished, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
        # What succeeded is handed over before a failure is raised.
        for future in sorted(finished, key=lambda f: f.cancelled() or bool(f.exception())):
            batch = future.result()
            each = batch.seconds_each
            yield batch
