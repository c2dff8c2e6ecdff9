"""Routes of transmission, and the interventions on them."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from epiroutes._base.errors import InputError, unknown
from epiroutes._schema.degrees import Degrees, Edges
from epiroutes._schema.values import (
    DegreeKey,
    DegreeShares,
    Fraction,
    KeyInputError,
    NonNegative,
    Positive,
    Real,
    Shape,
    Shares,
    Table,
    by_form,
    form,
    one_of,
)


class Season(Table):
    """Multiplies a knob by 1 + amplitude · cos(2π (t − peak) / period)."""

    period: Positive
    peak: Real
    amplitude: Fraction


class GroupFactors(Table):
    """Factors on what a group transmits and receives."""

    infectivity: NonNegative = 1.0
    susceptibility: NonNegative = 1.0


class GroupPartners(GroupFactors):
    """A group's factors, and its own degrees."""

    degrees: Degrees | None = None


class AnyRoute(Table):
    knobs: ClassVar[tuple[str, ...]] = ("transmission",)

    rates: dict[str, NonNegative]
    season: dict[str, Season] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _seasons_have_knobs(self) -> Self:
        for knob in self.season:
            if knob not in self.knobs:
                raise KeyInputError("season", "on this route " + unknown("knob", knob, self.knobs))
        return self


class MassAction(AnyRoute):
    """Rates are transmissions per infected person, each to a random person."""

    kind: Literal["mass-action"]
    by_group: dict[str, GroupFactors] = Field(default_factory=dict)
    targets: dict[str, Shares] | None = None


class Network(AnyRoute):
    """Rates are per partnership."""

    kind: Literal["network"]
    by_group: dict[str, GroupPartners] = Field(default_factory=dict)
    degrees: Degrees | None = None
    edges: Edges | None = None
    turnover: NonNegative = 0.0
    mixing: dict[str, Shares] | None = None
    degree_mixing: (
        Annotated[
            Annotated[dict[DegreeKey, DegreeShares], form("table")]
            | Annotated[Literal["measured"], form("measured")],
            by_form(lambda value: "measured" if isinstance(value, str) else "table"),
        ]
        | None
    ) = None
    assortativity: Fraction = 0.0
    balance: bool = False

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self.at_most_one("degrees", "edges")
        if self.assortativity and self.degree_mixing is not None:
            raise InputError("degree_mixing and assortativity exclude each other. Keep one.")
        if self.assortativity and self.turnover:
            raise InputError(
                "assortativity cannot go with turnover, which replaces a partner from the same "
                "class. Give the classes in degree_mixing instead."
            )
        if self.degree_mixing == "measured" and self.edges is None:
            raise KeyInputError("degree_mixing", '"measured" needs edges. Give edges, or a table.')
        if self.edges is not None and (self.assortativity or isinstance(self.degree_mixing, dict)):
            raise InputError(
                "a real network has its own mixing, which assortativity or a degree_mixing table "
                'would contradict. Use degree_mixing = "measured".'
            )
        return self


class Incubation(Table):
    """An Erlang time until an infected mosquito transmits."""

    mean: NonNegative
    shape: Shape = 1


class Vector(AnyRoute):
    """Rates are from people to mosquitoes."""

    knobs: ClassVar[tuple[str, ...]] = ("biting", "births", "deaths")

    kind: Literal["vector"]
    by_group: dict[str, GroupFactors] = Field(default_factory=dict)
    to_human: NonNegative
    per_person: NonNegative
    death_rate: Positive | None = None
    lifespan: Positive | None = None
    incubation: Annotated[
        Annotated[NonNegative, form("mean")] | Annotated[Incubation, form("table")],
        by_form(lambda value: "table" if isinstance(value, dict) else "mean"),
    ] = 0.0

    @model_validator(mode="after")
    def _mosquitoes_die(self) -> Self:
        self.exactly_one("death_rate", "lifespan")
        return self


class AnyIntervention(Table):
    name: str | None = None
    start: NonNegative
    end: NonNegative | None = None

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise KeyInputError("end", f"give a time after start ({self.start:g}), or no end.")
        return self


class Scale(AnyIntervention):
    """Multiplies knobs of routes from start until end. Ramp is a time constant."""

    kind: Literal["scale"]
    routes: Annotated[list[str], Field(min_length=1)]
    factors: Annotated[dict[str, NonNegative], Field(min_length=1)]
    ramp: NonNegative = 0.0


class Vaccination(AnyIntervention):
    """Reaches each person with the chance coverage, at a uniform time from start to end."""

    kind: Literal["vaccination"]
    coverage: Fraction
    groups: Annotated[list[str], Field(min_length=1)] | None = None


Route = Annotated[
    Annotated[MassAction, form("mass-action")]
    | Annotated[Network, form("network")]
    | Annotated[Vector, form("vector")],
    by_form(lambda table: table["kind"]),
    one_of("kind", "mass-action", "network", "vector"),
]
Intervention = Annotated[
    Annotated[Scale, form("scale")] | Annotated[Vaccination, form("vaccination")],
    by_form(lambda table: table["kind"]),
    one_of("kind", "scale", "vaccination"),
]
