"""Compressed files, and XML, neither of which may grow without bound."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any, NoReturn
from xml.parsers import expat

from epiroutes._base.errors import InputError, ignoring, overheard, warn
from epiroutes._base.text import quoted
from epiroutes._tables.reading.decoding import require_room
from epiroutes._tables.reading.table import some

UNPACKED_BYTES = 512 * 2**20
ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    _GZIP: gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_DEFLATE_BEST = 1032  # No deflated stream unpacks to more times its size.
_CHUNK = 2**22
_CLUTTER = re.compile(r"/$|__MACOSX/|\.DS_Store")  # Folders, and what macOS adds.
_DOCUMENT = re.compile(
    r"(?i)\.(?:pdf|docx?|odt|rtf|html?|md|png|jpe?g|svg)$|(?:^|/)(?:read_?me|licen[cs]e)[^/]*$"
)


@contextmanager
def parsing(complaint: str) -> Iterator[None]:
    """A library can fail on a damaged file in any way. Its words replace {} in the complaint."""
    try:
        with overheard(silently=True) as own, ignoring():  # Its warnings concern its own ways.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(complaint.format(quoted(error))) from None
    for message in own:
        warn(message)


def unpacked(data: bytes) -> bytes:
    """The one table inside a compressed file. Anything else is given back, and so is a workbook."""
    opener = next((opener for mark, opener in _STREAMS.items() if data.startswith(mark)), None)
    kind = "compressed file" if opener else "workbook or zip file, or one with a password"
    with parsing(f"this is a damaged {kind}. Fetch it again, or unpack it."):
        if opener:
            data = _decompressed(data, opener)
        elif data.startswith(ZIP):
            data = _only_table(data)
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        raise InputError("this is a tar archive. Unpack it, and give the file that has the data.")
    if data.startswith(tuple(_STREAMS)):
        raise InputError("this is compressed twice. Unpack it.")
    return data


def _decompressed(data: bytes, opener: Callable[[IO[bytes]], Any]) -> bytes:
    """A stream may lie about its size, so it is measured before any of it is kept."""
    stated = int.from_bytes(data[-4:], "little") if data.startswith(_GZIP) else 0
    if UNPACKED_BYTES < stated <= _DEFLATE_BEST * len(data) < 2 * stated:
        require_unpackable(stated)  # In a file that was cut short, these bytes are no size.
    size = 0
    with opener(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            require_unpackable(size)
        require_room(size)
        stream.seek(0)
        return bytes(stream.read())


def _only_table(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist()):
            return data
        files = [member for member in archive.infolist() if not _CLUTTER.search(member.filename)]
        files = [member for member in files if not _DOCUMENT.search(member.filename)] or files
        if len(files) != 1:
            listed = some([quoted(member.filename) for member in files], 8)
            raise InputError(f"this zip holds {len(files):,} files, {listed}. Give just one.")
        require_unpackable(files[0].file_size)
        require_room(files[0].file_size)
        with archive.open(files[0]) as stream:
            return stream.read(files[0].file_size)


def require_unpackable(size: int) -> None:
    if size > UNPACKED_BYTES:
        raise InputError(
            f"unpacked, this is over the limit of {UNPACKED_BYTES // 2**20} MiB. "
            "If it is the right file, unpack it, or save the table as plain text."
        )


def xml_root(data: bytes) -> str | None:
    """The name of the root element, if this is XML. XML that can expand is refused."""

    def refuse(*_: object) -> NoReturn:
        raise InputError(
            "this XML declares entities or defaults, which can expand without limit. "
            "Save it without its DOCTYPE."
        )

    def stop(name: str, _: object) -> NoReturn:
        raise StopIteration(name)  # Declarations come before the root element.

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.StartElementHandler = stop
    try:
        parser.ParseFile(io.BytesIO(data))
    except StopIteration as root:
        return str(root).rpartition(":")[2]
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError):  # Also an encoding that expat lacks.
        pass
    return None
