"""Transmission along partnerships."""

from dataclasses import dataclass
from typing import ClassVar, Self

from epiroutes._base.arrays import IntArray
from epiroutes._schema import routes as written
from epiroutes._system.partners import Links, Partners
from epiroutes._system.real import RealNetworks
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.timeline import NamedKnobs


@dataclass(frozen=True, eq=False)
class Network(Route):
    kind: ClassVar[str] = "network"
    has_lasting_contacts: ClassVar[bool] = True
    level: ClassVar[str] = "partners"

    partners: Partners
    turnover: float
    gap: float  # 0 without turnover.
    block: int
    column: int  # Its place among the networks of its block.

    @classmethod
    def build(cls, name: str, route: written.Network, knobs: NamedKnobs, setting: Setting) -> Self:
        common = setting.common(name, knobs, route.rates, route.by_group)
        population = setting.population
        block, column = population.place(name)
        if population.real and route.edges is not None:
            common["rates"] *= population.real.mean_weights[column]
        return cls(
            **common,
            partners=population.partners[name],
            turnover=route.turnover,
            gap=route.gap if route.turnover else 0.0,
            block=block,
            column=column,
        )

    @property
    def paired(self) -> float:
        """α, the share of the time for which a place is filled."""
        return 1 / (1 + self.turnover * self.gap)

    @property
    def links(self) -> Links:
        return self.partners.changing_links if self.turnover else self.partners.static_links

    def given_pairs(self, real: RealNetworks) -> IntArray | None:
        return real.pairs[self.column] if self.block == 0 else None

    def in_words(self, setting: Setting) -> str:
        mean = setting.population.means_in_words(self.paired * self.partners.stubs, "partners")
        change = f"turnover {self.turnover:.4g}" if self.turnover else "static"
        if self.gap:
            change += f", a mean gap of {self.gap:.4g} between partners"
        return f"network, {mean}, {change}; {super().in_words(setting)}"
