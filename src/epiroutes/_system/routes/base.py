"""What all kinds of route have, and what they are built from."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import Caveat, InputError, located
from epiroutes._base.text import quoted
from epiroutes._schema.routes.base import GroupFactors
from epiroutes._system.choice import Chosen
from epiroutes._system.courses import Paths
from epiroutes._system.names import by_name, check_names, listing
from epiroutes._system.population import Population
from epiroutes._system.real import RealNetworks
from epiroutes._system.sources import Sources
from epiroutes._system.timeline import Knob, NamedKnobs

_FREE = dict.fromkeys(["rates", "knobs", "group_knobs", "drift_terms"])


@dataclass(frozen=True, eq=False)
class Route:
    kind: ClassVar[str]  # As the model file has it.
    from_outside: ClassVar[bool] = False  # Whether its infections come from beyond the population.
    has_mosquitoes: ClassVar[bool] = False
    has_households: ClassVar[bool] = False
    is_traceable: ClassVar[bool] = True  # Whether a case can name those whom it has infected.
    has_lasting_contacts: ClassVar[bool] = False  # Whether it can name the uninfected too.
    why_only_one: ClassVar[str | None] = None  # If a model can have no second route of the kind.
    level: ClassVar[str | None] = None  # What some people have more of than others.

    name: str
    rates: FloatArray  # [stage]
    infectivity: FloatArray  # [group]
    susceptibility: FloatArray  # [group]
    knobs: dict[str, Knob]  # The first scales transmission.
    group_knobs: dict[str, tuple[Knob, ...]]  # Of infectivity and susceptibility, by group.
    drift_terms: int  # How many terms at the end of the drifting knob are the drift's.

    @property
    def transmits(self) -> bool:
        return bool(self.rates.any())

    @property
    def main_knob(self) -> str:
        """The one that scales transmission."""
        return next(iter(self.knobs))

    @property
    def all_knobs(self) -> list[Knob]:
        """One that several groups share comes once."""
        own = dict.fromkeys(chain.from_iterable(self.group_knobs.values()))
        return [*self.knobs.values(), *own]

    @property
    def edges_in_time(self) -> tuple[float, ...]:
        """When the route starts or stops, whatever its knobs do."""
        return ()

    @property
    def last_import(self) -> float:
        """Until when it brings infections from outside, or 0."""
        return 0.0

    @property
    def lifespan(self) -> float:
        """Of its mosquitoes, or 0."""
        return 0.0

    @property
    def choices(self) -> tuple[Chosen, ...]:
        """The people whom it singles out."""
        return ()

    @property
    def structure(self) -> tuple[Hashable, ...]:
        """Equal for routes that differ only in their rates and knobs."""
        fields = vars(self) | _FREE
        return tuple([v.tobytes() if isinstance(v, np.ndarray) else v for v in fields.values()])

    def destinations(self, shares: FloatArray) -> FloatArray:
        """W[from, to]: where transmissions to people at random go."""
        return shares[None].repeat(len(shares), axis=0)

    def given_pairs(self, real: RealNetworks) -> IntArray | None:
        """Its pairs of real people, if the user gave them."""
        return None

    def silenced(self) -> Self:
        constant: dict[str, tuple[Knob, ...]] = {
            name: ((),) * len(self.infectivity) for name in self.group_knobs
        }
        knobs: dict[str, Knob] = dict.fromkeys(self.knobs, ())
        return replace(self, rates=0 * self.rates, knobs=knobs, group_knobs=constant, drift_terms=0)

    def drifting(self, terms: Knob) -> Self:
        """The route with these terms in place of those of its drift."""
        knobs = self.knobs | {"transmission": self._redrifted(self.knobs["transmission"], terms)}
        return replace(self, knobs=knobs, drift_terms=len(terms))

    def _redrifted(self, knob: Knob, terms: Knob) -> Knob:
        return knob[: len(knob) - self.drift_terms] + terms

    def caveats(self, setting: "Setting") -> list[Caveat]:
        """What may not mean what its author thinks."""
        return []

    def in_words(self, setting: "Setting") -> str:
        return f"rates: {listing(setting.courses.stages, self.rates) or 'none'}"


class Setting(NamedTuple):
    courses: Paths
    population: Population
    sources: Sources | None = None  # Needed only to build.

    def common(
        self,
        name: str,
        knobs: NamedKnobs,
        rates: Mapping[str, float],
        by_group: Mapping[str, GroupFactors],
        key: str = "rates",
    ) -> dict[str, Any]:
        """The fields of `Route`."""
        groups = self.population.groups
        with located("by_group"):
            check_names("group", by_group, groups)
        with located(key):
            for stage in rates:
                if stage in self.courses.ends:
                    raise InputError(f"{quoted(stage)} is final, so cannot transmit. Remove it.")
            by_stage = by_name("stage", rates, self.courses.stages)
        own = [by_group.get(group) for group in groups] or [None]
        return {
            "name": name,
            "rates": by_stage,
            "infectivity": np.array([each.infectivity if each else 1.0 for each in own]),
            "susceptibility": np.array([each.susceptibility if each else 1.0 for each in own]),
            "knobs": knobs.shared,
            "group_knobs": {"infectivity": ((),) * len(own)} | knobs.by_group,
            "drift_terms": 0,
        }
