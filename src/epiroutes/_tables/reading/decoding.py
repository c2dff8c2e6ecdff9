"""From a path to text, whatever the encoding and the line ends."""

import codecs
import re
import stat
from pathlib import Path

from epiroutes._base.errors import InputError, located
from epiroutes._base.limits import require_memory
from epiroutes._base.text import printable, quoted
from epiroutes._tables.listeners import state_file, warn_of
from epiroutes._tables.options import option

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_SAMPLE = 2**16
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_WESTERN_UTF8 = re.compile(rb"[a-zA-Z]\xc3[\x80-\xbf][\x00-\x7f]|\xc3[\x80-\xbf][a-zA-Z]{2}")
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}")
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
# Peak memory of reading a table, per byte of its file.
_MEMORY_PER_BYTE = 20


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a model file."""
    name = printable(str(path))
    with located(name):
        return decode(read_bytes(path, most_bytes), name, None, "Save it as UTF-8 text.")


def read_bytes(path: Path, most_bytes: int | None = None) -> bytes:
    """A file's content. Without `most_bytes`, the limit is the memory that a table needs."""
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            kind = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"this is {kind}. Give the path of a file.")
        require_room(0 if most_bytes else status.st_size)
        with path.open("rb") as file:
            data = file.read(most_bytes + 1 if most_bytes else -1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({reason}). Check the path and its rights.") from None
    if most_bytes and len(data) > most_bytes:
        raise InputError(f"the file is too large: the limit is {most_bytes:,} bytes. Check it.")
    require_room(len(data))  # A pipe has no size until it is read.
    state_file(path.resolve(), data)
    return data


def require_room(size: int) -> None:
    require_memory(size * _MEMORY_PER_BYTE, "reading", "Keep only the columns that are used.")


def decode(data: bytes, name: str, encoding: str | None, remedy: str) -> str:
    """Text without byte-order marks, whose lines end in a line feed."""
    encoding = _marked(data) or encoding or _unmarked_utf16(data)
    is_utf8 = data.isascii() or data.decode(errors="ignore").encode() == data
    guessed = encoding is None and not is_utf8
    if guessed:
        _require_text(data[:_SAMPLE].decode("latin-1"), remedy)
        encoding = _code_page(data, remedy)
    text = _decode_as(data, encoding or "utf-8", remedy)
    # Marks also turn up inside files that were joined, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    _require_text(text, remedy)
    if guessed and (first := _BEYOND_ASCII.search(text)):
        line = text.count("\n", 0, first.start()) + 1
        around = text[max(first.start() - 30, 0) : first.start() + 30].split("\n")
        shown = next(part for part in around if not part.isascii())
        sample = f"line {line} has {quoted(shown)}. Is that wrong? {remedy}"
        warn_of(name, f"the file is not UTF-8, and was read as {encoding}: {sample}")
    return text


def as_utf8(data: bytes, name: str, encoding: str | None, remedy: str) -> bytes:
    """The same, as UTF-8. Plain ASCII is that already, and a long file is spared two copies."""
    if encoding is None and data.isascii() and not any(mark in data for mark in b"\0\x1a"):
        _require_text(data[:_SAMPLE].decode(), remedy)
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    return decode(data, name, encoding, remedy).encode()


def head_text(data: bytes) -> str:
    """The start of a file, decoded well enough to tell its format."""
    text = data[:_SAMPLE].decode(_marked(data) or _unmarked_utf16(data) or "utf-8", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked(data: bytes) -> str | None:
    return next((name for name, marks in _MARKS.items() if data.startswith(marks)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, digits, separators and line ends all have a zero byte on the same side."""
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if len(data) % 2 or max(even, odd) * 10 <= min(len(data), _SAMPLE):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes, remedy: str) -> str:
    # Detectors confuse the Latin code pages on short files, so the commonest has the first say.
    unusual = _NOT_WESTERN.search(data)
    if not unusual:
        if mixed := _WESTERN_UTF8.search(data):
            line = data.count(b"\n", 0, mixed.start()) + 1
            raise InputError(f"line {line} is UTF-8, but other lines are not. {remedy}")
        return "windows-1252"
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, unusual.start()) + 1
    end = data.find(b"\n", start + _SAMPLE)
    best = from_bytes(data[start:] if end < 0 else data[start:end]).best()
    if best is None:
        raise InputError(f"the file's encoding cannot be told. {remedy}")
    return best.encoding


def _decode_as(data: bytes, encoding: str, remedy: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode("utf-8")  # Some codecs let halves of characters through.
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not text in {printable(encoding)}. {remedy}") from None
    except (LookupError, ValueError):
        raise InputError(
            f"{quoted(encoding)} is not an encoding of this file. "
            f'Set {option("encoding")} to one such as "utf-8" or "windows-1252".'
        ) from None
    return text


def _require_text(text: str, remedy: str) -> None:
    if "\0" in text or len(_CONTROL.findall(text, 0, _SAMPLE)) > 2 + min(len(text), _SAMPLE) / 50:
        raise InputError(f"this is a binary file, not text. {remedy}")
