"""The cells of a workbook: xlsx, xls or ods."""

import io
import pickle
import re
import subprocess
import sys
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.limits import MemoryShortError, available_memory, require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.archives import ZIP, parsing, require_unpackable, xml_root
from epiroutes._tables.reading.cells import UNSAVED, as_text, is_number
from epiroutes._tables.reading.header import HEAD_ROWS, is_title
from epiroutes._tables.reading.table import Column, Row, TextArray, some

WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_CLEAR = "Clear the cells beside and below the table, or save it as CSV."
_DAMAGED = "this is a damaged workbook, or it has a password or is too large: {}. " + _CLEAR
_ROOM, _ROOM_PER_BYTE = 2**30, 20
_EPOCH_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# Calamine gives a blank for an error or a formula with no saved value, and rounds long numbers.
_LOST = re.compile(rb'[<:]f[ >]|t="e"|>\d{16}')
_CELL = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"([^<>]*)>\s*(<(?:\w+:)?f\b(?:[^<>]*/>|[^<]*<[^<>]*>))?\s*'
    rb"(?:<(?:\w+:)?v>([^<]*))?"
)


class Sheet:
    line_word = "row"
    separator = None

    def __init__(self, data: bytes, source: str, options: TableOptions) -> None:
        with parsing(_DAMAGED):
            parts = _parts(data) if data.startswith(ZIP) else {}
            title, rows, merged = _chosen_sheet(data, parts, source, options.sheet)
            book = parts.get("xl/workbook.xml", b"")
            lost = _lost_cells(_sheet_xml(parts, title), book) if book else {}
        self.days_later = 1462 if _EPOCH_1904.search(book) else 0  # Than the usual epoch.
        self._grid = _grid(rows, lost, options.decimal)
        self._merged = [(*start, *end) for start, end in merged or ()]
        self._unsaved = [_name(*place) for place, text in lost.items() if text == UNSAVED]
        is_comment = Column.of(self._grid[:, 0]).where(lambda text: text.startswith("# "))
        self.comments = [Row(x, [first[2:], *rest]) for x, (first, *rest) in self._rows(is_comment)]
        self._grid[is_comment] = ""
        self._filled = (self._grid != "").sum(axis=1)
        self.head = self._rows(self._filled > 0)

    def _rows(self, chosen: Any) -> list[Row]:
        rows = ((int(row), self._grid[row]) for row in np.flatnonzero(chosen)[:HEAD_ROWS])
        return [Row(row + 1, list(cells[: np.flatnonzero(cells)[-1] + 1])) for row, cells in rows]

    def body(self, first_line: int) -> tuple[list[Column], IntArray]:
        """The columns from this row on, and each row's number."""
        # A place or a date holds for each row that it spans. A number would be counted twice.
        for top, left, bottom, _ in self._merged:
            cells = self._grid[top : bottom + 1, left : left + 1]
            if top + 1 >= first_line and cells.size and not is_number(cells[0, 0]):
                cells[:] = cells[0, 0]
        lines = np.arange(first_line, np.flatnonzero(self._filled)[-1] + 2)
        return [Column.of(cells) for cells in self._grid[lines - 1].T], lines

    def flaws(self, first_line: int) -> str:
        """What is wrong with the table that starts on this row, if anything."""
        last = np.flatnonzero(self._filled > 1).max(initial=first_line - 1)
        merged = [
            f"{_name(top, left)}:{_name(bottom, right)}"
            for top, left, bottom, right in self._merged
            if bottom + 1 >= first_line and top <= last
        ]
        sentences = []
        if self._unsaved:
            sentences.append(
                f"the sheet has formulas whose values were not saved ({some(self._unsaved)}). "
                "Open it in a spreadsheet program and save it again."
            )
        if merged:
            sentences.append(
                f"{'It also' if sentences else 'the table'} has merged cells ({some(merged)}). "
                "Text was read in each of their rows, but a number only in the first cell, and "
                "the rest as blank. If that is wrong, unmerge them and fill each in."
            )
        return " ".join(sentences)


def _name(row: int, column: int) -> str:
    """Such as AB12, for a row and a column that count from 0."""
    letter = chr(ord("A") + column % 26)
    return f"{_name(0, column // 26 - 1)[:-1] if column >= 26 else ''}{letter}{row + 1}"


def _parts(data: bytes) -> dict[str, bytes]:
    """The files in a workbook. Reading them shows that none is longer than it claims to be."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        require_unpackable(size)
        require_memory(5 * size, "reading", "Save the sheet as CSV.")
        parts = {x.filename: archive.open(x).read(x.file_size + 1) for x in archive.infolist()}
    for part in parts.values():
        xml_root(part)
    return parts


def _chosen_sheet(
    data: bytes, parts: dict[str, bytes], source: str, wanted: str | int | None
) -> tuple[str, list[list[Any]], Any]:
    """Its title, its rows, and the corners of its merged cells."""
    key = None if wanted is None else str(wanted).strip().casefold()
    room = min(_ROOM + _ROOM_PER_BYTE * sum(map(len, (data, *parts.values()))), available_memory())
    command = [sys.executable, "-P", "-S", str(Path(__file__).with_name("calamine_script.py"))]
    request = pickle.dumps((sys.path, data, key, room))
    done = subprocess.run(command, input=request, capture_output=True)
    if done.returncode == 1:
        raise InputError(_DAMAGED.format(quoted(done.stderr.decode(errors="replace").strip())))
    if done.returncode:
        raise MemoryShortError(f"a sheet needs over {room / 2**30:.1f} GiB of memory. {_CLEAR}")
    titles, sheets = pickle.loads(done.stdout)
    if wanted is None:
        title = _only_table({title: rows for title, (rows, _) in sheets.items()}, source)
    elif sheets:  # Where one sheet is called 2 and another is the second, text names the title.
        title = max(sheets, key=lambda x: (x.strip().casefold() == key) == isinstance(wanted, str))
    else:
        complaint = unknown("sheet", wanted, titles)
        raise InputError(f"{option('sheet')}: {complaint} Sheets are also numbered, from 1.")
    rows, merged = sheets[title]
    return title, rows, merged


def _only_table(sheets: dict[str, list[list[Any]]], source: str) -> str:
    def head(title: str) -> list[Row]:
        rows = (list(map(as_text, row)) for row in sheets[title] if row.count("") < len(row))
        return [Row(0, cells) for cells in islice(filter(any, rows), HEAD_ROWS)]

    filled = list(filter(head, sheets))
    tables = [title for title in filled if not all(map(is_title, head(title)))]
    if len(filled) > 1 and len(tables) != 1:
        titles = ", ".join(map(quoted, filled[:12]))
        raise InputError(f"there are several sheets: {titles}. Choose with {option('sheet')}.")
    title = next(iter(tables or filled or sheets))
    if len(sheets) > 1:
        others = f"the others are empty or hold only notes. Set {option('sheet')} to choose."
        warn_of(source, f"sheet {quoted(title)} was read, as {others}")
    return title


def _sheet_xml(parts: dict[str, bytes], title: str) -> bytes:
    sheets = ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
    own = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in own.items() if key.endswith("}id"))
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return parts.get(target[1:] if target.startswith("/") else f"xl/{target}", b"")


def _lost_cells(xml: bytes, book: bytes) -> dict[tuple[int, int], str]:
    """Their texts, by row and column.

    Some programs save 0 for every formula, and ask for the book to be calculated when it is opened.
    """
    cells, lost = _CELL.findall(xml) if _LOST.search(xml) else [], {}
    saved = {value for *_, formula, value in cells if formula}
    are_stand_ins = _UNCALCULATED.search(book) and saved <= {b"", b"0"}
    for letters, line, attributes, formula, value in cells:
        is_unsaved = formula and (are_stand_ins or not (value or b't="str"' in attributes))
        if is_unsaved or b't="e"' in attributes or (len(value) > 15 and value.isdigit()):
            column = sum((x - ord("@")) * 26**place for place, x in enumerate(letters[::-1])) - 1
            lost[int(line) - 1, column] = UNSAVED if is_unsaved else value.decode()
    return lost


def _grid(
    rows: list[list[Any]], lost: dict[tuple[int, int], str], decimal: str | None
) -> TextArray:
    """[row, column]"""
    corners = [(0, 0), (len(rows) - 1, max(map(len, rows), default=0) - 1), *lost]
    height, width = (np.max(corners, axis=0) + 1).tolist()
    require_memory(24 * height * width, "reading", _CLEAR)
    grid = np.full((height, width), "", object)
    for index, cells in enumerate(np.array(rows, object).T):
        grid[: len(rows), index] = Column.of(cells, lambda cell: as_text(cell, decimal)).cells
    for place, text in lost.items():
        grid[place] = text
    return grid
