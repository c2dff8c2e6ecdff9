"""Transmission between one-off partners."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import About, Caveat
from epiroutes._base.text import printable
from epiroutes._schema import routes as written
from epiroutes._system.names import listing
from epiroutes._system.real import Contacts, RealNetworks
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.timeline import NamedKnobs, highest

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Encounters(Route):
    kind: ClassVar[str] = "encounters"
    level: ClassVar[str] = "encounters"

    total: FloatArray  # A[group], per person of the population
    mixing: FloatArray  # M[u, g]: the share of u's encounters that are with g
    block: int
    column: int  # Its place among the encounters of its block.
    contacts: Contacts | None

    @classmethod
    def build(
        cls, name: str, route: written.Encounters, knobs: NamedKnobs, setting: Setting
    ) -> Self:
        population = setting.population
        block, column = population.place(name)
        real = population.real if route.contacts is not None else None
        return cls(
            **setting.common(name, knobs, route.risks, route.by_group, key="risks"),
            total=population.partners[name].stubs,
            mixing=population.partners[name].mixing,
            block=block,
            column=column,
            contacts=real.contacts[column] if real else None,
        )

    @property
    def end(self) -> float:
        """When the equations stop seeing encounters."""
        return self.contacts.end if self.contacts else math.inf

    @property
    def edges_in_time(self) -> tuple[float, ...]:
        return (self.end,)

    def given_pairs(self, real: RealNetworks) -> IntArray | None:
        return self.contacts.pairs if self.contacts else None

    def caveats(self, setting: Setting) -> list[Caveat]:
        risks = (setting.courses.described * self.rates).max(axis=1) * self.infectivity
        infectivity, susceptibility = self.group_knobs.values()
        most = 0.0
        for source, target in np.argwhere(self.total[:, None] * self.mixing).tolist():
            terms = self.knobs["transmission"] + infectivity[source] + susceptibility[target]
            factor = highest(terms) if terms else 1.0
            most = max(most, risks[source] * self.susceptibility[target] * factor)
        if most <= 1 + _ROUNDING:
            return []
        message = (
            f"routes.{printable(self.name)}: with its factors, the risk in one encounter reaches "
            f"{most:.3g}. A risk is a chance, so it is taken as 1. Lower the risks or the factors."
        )
        return [Caveat(message, About.R0)]

    def in_words(self, setting: Setting) -> str:
        if self.contacts:
            meetings = f"{len(self.contacts.times):,} timed contacts, until time {self.end:.6g}"
        else:
            meetings = setting.population.means_in_words(self.total, "per unit time")
        risks = listing(setting.courses.stages, self.rates) or "none"
        return f"one-off encounters, {meetings}; risk in each: {risks}"
