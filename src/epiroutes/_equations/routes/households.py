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

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, columns, inlined, outlined, record, records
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
    first=int,  # Its moves.
    last=int,
    # Work space. Each member moves at the rate `steady` + Λ `per_force`.
    steady=float,
    per_force=float,
    sends=float,  # Each member's part of Λ.
    # Work space, for a class
    force=float,  # E[Λ U] / E[U]
    weight=float,  # Σ n u
)
_MOVE = record(source=np.uint16, target=np.uint16, kind=np.uint16, count=np.uint16)


class Homes(NamedTuple):
    """All are empty without such a route. A loop over one kind of move runs with no branch."""

    at: int  # P
    has_immunity: bool
    members: Records  # [group]
    kinds: Records
    moves: Records  # In order of kind.
    by_source: IntArray  # The moves, in order of the state that they leave.
    dilutions: FloatArray  # [state]
    work: FloatArray  # [Λ or the rate of leaving, state]


_NONE = Homes(
    0,
    False,
    records(_MEMBER, []),
    records(_KIND, []),
    records(_MOVE, []),
    np.empty(0, int),
    np.empty(0),
    np.empty((2, 0)),
)


def structure(system: System) -> Hashable:
    """Durations and knobs decide which groups a state must tell apart."""
    return tuple([columns_of(system, route) for route in system.of_kind(Households)])


def pack(layout: Layout) -> Homes:
    for index, route in numbered(layout, Households):
        return _packed(layout, index, route)
    return _NONE


def _packed(layout: Layout, index: int, route: Households) -> Homes:
    system, process = layout.system, HouseholdProcess(layout.system, route)
    layout.require_quiet_start(route, "households")
    own, states = process.columns, process.states
    housemates = route.member_shares @ ((route.sizes - 1) * route.dilutions)
    members = []
    for group, unreached in enumerate(system.shares * (1 - layout.seeded)):
        layout.source(index, group, housemates * system.shares * route.susceptibility)
        where = {"channel": expose_group(layout, index, group), "at": layout.place(0, 0)}
        own_kinds = {"spending": own.of_group[group], "infection": own.infection(group)}
        members.append(where | own_kinds | {"route": index, "unreached": unreached})
    kinds: list[dict[str, Any]] = []
    for number, (column, _, share) in enumerate(own.moves):
        first, last = states.kind.searchsorted([number, number + 1])
        kinds.append({"first": first, "last": last})
        if column >= own.classes:
            group, phase = own.slots[column - own.classes]
            kinds[-1] |= {"group": group, "phase": phase, "share": share}

    at = layout.size
    layout.size += len(states) + 1
    at_first = process.at_first(layout.seeded, layout.seeded_phases)
    layout.seeds.update(enumerate(at_first.tolist(), at))
    layout.partners.append(at + np.flatnonzero(states.counts[:, own.classes :].any(axis=1)))
    moves = columns(
        _MOVE, len(states.kind), **{name: getattr(states, name) for name in _MOVE.names or ()}
    )
    packed = records(_MEMBER, members), records(_KIND, kinds), moves
    return Homes(
        at,
        system.has_immunity,
        *packed,
        states.by_source,
        process.dilutions,
        np.zeros((2, len(states) + 1)),
    )


@outlined
def expose(homes: Homes, core: Core, y: FloatArray, dy: FloatArray) -> None:
    """Λ in each state, and then H_g'."""
    route, has_changed = homes.members[0].route, False
    for kind in homes.kinds:
        sends = core.factors[route] * kind.share * core.rates[route, kind.group, kind.phase]
        has_changed |= sends != kind.sends
        kind.sends = sends
    if has_changed:
        _set_forces(homes)
    classes = 0
    for group, member in enumerate(homes.members):
        kind = homes.kinds[member.spending]
        if member.spending == classes:
            kind.force, classes = _mean_force(homes, kind, y), classes + 1
        hazard = core.susceptibility[route, group] * kind.force + member.trial
        accumulate(core.channels, member.channel, hazard, member.at, y, dy)


@inlined
def _set_forces(homes: Homes) -> None:
    force = homes.work[0]
    for state in range(len(force)):
        force[state] = 0.0
    for kind in homes.kinds:
        for index in range(kind.first, kind.last if kind.sends else 0):
            move = homes.moves[index]
            force[move.source] += kind.sends * move.count * homes.dilutions[move.source]


@inlined
def _mean_force(homes: Homes, kind: Record, y: FloatArray) -> float:
    """When hardly anyone is unreached, errors give P either sign, and must not cancel."""
    unreached = exposed = 0.0
    for index in range(kind.first, kind.last):
        move = homes.moves[index]
        members = move.count * y[homes.at + move.source]
        unreached += abs(members)
        exposed += members * homes.work[0, move.source]
    return exposed / unreached if unreached > 0 else 0.0


@outlined
def renew(homes: Homes, core: Core, phases: Records, y: FloatArray, dy: FloatArray) -> None:
    """The rate of each kind of move, and then P'."""
    kinds = homes.kinds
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
            share = but_for_home / member.weight
            member.not_immune = share if homes.has_immunity and share < 1 else 1.0
            outside = core.chains[group].new / channel.susceptible - channel.hazard
            dy[member.at + 1] = member.not_immune * outside
        share = member.weight / kinds[member.spending].weight
        reached = share * core.susceptibility[member.route, group]
        kinds[member.infection].steady += share * dy[member.at + 1]
        kinds[member.infection].per_force += reached * member.not_immune
        kinds[member.spending].per_force += reached * (1 - member.not_immune)

    chances, slopes, force = y[homes.at :], dy[homes.at :], homes.work[0]
    for state in range(len(force)):
        slopes[state] = 0.0
    for kind in kinds:
        steady, per_force = kind.steady, kind.per_force
        for move in homes.moves[kind.first : kind.last if steady or per_force else 0]:
            source, target = move.source, move.target
            flow = move.count * (steady + force[source] * per_force) * chances[source]
            slopes[source] -= flow
            slopes[target] += flow


@inlined
def _rate(homes: Homes, move: Record) -> float:
    kind = homes.kinds[move.kind]
    return float(move.count * (kind.steady + homes.work[0, move.source] * kind.per_force))


@outlined
def balance(homes: Homes, shift: float, b: FloatArray, u: FloatArray) -> None:
    at, leaving = homes.at, homes.work[1]
    for state in range(len(leaving)):
        leaving[state] = shift
    for move in homes.moves:
        leaving[move.source] += _rate(homes, move)
    for index in homes.by_source:
        move = homes.moves[index]
        b[at + move.target] += _rate(homes, move) * b[at + move.source] / leaving[move.source]
    for state in range(len(leaving)):
        u[at + state] = b[at + state] / leaving[state]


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
        return np.asarray(
            self._process.cases(y[homes.at :][: len(homes.dilutions)], now)[:, None] * self._shares
        )


def ranks(system: System) -> Ranks | None:
    return next((Ranks(system, route) for route in system.of_kind(Households)), None)
