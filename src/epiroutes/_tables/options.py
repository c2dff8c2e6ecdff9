"""What a user can say about a file when it cannot be detected."""

from dataclasses import dataclass

_WITHOUT_FLAG = {"column", "columns", "weight"}


@dataclass(frozen=True)
class TableOptions:
    """How a table was saved. `None` means detect it. Sheets are numbered from 1."""

    header: bool | None = None
    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def option(name: str) -> str:
    """An option's name, as both Python and command-line users know it."""
    return f"`{name}`" if name in _WITHOUT_FLAG else f"{name} (--{name.replace('_', '-')})"
