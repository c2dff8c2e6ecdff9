"""The way in for every reader: from a file or a DataFrame to named columns of text."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import mode
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np

from epiroutes._base.errors import InputError, located
from epiroutes._base.limits import MemoryShortError
from epiroutes._base.text import printable, quoted
from epiroutes._tables.listeners import state_file, warn_of
from epiroutes._tables.options import TableOptions, option, setting
from epiroutes._tables.reading.archives import unpacked
from epiroutes._tables.reading.cells import SPACES, is_tag_row, is_total
from epiroutes._tables.reading.decoding import as_utf8, head_text, read_bytes
from epiroutes._tables.reading.delimited import TOO_MANY_CELLS, DelimitedText
from epiroutes._tables.reading.frames import frame_table, statistical_table
from epiroutes._tables.reading.header import Names, is_title, locate_header, upper_headings
from epiroutes._tables.reading.sheets import WORKBOOKS, Sheet
from epiroutes._tables.reading.table import Column, Row, Table, counted
from epiroutes._tables.reading.where import keep_matching

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Snapshot | pd.DataFrame"
_OTHER_FORMATS = {
    "a 7-Zip or RAR archive": r"7z\W+'\x1c|Rar!\x1a",
    "a Parquet file": r"PAR1\x15",
    "a PDF file or rich text": r"%PDF-|\{\\rtf",
    "an R data file": r"RDX[23]\n|X\n\0\0\0",
    "JSON": r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{])',
    "HTML or XML": r"(?i)\s*<(?:\?xml|!doctype|html|table)",
    "a Graphviz file": r"\s*(?:strict )?(?:di)?graph\b[^\n,;]*\{",
    "a UCINET file": r"(?i)\s*dl[\s,]+(?:n|nr)\s*=",
    "a GDF file": r"(?i)\s*nodedef>",
    "a TGF file": r"(?:\d+ [^\W\d].*\n)++#\n\d+ \d+\s",
    "a pointer to a file in Git LFS": r"version https://git-lfs",
}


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


def read_table(data: bytes, name: str, options: TableOptions, names: Names) -> Table:
    """Read text or a workbook. The names help to find its header."""
    grid = _open(data, name, options)
    if not grid.head:
        raise InputError("the file is empty. Save or export the table again.")
    header, first_line = locate_header(grid.head, grid.comments, options.header, names)
    upper = upper_headings(grid.head, header) if header and names.has_times else []
    start = header.line if header else first_line
    _report_preamble(grid, name, upper[0].line if upper else start, header is not None)
    columns, lines = grid.body(first_line)
    table = Table(
        source=name,
        names=header.cells if header else [],
        headings=[row.cells for row in (*upper, header) if row],
        columns=columns,
        lines=lines,
        line_word=grid.line_word,
        has_header=header is not None,
        separator=grid.separator,
        decimal=options.decimal,
        comments=[" ".join(row.cells) for row in grid.comments],
    )
    if isinstance(grid, Sheet):
        table = replace(table, flaws=grid.flaws(start), epoch=table.epoch + grid.days_later)
    if table.flaws:
        table.warn(table.flaws)
    table = table.without_empty_rows()
    if len(table) > 1 and is_tag_row(table.row(0)):
        table = table.keep(np.arange(len(table)) > 0)
    if isinstance(grid, DelimitedText):
        _refuse_ragged_rows(table, [row for row in grid.head if row.line >= first_line])
    return _without_repeated_header(_named(table))


def _open(data: bytes, name: str, options: TableOptions) -> DelimitedText | Sheet:
    if data.startswith(WORKBOOKS):
        return Sheet(data, name, options)
    head = head_text(data)
    for kind in (kind for kind, start in _OTHER_FORMATS.items() if re.match(start, head)):
        raise InputError(f"this is {kind}, which cannot be read. Save the table as CSV or xlsx.")
    if options.sheet is not None:
        warn_of(name, f"a text file has no sheets, so {option('sheet')} has no effect.")
    remedy = f"Save it as UTF-8 CSV or as xlsx, or set {option('encoding')}."
    return DelimitedText(as_utf8(data, name, options.encoding, remedy), name, options)


def _report_preamble(grid: DelimitedText | Sheet, name: str, start: int, has_header: bool) -> None:
    above = [row for row in grid.head if row.line < start]
    if above and not (has_header and all(map(is_title, above))):
        remedy = "Delete what is not part of the table."
        if not has_header and grid.separator == "," and len(grid.head[-1].cells) <= 2:
            remedy += f" If it is one column with decimal commas, set {setting('decimal', ',')}."
        place, first = f"{grid.line_word} {start}", quoted(" ".join(above[0].cells).strip())
        lost = f"which leaves out {counted(len(above), grid.line_word)} above it, from {first}"
        warn_of(name, f"the table was taken to start on {place}, {lost}. {remedy}")


def _refuse_ragged_rows(table: Table, first_rows: list[Row]) -> None:
    """Extra cells, or too few between spaces, shift the others into the wrong columns."""
    width = len(table.names) or max(2, mode(len(row.cells) for row in first_rows))
    for column in table.columns[width:]:
        if (extra := ~column.equals("")).any():
            raise InputError(f"{table.place(int(extra.argmax()))} {TOO_MANY_CELLS}")
    used = [column for column in table.columns if (column.texts != "").any()]
    if table.separator == SPACES and len(used) > 2:
        short = used[-1].equals("") & ~used[1].equals("")
        if short.any() and (short := short & ~used[0].where(is_total)).any():
            raise InputError(
                f"{table.place(int(short.argmax()))} has too few cells, and spaces do not show "
                f"which is missing. Write NA there, or set {option('separator')}."
            )


def _named(table: Table) -> Table:
    """Give every column a name, and drop those that have neither a name nor a cell."""
    blank = Column(np.array([""], dtype=object), np.zeros(len(table), np.int8))
    width = max(len(table.names), len(table.columns))
    columns = [*table.columns, *[blank] * (width - len(table.columns))]
    names, *rows = ([*row, *[""] * (width - len(row))] for row in (table.names, *table.headings))
    kept = [index for index in range(width) if names[index] or (columns[index].texts != "").any()]
    return replace(
        table,
        names=[names[index] or str(index + 1) for index in kept],
        headings=[[row[index] for index in kept] for row in rows],
        columns=[columns[index] for index in kept],
    )


def _without_repeated_header(table: Table) -> Table:
    if not table.has_header:
        return table
    repeats = np.ones(len(table), bool)
    for name, column in zip(table.names, table.columns, strict=True):
        repeats &= column.equals(name) | (name.isdigit() and column.equals(""))
        if not repeats.any():
            return table
    return table.leave_out(repeats, "repeat the header")
