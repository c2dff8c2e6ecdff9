"""Households, by the chance P of each state of one. With U_g of its members unreached:

    Λ    = c Σ_gj f_g β_j I_gj / (n − 1)^dilution          in a state
    H_g' = s_g E[Λ U_g] / E[U_g]                           the hazard at home

Of the unreached, the share e_g / u_g is not immune. They become cases at that share of the hazard
from outside and of s_g Λ, and the immune among them are spent at s_g Λ.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records, columns, outlined, record, records
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes.common import accumulate, expose_group, numbered
from epiroutes._equations.routes.household_states import Conditions, HouseholdProcess, columns_of
from epiroutes._system import Households, System
from epiroutes._system.household_outbreaks import Household

_LARGEST_EXPONENT = 700.0

_MEMBER = record(
    route=int,
    channel=int,
    at=int,  # H, and then −log(u / u at first)
    unreached=float,  # n u at first
    spending=int,  # The kind of move by which its class is spent, which has the class's number,
    infection=int,  # and that by which it is infected.
    trial=float,  # A hazard that is added, to see what cases at home go on to do.
    # Work space
    weight=float,  # n u
    not_immune=float,  # e / u
)
_KIND = record(
    group=int,
    phase=int,
    share=float,  # Of those who leave the phase. It is 0 for the unreached.
    # Work space. Each member moves at the rate `steady` + Λ `per_force`.
    steady=float,
    per_force=float,
    sends=float,  # Its part of Λ, for each member.
    # Work space, for a class
    unreached=float,  # E[U]
    exposed=float,  # E[Λ U]
    weight=float,  # Σ n u
)
_STATE = record(at=np.int32, first=np.int32, last=np.int32, dilution=float, force=float)
_MOVE = record(target=np.int32, kind=np.int16, count=np.int16)  # In order of kind, in each state.


class Homes(NamedTuple):
    """All are empty without such a route."""

    members: Records  # [group]
    kinds: Records
    states: Records
    moves: Records


def structure(system: System) -> Hashable:
    """Durations and knobs decide which groups a state must tell apart."""
    return tuple([columns_of(system, route) for route in system.of_kind(Households)])


def pack(layout: Layout) -> Homes:
    for index, route in numbered(layout, Households):
        return _packed(layout, index, route)
    return Homes(*(np.empty(0, each) for each in (_MEMBER, _KIND, _STATE, _MOVE)))


def _packed(layout: Layout, index: int, route: Households) -> Homes:
    system, process = layout.system, HouseholdProcess(layout.system, route)
    layout.require_quiet_start(route, "households")
    own, states = process.columns, process.states
    housemates = route.member_shares @ ((route.sizes - 1) * route.dilutions)
    members = []
    for group, unreached in enumerate(system.shares * (1 - layout.seeded)):
        layout.source(index, group, housemates * system.shares * route.susceptibility)
        where = {"channel": expose_group(layout, index, group), "at": layout.place(0, 0)}
        moves = {"spending": own.of_group[group], "infection": own.infection(group)}
        members.append(where | moves | {"route": index, "unreached": unreached})
    kinds: list[dict[str, Any]] = []
    for column, _, share in own.moves:
        group, phase = own.slots[column - own.classes] if column >= own.classes else (0, 0)
        kinds.append({"group": group, "phase": phase, "share": share * (column >= own.classes)})

    at = layout.size
    layout.size += len(states) + 1
    layout.seeds.update(
        enumerate(process.at_first(layout.seeded, layout.seeded_phases).tolist(), at)
    )
    layout.partners.append(at + np.flatnonzero(states.counts[:, own.classes :].any(axis=1)))
    bounds, places = (
        states.source.searchsorted(np.arange(len(states) + 1)),
        at + np.arange(len(states)),
    )
    return Homes(
        records(_MEMBER, members),
        records(_KIND, kinds),
        columns(
            _STATE,
            len(states),
            at=places,
            first=bounds[:-1],
            last=bounds[1:],
            dilution=process.dilutions,
        ),
        columns(
            _MOVE, len(states.kind), target=at + states.target, kind=states.kind, count=states.count
        ),
    )


@outlined
def expose(homes: Homes, core: Core, y: FloatArray, dy: FloatArray) -> None:
    """Λ in each state, and then H_g'."""
    kinds, moves, route = homes.kinds, homes.moves, homes.members[0].route
    classes, scale = 0, core.factors[route]
    for member in homes.members:
        classes = max(classes, member.spending + 1)
    for kind in kinds:
        kind.sends = scale * kind.share * core.rates[route, kind.group, kind.phase]
        kind.unreached = kind.exposed = 0.0
    highest = 0.0
    for state in homes.states:
        force = 0.0
        for index in range(state.first, state.last):
            force += moves[index].count * kinds[moves[index].kind].sends
        state.force = force = force * state.dilution
        highest, chance = max(highest, force), y[state.at]
        for index in range(state.first, state.last):
            move = moves[index]
            if move.kind >= classes:
                break
            kinds[move.kind].unreached += move.count * chance
            kinds[move.kind].exposed += move.count * chance * force
    for group, member in enumerate(homes.members):
        kind = kinds[member.spending]
        # When hardly anyone is left unreached, the ratio is of two errors.
        mean = (
            min(max(kind.exposed / kind.unreached, -highest), highest)
            if kind.unreached > 0
            else 0.0
        )
        hazard = core.susceptibility[route, group] * mean + member.trial
        accumulate(core.channels, member.channel, hazard, member.at, y, dy)


@outlined
def renew(homes: Homes, core: Core, phases: Records, y: FloatArray, dy: FloatArray) -> None:
    """The rate of each kind of move, and then P'."""
    kinds, moves = homes.kinds, homes.moves
    for kind in kinds:
        kind.steady = kind.share * phases[kind.group, kind.phase].leaving
        kind.per_force = kind.weight = 0.0
    for member in homes.members:
        member.weight = member.unreached * math.exp(-min(y[member.at + 1], _LARGEST_EXPONENT))
        kinds[member.spending].weight += member.weight
    for group, member in enumerate(homes.members):
        channel = core.channels[member.channel]
        member.not_immune = dy[member.at + 1] = 0.0
        if not member.weight > 0:
            continue
        if channel.susceptible > 0:
            but_for_home = channel.susceptible * math.exp(min(y[member.at], _LARGEST_EXPONENT))
            member.not_immune = min(but_for_home / member.weight, 1.0)
            outside = core.chains[group].new / channel.susceptible - channel.hazard
            dy[member.at + 1] = member.not_immune * outside
        share = member.weight / kinds[member.spending].weight
        reached = share * core.susceptibility[member.route, group]
        kinds[member.infection].steady += share * dy[member.at + 1]
        kinds[member.infection].per_force += reached * member.not_immune
        kinds[member.spending].per_force += reached * (1 - member.not_immune)

    for index in range(homes.states[0].at, homes.states[-1].at + 2):
        dy[index] = 0.0
    for state in homes.states:
        chance, force, loss = y[state.at], state.force, 0.0
        for index in range(state.first, state.last):
            move = moves[index]
            kind = kinds[move.kind]
            flow = chance * move.count * (kind.steady + force * kind.per_force)
            dy[move.target] += flow
            loss += flow
        dy[state.at] -= loss


@outlined
def balance(homes: Homes, shift: float, b: FloatArray, u: FloatArray) -> None:
    kinds, moves = homes.kinds, homes.moves
    for state in homes.states:
        loss = shift
        for index in range(state.first, state.last):
            kind = kinds[moves[index].kind]
            loss += moves[index].count * (kind.steady + state.force * kind.per_force)
        u[state.at] = chance = b[state.at] / loss
        for index in range(state.first, state.last):
            move = moves[index]
            kind = kinds[move.kind]
            b[move.target] += chance * move.count * (kind.steady + state.force * kind.per_force)
    last = homes.states[-1].at + 1
    u[last] = b[last] / shift


class Ranks:
    """The cases at home after one from outside, for R over time."""

    def __init__(self, system: System, route: Households) -> None:
        self._process = HouseholdProcess(system, route)
        household = Household(system.courses, system.shares, route, 1 - system.initial_immune)
        ranks = household.ranks()
        ranks[:, 0] += 1e-300  # A knob can bring cases where the baseline has none.
        self._shares = ranks / ranks.sum(axis=1, keepdims=True)
        self.count = ranks.shape[1]

    def now(self, homes: Homes, core: Core, phases: Records, y: FloatArray) -> FloatArray:
        """[first case's group, rank, group], as of the last evaluation.

        The total is exact, so R passes 1 when it should. It is spread over the ranks as at first.
        """
        members, route = homes.members, homes.members["route"][0]
        rates, susceptibility = core.factors[route] * core.rates[route], core.susceptibility[route]
        now = Conditions(
            phases["leaving"], rates, susceptibility, members["weight"], members["not_immune"]
        )
        return np.asarray(self._process.cases(y[homes.states["at"]], now)[:, None] * self._shares)


def ranks(system: System) -> Ranks | None:
    return next((Ranks(system, route) for route in system.of_kind(Households)), None)
