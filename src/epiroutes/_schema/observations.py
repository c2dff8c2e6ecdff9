"""Sources of evidence."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from epiroutes._base.errors import InputError
from epiroutes._schema.files import Cell, TableFile
from epiroutes._schema.values import (
    Count,
    Fraction,
    KeyInputError,
    Names,
    NonNegative,
    Positive,
    Section,
    Time,
    by_form,
    form,
    one_of,
)

NOISE = ("reporting", "dispersion")  # Estimated as NAME.reporting and so on, if they are left out.


class Delay(Section):
    """A gamma time from entering a stage to being reported."""

    mean: NonNegative
    shape: Positive = 1.0


def _delay(value: object) -> object:
    return value if isinstance(value, dict) else {"mean": value}


class Counts(TableFile):
    """A series of reported cases."""

    kind: Literal["counts"]
    groups: Names | None = None
    observe: str | None = None
    reporting: Fraction | None = None
    dispersion: Positive | None = None
    noise: Literal["negative-binomial", "poisson"] = "negative-binomial"
    delay: Annotated[Delay, BeforeValidator(_delay)] | None = None

    time_column: str | None = None
    count_column: str | None = None
    observed_column: str | None = None
    day_first: bool | None = None
    gaps: Literal["unobserved", "zero", "included"] | None = None
    first: Cell | None = None
    last: Cell | None = None
    cumulative: bool | None = None
    dates: Literal["start", "end"] | None = None
    weeks: Literal["mmwr", "iso"] | None = None

    @model_validator(mode="after")
    def _one_noise(self) -> Self:
        if self.noise == "poisson" and self.dispersion is not None:
            raise InputError('noise = "poisson" has no dispersion. Keep one of the two.')
        return self

    @property
    def layout(self) -> dict[str, Any]:
        """The options given for reading cases."""
        keys: tuple[str, ...] = (
            "time_column",
            "count_column",
            "observed_column",
            "day_first",
            "gaps",
        )
        keys += ("first", "last", "cumulative", "dates", "weeks")
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


class Sample(Section):
    groups: Names | None = None
    positive: Count
    tested: Count

    @model_validator(mode="after")
    def _positive_were_tested(self) -> Self:
        if self.positive > self.tested:
            raise KeyInputError("positive", f"give at most the {self.tested:,} who were tested.")
        return self


class Serosurvey(Sample):
    """A random sample of people, tested for past infection."""

    kind: Literal["serosurvey"]
    time: Time
    sensitivity: Fraction = 1.0
    specificity: Fraction = 1.0


class Attribution(Sample):
    """Of the cases infected from start to end and looked into, those who came by the route."""

    kind: Literal["attribution"]
    route: str
    start: Time = 0.0
    end: Time

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        self.in_order("start", "end")
        return self


Observation = Annotated[
    Annotated[Counts, form("counts")]
    | Annotated[Serosurvey, form("serosurvey")]
    | Annotated[Attribution, form("attribution")],
    by_form(lambda table: table["kind"]),
    one_of("kind", "counts", "serosurvey", "attribution"),
]
