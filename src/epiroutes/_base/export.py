"""Tables and figures as CSV and JSON that any program can read."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from epiroutes._base.files import replacing
from epiroutes._base.text import spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd


def write_csv(table: "pd.DataFrame", target: Path | TextIO) -> None:
    """Write a table whose names and labels may be the user's text."""
    if isinstance(target, Path):
        with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            write_csv(table, file)
        return
    header = [spreadsheet_safe(str(name)) for name in table.columns]
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        labels = table[name].map(lambda cell: spreadsheet_safe(str(cell)), na_action="ignore")
        table = table.assign(**{str(name): labels})
    table.to_csv(target, header=header, index=False, float_format="%.12g", lineterminator="\n")


def json_text(value: object) -> str:
    """Strict JSON, with null for a number that does not exist."""
    return json.dumps(_finite(value), indent=2, allow_nan=False) + "\n"


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
