"""What a user can say about a file. A model's keys, the flags and `read` all come from here."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted

Bound: TypeAlias = datetime.date | str | float | None
_Gaps: TypeAlias = Literal["unobserved", "zero", "included"]


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How any table was saved, and which rows to keep. What is None is detected."""

    header: Annotated[bool | None, "Whether the table has column names."] = None
    sheet: Annotated[str | int | None, "A workbook's sheet, by name or from 1."] = None
    separator: Annotated[str | None, 'One character, "tab" or "space".'] = None
    decimal: Annotated[Literal[".", ","] | None, "The decimal mark."] = None
    encoding: Annotated[str | None, "The text's encoding, such as cp1250."] = None
    where: Annotated[Mapping[str, Any] | None, "Keep the rows with these values."] = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            if (allowed := choices(name)) and value not in allowed:
                listed = " or ".join(quoted(x) if isinstance(x, str) else str(x) for x in allowed)
                raise InputError(f"{option(name)} is {quoted(value)}. Give {listed.lower()}.")
        if not hasattr(self.where or {}, "items"):
            raise InputError('where: give columns with their values, such as {"country": "Peru"}.')

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class CountOptions(TableOptions):
    """What the rows of a table of cases mean."""

    time_column: Annotated[str | None, "The column of dates or times."] = None
    count_column: Annotated[str | None, 'The column of counts, or "none" in a line list.'] = None
    observed_column: Annotated[str | None, "A column that marks the observed rows."] = None
    day_first: Annotated[bool | None, "Whether 01/02 is in February."] = None
    first: Annotated[Bound, "The first date or time to keep."] = None
    last: Annotated[Bound, "The last date or time to keep."] = None
    cumulative: Annotated[bool | None, "Whether the counts are a running total."] = None
    dates: Annotated[Literal["start", "end"] | None, "Which end of its row a date is."] = None
    weeks: Annotated[Literal["iso", "mmwr"] | None, "Weeks from Monday, or from Sunday."] = None
    gaps: Annotated[_Gaps | None, "What a date with no row is."] = None
    blanks: Annotated[Literal["unobserved", "zero"] | None, "What a blank or a dash is."] = None
    repeats: Annotated[Literal["add"] | None, "Add up the rows of one date."] = None
    period: Annotated[Literal["month", "quarter"] | None, "What one row covers."] = None
    year: Annotated[int | None, "The year of the first row, if the table has none."] = None
    per: Annotated[Literal["week", "month"] | None, "Add up into calendar weeks or months."] = None

    @classmethod
    def of(cls, *layers: Mapping[str, Any]) -> "CountOptions":
        """From keywords, of which later ones overrule earlier ones."""
        given = {k: v for layer in layers for k, v in layer.items() if v is not None}
        for name in given.keys() - OPTIONS:
            raise InputError(unknown("option", name, OPTIONS))
        if given.get("year", 2000) not in range(1000, 3000):
            raise InputError(f"{option('year')} is {quoted(given['year'])}. Give one such as 2016.")
        return cls(**given)


# Each option's type, and what it is for.
OPTIONS: dict[str, Any] = {each.name: get_args(each.type) for each in fields(CountOptions)}


def choices(name: str) -> tuple[object, ...]:
    """All the values that an option takes, if they are few."""
    kind = get_args(OPTIONS[name][0])[0]
    return (True, False) if kind is bool else get_args(kind) * (get_origin(kind) is Literal)


def option(name: str) -> str:
    """An option's name, as both Python and command-line users know it."""
    return f"{name} (--{name.replace('_', '-')})" if name in OPTIONS else f"`{name}`"


def setting(name: str, value: str) -> str:
    """An option with its value, as it is typed in a model file or Python, and as a flag."""
    return f'{name} = "{value}" (--{name.replace("_", "-")} {value})'
