"""Where batches run: in this process, in others on this machine, or on Dask's workers."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any

from epiroutes._base.errors import ComputationError
from epiroutes._studies.sweeping.study import Batch, Study, compute

_BATCH_SECONDS = 0.5  # Long enough to hide a scheduler's overhead, short enough to lose little.
_WORTH_PROCESSES = 6.0  # Seconds of work left. Starting a process takes one or two.
_IDLE_SECONDS = 10

_adopted: list[Study] = []  # In a local worker process, the study that it serves.


def on_this_machine(
    study: Study, pending: deque[int], workers: int
) -> Generator[Batch, None, None]:
    """Start here, with threads for the runs, and move to processes if the work proves long."""
    each, done = float("inf"), 0
    while pending:
        batch = compute(study, _take(pending, each, 1), workers)
        yield batch
        # The first point also pays for loading the kernels.
        each, done = batch.seconds / len(batch.points), done + 1
        is_long = done > 1 and each * len(pending) > _WORTH_PROCESSES
        if is_long and workers > 1 and len(pending) >= 2 * workers:
            yield from _in_processes(study, pending, workers)


def _in_processes(study: Study, pending: deque[int], workers: int) -> Iterator[Batch]:
    # Unlike the standard library's, loky's processes need no `__main__` guard in a user's script.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, initializer=_adopt, initargs=(study,)
    )
    try:
        yield from _dispatch(partial(pool.submit, _compute_adopted), pending, lambda: workers)
    except BrokenProcessPool:
        raise ComputationError(
            "a worker process died, perhaps for lack of memory. Give fewer workers."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _adopt(study: Study) -> None:
    _adopted.append(study)


def _compute_adopted(points: list[int]) -> Batch:
    return compute(_adopted[0], points)


def on_cluster(study: Study, pending: deque[int], client: Any) -> Generator[Batch, None, None]:
    # As the result of a task, the study reaches each worker once, and survives the loss of any.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(pickle.loads, pickle.dumps(study), pure=False)
    executor = client.get_executor(pure=False)
    try:
        submit = partial(executor.submit, compute, shared)
        yield from _dispatch(submit, pending, lambda: max(1, sum(client.nthreads().values())))
    finally:
        executor.shutdown(wait=False)


def _dispatch(
    submit: Callable[[list[int]], Future[Batch]],
    pending: deque[int],
    count_slots: Callable[[], int],
) -> Iterator[Batch]:
    """Keep two batches waiting for each slot, however many join, and size them by the last."""
    running: set[Future[Batch]] = set()
    each = float("inf")
    while pending or running:
        slots = count_slots()
        while pending and len(running) < 2 * slots:
            running.add(submit(_take(pending, each, 2 * slots)))
        finished, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
        for future in finished:
            batch = future.result()
            each = batch.seconds / len(batch.points)
            yield batch


def _take(pending: deque[int], seconds_each: float, parts: int) -> list[int]:
    count = min(int(_BATCH_SECONDS / (seconds_each + 1e-3)), len(pending) // parts)
    return [pending.popleft() for _ in range(max(1, count))]
