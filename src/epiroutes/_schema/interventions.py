"""What is done about an epidemic."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epiroutes._schema.choice import Choice
from epiroutes._schema.files import File, Reading
from epiroutes._schema.values import (
    AnyTime,
    Fraction,
    KeyInputError,
    Names,
    NonNegative,
    Section,
    Time,
    by_form,
    form,
    one_of,
)

SCHEDULE_TIMES = 10_000


class Period(Section):
    name: str | None = None
    start: Time
    end: Time | None = None

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise KeyInputError("end", f"give a time after start ({self.start:g}), or no end.")
        return self


class OnKnobs(Section):
    routes: Names | None = None
    stages: Names | None = None
    groups: Names | None = None

    @model_validator(mode="after")
    def _has_targets(self) -> Self:
        self.exactly_one("routes", "stages")
        return self


class Scale(Period, OnKnobs):
    """Multiplies knobs of routes or stages from start until end. Ramp is a time constant."""

    kind: Literal["scale"]
    factors: Annotated[dict[str, NonNegative], Field(min_length=1)]
    ramp: NonNegative = 0.0


class Column(Section):
    column: str


_Path = Annotated[
    Annotated[list[NonNegative], form("list")] | Annotated[Column, form("column")],
    by_form(lambda value: "column" if isinstance(value, dict) else "list"),
]


class Schedule(OnKnobs, Reading):
    """Makes knobs follow a path, which is linear between the times and level outside them."""

    kind: Literal["schedule"]
    name: str | None = None
    times: Annotated[list[AnyTime], Field(min_length=1, max_length=SCHEDULE_TIMES)] | None = None
    file: File | None = None
    time_column: str | None = None
    day_first: bool | None = None
    factors: Annotated[dict[str, _Path], Field(min_length=1)]

    @model_validator(mode="after")
    def _has_a_factor_for_each_time(self) -> Self:
        self.exactly_one("times", "file")
        for earlier, later in pairwise(self.times or ()):
            if later <= earlier:
                raise KeyInputError(
                    "times", f"{later:g} follows {earlier:g}. Give them in order, each once."
                )
        for knob, path in self.factors.items():
            if self.times is None and isinstance(path, list):
                raise KeyInputError(f"factors.{knob}", 'with a file, give { column = "NAME" }.')
            if self.times and (isinstance(path, Column) or len(path) != len(self.times)):
                raise KeyInputError(
                    f"factors.{knob}", f"give a list of {len(self.times)}, one for each time."
                )
        return self


class Vaccination(Period, Choice):
    """Reaches a share of the chosen, or so many of them, at an even pace from start to end."""

    kind: Literal["vaccination"]
    coverage: Fraction | None = None
    doses: NonNegative | None = None
    priority: bool = False
    efficacy: Fraction = 1.0
    delay: NonNegative = 0.0

    @model_validator(mode="after")
    def _has_an_amount(self) -> Self:
        self.exactly_one("coverage", "doses")
        if self.priority and self.groups is None:
            raise KeyInputError("priority", "this orders groups. Give groups, or remove it.")
        if self.priority and self.doses is None:
            raise KeyInputError("priority", "this shares out doses. Give doses, or remove it.")
        return self


class Tracing(Period):
    """Finds cases, isolates them and reaches their contacts. With efficacy, it vaccinates those."""

    kind: Literal["tracing"]
    start: Time = 0.0
    stage: str
    detection: Fraction
    delay: NonNegative = 0.0
    isolation: Fraction
    coverage: Fraction = 0.0
    routes: Names | None = None
    efficacy: Fraction | None = None
    protection_delay: NonNegative = 0.0
    doses: NonNegative | None = None

    @model_validator(mode="after")
    def _vaccine_has_efficacy(self) -> Self:
        for key in sorted({"doses", "protection_delay"} & self.model_fields_set):
            if self.efficacy is None:
                raise KeyInputError(key, "this is for a vaccine. Give efficacy, or remove it.")
        if self.efficacy is not None and "coverage" not in self.model_fields_set:
            raise KeyInputError("coverage", "give the share of contacts that the vaccine reaches.")
        return self


Intervention = Annotated[
    Annotated[Scale, form("scale")]
    | Annotated[Schedule, form("schedule")]
    | Annotated[Vaccination, form("vaccination")]
    | Annotated[Tracing, form("tracing")],
    by_form(lambda table: table["kind"]),
    one_of("kind", "scale", "schedule", "vaccination", "tracing"),
]
