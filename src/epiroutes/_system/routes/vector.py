"""Transmission through mosquitoes."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from epiroutes._base.errors import InputError
from epiroutes._schema import routes as written
from epiroutes._schema.choice import Choice
from epiroutes._schema.routes.vector import Incubation
from epiroutes._system.choice import choose
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.timeline import Knob, NamedKnobs


@dataclass(frozen=True, eq=False)
class Vector(Route):
    """Mosquitoes that live among some groups are recast as fewer among everyone, which bite only
    those groups, and so much more often. That is the same process, so no engine need know.
    """

    kind: ClassVar[str] = "vector"
    has_mosquitoes: ClassVar[bool] = True
    is_traceable: ClassVar[bool] = False

    host_share: float  # Of the population, that the mosquitoes live among.
    to_human: float
    per_person: float
    death_rate: float
    incubation_phases: int
    incubation_rate: float  # Of leaving each phase.

    @classmethod
    def build(cls, name: str, route: written.Vector, knobs: NamedKnobs, setting: Setting) -> Self:
        wait = route.incubation
        mean, shape = (wait.mean, wait.shape) if isinstance(wait, Incubation) else (wait, 1)
        hosts = choose(Choice(groups=route.groups), setting.population)
        if not (share := hosts.share if route.groups else 1.0):
            raise InputError("groups: nobody is in these. Choose some people.")
        common = setting.common(name, knobs, route.rates, route.by_group)
        common["infectivity"] *= hosts.by_group / share
        common["susceptibility"] *= hosts.by_group
        return cls(
            **common,
            host_share=share,
            to_human=route.to_human / share,
            per_person=route.per_person * share,
            death_rate=route.death_rate or 1 / (route.lifespan or 1),
            incubation_phases=shape if mean else 0,
            incubation_rate=shape / mean if mean else 0.0,
        )

    @property
    def transmits(self) -> bool:
        return bool(self.rates.any() and self.to_human and self.per_person)

    @property
    def lifespan(self) -> float:
        return 1 / self.death_rate

    def drifting(self, terms: Knob) -> Self:
        """Drift acts on the bites that infect people, so that R goes with it."""
        own = tuple(self._redrifted(knob, terms) for knob in self.group_knobs["susceptibility"])
        knobs = self.group_knobs | {"susceptibility": own}
        return replace(self, group_knobs=knobs, drift_terms=len(terms))

    def in_words(self, setting: Setting) -> str:
        swarm = f"{self.per_person / self.host_share:.4g} per person, lifespan {self.lifespan:.4g}"
        return f"vector, {swarm}; {super().in_words(setting)}"
