"""The cells of a text file, and the character that separates them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import SPACES, clean, is_number, is_tag_row, is_value
from epiroutes._tables.reading.dates import is_date
from epiroutes._tables.reading.header import HEAD_ROWS
from epiroutes._tables.reading.shortcuts import integer_columns, plain_columns
from epiroutes._tables.reading.table import Column, Row

_DECLARED = re.compile(rb'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_MARKS = (b"#", b"%", b"//", b"```")
_MARKED_LINE = re.compile(rb"\n[ ]*((?:#|%|//|```)[^\n]*)")
_PLAIN_COMMENT = re.compile(rb"(?:#+|%+|//)(?: |$)|```|%(?:\d+ |a?sym |bip )")
_FILLED_LINE = re.compile(rb"(?m)^[ \t]*(?!#|%|//|```)\S[^\n]*\n")
_ROW_NAMES = re.compile(rb'"[^\n]*"\n"\d+"')
_AS_TEXT: Any = {"dtype": object, "na_filter": False, "low_memory": False}
_AS_TEXT |= {"skip_blank_lines": False, "skipinitialspace": True}
_HEAD_LINES = 200_000  # Empty lines and comments included.
_MOST_COLUMNS = 200_000
_HEAD_BYTES = 2**24
_SPARE_COLUMNS = 16
_LIKE_A_ROW = 'has the cells of a row, so such lines were read as rows. Start a comment with "# ".'
_RUNS_ON = "runs over several lines. If those are rows of their own, remove the stray quote."
TOO_MANY_CELLS = (
    "has more cells than the table has columns. "
    f"Put quotes around a cell that holds the separator, or set {option('separator')}."
)
# A character that no table holds, which leaves each line in one piece.
NONE = "\x1f"
_USUAL = "\t;|,"
_ONE_NUMBER = re.compile(r"-?\d+(?:,\d+)?(?:[eE][-+]?\d+)?\s*")
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}


class DelimitedText:
    """The first rows are split at once, to find the header; the rest when that is known."""

    line_word = "line"

    def __init__(self, data: bytes, source: str, options: TableOptions) -> None:
        self.source, separator = source, options.separator
        data = data if data.endswith(b"\n") else data + b"\n"
        if declared := _DECLARED.match(data):
            data, separator = data[declared.end() :], separator or declared[1].decode()
        filled = _FILLED_LINE.finditer(data, 0, _HEAD_BYTES)
        sample = [line[0].decode() for line in islice(filled, HEAD_ROWS)]
        self.separator = choose_separator(sample, replace(options, separator=separator))
        self.comments: list[Row] = []
        self._data = self._without_comments(data, sample)
        lines = islice(map(bytes.decode, io.BytesIO(self._data)), _HEAD_LINES)
        rows = (row for row in split_rows(lines, self.separator) if any(row.cells))
        self.head = list(islice(rows, HEAD_ROWS))
        if _ROW_NAMES.match(data) and _lacks_first_name(self.head):
            self.head[0].cells.insert(0, "")

    def _without_comments(self, data: bytes, sample: list[str]) -> bytes:
        """Comments become empty lines, so that the others keep their numbers."""
        if not any(mark[:1] in data and mark in data for mark in _MARKS):
            return data
        widths = {len(row.cells) for row in split_rows(sample[-3:], self.separator)}
        data = b"\n" + data
        kept, doubtful, end, line, quotes = [], [], 0, 0, 0
        for match in _MARKED_LINE.finditer(data):
            between, end = data[end : match.start(1)], match.end()
            line, quotes = line + between.count(b"\n"), quotes + between.count(b'"')
            kept.append(between)
            cells = next(split_rows([match[1].decode()], self.separator)).cells
            like_row = not _PLAIN_COMMENT.match(match[1]) and (len(cells) in widths or not widths)
            like_row &= not is_tag_row(cells)
            if like_row or quotes % 2:
                kept.append(match[1])
                doubtful += [line] if like_row and cells[0] != "#" else []
                quotes += match[1].count(b'"')
            elif len(self.comments) < HEAD_ROWS:
                words = match[1].decode().lstrip("#%/ ")
                self.comments.append(Row(line, next(split_rows([words], self.separator)).cells))
        if doubtful:
            warn_of(self.source, f"line {doubtful[0]} starts like a comment but {_LIKE_A_ROW}")
        return b"".join([*kept, data[end:]])[1:]

    def body(self, first_line: int) -> tuple[list[Column], IntArray]:
        """The columns from this line on, and the line on which each row starts."""
        stream = io.BytesIO(self._data)
        start = sum(map(len, islice(stream, first_line - 1)))
        width = max((len(row.cells) for row in self.head if row.line >= first_line), default=1)
        if width > _MOST_COLUMNS:
            raise InputError(f"a row has over {_MOST_COLUMNS:,} cells. Put each record on a line.")
        columns = integer_columns(self._data, start, self.separator, width)
        if columns := columns or plain_columns(self._data[start:], self.separator, width):
            return columns, first_line + np.arange(len(columns[0].codes), dtype=np.int32)
        data = self._data[start:]
        columns = self._split(data, width, first_line)
        lines: IntArray = first_line + np.arange(len(columns[0].codes))
        if len(lines) < data.count(b"\n"):
            lines = self._allow_for_line_breaks(columns, lines)
        return columns, lines

    def _split(self, data: bytes, width: int, first_line: int) -> list[Column]:
        import pandas as pd

        for cells in (width, width + _SPARE_COLUMNS):  # Some rows may end in separators.
            require_memory(32 * cells * data.count(b"\n"), "reading", "Keep only what is used.")
            # pandas takes the extra cells of a first row for an index, so a row of zeros leads.
            text = io.BytesIO(self.separator.join("0" * cells).encode() + b"\n" + data)
            separator = r"\s+" if self.separator == SPACES else self.separator
            with suppress(pd.errors.ParserError):
                frame = pd.read_csv(text, sep=separator, header=None, **_AS_TEXT)
                return [Column.of(frame[i].to_numpy()[1:], clean) for i in frame.columns]
        for row in split_rows(map(bytes.decode, io.BytesIO(data)), self.separator, first_line):
            if len(row.cells) > cells:
                raise InputError(f"line {row.line} {TOO_MANY_CELLS}")
        raise InputError(f"line {row.line} opens a quote that is never closed. Close it.")

    def _allow_for_line_breaks(self, columns: list[Column], lines: IntArray) -> IntArray:
        breaks = np.zeros(len(lines), int)
        swallowed = np.zeros(len(lines), bool)
        for column in columns:
            breaks += column.apply(lambda text: text.count("\n"))
            swallowed |= column.where(
                lambda text: "\n" in text and text.count(self.separator) >= len(columns) - 1
            )
        lines = np.asarray(lines + np.cumsum(breaks) - breaks)
        if swallowed.any():
            warn_of(self.source, f"line {lines[swallowed][0]} has a quoted cell that {_RUNS_ON}")
        return lines


def _lacks_first_name(head: list[Row]) -> bool:
    """R's write.table puts a quoted number before each row, and nothing above it."""
    numbers = {row.cells[0] for row in head[1:] if len(row.cells) == len(head[0].cells) + 1}
    return len(numbers) == len(head) - 1 and all(map(str.isdigit, numbers))


def named_separator(given: str) -> str:
    separator = _NAMES.get(given.lower(), given)
    if len(separator) != 1 or not separator.isascii() or separator in '"\n\r\0':
        raise InputError(
            f"{quoted(given)} cannot separate cells. "
            f'Set {option("separator")} to one character, "tab" or "space".'
        )
    return separator


def split_rows(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[Row]:
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            yield Row(line, [clean(cell) for cell in cells])
            line = reader.line_num + first
    except csv.Error:
        raise InputError(
            f"line {line} has a cell that is too long. Look for a quote that is not closed."
        ) from None


def choose_separator(lines: list[str], options: TableOptions) -> str:
    """Judge by the first lines that are neither empty nor comments."""
    given = options.separator and named_separator(options.separator)
    # A spreadsheet may have saved the file again, with semicolons and decimal commas.
    if options.header and given in (None, ",") and lines and not _support(lines[:1], ","):
        found = _detected(lines, ",")
        if (found in ";\t" and found in lines[0]) or all(map(_ONE_NUMBER.fullmatch, lines[1:])):
            return found
    return given or _detected(lines, options.decimal)


def _detected(lines: list[str], decimal: str | None) -> str:
    dates = [is_date(line.strip(' "\n')) for line in lines]
    has_columns = bool(lines) and not dates[0] and lines[0].count(",") == lines[-1].count(",") > 0
    if 2 * sum(dates) >= len(lines) and not has_columns:
        return NONE  # The spaces and commas of "Jan 5, 2016" separate nothing.
    is_one_column = lines[1:] and "," not in lines[0] and all(map(_ONE_NUMBER.fullmatch, lines[1:]))
    if decimal == "," and is_one_column:
        return NONE
    best = max(_USUAL, key=lambda separator: _support(lines, separator))
    if best == "\t" and _spaces_separate_too(lines):
        return SPACES
    if _support(lines, best) and not (best == "," and _commas_are_decimal(lines)):
        return best
    return SPACES if _support(lines, SPACES) else NONE


def _support(lines: list[str], separator: str) -> int:
    """How many rows the separator splits, or 0 if it does not keep that up below a title."""
    try:
        rows = [row.cells for row in split_rows(lines, separator)]
    except InputError:  # A very long line is all one cell.
        return 0
    splits = [line for line, cells in enumerate(rows) if len(cells) > 1]
    # Names above numbers are a table, even one with fewer rows than it has footnotes.
    numbers = [len(cells) > 1 and any(map(is_number, cells)) for cells in rows]
    for line in splits[:-1] if separator != SPACES else ():
        if len(rows[line]) == len(rows[line + 1]) and numbers[line + 1] and not numbers[line]:
            return len(splits) + len(rows) * sum(numbers)
    is_kept_up = splits and 2 * len(splits) > len(rows) - splits[0]
    return len(splits) if is_kept_up and len(splits) >= min(2, len(rows)) else 0


def _commas_are_decimal(lines: list[str]) -> bool:
    if "," not in lines[0] and all(re.fullmatch(r"\d+,0+\s*", line) for line in lines[1:]):
        return True  # A single column, with 3,0 for 3.
    rows = [line.split() for line in lines]
    with_comma = [row for row in rows if "," in "".join(row)]
    in_numbers = all(
        len(row) > 1 and all(is_number(cell) and cell[-1] != "," for cell in row if "," in cell)
        for row in with_comma
    )
    return in_numbers and (rows[0] not in with_comma or all(map(is_value, rows[-1])))


def _spaces_separate_too(lines: list[str]) -> bool:
    """KONECT puts spaces between the people and the weight, and a tab before the time."""
    rows = [line.split() for line in lines]
    is_regular = len(set(map(len, rows))) == 1 and all(is_number(x) for row in rows for x in row)
    cells = (cell.strip() for line in lines for cell in line.split("\t"))
    return is_regular and any(" " in cell and not is_value(cell) for cell in cells)
