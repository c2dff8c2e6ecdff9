"""What was read: each file's bytes, and a line in which a misreading is plain to its owner."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePath

from epiroutes._base.errors import About, warn
from epiroutes._base.files import note_input

_lines: ContextVar[tuple[list[str], ...]] = ContextVar("lines", default=())
_files: ContextVar[tuple[dict[Path, bytes], ...]] = ContextVar("files", default=())


@contextmanager
def readings() -> Iterator[list[str]]:
    """Yield a list that gathers a line for each table that is read inside."""
    token = _lines.set((*_lines.get(), []))
    try:
        yield _lines.get()[-1]
    finally:
        _lines.reset(token)


@contextmanager
def files_read() -> Iterator[dict[Path, bytes]]:
    """Yield a dictionary that gathers each file that is read inside, by its resolved path."""
    token = _files.set((*_files.get(), {}))
    try:
        yield _files.get()[-1]
    finally:
        _files.reset(token)


def state_reading(source: str, reading: str) -> None:
    """The line goes into reports, so it leaves out the user's folders."""
    for lines in _lines.get():
        lines.append(f"{PurePath(source).name}: {reading}.")


def state_file(path: Path, data: bytes) -> None:
    note_input(path)
    for files in _files.get():
        files[path] = data


def warn_of(source: str, message: str) -> None:
    warn(f"{source}: {message}", About.DATA)
