"""What surrounds every command: its streams, its warnings and its errors."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.files import guarding
from epiroutes._cli.common import show_or_hold, tell, warn_of_the_rest

_ALLOCATIONS_PER_COLLECTION = 50_000  # At Python's default, collecting takes 3% of a command.


def run(app: Callable[..., object]) -> None:
    """Run the command line, and end with a status and at most one line for an error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Data that goes to a file or a pipe is UTF-8 whatever the locale.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    # The libraries hold so many objects that the last collection would take half a second.
    atexit.register(gc.freeze)
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    with redirect_stderr(cast(TextIO, _Stream(sys.stderr))):
        try:
            with _output(), _warnings(), guarding():
                app(prog_name="epiroutes")
        except (InputError, ComputationError) as error:
            tell(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            tell("Error: the memory ran out. Give fewer people, runs or points.")
            sys.exit(1)


class _Stream:
    """Takes text even once nobody reads it, so that a command goes on to write its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = io.StringIO() if stream is None else stream  # The shell may close it.
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        with self._surviving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._surviving():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes once more as it ends, and would complain of what is still buffered.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def _output() -> Iterator[None]:
    """A reader that has had enough, as `head` has, is no error. A full disk is."""
    stream = _Stream(sys.stdout)
    try:
        with redirect_stdout(cast(TextIO, stream)):
            yield
    except SystemExit as ending:
        stream.flush()
        if ending.code or isinstance(stream.failure, BrokenPipeError | None):
            raise
        raise InputError(
            f"the output cannot be written ({stream.failure.strerror}). Send it to another place."
        ) from None


@contextmanager
def _warnings() -> Iterator[None]:
    """Each is one line. Those whose figure is never shown come last."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda warning, *_, **__: show_or_hold(warning)
        try:
            yield
        finally:
            warn_of_the_rest()
