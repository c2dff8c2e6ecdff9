"""The way in for every reader: a file or a DataFrame, cut to the rows that were asked for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

from epiroutes._base.errors import InputError, located
from epiroutes._base.limits import MemoryShortError
from epiroutes._base.text import printable
from epiroutes._tables.listeners import state_file
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.archives import unpacked
from epiroutes._tables.reading.decoding import read_bytes
from epiroutes._tables.reading.frames import frame_table
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.reader import read_table
from epiroutes._tables.reading.statistical import statistical_table
from epiroutes._tables.reading.table import Table
from epiroutes._tables.reading.where import keep_matching

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Snapshot | pd.DataFrame"


class Snapshot(NamedTuple):
    """A file as it was when it was read."""

    path: Path
    resolved: Path
    data: bytes

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Self:
        with located(printable(str(path))):
            data = read_bytes(Path(path))
        return cls(Path(path), Path(path).resolve(), data)


@contextmanager
def fetched(source: Source) -> Iterator[tuple[str, Any]]:
    """Yield a name, which goes in front of any error, and the unpacked bytes or the DataFrame."""
    name = "the DataFrame"
    try:
        source = Snapshot.of(source) if isinstance(source, str | os.PathLike) else source
        if isinstance(source, Snapshot):
            name = printable(str(source.path))
            state_file(source.resolved, source.data)
        with located(name):
            yield name, unpacked(source.data) if isinstance(source, Snapshot) else source
    except MemoryError:
        raise MemoryShortError(f"{name}: the memory ran out. Keep only what is used.") from None


@contextmanager
def opened(source: Source, options: TableOptions, names: Names) -> Iterator[Table]:
    """Yield a table. `names` help to find its header."""
    with fetched(source) as (name, content), checked(content, name, options, names) as table:
        yield table


@contextmanager
def checked(content: Any, name: str, options: TableOptions, names: Names) -> Iterator[Table]:
    """Yield the chosen rows. An error names the flaws of a workbook, which may be its cause."""
    table: Table | None
    if not isinstance(content, bytes):
        table = frame_table(content, name, options.decimal)
    elif (table := statistical_table(content, name, options)) is None:
        table = read_table(content, name, options, names)
    try:
        yield keep_matching(replace(table, rows_read=len(table)), options.where)
    except InputError as error:
        raise InputError(f"{error} Note that {table.flaws}") if table.flaws else error from None
