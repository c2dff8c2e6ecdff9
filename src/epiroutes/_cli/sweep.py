"""`sweep`: a grid of parameters as CSV."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from epiroutes._base import limits
from epiroutes._base.errors import InputError
from epiroutes._base.files import require_writable
from epiroutes._base.text import quoted
from epiroutes._cli import common

Vary = Annotated[
    list[str],
    common.option(
        "vary", "NAME=LOW:HIGH:COUNT", "An even range, or a list: eta=0,1,5. May be repeated."
    ),
]
Scheduler = Annotated[
    str | None, common.option("scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
]
Checkpoint = Annotated[
    Path | None, common.option("checkpoint", "DIR", "Keep finished work here, and resume from it.")
]


def sweep_command(
    model: common.ModelArgument,
    vary: Vary,
    settings: common.Set = None,
    runs: common.RunCount = None,
    size: common.Size = None,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: common.OutFile = None,
) -> None:
    """Analyze, and with --runs simulate, a model over a grid of parameters. Prints CSV."""
    ranges = common.assignments("--vary", vary, "beta=0:2:21")
    grid = {name: _values(text) for name, text in ranges.items()}
    loaded = common.load_model(model, settings)
    require_writable(out)
    from epiroutes._studies.sweeping import sweep, tidy

    with _client(scheduler) as client, common.working():
        results = sweep(
            loaded,
            grid,
            runs=runs or 0,
            size=size,
            seed=seed,
            workers=workers,
            client=client,
            checkpoint=checkpoint,
        )
    if runs and seed is None:
        common.tell(f"To repeat these runs, add --seed {results.attrs['seed']}")
    common.emit(tidy(results), out)


def _values(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(value) for value in text.split(",")]
        start, end, number = text.split(":")
        low, high, count = float(start), float(end), int(number)
    except ValueError:
        raise InputError(
            f"--vary: {quoted(text)} is not understood. Write LOW:HIGH:COUNT, as in beta=0:2:21, "
            "or a list, as in beta=0.5,1,2."
        ) from None
    if not 1 + (low != high) <= count <= limits.SWEEP_POINTS:
        raise InputError(
            f"--vary: in {quoted(text)}, give a count from 2 to {limits.SWEEP_POINTS:,}."
        )
    # Rounding gives 0.3, not 0.30000000000000004, and whole numbers where they are meant.
    return [float(f"{low + (high - low) * i / max(count - 1, 1):.15g}") for i in range(count)]


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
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
    with client:
        yield client
