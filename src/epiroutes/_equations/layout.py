"""What every kind of route is made of, and where it lies in the state.

A *channel* is a way in which people are exposed: a route in one group, or one class of stubs. Its
route gives it a hazard, and a type of person meets that hazard so many times over. A *chain* is a
run of variables, one for each phase, that holds infected people: I, φ, π, ω or y. Its route says
how fast new cases arrive in it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._compiled.jit import Records, record
from epiroutes._compiled.knobs import Knobs
from epiroutes._system import Route, System

# `at` is a place in the state. `first` and `last` bound a half-open range in another array.
# Each evaluation fills the work space anew.
CHANNEL = record(
    via=int,  # The place of its route's infections in its group.
    table=int,  # That of the types that it exposes.
    scale=float,  # 1 / Σ w_p k_p, where k_p is how many times type p is exposed.
    spent=float,  # 1 if a case cannot infect along the exposure that is followed, as with a stub.
    # Work space, set by the route
    log_escape=float,
    hazard=float,
    # Work space, set from the people
    susceptible=float,  # The mean of x_p, in proportion to w_p k_p.
    onset=float,  # The same mean of x_p h_p.
)
CHAIN = record(
    at=int,
    group=int,
    route=int,
    renewal=float,  # The rate at which its people are replaced,
    source=int,  # and the place of the chain that replaces them.
    spent=float,  # 1 if transmitting takes people out of it, as with a stub.
    # Work space, set by the route
    new=float,  # The term marked [1].
    inflow=float,  # Per person in the source.
    spending=float,  # Times the route's rates, this is the loss by transmitting.
)
SOURCE = record(
    route=int,
    chain=int,
    weight=float,  # The chain's transmissions, for each unit of it and of rate.
    member=float,  # How much of it a random member of its group is, for each share of everyone.
    bias=float,  # How many times more than that a person is, who is picked by their transmissions.
)

# What a variable holds, if it is not 0.
INFECTED = 1  # People who will transmit no more.
CARRIER = 2  # People and mosquitoes who may yet transmit.
PARTNER = 3  # The infected as others meet them.

ROUNDING = 1e-13  # The most that it can be, in a variable near 1.


class Core(NamedTuple):
    """What a route reads and writes. The first chains are I, one for each group."""

    channels: Records
    chains: Records
    knobs: Knobs
    base_rates: FloatArray  # [route, group, phase], with infectivity
    base_susceptibility: FloatArray  # [route, group]
    # Work space: those two with their knobs, and c[route]
    rates: FloatArray
    susceptibility: FloatArray
    factors: FloatArray


class Places(NamedTuple):
    """Where the first parts of the state start. Vaccinations [group] are at 0."""

    entered: int  # [group, state]
    via: int  # [group, route]
    infected: int  # I[group, phase]. All before this are counts, which nothing depends on.
    routes: int


class Layout:
    """Gathers what the routes ask for."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.groups = groups = len(system.shares)
        self.phases = len(system.courses.stage_of_phase)
        self.channels: list[dict[str, Any]] = []
        self.chains: list[dict[str, Any]] = []
        self.start: dict[int, float] = {}  # The variables that are not 0 at first.
        self.carriers: list[slice] = []  # Other than people.
        self.partners: list[IntArray] = []  # Other than chains.
        self.seeds: dict[int, float] = {}  # What the initial cases add, when they appear.
        self.sources: list[dict[str, Any]] = []
        # The transmissions to come from carriers other than people, and the group that gets most.
        self.potentials: list[tuple[slice, float, int]] = []
        # [route, from, to]: a case's transmissions for each unit of rate
        self.reach = np.zeros((max(len(system.routes), 1), groups, groups))
        self.rounded: list[slice] = []  # Variables that carry the rounding of numbers near 1.
        self.shown: list[int] = []  # The places that results keep, beside the people's.
        # [group][table]: pairs of channels and counts, each by type. Table 0 is the whole group.
        self.exposures: list[list[list[tuple[int | IntArray, float | FloatArray | IntArray]]]] = [
            [[] for _ in range(1 + len(system.blocks))] for _ in range(groups)
        ]
        seeding = system.seeding
        # The share of the initial cases in each phase that has any.
        phases = zip(system.courses.first_phase.tolist(), seeding.stages.tolist(), strict=True)
        self.seeded_phases = {phase: share for phase, share in phases if share}
        self._seed_scale = system.initial_infected / (seeding.chosen.share or 1)
        self.seeded: FloatArray = self._seed_scale * seeding.chosen.by_group  # ρ[group]

        via = groups * (1 + len(system.courses.states))
        self.size = infected = via + groups * len(system.routes)
        for group, seeded in enumerate((self.seeded * system.shares).tolist()):
            self.chain(group, 0, seeded)
        self.at = Places(groups, via, infected, self.size)

    def require_quiet_start(self, route: Route, what: str) -> None:
        """For a route that remembers whom it has reached, and so would have to follow the initial
        cases before they appear.
        """
        system = self.system
        starts = [min(each.edges_in_time) for each in system.routes if each.last_import]
        if system.initial_infected and min(starts, default=math.inf) < system.seeding.time:
            raise InputError(
                f"seeding.time: with the {what} of {quoted(route.name)}, the equations are not "
                "exact if imports start before the initial cases appear. Start the imports at that "
                "time or later, or use simulate."
            )

    def place(self, *starts: float) -> int:
        """Room for variables with these values at time 0."""
        at = self.size
        self.start.update(enumerate(starts, at))
        self.size += len(starts)
        return at

    def chain(
        self, group: int, route: int, seeded: float, renewal: float = 0.0, source: int = 0
    ) -> int:
        """Add a chain, after any chain that is its source, and give its number."""
        at = self.size
        source = self.chains[source]["at"] if renewal else at
        self.chains.append(
            {"at": at, "group": group, "route": route, "renewal": renewal, "source": source}
        )
        self.seeds |= {at + phase: seeded * share for phase, share in self.seeded_phases.items()}
        self.size += self.phases
        return len(self.chains) - 1

    def source(self, route: int, chain: int, reach: FloatArray, bias: float = 1.0) -> None:
        """Say that a unit of a chain sends so many transmissions [group] for each unit of rate."""
        group = self.chains[chain]["group"]
        # I is a share of the population, and any other chain is a share of its group.
        member = 1.0 if chain < self.groups else 1 / (self.system.shares[group] or 1)
        sizes = {"weight": reach.sum(), "member": member, "bias": bias}
        self.sources.append({"route": route, "chain": chain} | sizes)
        self.reach[route, group] += reach * member

    def channel(
        self, route: int, group: int, block: int | None, total: float = 0.0, spent: float = 0.0
    ) -> int:
        via, scale = self.at.via + group * len(self.system.routes) + route, total and 1 / total
        table = self.table(group, block)
        self.channels.append({"via": via, "table": table, "scale": scale, "spent": spent})
        return len(self.channels) - 1

    def table(self, group: int, block: int | None) -> int:
        return group * (1 + len(self.system.blocks)) + table_of(block)

    def expose(
        self,
        group: int,
        block: int | None,
        channels: int | IntArray,
        counts: float | FloatArray | IntArray,
    ) -> None:
        """Expose each of a group's types in a block so many times, to its channel."""
        self.exposures[group][table_of(block)].append((channels, counts))

    def seeded_types(self, group: int) -> FloatArray:
        """ρ[type], in the table from which the initial cases were chosen."""
        return np.minimum(self._seed_scale * self.system.seeding.chosen.by_type[group], 1.0)


def table_of(block: int | None) -> int:
    return 0 if block is None else block + 1
