"""Tables and figures as CSV and JSON that any program can read."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from epiroutes._base.files import replacing
from epiroutes._base.text import spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 100_000


def write_csv(table: "pd.DataFrame", target: Path | TextIO, *, header: bool = True) -> None:
    """Write a table whose names and labels may be the user's text."""
    if isinstance(target, Path):
        with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            write_csv(table, file, header=header)
        return
    if header:
        target.write(",".join(_text_cell(name) for name in table.columns) + "\n")
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[start : start + _ROWS_AT_ONCE]
        rows = zip(*(_cells(column) for _, column in part.items()), strict=True)
        target.write("\n".join(map(",".join, rows)) + "\n")


def _cells(column: "pd.Series[Any]") -> list[str]:
    """Runs repeat few values, so formatting each once is many times quicker than `to_csv`."""
    import numpy as np

    codes, values = column.factorize()
    if column.dtype.kind == "f":
        texts = [f"{value:.12g}" for value in values.tolist()]
    else:
        texts = list(map(str if column.dtype.kind in "iub" else _text_cell, values.astype(str)))
    return list(np.array([*texts, ""], dtype=object)[codes])


def _text_cell(text: object) -> str:
    cell = spreadsheet_safe(str(text))
    # Some spreadsheets split at semicolons, which would start a new cell.
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell


def json_text(value: object) -> str:
    """Strict JSON, with null for a number that does not exist."""
    return json.dumps(_finite(value), indent=2, allow_nan=False) + "\n"


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
