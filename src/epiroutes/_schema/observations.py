"""Sources of evidence."""

from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epiroutes._base.errors import InputError
from epiroutes._schema.files import CountKeys, File
from epiroutes._schema.interventions import SCHEDULE_TIMES
from epiroutes._schema.values import (
    AnyTime,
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
    """A gamma time, as from entering a stage to being reported."""

    mean: NonNegative
    shape: Positive = 1.0


def _delay(value: object) -> object:
    return value if isinstance(value, dict) else {"mean": value}


_Delay = Annotated[Delay, BeforeValidator(_delay)]


class ReportingPath(Section):
    """Reporting that is linear between the times, and level outside them."""

    times: Annotated[list[AnyTime], Field(min_length=1, max_length=SCHEDULE_TIMES)]
    values: list[Fraction]

    @model_validator(mode="after")
    def _has_a_value_for_each_time(self) -> Self:
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise KeyInputError(
                    "times", f"{later:g} follows {earlier:g}. Give them in order, each once."
                )
        if len(self.values) != len(self.times):
            raise KeyInputError("values", f"give a list of {len(self.times)}, one for each time.")
        return self


_Reporting = Annotated[
    Annotated[Fraction, form("number")] | Annotated[ReportingPath, form("path")],
    by_form(lambda value: "path" if isinstance(value, dict) else "number"),
]


class Counts(CountKeys):
    """A series of reported cases."""

    kind: Literal["counts"]
    file: File | None = None
    groups: Names | None = None
    observe: str | None = None
    routes: Names | None = None
    reporting: _Reporting | None = None
    dispersion: Positive | None = None
    noise: Literal["negative-binomial", "poisson", "binomial"] = "negative-binomial"
    delay: _Delay | None = None
    as_of: Time | None = None
    backlog: _Delay | None = None
    lead: NonNegative | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.noise != "negative-binomial" and self.dispersion is not None:
            raise InputError(f'noise = "{self.noise}" has no dispersion. Keep one of the two.')
        if self.routes and self.observe is not None:
            raise InputError(
                "routes counts people as they are infected, so it excludes observe. Leave observe "
                "out, and give the time from infection to report as a delay."
            )
        if (self.as_of is None) != (self.backlog is None):
            raise InputError(
                "as_of and backlog go together: when the table was drawn up, and how long a case "
                "takes to get into it. Give both, as in backlog = { mean = 5, shape = 2 }."
            )
        return self


class _Tested(Section):
    positive: Count
    tested: Count

    @model_validator(mode="after")
    def _positive_were_tested(self) -> Self:
        if self.positive > self.tested:
            raise KeyInputError("positive", f"give at most the {self.tested:,} who were tested.")
        return self


class Sample(_Tested):
    groups: Names | None = None


class HouseholdStudy(_Tested):
    """Of the housemates of first cases, those who were infected at home."""

    kind: Literal["household-study"]
    route: str
    groups: ClassVar[None] = None


class Serosurvey(Sample):
    """A random sample of people, tested for past infection."""

    kind: Literal["serosurvey"]
    time: Time
    sensitivity: Fraction = 1.0
    specificity: Fraction = 1.0


class _SampleOfCases(Sample):
    start: Time = 0.0
    end: Time

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        self.in_order("start", "end")
        return self


class Attribution(_SampleOfCases):
    """Of the cases infected from start to end and looked into, those who came by the route."""

    kind: Literal["attribution"]
    route: str


class CaseMix(_SampleOfCases):
    """Of the cases from start to end that were looked into, those who were in the groups."""

    kind: Literal["case-mix"]
    groups: Names
    observe: str | None = None


Observation = Annotated[
    Annotated[Counts, form("counts")]
    | Annotated[Serosurvey, form("serosurvey")]
    | Annotated[Attribution, form("attribution")]
    | Annotated[CaseMix, form("case-mix")]
    | Annotated[HouseholdStudy, form("household-study")],
    by_form(lambda table: table["kind"]),
    one_of("kind", "counts", "serosurvey", "attribution", "case-mix", "household-study"),
]
