"""The ways to say who has how many partners."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._schema.files import Cell, TableFile, listed
from epiroutes._schema.values import (
    Degree,
    DegreeShares,
    KeyInputError,
    NonNegative,
    Positive,
    PositiveDegree,
    Real,
    Section,
    by_form,
    form,
    one_of,
)
from epiroutes._tables import EdgeList


class Poisson(Section):
    family: Literal["poisson"]
    mean: NonNegative


class NegativeBinomial(Section):
    """The variance is mean + mean² / dispersion."""

    family: Literal["negative-binomial"]
    mean: NonNegative
    dispersion: Positive


class PowerLaw(Section):
    """P(k) is in proportion to k^−exponent, from min to max."""

    family: Literal["power-law"]
    exponent: Real
    min: PositiveDegree = 1
    max: PositiveDegree

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max < self.min:
            raise KeyInputError("max", f"this is below min. Give at least {self.min}.")
        return self


class Survey(TableFile):
    """A table with one row per answer, or per degree with a weight."""

    column: str | None = None
    weight: str | None = None
    missing: Annotated[list[Cell], BeforeValidator(listed)] = Field(default_factory=list)
    bins: dict[str, NonNegative] | None = None


class EdgeFile(TableFile):
    """A table with one row per partnership."""

    columns: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    bipartite: bool | None = None


def mistaken_degrees(value: object) -> object:
    if isinstance(value, str) and re.search(r"\.[A-Za-z]{3,4}$", value):
        raise InputError(f"for a survey, write {{ file = {quoted(value)} }}.")
    if isinstance(value, float) and math.isfinite(value) and not value.is_integer():
        raise InputError(
            f'give a whole number, or for a mean {{ family = "poisson", mean = {value:g} }}.'
        )
    return value


def degrees_form(value: object) -> str:
    if not isinstance(value, dict):
        return "constant"
    if "file" in value or "column" in value:
        return "survey"
    return "family" if "family" in value or "mean" in value else "table"


def _edges_form(value: object) -> str:
    return "list" if isinstance(value, EdgeList) else "path" if isinstance(value, str) else "file"


Family = Annotated[
    Annotated[Poisson, form("poisson")]
    | Annotated[NegativeBinomial, form("negative-binomial")]
    | Annotated[PowerLaw, form("power-law")],
    by_form(lambda table: table["family"]),
    one_of("family", "poisson", "negative-binomial", "power-law"),
]
Degrees = Annotated[
    Annotated[Degree, form("constant")]
    | Annotated[DegreeShares, form("table")]
    | Annotated[Family, form("family")]
    | Annotated[Survey, form("survey")],
    by_form(degrees_form),
    BeforeValidator(mistaken_degrees),
]
_PAIRS_SCHEMA = WithJsonSchema({"type": "array", "items": {"type": "array"}})
Edges = Annotated[
    Annotated[str, form("path")]
    | Annotated[EdgeFile, form("file")]
    | Annotated[EdgeList, PlainValidator(lambda edges: edges), _PAIRS_SCHEMA, form("list")],
    by_form(_edges_form),
]


class JointDegrees(Section):
    """Each row of the table has a degree or an activity for each route, then its share."""

    routes: Annotated[list[str], Field(min_length=1)]
    table: list[list[NonNegative]]

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        for index, row in enumerate(self.table):
            if len(row) != len(self.routes) + 1:
                raise KeyInputError(
                    "table",
                    f"row {index + 1} is {', '.join(f'{x:g}' for x in row[:9])}. "
                    f"Give {len(self.routes)} whole degrees or activities, then the share.",
                )
        return self
