"""The way in for every reader: a file or a DataFrame, cut to the rows that were asked for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from epiroutes._base.errors import InputError, located
from epiroutes._base.text import printable
from epiroutes._tables.listeners import state_file
from epiroutes._tables.options import TableOptions
from epiroutes._tables.reading.archives import unpacked
from epiroutes._tables.reading.decoding import Snapshot, read_bytes
from epiroutes._tables.reading.frames import frame_table
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.reader import read_table
from epiroutes._tables.reading.statistical import statistical_table
from epiroutes._tables.reading.table import Table
from epiroutes._tables.reading.where import keep_matching

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Snapshot | pd.DataFrame"


def name_of(source: Source) -> str:
    source = source.path if isinstance(source, Snapshot) else source
    return printable(str(source)) if isinstance(source, str | os.PathLike) else "the DataFrame"


@contextmanager
def opened(source: Source, options: TableOptions, names: Names) -> Iterator[Table]:
    """Yield a table, and put its name in front of any error. `names` help to find its header."""
    name = name_of(source)
    with located(name):
        is_file = isinstance(source, str | os.PathLike | Snapshot)
        content: Any = source
        content = file_content(content) if is_file else content
        with checked(content, name, options, names) as table:
            yield table


def file_content(path: str | os.PathLike[str] | Snapshot) -> bytes:
    if isinstance(path, Snapshot):
        state_file(path.resolved, path.data)
        return unpacked(path.data)
    return unpacked(read_bytes(Path(path)))


@contextmanager
def checked(
    content: "bytes | pd.DataFrame", name: str, options: TableOptions, names: Names
) -> Iterator[Table]:
    """Yield the chosen rows. An error names the flaws of a workbook, which may be its cause."""
    where = options.where
    if not isinstance(content, bytes):
        table = frame_table(content, name, options.decimal)
    elif (found := statistical_table(content, name, options)) is not None:
        table = found
    else:
        table = read_table(content, name, options, names)
    table = replace(table, rows_read=len(table))
    try:
        yield keep_matching(table, where) if where else table
    except InputError as error:
        raise InputError(f"{error} Note that {table.flaws}" if table.flaws else error) from None
