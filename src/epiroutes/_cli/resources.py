"""The flags that say where a command's work runs."""

import functools
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._cli import common

_FLAGS = {
    "workers": common.Workers,
    "scheduler": Annotated[
        str | None, common.option("scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
    ],
    "checkpoint": Annotated[
        Path | None,
        common.option("checkpoint", "DIR", "Keep finished work here, and resume from it."),
    ],
}


def with_resources(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags, in place of its keyword `resources`, which a study takes."""

    @functools.wraps(command)
    def run(
        workers: int | None, scheduler: str | None, checkpoint: Path | None, **rest: Any
    ) -> None:
        with _cluster(scheduler) as client:
            resources = {"workers": workers, "client": client, "checkpoint": checkpoint}
            command(**rest, resources=resources)

    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.name != "resources"]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in _FLAGS.items()
    ]
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at that address, if one is given."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler: this needs Dask. Run pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {quoted(address)}. "
            "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from None
    # Dask logs tracebacks for failures that are told here in words.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()
