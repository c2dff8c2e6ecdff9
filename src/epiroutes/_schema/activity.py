"""The ways to say how often people meet someone new."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epiroutes._base import limits
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._schema.degrees import EdgeFile, Survey
from epiroutes._schema.files import file_table
from epiroutes._schema.values import (
    Fraction,
    KeyInputError,
    NonNegative,
    Positive,
    Real,
    Section,
    Tiny,
    by_form,
    form,
    one_of,
)


class Levels(Section):
    """Rates of encounter, and the share of people with each."""

    values: Annotated[list[NonNegative], Field(min_length=1, max_length=limits.DEGREE)]
    shares: list[NonNegative]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.shares) != len(self.values):
            raise KeyInputError("shares", f"give {len(self.values)}, one for each of the values.")
        return self


class Family(Section):
    """A distribution that is cut to min and max, beside a share with no encounters."""

    min: NonNegative = 0.0
    max: Positive = float("inf")
    inactive: Fraction = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self.in_order("min", "max")
        return self


class Gamma(Family):
    family: Literal["gamma"]
    mean: NonNegative
    shape: Positive


class Lognormal(Family):
    """The mean and sd are those of the activity, not of its logarithm."""

    family: Literal["lognormal"]
    mean: NonNegative
    sd: NonNegative


class Weibull(Family):
    family: Literal["weibull"]
    shape: Positive
    scale: Tiny


class Pareto(Family):
    """The density is in proportion to activity^−exponent, from min to max."""

    family: Literal["power-law"]
    exponent: Real
    min: Positive
    max: Positive


class ActivitySurvey(Survey):
    """A survey of the number of partners in a period."""

    period: Positive


class ContactFile(EdgeFile):
    """A table with one row per contact: two people and a time."""

    time: str | None = None
    day_first: bool | None = None


def _mistaken_activity(value: object) -> object:
    if isinstance(value, str) and re.search(r"\.[A-Za-z]{3,4}$", value):
        raise InputError(f"for a survey, write {{ file = {quoted(value)}, period = 365 }}.")
    return value


def _activity_form(value: object) -> str:
    if not isinstance(value, dict):
        return "constant"
    if "file" in value or "column" in value:
        return "survey"
    return "family" if "family" in value or "mean" in value else "levels"


AnyFamily = Annotated[
    Annotated[Gamma, form("gamma")]
    | Annotated[Lognormal, form("lognormal")]
    | Annotated[Weibull, form("weibull")]
    | Annotated[Pareto, form("power-law")],
    by_form(lambda table: table["family"]),
    one_of("family", "gamma", "lognormal", "weibull", "power-law"),
]
Activity = Annotated[
    Annotated[NonNegative, form("constant")]
    | Annotated[Levels, form("levels")]
    | Annotated[AnyFamily, form("family")]
    | Annotated[ActivitySurvey, form("survey")],
    by_form(_activity_form),
    BeforeValidator(_mistaken_activity),
]
Contacts = Annotated[ContactFile, BeforeValidator(file_table)]
