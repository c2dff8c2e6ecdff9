"""Users' text, kept as text in terminals, spreadsheets and notebooks."""

import html
import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LONGEST_QUOTE = 80
CALENDAR_UNITS = ("hour", "day", "week", "month", "year")


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return text if text.isprintable() else _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def quoted(value: object) -> str:
    """A value from the user, short and harmless enough for a message."""
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "…"
    return f'"{printable(text)}"'


def short(name: object, longest: int = 32) -> str:
    """A name that fits a picture. Its end is kept, since that is where similar names differ."""
    text = printable(str(name)).replace("\ufffe", "?").replace("\uffff", "?")  # Not valid in SVG.
    tail = longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def listed(items: Iterable[str], last: str = "and", most: int | None = None) -> str:
    """Like "a, b and c". Past `most` items, the rest are counted."""
    parts = list(map(printable, items))
    if most and len(parts) > most:
        parts[most - 1 :] = [f"{len(parts) - most + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def plural(unit: str) -> str:
    """A unit of time in the plural, if it is one of the calendar's."""
    return f"{unit}s" if unit in CALENDAR_UNITS else unit


def significant(value: float) -> str:
    """Three significant digits, or all the digits before the point."""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e15 else f"{value:.3g}"


def reproduction(number: float) -> str:
    """Two decimals, or more where those would read as exactly 0 or 1."""
    if 0 < number < 0.1:
        return f"{number:.2g}"
    return f"{number:.{4 if 5e-5 < abs(number - 1) < 0.005 else 2}f}"


def percent(share: float) -> str:
    """A share in per cent, which reads as 100% only if it is all but exactly that."""
    if 0 < share < 1e-6:
        return "under 0.0001%"
    return "over 99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{significant(100 * share)}%"


def spreadsheet_safe(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return printable(f"'{text}" if is_formula else text)


def html_table(caption: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """A table for a notebook."""

    def row(cells: Sequence[str], tag: str) -> str:
        opening = f'<{tag} style="text-align:left">'
        return f"<tr>{''.join(f'{opening}{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    head = row(header, "th") if header else ""
    body = "".join(row(cells, "td") for cells in rows)
    # The classes stop a notebook from typesetting text between dollar signs.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{html.escape(caption)}</caption>{head}{body}</table>"
    )
