"""Engines say how far they are; whoever calls them decides whether that is shown."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from epiroutes._base.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_FIRST_LINE_SECONDS = 10.0
_LONGEST_SILENCE_SECONDS = 300.0

_bars: ContextVar["Progress | None"] = ContextVar("bars", default=None)


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of steps just finished."""
    bars = _bars.get()
    if bars is None:
        yield lambda steps: None
        return
    bar = bars.add_task(printable(description), total=total)
    try:
        yield partial(bars.advance, bar)
    finally:
        bars.remove_task(bar)


@contextmanager
def hidden() -> Iterator[None]:
    """Leave out the tasks inside, which are small steps of a larger one."""
    token = _bars.set(None)
    try:
        yield
    finally:
        _bars.reset(token)


@contextmanager
def shown(*, in_logs: bool = False) -> Iterator[None]:
    """Show the tasks inside on standard error: as bars where those can be drawn, or else as lines.

    Outside a terminal or a notebook, only `in_logs` asks for the lines.
    """
    from rich.console import Console
    from rich.progress import Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if _bars.get() is not None or not (console.is_terminal or console.is_jupyter or in_logs):
        yield
        return
    # Rich draws in a notebook only through ipywidgets.
    draws = bool(find_spec("ipywidgets")) if console.is_jupyter else console.is_interactive
    name = TextColumn("{task.description}", markup=False)  # It may have a name of the user's.
    columns = name, *Progress.get_default_columns()[1:], TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    with bars if draws else _as_lines(bars):
        token = _bars.set(bars)
        try:
            yield
        finally:
            _bars.reset(token)


@contextmanager
def _as_lines(bars: "Progress") -> Iterator[None]:
    """Say what is under way at ever longer intervals, so that quick work says nothing."""
    finished = threading.Event()

    def report() -> None:
        pause = _FIRST_LINE_SECONDS
        while not finished.wait(pause):
            for each in bars.tasks[:1]:
                done = f", {each.completed:,.0f} of {each.total:,.0f}" if each.total else ""
                print(f"{each.description}{done}...", file=sys.stderr, flush=True)
                pause = min(1.5 * pause, _LONGEST_SILENCE_SECONDS)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
