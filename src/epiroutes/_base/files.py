"""The one way to write. Files appear whole, together, and never in the place of an input.

Links are followed, and modes are kept.
"""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from epiroutes._base.drafts import Drafts, descriptor, status_of
from epiroutes._base.errors import InputError
from epiroutes._base.text import printable

_Identity = tuple[int, int]  # A file's device and inode, which all its names share.


@dataclass
class _Guard:
    inputs: set[_Identity] = field(default_factory=set)
    outputs: dict[_Identity, Path] = field(default_factory=dict)
    in_place: set[_Identity] = field(default_factory=set)


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)
_drafts: ContextVar[Drafts | None] = ContextVar("drafts", default=None)


@contextmanager
def guarding() -> Iterator[None]:
    """Remember the inputs and outputs inside, and refuse a file that is both."""
    token = _guard.set(_guard.get() or _Guard())
    try:
        yield
    finally:
        _guard.reset(token)


def note_input(*paths: Path) -> None:
    """Keep these files from being replaced, if inside `guarding`."""
    if guard := _guard.get():
        for identity in filter(None, map(_identity, paths)):
            guard.inputs.add(identity)
            if identity in guard.outputs:
                _note_output(guard.outputs[identity])


def _note_output(path: Path, in_place: bool = False) -> None:
    guard, identity = _guard.get(), _identity(path)
    if not guard or not identity:
        return
    guard.outputs[identity] = path
    if in_place:
        guard.in_place.add(identity)
    if identity in guard.inputs - guard.in_place:
        raise InputError(
            f"{printable(str(path))}: this file is an input, and the output would replace it. "
            "Choose another place."
        )


def _identity(path: Path) -> _Identity | None:
    """Of an ordinary file that exists. A terminal or a pipe may well be read and written."""
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := path.stat()).st_mode):
            return status.st_dev, status.st_ino
    return None


def require_writable(*paths: Path | None, in_place: bool = False) -> None:
    """Refuse a file that could not be written, before any long work is spent on it.

    That includes an input, unless it is to be replaced `in_place`.
    """
    taken = set()
    for path in filter(None, paths):
        name, target = printable(str(path)), Path(os.path.realpath(path))
        with _writing(path):
            status = status_of(path)
            is_stream = descriptor(path) is not None
            if status and not is_stream and not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, "")
        _note_output(path, in_place)
        if status is None:
            folder = next(parent for parent in target.parents if os.path.lexists(parent))
            if not os.access(folder, os.W_OK):
                raise InputError(
                    f"{name}: cannot be written inside {folder}. Choose another place."
                )
        elif stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name}: this is a folder. Give the name of a file.")
        elif is_stream or not stat.S_ISREG(status.st_mode):
            continue
        if target in taken:
            raise InputError(f"{name}: two outputs would go to this file. Give each its own.")
        taken.add(target)


@contextmanager
def together() -> Iterator[Drafts]:
    """All that is written or removed inside changes at the end, or else nothing does."""
    if (outer := _drafts.get()) is not None:
        yield outer
        return
    with Drafts() as drafts:
        token = _drafts.set(drafts)
        try:
            yield drafts
        finally:
            _drafts.reset(token)
        try:
            drafts.commit()
        except OSError as error:
            raise _unwritable(drafts.current, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of `path` once it is complete."""
    _note_output(path)
    with together() as drafts, _writing(path):
        draft = drafts.begin(path)
        yield draft
        drafts.finish(path, draft)


def remove(path: Path) -> None:
    """Take away a stale output, if there is one."""
    _note_output(path)
    with together() as drafts:
        drafts.finish(path, None)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    reason = os.strerror(error.errno) if error.errno else str(error)
    return InputError(
        f"{printable(str(path))}: cannot be written ({reason}). Choose another place."
    )
