"""A table of text that remembers where each cell came from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, IntArray
from epiroutes._base.errors import InputError, unknown, warn
from epiroutes._base.text import printable, quoted
from epiroutes._tables.listeners import state_reading
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import UNSAVED, is_missing, name_key

TextArray = NDArray[np.object_]
_SAMPLE = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `texts[codes[i]]`, so that work is done once for each distinct text."""

    texts: TextArray
    codes: IntArray
    integers: IntArray | None = None  # Set if `texts` are these rising numbers, plainly written.

    @classmethod
    def of(cls, cells: Sequence[Any] | NDArray[Any], text: Callable[[Any], str] = str) -> Self:
        import pandas as pd

        array = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
        codes, distinct = pd.factorize(array)
        return cls(np.array(list(map(text, distinct.tolist())), dtype=object), codes)

    def __getitem__(self, row: int) -> str:
        return str(self.texts[self.codes[row]])

    def where(self, test: Callable[[str], object]) -> BoolArray:
        return np.fromiter(map(test, self.texts), bool, len(self.texts))[self.codes]

    def equals(self, text: str) -> BoolArray:
        found: BoolArray = self.texts == text
        return found[self.codes] if found.any() else np.zeros(len(self.codes), bool)

    def keep(self, rows: BoolArray) -> "Column":
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), bool)
        used[codes] = True
        return Column(self.texts[used], (np.cumsum(used) - 1)[codes])

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether half of the first filled cells pass."""
        filled = [text for text in self.texts[self.codes[:_SAMPLE]] if not is_missing(text)]
        if len(filled) < min(_SAMPLE, len(self.codes)):
            filled = list(self.texts[self.codes[~self.where(is_missing)][:_SAMPLE]])
        passes = {text: bool(test(text)) for text in set(filled)}
        return 0 < len(filled) <= 2 * sum(map(passes.__getitem__, filled))


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below the header. A column without a name goes by its number, from 1."""

    source: str
    names: list[str]
    columns: list[Column]
    lines: IntArray
    line_word: str = "line"
    has_header: bool = True
    separator: str | None = None
    decimal: str | None = None
    empty_rows: int = 0
    rows_read: int = 0
    comments: Sequence[str] = ()
    flaws: str = ""  # What may be the cause of any error.
    chosen: Mapping[int, Sequence[str]] = field(default_factory=dict)  # The values of `where`.
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # Stata's.

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: BoolArray) -> Self:
        if rows.all():
            return self
        columns = [column.keep(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def key(self, column: int) -> str:
        return name_key(self.names[column])

    def named(self, keys: Collection[str]) -> int | None:
        """The first column that has one of these names."""
        return next((index for index in range(len(self.names)) if self.key(index) in keys), None)

    def meanings(self, column: int) -> Mapping[str, str]:
        """What the file itself says that this column's codes stand for."""
        return self.value_labels.get(self.names[column], {})

    @property
    def condition(self) -> str:
        return " and ".join(
            f"{printable(self.names[column])} = {' or '.join(map(quoted, values[:8]))}"
            + (" or …" if len(values) > 8 else "")
            for column, values in self.chosen.items()
        )

    def is_row_numbers(self, column: int) -> bool:
        """pandas and R write them in a first column without a name."""
        return self.has_header and column == 0 and self.key(0) in ("1", "", "unnamed0")

    def find(self, name: str, key: str) -> int:
        """The column that the option `key` names."""
        for fold in (str.strip, name_key):
            found = [i for i, known in enumerate(self.names) if fold(known) == fold(name)]
            if len(found) > 1:
                numbers = " or ".join(quoted(index + 1) for index in found[:8])
                raise InputError(
                    f"{len(found)} columns are called {quoted(name)}. "
                    f"Give {option(key)} the number of the one that you mean: {numbers}."
                )
            if found:
                return found[0]
        if self.has_header and name in map(str, range(1, len(self.names) + 1)):
            return int(name) - 1
        hint = "" if self.has_header else f" No header was found; see {option('header')}."
        raise InputError(f"{option(key)}: {unknown('column', name, self.names)}{hint}")

    def listed(self, columns: Sequence[int]) -> str:
        more = ", …" if len(columns) > 8 else ""
        return ", ".join(quoted(self.names[column]) for column in columns[:8]) + more

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def places(self, rows: BoolArray) -> str:
        lines = self.lines[rows]
        listed = ", ".join(map(str, lines[:3])) + (", …" if len(lines) > 3 else "")
        return f"{self.line_word}{'s' if len(lines) > 1 else ''} {listed}"

    def cell(self, rows: BoolArray, column: int) -> str:
        """The place and the text of the first of these cells, to begin a message."""
        row = int(rows.argmax())
        text = quoted(self.columns[column][row])
        return f"{self.place(row)}, column {self.listed([column])}: {text}"

    def refuse(self, rows: BoolArray, column: int, complaint: str) -> None:
        if rows.any():
            if self.columns[column][int(rows.argmax())] == UNSAVED:
                complaint = "cannot be read."
            raise InputError(f"{self.cell(rows, column)} {complaint}")

    def warn(self, message: str) -> None:
        warn(f"{self.source}: {message}")

    def state(self, columns: str, result: str, kept: int | None = None) -> None:
        """Say in one line what the table was read as."""
        rows = counted(self.rows_read, "row")
        kept = len(self) if kept is None else kept
        rows = rows if kept == self.rows_read else f"{kept:,} of {rows}"
        where = f", with {self.condition}" if self.chosen else ""
        state_reading(self.source, f"{columns}; {rows}{where}; {result}")


def counted(number: int | np.integer[Any], noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
