"""Engines say how far they are; whoever calls them decides whether that is shown."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_bars: ContextVar["Progress | None"] = ContextVar("bars", default=None)


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of steps just finished."""
    bars = _bars.get()
    if bars is None:
        yield lambda steps: None
        return
    bar = bars.add_task(description, total=total)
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
def shown() -> Iterator[None]:
    """Draw the tasks inside as bars on standard error, if that is a terminal or a notebook."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if _bars.get() is not None or not (console.is_terminal or console.is_jupyter):
        yield
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bars:
        token = _bars.set(bars)
        try:
            yield
        finally:
            _bars.reset(token)
