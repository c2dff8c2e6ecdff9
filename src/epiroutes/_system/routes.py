"""The three kinds of route, as arrays."""

from dataclasses import dataclass

from epiroutes._base.arrays import FloatArray
from epiroutes._system.partners import Links, Partners
from epiroutes._system.timeline import Knob


@dataclass(frozen=True, eq=False)
class Route:
    name: str
    rates: FloatArray  # [stage]
    infectivity: FloatArray  # [group]
    susceptibility: FloatArray  # [group]
    knobs: dict[str, Knob]  # The first scales transmission.

    @property
    def transmits(self) -> bool:
        return bool(self.rates.any())


@dataclass(frozen=True, eq=False)
class MassAction(Route):
    targets: FloatArray | None  # W[from, to], or None for in proportion to group size


@dataclass(frozen=True, eq=False)
class Vector(Route):
    to_human: float
    per_person: float
    death_rate: float
    incubation_phases: int
    incubation_rate: float  # Of leaving each phase.

    @property
    def transmits(self) -> bool:
        return bool(self.rates.any() and self.to_human and self.per_person)


@dataclass(frozen=True, eq=False)
class Network(Route):
    partners: Partners
    turnover: float
    block: int
    column: int  # Its place among the networks of its block.

    @property
    def links(self) -> Links:
        return self.partners.changing_links if self.turnover else self.partners.static_links
