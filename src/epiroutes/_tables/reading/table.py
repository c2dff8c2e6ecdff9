"""A table of text that remembers where each cell came from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import printable, quoted
from epiroutes._tables.listeners import state_reading, warn_of
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import UNSAVED, clean, is_missing, is_total, name_key

TextArray = NDArray[np.object_]
NO_ROWS = f"there are no rows of data. Check the table, and {option('header')}."
FILL_IN = "Fill it in, or delete the row."
_SAMPLE = 200
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()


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

    @property
    def cells(self) -> TextArray:
        return self.texts[self.codes]

    @cached_property
    def missing(self) -> BoolArray:
        return self.where(is_missing)

    def apply(self, function: Callable[[str], Any]) -> NDArray[Any]:
        return np.array(list(map(function, self.texts)))[self.codes]

    def rewritten(self, function: Callable[[str], str]) -> "Column":
        return Column(np.array(list(map(function, self.texts)), dtype=object), self.codes)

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
            filled = list(self.texts[self.codes[~self.missing][:_SAMPLE]])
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
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    headings: Sequence[Sequence[str]] = ()  # The rows of the header, as they were written.
    across: int | None = None  # The column that a wide table's times were turned into.
    epoch: int = _SPREADSHEET_EPOCH  # The day from which the file counts its dates.

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: BoolArray) -> Self:
        if rows.all():
            return self
        columns = [column.keep(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def leave_out(self, rows: BoolArray, reason: str) -> Self:
        if rows.all():
            raise InputError(f"all rows {reason}, so there is no data. Check the table.")
        if rows.any():
            self.warn(f"rows that {reason} were left out: {rows.sum():,} ({self.places(rows)}).")
        return self.keep(~rows)

    def without_empty_rows(self) -> Self:
        filled = np.zeros(len(self), bool)
        for column in self.columns:
            filled |= ~column.equals("")
            if filled.all():
                return self
        if not filled.any():
            raise InputError(NO_ROWS)
        return replace(self.keep(filled), empty_rows=int((~np.trim_zeros(filled, "b")).sum()))

    def without_totals(self) -> Self:
        """Leave out the rows whose first cell says Total, unless all of them do."""
        totals, undecided = np.zeros(len(self), bool), np.ones(len(self), bool)
        for column in self.columns:
            totals |= undecided & column.where(is_total)
            undecided &= column.equals("")
            if not undecided.any():
                break
        return self if totals.all() else self.leave_out(totals, "give a total")

    def with_column(self, index: int, column: Column) -> Self:
        return replace(self, columns=[*self.columns[:index], column, *self.columns[index + 1 :]])

    @property
    def every(self) -> range:
        return range(len(self.columns))

    def others(self, *taken: int | None) -> list[int]:
        """The columns that are neither taken, nor chosen by `where`, nor the rows' numbers."""
        used = {*taken, *self.chosen, *[0] * self.is_row_numbers(0)}
        return [index for index in self.every if index not in used]

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    def key(self, column: int) -> str:
        return name_key(self.names[column])

    def named(self, keys: Collection[str]) -> int | None:
        """The first column that has one of these names."""
        return next((index for index in self.every if self.key(index) in keys), None)

    def meanings(self, column: int) -> Mapping[str, str]:
        """What the file itself says that this column's codes stand for."""
        return self.value_labels.get(self.names[column], {})

    @property
    def condition(self) -> str:
        shown = {i: some(list(map(quoted, values)), 8, " or ") for i, values in self.chosen.items()}
        return " and ".join(f"{printable(self.names[i])} = {text}" for i, text in shown.items())

    def is_row_numbers(self, column: int) -> bool:
        """pandas and R write them in a first column without a name."""
        return self.has_header and column == 0 and self.key(0) in ("1", "", "unnamed0")

    def find(self, name: str, key: str) -> int:
        """The column that the option `key` names."""
        for names, fold in product([self.names, *self.headings], (clean, name_key)):
            found = [i for i, known in enumerate(names) if known and fold(known) == fold(name)]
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

    def only(self, found: Sequence[int], what: str, key: str) -> int:
        """The one column that was found. Failing that, the option `key` must name it."""
        if len(found) != 1:
            raise InputError(
                f"it is not clear which column has {what}, of {self.listed(found or self.every)}. "
                f"Name it with {option(key)}."
            )
        return found[0]

    def require_apart(self, *columns: int | None) -> None:
        if len(set(columns) - {None}) < len(columns) - columns.count(None):
            raise InputError("one column is named for two purposes. Give each option its own.")

    def require_filled(self, column: int, key: str) -> None:
        if self.columns[column].missing.all():
            raise InputError(f"column {self.listed([column])} is empty. Check {option(key)}.")

    def listed(self, columns: Sequence[int]) -> str:
        return some([quoted(self.names[column]) for column in columns], 8)

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def places(self, rows: BoolArray) -> str:
        lines = self.lines[rows][:4].tolist()
        return f"{self.line_word}{'s' * (len(lines) > 1)} {some(lines)}"

    def cell(self, rows: BoolArray, column: int) -> str:
        """The place and the text of the first of these cells, to begin a message."""
        row = int(rows.argmax())
        text = quoted(self.columns[column][row])
        is_turned = self.across is not None and column >= self.across
        name = self.columns[self.across or 0][row] if is_turned else self.names[column]
        return f"{self.place(row)}, column {quoted(name)}: {text}"

    def refuse(self, rows: BoolArray, column: int, complaint: str) -> None:
        if rows.any():
            if self.columns[column][int(rows.argmax())] == UNSAVED:
                complaint = "cannot be read."
            raise InputError(f"{self.cell(rows, column)} {complaint}")

    def warn(self, message: str) -> None:
        warn_of(self.source, message)

    def state(self, columns: str, result: str, kept: int | None = None) -> None:
        """Say in one line what the table was read as."""
        rows = counted(self.rows_read, "row" if self.across is None else "cell")
        kept = len(self) if kept is None else kept
        rows = rows if kept == self.rows_read else f"{kept:,} of {rows}"
        where = f", with {self.condition}" if self.chosen else ""
        state_reading(self.source, f"{columns}; {rows}{where}; {result}")


def counted(number: int | np.integer[Any], noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Sequence[object], most: int = 3, joint: str = ", ") -> str:
    return joint.join(map(str, [*items[:most], *["…"] * (len(items) > most)]))
