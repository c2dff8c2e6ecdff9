"""`kind = "network"`"""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from epiroutes._base.errors import InputError
from epiroutes._schema.degrees import Degrees, Edges
from epiroutes._schema.routes.base import AnyRoute, GroupFactors
from epiroutes._schema.values import (
    DegreeKey,
    DegreeShares,
    Fraction,
    KeyInputError,
    NonNegative,
    Shares,
    by_form,
    form,
)


class GroupPartners(GroupFactors):
    """A group's factors, and its own degrees."""

    degrees: Degrees | None = None


class Network(AnyRoute):
    """Rates are per partnership."""

    level_keys: ClassVar[tuple[str, ...]] = ("degrees", "edges")
    has_partnerships: ClassVar[bool] = True

    kind: Literal["network"]
    rates: dict[str, NonNegative]
    by_group: dict[str, GroupPartners] = Field(default_factory=dict)
    degrees: Degrees | None = None
    edges: Edges | None = None
    weight: (
        Annotated[
            Annotated[str, form("name")] | Annotated[bool, form("values")],
            by_form(lambda value: "values" if isinstance(value, bool) else "name"),
        ]
        | None
    ) = None
    turnover: NonNegative = 0.0
    gap: NonNegative = 0.0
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

    @model_validator(mode="after")
    def _edges_agree(self) -> Self:
        if self.edges is None:
            if self.weight:
                raise KeyInputError(
                    "weight", "this is for a real network. Give edges, or remove it."
                )
            return self
        if self.weight and self.turnover:
            raise KeyInputError(
                "weight", "new partnerships have no weight. Remove it, or turnover."
            )
        if self.gap:
            raise KeyInputError("gap", "a real network lists no empty places. Remove it, or edges.")
        if self.mixing is not None or any(
            own.degrees is not None for own in self.by_group.values()
        ):
            raise InputError("a real network has its own mixing and degrees. Keep only edges.")
        return self

    @model_validator(mode="after")
    def _gap_follows_a_parting(self) -> Self:
        # A turnover of 0 is allowed, since a sweep or a prior may reach it.
        if self.gap and "turnover" not in self.model_fields_set:
            raise KeyInputError("gap", "no partnership ever ends. Give turnover, or remove it.")
        return self

    @property
    def mixes_by_degree(self) -> bool:
        return self.degree_mixing is not None or self.assortativity > 0

    @property
    def structure(self) -> object:
        """The keys that decide who has how many partners, and of what class."""
        own = {group: each.degrees for group, each in self.by_group.items()}
        mixing = self.mixing, self.degree_mixing, self.assortativity, self.balance
        return self.degrees, own, mixing, bool(self.turnover)
