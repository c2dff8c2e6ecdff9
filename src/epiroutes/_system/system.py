"""The whole model, as the engines see it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TypeVar, cast

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._base.errors import Caveat
from epiroutes._system.campaigns import Campaign
from epiroutes._system.choice import Seeding
from epiroutes._system.courses import Courses
from epiroutes._system.drift import Drift
from epiroutes._system.partners import Block
from epiroutes._system.population import Population
from epiroutes._system.real import RealNetworks
from epiroutes._system.routes import Encounters, Households, Network, Route, Setting
from epiroutes._system.timeline import Knob, Period, Term
from epiroutes._system.tracing import Tracing

_Kind = TypeVar("_Kind", bound=Route)


@dataclass(frozen=True, eq=False)
class System:
    size: int
    initial_infected: float
    initial_immune: float
    seeding: Seeding
    population: Population
    courses: Courses
    routes: tuple[Route, ...]
    leaving: tuple[Knob, ...]  # [stage]: what acts on everyone
    leaving_by_group: tuple[tuple[Knob, ...], ...]  # [stage][group]: that, and the group's own
    campaigns: tuple[Campaign, ...]
    tracing: tuple[Tracing, ...]
    drift: Drift | None  # Its path is in the knobs of its routes.
    periods: tuple[Period, ...]  # Of the interventions, for display.

    @property
    def groups(self) -> tuple[str, ...]:
        return self.population.groups

    @property
    def shares(self) -> FloatArray:
        return self.population.shares

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.population.blocks

    @property
    def real(self) -> RealNetworks | None:
        return self.population.real

    @property
    def initial_susceptible(self) -> float:
        return max(0.0, 1 - self.initial_infected - self.initial_immune)

    @property
    def has_immunity(self) -> bool:
        has_rings = any(each.efficacy is not None for each in self.tracing)
        return bool(self.initial_immune or self.campaigns or has_rings)

    @property
    def traces(self) -> bool:
        return bool(self.tracing)

    @property
    def mosquito_routes(self) -> list[str]:
        return [route.name for route in self.routes if route.has_mosquitoes]

    @property
    def households(self) -> Households | None:
        return next((cast(Households, r) for r in self.routes if r.has_households), None)

    @property
    def last_import(self) -> float:
        return max((route.last_import for route in self.routes), default=0.0)

    @property
    def is_imported(self) -> bool:
        return self.last_import > 0

    @property
    def caveats(self) -> list[Caveat]:
        setting = Setting(self.courses, self.population)
        return [caveat for route in self.routes for caveat in route.caveats(setting)]

    @property
    def terms(self) -> list[Term]:
        knobs = [knob for route in self.routes for knob in route.all_knobs]
        knobs += [knob for stage in self.leaving_by_group for knob in dict.fromkeys(stage)]
        return [term for knob in knobs for term in knob]

    @property
    def breaks(self) -> list[float]:
        """The times after 0 at which cases are seeded, or something starts or ends."""
        spans = [(self.seeding.time,), *(route.edges_in_time for route in self.routes)]
        spans += [(each.start, each.end) for each in self.terms]
        spans += [(each.start, each.end) for each in self.campaigns]
        return sorted({time for span in spans for time in span if 0 < time < math.inf})

    @property
    def longest_season(self) -> float:
        return max((term.period for term in self.terms), default=0.0)

    @property
    def intervenes(self) -> bool:
        scales = any(not term.period for term in self.terms)
        return scales or any(each.coverage * each.chosen.share for each in self.campaigns)

    @property
    def varies(self) -> bool:
        """Whether anything depends on the time itself."""
        timed = any(
            min(route.edges_in_time, default=math.inf) < math.inf
            for route in self.routes
            if route.transmits
        )
        return self.intervenes or self.longest_season > 0 or timed or self.seeding.time > 0

    @property
    def structure(self) -> Hashable:
        """Equal for systems of one population that differ only in rates, durations and control."""
        start = self.size, self.initial_infected, self.initial_immune, self.seeding
        return start, self.courses.paths, *[r.structure for r in self.routes]

    def of_kind(self, kind: type[_Kind]) -> list[_Kind]:
        return [route for route in self.routes if isinstance(route, kind)]

    def route(self, name: str) -> Route:
        return next(route for route in self.routes if route.name == name)

    def networks_of(self, block: Block) -> list[Network]:
        return [cast(Network, self.route(name)) for name in block.networks]

    def encounters_of(self, block: Block) -> list[Encounters]:
        return [cast(Encounters, self.route(name)) for name in block.encounters]

    def classes(self, block: Block, group: int) -> IntArray:
        """[type, network]: the class of each of a group's types on each of a block's networks."""
        degrees = block.tables[group].degrees
        classes = np.empty_like(degrees)
        for column, name in enumerate(block.networks):
            classes[:, column] = self.population.partners[name].class_of(group, degrees[:, column])
        return classes

    def stub_owners(self, network: Network, group: int) -> FloatArray:
        """[type]: the chance that a stub of the type's class belongs to that type."""
        table = self.blocks[network.block].tables[group]
        degrees = table.degrees[:, network.column]
        of_class = network.partners.stubs[network.partners.class_of(group, degrees)]
        stubs = self.shares[group] * table.shares * degrees
        return per(stubs, of_class)

    def doses_given(self, times: FloatArray) -> FloatArray:
        """[group, time]: the doses that campaigns have used by then."""
        doses = np.zeros((len(self.shares), len(times)))
        for each in self.campaigns:
            people = each.reached * each.chosen.by_group * self.shares * self.size
            doses += np.outer(people, each.done(times + each.delay))
        return doses

    def without(self, *names: str) -> "System":
        """The same people and partnerships, with some routes transmitting nothing."""
        routes = (route.silenced() if route.name in names else route for route in self.routes)
        return replace(self, routes=tuple(routes))

    def without_imports(self) -> "System":
        return self.without(*(route.name for route in self.routes if route.from_outside))

    def along(self, path: FloatArray) -> "System":
        """The system whose drift takes this path, and then the path with no noise."""
        assert self.drift is not None
        drift = replace(self.drift, path=np.asarray(path, float))
        return replace(self.with_drift_terms(drift.terms), drift=drift)

    def with_drift_terms(self, terms: Knob) -> "System":
        """The system with these terms in place of those of its drift's path."""
        drifting = self.drift.routes if self.drift else ()
        routes = (r.drifting(terms) if i in drifting else r for i, r in enumerate(self.routes))
        return replace(self, routes=tuple(routes))
