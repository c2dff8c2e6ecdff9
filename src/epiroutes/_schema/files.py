"""The keys that name a user's table, and say how to read it."""

import datetime
import uuid
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from epiroutes._base.errors import InputError
from epiroutes._schema.values import Section, by_form, form
from epiroutes._tables import TableOptions, as_label

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Frame:
    """A table given from Python, in place of a path."""

    table: "pd.DataFrame" = field(compare=False, repr=False)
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


class Reading(Section):
    """How a table was saved, and which rows to keep. Options that are left out are detected."""

    header: bool | None = None
    sheet: (
        Annotated[
            Annotated[str, form("name")] | Annotated[int, form("number")],
            by_form(lambda sheet: "number" if isinstance(sheet, int) else "name"),
        ]
        | None
    ) = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: dict[str, _Matches] | None = None

    @property
    def options(self) -> TableOptions:
        saved = self.header, self.sheet, self.separator, self.decimal, self.encoding
        return TableOptions(*saved, self.where)


class TableFile(Reading):
    """A user's table."""

    file: File
