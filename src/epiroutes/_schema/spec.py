"""The model file as a whole."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from epiroutes._base import limits
from epiroutes._base.text import quoted
from epiroutes._schema.degrees import JointDegrees
from epiroutes._schema.routes import Intervention, Route
from epiroutes._schema.values import (
    Date,
    KeyInputError,
    Name,
    NonNegative,
    Points,
    Positive,
    RunCount,
    Seed,
    Shape,
    Shares,
    Size,
    Table,
    TimeUnit,
    by_form,
    form,
)

RESERVED_STAGES = ("S", "R", "immune", "t", "run", "group")


class Population(Table):
    """How many people there are, and how they start."""

    size: Size | None = None
    initial_infected: NonNegative | None = None
    initial_cases: NonNegative | None = None
    initial_immune: NonNegative = 0.0

    @model_validator(mode="after")
    def _seeded(self) -> Self:
        self.exactly_one("initial_infected", "initial_cases")
        if self.initial_infected is not None and self.initial_infected >= 1:
            raise KeyInputError(
                "initial_infected",
                f"this is a share, so {self.initial_infected:g} is too much. Give less than 1, "
                "or a number of people as initial_cases.",
            )
        return self


class Passage(Table):
    """How long a stage lasts, and what follows it."""

    mean: Positive | None = None
    rate: Positive | None = None
    next: (
        Annotated[
            Annotated[str, form("name")] | Annotated[Shares, form("shares")],
            by_form(lambda value: "shares" if isinstance(value, dict) else "name"),
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _one_duration(self) -> Self:
        self.at_most_one("mean", "rate")
        return self

    @property
    def leaving(self) -> float | None:
        return 1 / self.mean if self.mean else self.rate


class Stage(Passage):
    """A stage of infection, or with final = true an end state."""

    name: Name
    shape: Shape = 1
    final: bool = False
    by_group: dict[str, Passage] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.name in RESERVED_STAGES:
            raise KeyInputError("name", f"{quoted(self.name)} is reserved. Choose another name.")
        if self.final and (extra := sorted(self.model_fields_set - {"name", "final"})):
            raise KeyInputError(extra[0], "a final stage is never left. Remove this key.")
        return self


class Run(Table):
    """Defaults for the commands."""

    until: Positive | None = None
    points: Points = 201
    runs: RunCount = 200
    seed: Seed | None = None
    large_size: Size | None = None


class Spec(Table):
    """An EpiRoutes model file. Any number may be a string of arithmetic on parameters."""

    format: Literal[1]
    name: str | None = None
    description: str | None = None
    sources: list[str] = Field(default_factory=list)
    time_unit: TimeUnit | None = None
    start_date: Date | None = None
    meta: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, float | str] = Field(default_factory=dict)
    population: Population
    groups: Annotated[Shares, Field(max_length=limits.GROUPS)] | None = None
    stages: Annotated[list[Stage], Field(min_length=1, max_length=limits.PHASES)]
    routes: Annotated[dict[Name, Route], Field(max_length=limits.ROUTES)] = Field(
        default_factory=dict
    )
    joint_degrees: list[JointDegrees] = Field(default_factory=list)
    interventions: Annotated[list[Intervention], Field(max_length=limits.INTERVENTIONS)] = Field(
        default_factory=list
    )
    run: Run = Field(default_factory=Run)
