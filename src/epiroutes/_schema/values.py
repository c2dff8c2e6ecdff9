"""The kinds of value that keys take: numbers in a range, names, shares, and one of many forms."""

import datetime
import math
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from epiroutes._base import limits
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import CALENDAR_UNITS, quoted
from epiroutes._schema.arithmetic import number
from epiroutes._schema.calendar import as_time

_K = TypeVar("_K")

FORM = "\0"  # Starts the tag of a form, so that messages can leave tags out of a key's path.
_ROUNDING = 1e-12
_NUMBER_SCHEMA = WithJsonSchema({"type": ("number", "string")})


class KeyInputError(InputError):
    """An error in one key of the table that is being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """A TOML table with fixed keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: object) -> object:
        known = _keys_of(cls)
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise KeyInputError(key, unknown("key", key, known))
        return table

    def at_most_one(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} exclude each other. Keep one.")

    def exactly_one(self, *keys: str) -> None:
        self.at_most_one(*keys)
        if all(getattr(self, key) is None for key in keys):
            raise InputError(f"give {' or '.join(keys)}.")

    def in_order(self, first: str, second: str) -> None:
        if getattr(self, second) <= getattr(self, first):
            raise KeyInputError(second, f"give more than {first} ({getattr(self, first):g}).")


@cache  # Pydantic takes a while to look them up.
def _keys_of(table: type[Section]) -> Collection[str]:
    return table.model_fields


def _subject(value: object) -> str:
    return quoted(value) if isinstance(value, str) else "this"


def _between(low: float, high: float = limits.LARGEST_NUMBER) -> PlainValidator:
    def check(value: object, info: ValidationInfo) -> float:
        result = number(value, info.context or {})
        if result < low:
            needed = "more than 0" if result <= 0 < low else f"at least {low:g}"
            raise InputError(f"{_subject(value)} is {result:g}. Give {needed}.")
        if result > high:
            raise InputError(f"{_subject(value)} is {result:.15g}. Give at most {high:g}.")
        return result

    return PlainValidator(check)


def _time(low: float) -> PlainValidator:
    within: Any = _between(low).func

    def check(value: object, info: ValidationInfo) -> float:
        time: Any = as_time(value, getattr(info.context, "calendar", None))
        if time is not value and time < low:
            raise InputError(f"{value} is before start_date. Give a later date.")
        return float(within(time, info))

    return PlainValidator(check)


def _whole(low: int, high: float, *, rounds_formulas: bool = False) -> PlainValidator:
    def check(value: object, info: ValidationInfo) -> int:
        exact = number(value, info.context or {})
        result = value if isinstance(value, int) else round(exact)
        is_rounded = rounds_formulas and isinstance(value, str)
        if not (is_rounded or math.isclose(exact, result, rel_tol=1e-15)):
            raise InputError(f"this is {exact:.15g}. Give a whole number.")
        if result < low:
            raise InputError(f"this is {exact:.15g}. Give at least {low}.")
        if result > high:
            raise InputError(f"this is {exact:,.15g}, and the limit is {high:,}. Give less.")
        return result

    return PlainValidator(check)


def _name(name: str) -> str:
    if not name.strip() or "." in name or ":" in name:
        raise InputError(f'{quoted(name)} cannot be a name. Use some text without "." or ":".')
    return name


def _time_unit(unit: str) -> str:
    singular = unit.strip().lower().removesuffix("s")
    return singular if singular in CALENDAR_UNITS else unit


def _degree_key(key: str) -> int:
    if not (key.isascii() and key.isdigit()) or (key != "0" and key.startswith("0")):
        raise InputError(f"{quoted(key)} is not a degree. Use a whole number, such as 0, 1 or 12.")
    if len(key) > 9 or int(key) > limits.DEGREE:
        raise InputError(f"the largest degree allowed is {limits.DEGREE:,}. Give less.")
    return int(key)


def _date(value: object) -> object:
    try:
        if isinstance(value, str):
            value = datetime.datetime.fromisoformat(value)
    except ValueError:
        raise InputError("give a date as year-month-day, such as 2015-10-19.") from None
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    return value


def rescaled(shares: Mapping[_K, float]) -> dict[_K, float]:
    total = math.fsum(shares.values())
    if abs(total - 1) > 0.01 + _ROUNDING:
        raise InputError(f"the shares sum to {total:.6g}. Make them sum to 1.")
    return {key: share / total for key, share in shares.items()}


def form(name: str) -> Tag:
    return Tag(FORM + name)


def by_form(choose: Callable[[Any], str]) -> Discriminator:
    """Pick one form by a look at the value, so that an error is about that form alone."""

    def tag(value: object) -> str:
        return FORM + choose(value)

    return Discriminator(tag)


def one_of(key: str, *choices: str) -> BeforeValidator:
    """Check the key that says which form a table has."""

    def check(table: object) -> object:
        if not isinstance(table, dict):
            raise InputError("give a table of keys and values.")
        if key not in table:
            raise KeyInputError(key, f"this is missing. Give {' or '.join(map(quoted, choices))}.")
        if table[key] not in choices:
            raise KeyInputError(key, unknown(key, table[key], choices))
        return table

    return BeforeValidator(check)


Real = Annotated[float, _between(-limits.LARGEST_NUMBER), _NUMBER_SCHEMA]
NonNegative = Annotated[float, _between(0), _NUMBER_SCHEMA]
Positive = Annotated[float, _between(1 / limits.LARGEST_NUMBER), _NUMBER_SCHEMA]
Tiny = Annotated[float, _between(1e-300), _NUMBER_SCHEMA]  # More than 0, however little.
Time = Annotated[float, _time(0), _NUMBER_SCHEMA]
AnyTime = Annotated[float, _time(-limits.LARGEST_NUMBER), _NUMBER_SCHEMA]
PositiveTime = Annotated[float, _time(1 / limits.LARGEST_NUMBER), _NUMBER_SCHEMA]
Count = Annotated[int, _whole(0, limits.POPULATION), _NUMBER_SCHEMA]
Fraction = Annotated[float, _between(0, 1), _NUMBER_SCHEMA]
Degree = Annotated[int, _whole(0, limits.DEGREE), _NUMBER_SCHEMA]
PositiveDegree = Annotated[int, _whole(1, limits.DEGREE), _NUMBER_SCHEMA]
Shape = Annotated[int, _whole(1, limits.PHASES), _NUMBER_SCHEMA]
Size = Annotated[int, _whole(1, limits.POPULATION), _NUMBER_SCHEMA]
# A formula may have a prior in it, so it is rounded.
PeopleCount = Annotated[int, _whole(1, limits.POPULATION, rounds_formulas=True), _NUMBER_SCHEMA]
Points = Annotated[int, _whole(2, limits.POINTS), _NUMBER_SCHEMA]
RunCount = Annotated[int, _whole(0, limits.RUNS), _NUMBER_SCHEMA]
Workers = Annotated[int, _whole(1, 4096)]
Seed = Annotated[int, _whole(0, math.inf), _NUMBER_SCHEMA]
Date = Annotated[datetime.date, BeforeValidator(_date)]
Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[list[str], Field(min_length=1)]
TimeUnit = Annotated[str, AfterValidator(_time_unit)]
DegreeKey = Annotated[int, PlainValidator(_degree_key), WithJsonSchema({"type": "string"})]
Shares = Annotated[dict[Name, NonNegative], AfterValidator(rescaled)]
NameOrShares = Annotated[
    Annotated[str, form("name")] | Annotated[Shares, form("shares")],
    by_form(lambda value: "shares" if isinstance(value, dict) else "name"),
]
DegreeShares = Annotated[dict[DegreeKey, NonNegative], AfterValidator(rescaled)]
