"""What all kinds of route have in common."""

from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from epiroutes._base.errors import unknown
from epiroutes._schema.values import (
    AnyTime,
    Fraction,
    KeyInputError,
    NonNegative,
    Positive,
    Section,
)


class Season(Section):
    """Multiplies a knob by 1 + amplitude · cos(2π (t − peak) / period)."""

    period: Positive
    peak: AnyTime
    amplitude: Fraction


class GroupFactors(Section):
    """Factors on what a group transmits and receives."""

    infectivity: NonNegative = 1.0
    susceptibility: NonNegative = 1.0


class AnyRoute(Section):
    knobs: ClassVar[tuple[str, ...]] = ("transmission",)
    group_knobs: ClassVar[tuple[str, ...]] = ("infectivity", "susceptibility")
    # If people differ on it: the keys for their levels, and for the real pairs in their place.
    level_keys: ClassVar[tuple[str, ...]] = ()
    has_partnerships: ClassVar[bool] = False
    silent: ClassVar[dict[str, Any]] = {"rates": {}}  # The keys with which it transmits nothing.

    season: dict[str, Season] = Field(default_factory=dict)

    @property
    def mixes_by_degree(self) -> bool:
        return False

    @model_validator(mode="after")
    def _seasons_have_knobs(self) -> Self:
        for knob in self.season:
            if knob not in self.knobs:
                raise KeyInputError("season", "on this route " + unknown("knob", knob, self.knobs))
        return self
