"""Transmission on a network whose partnerships change, and how they start.

Each stub transmits to whoever its partner then is, so a change has nothing to cancel or to draw.
"""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, warn
from epiroutes._base.text import percent
from epiroutes._compiled.jit import Record, Records, columns, inlined, kernel
from epiroutes._simulation.arrivals import next_transmission
from epiroutes._simulation.cost import key_of
from epiroutes._simulation.events import header_of, schedule
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.containers import append
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY
from epiroutes._simulation.routes.partnerships.given import Adjacency, make_adjacency, stubs_of
from epiroutes._simulation.routes.partnerships.pairing import (
    Pairing,
    begin_visit,
    drawn_stubs,
    first_stub,
    lay_out,
    pair,
)
from epiroutes._simulation.routes.partnerships.pools import (
    END,
    POOL,
    Pools,
    partner_after_gaps,
    partner_after_swaps,
    redraw_changes,
    start_swapping,
    start_with_gaps,
)
from epiroutes._simulation.routes.partnerships.stubs import is_real, make_pairing, most_stubs
from epiroutes._simulation.simulator import Hook, Part, Setup, Simulator, State, must_stop
from epiroutes._system import Network, RealNetworks, System
from epiroutes._system.real import by_owner

BYTES_PER_STUB = END.itemsize + 4
_TOLERATED_REUNIONS = 0.1


class Changing(Struct):
    route: int
    rates: FloatArray  # [group, stage]
    susceptibility: FloatArray  # [group]
    pools: Pools


class FromDrawn(Struct):
    network: Changing
    pairing: Pairing  # The pool of a cell and its mirror has the number of the first of them.


class FromGiven(Struct):
    network: Changing
    adjacency: Adjacency
    ends: Records  # As they start.


def part(setup: Setup, route: Network) -> Part:
    system = setup.system
    forming: tuple[Hook, ...]
    spread: Hook
    listing: Hook
    state: tuple[State, ...] = ()
    if system.real and is_real(system, route):
        ends, pools = _given_partnerships(system.real, route)
        network = _changing(setup, route, pools)
        given = FromGiven(network, make_adjacency(system.real, route.column), ends)
        forming, spread = ((_restore, given),), (_spread_from_given, given)
        listing = _list_given, given
    else:
        pairing = make_pairing(setup, route)
        within_class = pairing.cells["mirror"] == np.arange(len(pairing.cells))
        network = _changing(
            setup, route, columns(POOL, len(within_class), within_class=within_class)
        )
        drawn = FromDrawn(network, pairing)
        forming, spread = ((lay_out, pairing), (_pair_all, drawn)), (_spread_from_drawn, drawn)
        listing, state = (_list_drawn, drawn), (pairing.spans,)
    start = start_with_gaps if route.gap else start_swapping
    return Part(
        route.block,
        state=(*state, network.pools.pools, network.pools.ends, network.pools.place),
        at_start=(*forming, (start, network.pools)),
        at_resume=((redraw_changes, network.pools),),
        at_found=listing,
        at_pause=((_catch_up, network),),
        at_infection=(spread,),
        at_event=(partner_after_gaps if route.gap else partner_after_swaps, network.pools),
    )


def warn_of_reunions(system: System, route: Network) -> None:
    """With few free stubs, those who part often have only each other to pair with."""
    pairs = system.size * route.partners.stubs[:, None] * route.partners.mixing
    if route.gap and route.transmits and pairs.any():
        share = float(np.average(1 / (1 + pairs * (1 - route.paired)), weights=pairs))
        if share > _TOLERATED_REUNIONS:
            warn(
                f"{key_of(route)}.gap: so few stubs are free at a time that about {percent(share)} "
                "of new partnerships are with the last partner again, so partners change less "
                "than in the equations. Raise the size or the gap, or set gap = 0.",
                About.RUNS,
            )


def _changing(setup: Setup, route: Network, pools: Records) -> Changing:
    stubs = most_stubs(setup.system, route)
    rates = route.turnover, 1 / route.gap if route.gap else 0.0, route.paired
    return Changing(
        setup.number(route),
        np.outer(route.infectivity, route.rates),
        route.susceptibility.copy(),
        Pools(*rates, pools, np.empty(stubs, END), np.empty(stubs, np.int32)),
    )


def _given_partnerships(real: RealNetworks, route: Network) -> tuple[Records, Records]:
    """The ends and the pools with which a real network starts."""
    pairs, classes = real.pairs[route.column], len(route.partners.group)
    stubs = np.empty(pairs.size, np.int64)
    stubs[by_owner(pairs)] = np.arange(pairs.size)
    by_degree = route.partners.degree is not None
    of_person = (
        route.partners.class_of(0, real.degrees[:, route.column]) if by_degree else real.group
    )
    kind = of_person.astype(np.int64)[pairs]
    keys, pool, counts = np.unique(
        kind.min(axis=1) * classes + kind.max(axis=1), return_inverse=True, return_counts=True
    )
    lower_class_first = 2 * np.arange(len(pairs))[:, None] + np.argsort(kind, axis=1)
    order = lower_class_first[np.argsort(pool, kind="stable")].ravel()
    nodes = pairs.ravel()[order]
    own = {"node": nodes, "stub": stubs[order], "group": real.group[nodes]}
    starts, within_class = np.cumsum(counts) - counts, keys // classes == keys % classes
    return (
        columns(END, pairs.size, pool=pool[order // 2], **own),
        columns(POOL, len(keys), first=starts, count=counts, within_class=within_class),
    )


@kernel
def _restore(sim: Simulator, given: FromGiven) -> None:
    for place in range(len(given.ends)):
        end = given.ends[place]
        _set_end(given.network.pools, place, end.pool, end.node, end.stub, end.group)


@kernel
def _pair_all(sim: Simulator, drawn: FromDrawn) -> None:
    """Classes go in order, so the lower class of each pool is always on side 0."""
    pairing, pools = drawn.pairing, drawn.network.pools
    _reserve(pools, pairing)
    for span in pairing.spans:
        people = sim.people.cohorts[span.cohort].people if span.degree else 0
        for node in range(span.first_node, span.first_node + people):
            if must_stop(sim):
                return
            _pair_person(sim, pools, pairing, span, node)


@inlined
def _reserve(pools: Pools, pairing: Pairing) -> None:
    """Make room for each pool. What self-loops and repeated pairs leave of it stays vacant."""
    free = 0
    for index in range(len(pairing.cells)):
        cell, pool = pairing.cells[index], pools.pools[index]
        pool.first, pool.count = free, 0
        if cell.mirror >= index:
            free += cell.left >> pool.within_class
    for stub in range(len(pools.place)):
        pools.place[stub] = NOBODY


@inlined
def _pair_person(sim: Simulator, pools: Pools, pairing: Pairing, span: Record, node: int) -> None:
    begin_visit(pairing, span, node)
    first = pairing.classes[span.kind].lowest_unset = first_stub(span, node)
    for stub in range(first, first + span.degree):
        partner = pair(pairing, sim.rng, span, stub)
        if partner.node != NOBODY:
            number = min(partner.cell, pairing.cells[partner.cell].mirror)
            pool = pools.pools[number]
            place = 2 * (pool.first + pool.count)
            _set_end(pools, place, number, node, stub, span.group)
            _set_end(pools, place + 1, number, partner.node, partner.stub, partner.group)
            pool.count += 1


@inlined
def _set_end(pools: Pools, place: int, pool: int, node: int, stub: int, group: int) -> None:
    end, pools.place[stub] = pools.ends[place], place
    end.node, end.stub, end.pool, end.group = node, stub, pool, group


@kernel
def _spread_from_given(sim: Simulator, given: FromGiven) -> None:
    first, last = stubs_of(given.adjacency, sim.case.person)
    _transmit_along(sim, given.network, first, last)


@kernel
def _spread_from_drawn(sim: Simulator, drawn: FromDrawn) -> None:
    first, last = drawn_stubs(sim, drawn.pairing)
    _transmit_along(sim, drawn.network, first, last)


@kernel
def _list_given(sim: Simulator, given: FromGiven) -> None:
    first, last = stubs_of(given.adjacency, sim.case.person)
    _list_partners(sim, given.network, first, last)


@kernel
def _list_drawn(sim: Simulator, drawn: FromDrawn) -> None:
    first, last = drawn_stubs(sim, drawn.pairing)
    _list_partners(sim, drawn.network, first, last)


@inlined
def _list_partners(sim: Simulator, network: Changing, first: int, last: int) -> None:
    for stub in range(first, last):
        if network.pools.place[stub] != NOBODY:
            partner = call(sim.at_event[network.route], (sim, sim.case.time, stub))
            if partner != NOBODY:
                sim.contacts.items[append(sim.contacts)] = partner


@kernel
def _catch_up(sim: Simulator, network: Changing) -> None:
    """Bring every pool to the pause, by asking for the partner of one of its stubs."""
    for pool in network.pools.pools:
        if pool.count and sim.horizon < math.inf:
            stub = network.pools.ends[2 * pool.first].stub
            call(sim.at_event[network.route], (sim, sim.horizon, stub))


@inlined
def _transmit_along(sim: Simulator, network: Changing, first: int, last: int) -> None:
    pools, header = network.pools, header_of(sim, network.route, sim.case.label)
    for stub in range(first, last):
        if pools.place[stub] == NOBODY:
            continue
        group = pools.ends[pools.place[stub] ^ 1].group  # A stub keeps its partners' group.
        weight, time = network.susceptibility[group], sim.case.time
        while not must_stop(sim):
            time = next_transmission(sim, network.route, network.rates, weight, time)
            if time == math.inf:
                break
            schedule(sim, time, header, stub)
