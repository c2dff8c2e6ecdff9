"""`kind = "households"`"""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from epiroutes._schema.degrees import Family, Survey, degrees_form, mistaken_degrees
from epiroutes._schema.routes.base import AnyRoute, GroupFactors
from epiroutes._schema.values import DegreeShares, NonNegative, PositiveDegree, by_form, form


class SizeSurvey(Survey):
    """A table of sizes. Each row, or each unit of its weight, is a household or a person."""

    of: Literal["households", "people"] | None = None


Sizes = Annotated[
    Annotated[PositiveDegree, form("constant")]
    | Annotated[DegreeShares, form("table")]
    | Annotated[Family, form("family")]
    | Annotated[SizeSurvey, form("survey")],
    by_form(degrees_form),
    BeforeValidator(mistaken_degrees),
]


class Households(AnyRoute):
    """Sizes are shares of households. Rates are from a case to each other member."""

    kind: Literal["households"]
    sizes: Sizes
    rates: dict[str, NonNegative]
    dilution: NonNegative = 0.0
    by_group: dict[str, GroupFactors] = Field(default_factory=dict)
