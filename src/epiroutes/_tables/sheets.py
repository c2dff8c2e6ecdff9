"""The cells of an xlsx workbook."""

import io
import warnings
import zipfile
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.cells import as_text
from epiroutes._tables.header import HEAD_ROWS
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.table import Column, Row

_LAST_ROW = 2**20


class Sheet:
    line_word = "row"
    separator = None

    def __init__(self, data: bytes, options: TableOptions) -> None:
        rows = _read_rows(data, options)
        self.comments = [
            Row(row.line, [row.cells[0][2:], *row.cells[1:]]) for row in rows if _is_comment(row)
        ]
        self._rows = [row for row in rows if not _is_comment(row)]
        self.head = self._rows[:HEAD_ROWS]

    def body(self, first_line: int) -> tuple[list[Column], IntArray]:
        """The columns from this row on, and each row's number."""
        cells = {row.line: row.cells for row in self._rows}
        lines = range(first_line, self._rows[-1].line + 1)
        width = max(map(len, cells.values()))
        require_memory(24 * width * len(lines), "reading", "Clear the cells beside the table.")
        columns = zip_longest(*(cells.get(line, []) for line in lines), fillvalue="")
        return [Column.of(column) for column in columns], np.array(lines, int)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("# ")


def _read_rows(data: bytes, options: TableOptions) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        require_memory(5 * unpacked, "reading", "Save the sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _filled_rows(_choose(book.worksheets, options.sheet), options.decimal)
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail in any way, in zipfile, XML or openpyxl.
        raise InputError(
            "this is a damaged workbook, or another kind of archive. Save the table as xlsx or CSV."
        ) from None


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    if wanted is None:
        filled = [sheet for sheet in sheets if any(value is not None for value in _values(sheet))]
        if len(filled) > 1:
            titles = ", ".join(quoted(sheet.title) for sheet in filled[:12])
            raise InputError(f"there are several sheets: {titles}. Choose with {option('sheet')}.")
        return (filled or sheets)[0]
    by_title = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    choices = by_number | by_title if isinstance(wanted, str) else by_title | by_number
    if (key := str(wanted).strip().casefold()) not in choices:
        complaint = unknown("sheet", wanted, (sheet.title for sheet in sheets))
        raise InputError(f"{option('sheet')}: {complaint} Sheets are also numbered, from 1.")
    return choices[key]


def _values(sheet: Any) -> Any:
    return (value for row in islice(sheet.values, _LAST_ROW) for value in row)


def _filled_rows(sheet: Any, decimal: str | None) -> list[Row]:
    rows = []
    for line, values in enumerate(islice(sheet.values, _LAST_ROW), 1):
        cells = [as_text(value, decimal) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows
