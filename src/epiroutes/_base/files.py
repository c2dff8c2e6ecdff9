"""Output files appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from epiroutes._base.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of `path` once it is complete."""
    draft = path.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        if _is_stream(path):
            yield path  # A pipe or a device is written to, never replaced.
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{path}: cannot be written ({reason}). Choose another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def require_writable(*paths: Path | None) -> None:
    """Refuse a file that could not be written, before any long work is spent on it."""
    for path in filter(None, paths):
        if os.path.isdir(path):  # noqa: PTH112 - Path's tests can raise.
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        folder = next(p for p in path.absolute().parents if os.path.lexists(p))
        if not _is_stream(path) and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{path}: cannot be written inside {folder}. Choose another place.")


def _is_stream(path: Path) -> bool:
    with suppress(OSError):
        return path.is_fifo() or path.is_char_device()
    return False


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
