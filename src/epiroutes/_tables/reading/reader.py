"""The one table reader: from text or a workbook to named columns of text."""

import re
from dataclasses import replace
from statistics import mode

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_tag_row, is_total
from epiroutes._tables.reading.decoding import as_utf8, head_text
from epiroutes._tables.reading.delimited import TOO_MANY_CELLS, DelimitedText
from epiroutes._tables.reading.header import Names, is_title, locate_header, upper_headings
from epiroutes._tables.reading.separators import SPACES
from epiroutes._tables.reading.sheets import WORKBOOKS, Sheet
from epiroutes._tables.reading.table import Column, Row, Table, counted

_OTHER_FORMATS = {
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF file",
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"X\n\0\0\0": "an R data file",
    b"{\\rtf": "rich text",
}
_OTHER_TEXTS = {
    "JSON": re.compile(r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{])'),
    "HTML or XML": re.compile(r"\s*<(?:\?xml|!doctype|html)", re.IGNORECASE),
    "a Graphviz file": re.compile(r"\s*(?:strict )?(?:di)?graph\b[^\n,;]*\{"),
    "a UCINET file": re.compile(r"\s*dl[\s,]+(?:n|nr)\s*=", re.IGNORECASE),
    "a GDF file": re.compile(r"\s*nodedef>", re.IGNORECASE),
    "a TGF file": re.compile(r"(?:\d+ [^\W\d].*\n)++#\n\d+ \d+\s"),
    "a pointer to a file in Git LFS": re.compile(r"version https://git-lfs"),
}


def read_table(data: bytes, name: str, options: TableOptions, names: Names) -> Table:
    """Read text or a workbook. The names help to find its header."""
    grid = _open(data, name, options)
    if not grid.head:
        raise InputError("the file is empty. Save or export the table again.")
    header, first_line = locate_header(grid.head, grid.comments, options.header, names)
    upper = upper_headings(grid.head, header) if header and names.has_times else []
    _report_preamble(grid, name, upper[0] if upper else header, first_line)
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
        flaws = grid.flaws(header.line if header else first_line)
        table = replace(table, flaws=flaws, epoch=table.epoch + grid.days_later)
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
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"this is {kind}. Save the table as plain CSV or xlsx.")
    for kind, start in _OTHER_TEXTS.items():
        if start.match(head_text(data)):
            raise InputError(f"this is {kind}, not a table. Download or save the data as CSV.")
    if options.sheet is not None:
        warn_of(name, f"a text file has no sheets, so {option('sheet')} has no effect.")
    remedy = f"Save it as UTF-8 CSV or as xlsx, or set {option('encoding')}."
    text = as_utf8(data, name, options.encoding, remedy)
    return DelimitedText(text, name, options)


def _report_preamble(
    grid: DelimitedText | Sheet, name: str, header: Row | None, first_line: int
) -> None:
    start = header.line if header else first_line
    above = [row for row in grid.head if row.line < start]
    if above and not (header and all(map(is_title, above))):
        may_be_one = not header and grid.separator == "," and len(grid.head[-1].cells) <= 2
        warn_of(
            name,
            f"the table was taken to start on {grid.line_word} {start}, which leaves out "
            f"{counted(len(above), grid.line_word)} above it, from "
            f"{quoted(' '.join(above[0].cells).strip())}. Delete what is not part of the table."
            + may_be_one
            * f' If it is one column with decimal commas, set {option("decimal")} to ",".',
        )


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
