"""Batches on Dask's workers, which may join, die or be of another version."""

import pickle
import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Future
from typing import Any

from epiroutes._base.errors import ComputationError, InputError, warn
from epiroutes._evaluation.scheduling import Pending, finished
from epiroutes._evaluation.study import Batch, Study, compute_pickled
from epiroutes._version import VERSION

_PATIENCE_SECONDS = 20  # Without a worker, before that is said.
_SILENCE_SECONDS = 60  # Of the scheduler, before it counts as lost.
_LOST = "the Dask scheduler was lost. Start it again, and repeat this."


def on_cluster(study: Study, pending: Pending, client: Any) -> Generator[Batch, None, None]:
    from distributed import KilledWorker

    slots = _Slots(client)
    executor = client.get_executor(pure=False)
    try:
        slots.count()
        # As the result of a task, the study reaches each worker once, and survives the loss of any.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(bytes, pickle.dumps(study), pure=False)
        task = _task()
        running: set[Future[Batch]] = set()
        while pending or running:
            wanted = 2 * slots.count()  # Two batches wait for each slot, however many join.
            while pending and len(running) < wanted:
                running.add(executor.submit(task, shared, pending.take(wanted)))
            for batch in finished(running, timeout=1):
                pending.seconds_each = batch.seconds_each
                yield batch
    except ImportError as error:
        raise InputError(
            f"a worker of the cluster has another version of EpiRoutes, or none ({error}). "
            f"Install version {VERSION} on every worker."
        ) from None
    except KilledWorker:
        raise ComputationError(
            "the cluster's workers died again and again, perhaps for lack of memory. "
            "Look at their logs, and give each more memory."
        ) from None
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise ComputationError(_LOST) from None
        raise
    finally:
        if client.status == "running":
            executor.shutdown(wait=False)


class _Slots:
    def __init__(self, client: Any) -> None:
        self._client, self._last_seen, self._said = client, time.monotonic(), False

    def count(self) -> int:
        if self._client.status != "running":
            raise ComputationError(_LOST)
        threads = sum(self._client.nthreads(callback_timeout=_SILENCE_SECONDS).values())
        if threads:
            self._last_seen = time.monotonic()
        elif not self._said and time.monotonic() - self._last_seen > _PATIENCE_SECONDS:
            self._said = True
            warn("The cluster has no workers. The work goes on when one joins.")
        return max(1, int(threads))


def _task() -> Callable[[bytes, list[int]], Any]:
    """An inner function is sent as code, so it runs whatever the cluster has installed.

    It must name nothing of this package, even as an annotation.
    """
    ours, home = VERSION, compute_pickled.__module__

    def epiroutes_batch(pickled: bytes, points: list[int]) -> Any:
        import importlib

        theirs = importlib.import_module("epiroutes").__version__
        if theirs != ours:
            raise ImportError(f"it has {theirs}")
        return importlib.import_module(home).compute_pickled(pickled, points)

    return epiroutes_batch
