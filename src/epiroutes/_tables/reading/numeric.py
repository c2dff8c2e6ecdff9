"""Columns of numbers, with either decimal mark and with thousands separators."""

import math
import re
from functools import partial

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.limits import LARGEST_NUMBER
from epiroutes._tables.options import option
from epiroutes._tables.reading.table import Table


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group = rf"[{thousands}\s'’]"
    # The second form is the Indian one, 1,23,456.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(
        rf"([-+−]?)({grouped}|\d+|(?=[{decimal}]\d))(?:[{decimal}](\d*))?([eE][-+]?\d+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
TRANSPORT_ZERO = 1e-78  # pandas reads the 0 of a SAS transport file as 5.4e-79.
_SETTLE = f'Set {option("decimal")} to the decimal mark, "." or ",".'


def read_numbers(table: Table, column: int, *, whole: bool = False) -> FloatArray:
    """A column's numbers, with NaN where a cell is blank or says NA."""
    cells = table.columns[column]
    point = cells.apply(partial(parse_number, mark="."))
    is_whole = "".join(cells.texts).isdecimal()
    comma = point if is_whole else cells.apply(partial(parse_number, mark=","))
    filled = ~cells.missing
    remedy = "Write one exact number, or leave the cell blank if it is not known."
    table.refuse(filled & np.isnan(point) & np.isnan(comma), column, f"is not a number. {remedy}")
    mark = table.decimal or _decimal_mark(table, column, point, comma, filled, whole)
    values = point if mark == "." else comma
    complaint = f'is not a number when the decimal mark is "{mark}". Write all numbers alike.'
    table.refuse(filled & np.isnan(values), column, f"{complaint} {_SETTLE}")
    table.refuse(np.abs(values) > LARGEST_NUMBER, column, "is too large. Correct it.")
    if whole:
        values[np.abs(values) < TRANSPORT_ZERO] = 0  # It lives on in CSV copies of NHANES.
        remedy = f", or set {option('decimal')} if this has thousands."
        is_doubtful = (point != comma)[~np.isnan(point + comma)].any()
        complaint = f"is not a whole number. Check the column{remedy if is_doubtful else '.'}"
        table.refuse(values % 1 > 0, column, complaint)
    return values


def parse_number(text: str, mark: str) -> float:
    if text.replace(".", "", mark == ".").isdecimal():
        return float(text)
    match = _PATTERNS[mark].fullmatch(text.replace("．", ".").replace("，", ","))
    if not match:
        return math.nan
    sign, integer, fraction, exponent = match.groups("")
    digits = "".join(filter(str.isdecimal, integer))
    return float(f"{sign.replace('−', '-')}{digits}.{fraction}0{exponent}")


def _decimal_mark(
    table: Table, column: int, point: FloatArray, comma: FloatArray, filled: BoolArray, whole: bool
) -> str:
    """Only the likes of 1,234 and 1.234 have two readings. Any other fraction settles them."""
    not_point, not_comma = np.isnan(point[filled]).sum(), np.isnan(comma[filled]).sum()
    if not_point or not_comma:
        return "," if not_point > not_comma else "."
    doubtful = filled & (point != comma)
    if not doubtful.any():
        return "."
    if table.separator == "," and (whole or (point <= comma)[doubtful].all()):
        return "."
    by_mark = {".": point, ",": comma}
    fitting = [mark for mark, x in by_mark.items() if not (x[np.isfinite(x)] % 1).any()]
    if not whole or len(fitting) != 1:
        table.refuse(doubtful, column, f"may have decimals or a thousands separator. {_SETTLE}")
    cell, value = table.cell(doubtful, column), by_mark[fitting[0]][doubtful][0]
    table.warn(f"{cell} was read as {value:.0f}, since it must be whole. {_SETTLE}")
    return fitting[0]


def read_weights(table: Table, column: int, needed: BoolArray) -> FloatArray:
    weights = read_numbers(table, column)
    table.refuse(needed & (weights < 0), column, "is a negative weight. Correct it.")
    table.refuse(needed & np.isnan(weights), column, "is no weight. Fill it in.")
    return weights
