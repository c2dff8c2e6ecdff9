"""The model file as a whole."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epiroutes._base import limits
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._schema.calendar import Calendar, calendar_of
from epiroutes._schema.choice import Seeding
from epiroutes._schema.degrees import JointDegrees
from epiroutes._schema.files import Label, TableFile, file_table
from epiroutes._schema.interventions import Intervention
from epiroutes._schema.observations import Observation
from epiroutes._schema.priors import AnyPrior
from epiroutes._schema.routes import Route
from epiroutes._schema.values import (
    Date,
    KeyInputError,
    Name,
    NameOrShares,
    Names,
    NonNegative,
    PeopleCount,
    Points,
    Positive,
    PositiveTime,
    Real,
    RunCount,
    Section,
    Seed,
    Shape,
    Shares,
    Size,
    TimeUnit,
    by_form,
    form,
)

RESERVED_STAGES = ("S", "R", "immune", "t", "run", "group")
SCENARIOS = 100
OBSERVATIONS = 100


class PeopleFile(TableFile):
    """A table with one row per person."""

    label: str | None = None
    group: str | None = None


People = Annotated[
    Annotated[PeopleFile, form("file")] | Annotated[dict[str, Label], form("mapping")],
    by_form(lambda value: "file" if isinstance(value, dict) and "file" in value else "mapping"),
    BeforeValidator(file_table),
]


class Population(Section):
    """How many people there are, and how they start."""

    size: PeopleCount | None = None
    people: People | None = None
    initial_infected: NonNegative | None = None
    initial_cases: NonNegative | None = None
    initial_immune: NonNegative = 0.0

    @model_validator(mode="after")
    def _seeded(self) -> Self:
        self.at_most_one("initial_infected", "initial_cases")
        if self.initial_infected is not None and self.initial_infected >= 1:
            raise KeyInputError(
                "initial_infected",
                f"this is a share, so {self.initial_infected:g} is too much. Give less than 1, "
                "or a number of people as initial_cases.",
            )
        return self


class Passage(Section):
    """How long a stage lasts, and what follows it."""

    mean: Positive | None = None
    rate: Positive | None = None
    next: NameOrShares | None = None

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

    @property
    def structure(self) -> object:
        """The keys that decide who passes through it, and where they go."""
        own = {group: (each.next, not each.leaving) for group, each in self.by_group.items()}
        return self.name, self.shape, self.final, self.next, not self.leaving, own


class Run(Section):
    """Defaults for the commands."""

    until: PositiveTime | None = None
    points: Points = 201
    runs: RunCount = 200
    seed: Seed | None = None
    large_size: Size | None = None
    chance: bool = False


class Drift(Section):
    """A factor exp(z) on transmission, where z is level within each step and moves at random."""

    routes: Names | None = None
    every: Positive | None = None
    sd: NonNegative | None = None
    memory: Positive | None = None
    toward: Positive = 1.0
    path: Annotated[list[Real], Field(max_length=limits.DRIFT_STEPS)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _fades_toward(self) -> Self:
        if self.memory is None and self.toward != 1:
            raise KeyInputError("toward", "a change lasts for ever. Give memory, or remove this.")
        return self


class Report(Section):
    """Words and layout for the report and for pictures. It changes no result."""

    labels: dict[str, str] = Field(default_factory=dict)
    totals: dict[Name, Names] = Field(default_factory=dict)
    groups: Names | None = None


class Scenario(Section):
    """The model with values set, routes or interventions left out, or interventions added."""

    set: dict[str, Any] = Field(default_factory=dict)
    without: list[str] = Field(default_factory=list)
    # These are checked in the scenario's own model, whose parameters may differ.
    interventions: list[dict[str, Any]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.set or self.without or self.interventions):
            raise InputError("this names nothing to change. Give set, without or interventions.")
        return self


class Spec(Section):
    """An EpiRoutes model file. Any number may be a string of arithmetic on parameters."""

    format: Literal[1]
    name: str | None = None
    description: str | None = None
    sources: list[str] = Field(default_factory=list)
    time_unit: TimeUnit | None = None
    start_date: Date | None = None
    meta: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    population: Population = Field(default_factory=Population)
    seeding: Seeding = Field(default_factory=Seeding)
    groups: Annotated[Shares, Field(max_length=limits.GROUPS)] | None = None
    stages: Annotated[list[Stage], Field(min_length=1, max_length=limits.PHASES)]
    routes: Annotated[dict[Name, Route], Field(max_length=limits.ROUTES)] = Field(
        default_factory=dict
    )
    joint_degrees: list[JointDegrees] = Field(default_factory=list)
    interventions: Annotated[list[Intervention], Field(max_length=limits.INTERVENTIONS)] = Field(
        default_factory=list
    )
    priors: dict[str, AnyPrior] = Field(default_factory=dict)
    draws: Annotated[TableFile, BeforeValidator(file_table)] | None = None
    scenarios: Annotated[dict[Name, Scenario], Field(max_length=SCENARIOS)] = Field(
        default_factory=dict
    )
    observations: Annotated[dict[Name, Observation], Field(max_length=OBSERVATIONS)] = Field(
        default_factory=dict
    )
    drift: Drift | None = None
    run: Run = Field(default_factory=Run)
    report: Report = Field(default_factory=Report)

    @property
    def traces(self) -> bool:
        """Whether the model or any of its scenarios has tracing."""
        added = [each for scenario in self.scenarios.values() for each in scenario.interventions]
        kinds = [each.kind for each in self.interventions] + [each.get("kind") for each in added]
        return "tracing" in kinds

    @property
    def calendar(self) -> Calendar | None:
        return calendar_of(self.start_date, self.time_unit)
