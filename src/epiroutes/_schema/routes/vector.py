"""`kind = "vector"`"""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from epiroutes._schema.routes.base import AnyRoute, GroupFactors
from epiroutes._schema.values import (
    Names,
    NonNegative,
    Positive,
    Section,
    Shape,
    by_form,
    form,
)


class Incubation(Section):
    """An Erlang time until an infected mosquito transmits."""

    mean: NonNegative
    shape: Shape = 1


class Vector(AnyRoute):
    """Rates are from people to mosquitoes."""

    knobs: ClassVar[tuple[str, ...]] = ("biting", "births", "deaths")

    kind: Literal["vector"]
    rates: dict[str, NonNegative]
    by_group: dict[str, GroupFactors] = Field(default_factory=dict)
    groups: Names | None = None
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
