"""Which character separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Iterator

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import clean, is_number, is_value
from epiroutes._tables.reading.dates import is_date
from epiroutes._tables.reading.table import Row

SPACES = " "
# A character that no table holds, which leaves each line in one piece.
NONE = "\x1f"
_WIDE = 4
_USUAL = "\t;|,"
_ONE_NUMBER = re.compile(r"-?\d+(?:,\d+)?(?:[eE][-+]?\d+)?\s*")
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}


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
        widths = [len(row.cells) for row in split_rows(lines, separator)]
    except InputError:  # A very long line is all one cell.
        return 0
    splits = [line for line, width in enumerate(widths) if width > 1]
    if len(splits) < min(2, len(widths)) or not splits:
        return 0
    # A wide table may have fewer rows than it has footnotes.
    wide = [line for line in splits[:-1] if widths[line] == widths[line + 1] > _WIDE]
    if wide and separator != SPACES:
        return max(len(widths) - wide[0], len(splits))
    return len(splits) if 2 * len(splits) > len(widths) - splits[0] else 0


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
