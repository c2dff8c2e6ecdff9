"""The keys that name a user's table, and say how to read it."""

import datetime
import uuid
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, create_model

from epiroutes._base.errors import InputError
from epiroutes._schema.values import Section, by_form, form
from epiroutes._tables import as_label
from epiroutes._tables.options import OPTIONS, CountOptions, TableOptions


@dataclass(frozen=True)
class Frame:
    """A table given from Python, in place of a path."""

    table: Any = field(compare=False, repr=False)  # A DataFrame, `Counts` or `Cases`.
    identity: uuid.UUID = field(default_factory=uuid.uuid4)  # Survives pickling.


class DrawsFrame(Frame):
    """Draws that the library made, which need no reading."""


def _file(value: object) -> object:
    if not isinstance(value, str | Frame):
        raise InputError("give a path in quotes, or from Python a DataFrame.")
    return value


def _cell(value: object) -> object:
    if not isinstance(value, str | int | float | datetime.date):
        raise InputError("give text in quotes, or a number.")
    return value


def listed(value: object) -> object:
    """One value stands for a list of one."""
    return value if isinstance(value, list) else [value]


def file_table(value: object) -> object:
    """A path alone stands for a table with just that `file`."""
    return {"file": value} if isinstance(value, str | Frame) else value


_CELL_SCHEMA = WithJsonSchema({"type": ("string", "number", "boolean")})
File = Annotated[Any, PlainValidator(_file), WithJsonSchema({"type": "string"})]
Cell = Annotated[Any, PlainValidator(_cell), _CELL_SCHEMA]
Label = Annotated[str, PlainValidator(lambda value: as_label(_cell(value))), _CELL_SCHEMA]
_Matches = Annotated[
    list[Label],
    Field(min_length=1),
    BeforeValidator(listed),
    WithJsonSchema({"type": ("string", "number", "boolean", "array")}),
]


_Sheet = Annotated[
    Annotated[str, form("name")] | Annotated[int, form("number")],
    by_form(lambda sheet: "number" if isinstance(sheet, int) else "name"),
]
# The options that a model file writes more strictly than Python does.
_AS_KEYS: dict[str, Any] = {
    "sheet": _Sheet | None,
    "where": dict[str, _Matches] | None,
    "first": Cell | None,
    "last": Cell | None,
}


def _section_of(options: type[TableOptions]) -> Any:
    """A section with a key for each of these options."""
    keys: dict[str, Any] = {
        each.name: (_AS_KEYS.get(each.name, OPTIONS[each.name][0]), None)
        for each in fields(options)
    }
    return create_model(options.__name__, __base__=Section, **keys)


if TYPE_CHECKING:
    from epiroutes._schema.values import Section as _CountKeys
    from epiroutes._schema.values import Section as _TableKeys
else:
    _TableKeys, _CountKeys = _section_of(TableOptions), _section_of(CountOptions)


class Reading(_TableKeys):
    """How a table was saved, and which rows to keep. Options that are left out are detected."""

    @property
    def options(self) -> TableOptions:
        return TableOptions(**{key.name: getattr(self, key.name) for key in fields(TableOptions)})


class CountKeys(_CountKeys):
    """The same, with what the rows of a table of cases mean."""

    @property
    def options(self) -> CountOptions:
        return CountOptions.of({name: getattr(self, name) for name in OPTIONS})


class TableFile(Reading):
    """A user's table."""

    file: File
