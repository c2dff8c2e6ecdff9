"""Transmission on a static network that each run draws anew.

A whole run pairs only the stubs that transmit, and forgets them. A run that must come back to a
case, after a pause or for tracing, pairs all its stubs and remembers the partners.
"""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import inlined, kernel, outlined
from epiroutes._simulation.arrivals import next_transmission, transmit_to_partner
from epiroutes._simulation.events import header_of, target_of, transmit
from epiroutes._simulation.machinery.bitset import is_set, prefetch_bit
from epiroutes._simulation.machinery.containers import (
    MISSING,
    HashTable,
    append,
    clear_table,
    find,
    insert,
)
from epiroutes._simulation.machinery.queue import peek
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, group_of
from epiroutes._simulation.routes.partnerships.pairing import (
    Pairing,
    begin_visit,
    drawn_stubs,
    first_stub,
    lay_out,
    pair,
    pick_partner,
    span_at,
)
from epiroutes._simulation.routes.partnerships.stubs import make_pairing, most_stubs
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._system import Network

_BITS_FIT_IN_CACHE = 500_000  # People


class Drawn(Struct):
    route: int
    rates: FloatArray  # [group, stage]
    susceptibility: FloatArray  # [group]
    most_susceptible: float
    pairing: Pairing


class Remembered(Struct):
    network: Drawn
    partners: HashTable  # From a stub to the node at its far end.


def part(setup: Setup, route: Network) -> Part:
    rates, pairing = np.outer(route.infectivity, route.rates), make_pairing(setup, route)
    susceptibility = route.susceptibility.copy()
    network = Drawn(setup.number(route), rates, susceptibility, susceptibility.max(), pairing)
    if not (setup.pauses or setup.traces or setup.routes["is_thinned"][network.route]):
        return Part(route.block, at_start=((lay_out, pairing),), at_infection=((_spread, network),))
    known = Remembered(network, setup.table(most_stubs(setup.system, route)))
    return Part(
        route.block,
        state=(pairing.spans, pairing.classes, pairing.cells, pairing.taken, known.partners),
        at_start=((lay_out, pairing), (_forget, known)),
        at_infection=((_spread_and_remember, known),),
        at_found=(_list_partners, known),
    )


@kernel
def _spread(sim: Simulator, network: Drawn) -> None:
    """Stubs transmit one by one, each once, as if all partners were the most susceptible."""
    case, pairing = sim.case, network.pairing
    route, most = network.route, network.most_susceptible
    node, time = sim.people.nodes[pairing.block], case.time
    span = pairing.spans[span_at(pairing, sim.people, case.group, node)]
    begin_visit(pairing, span, node)
    if sim.people.size > _BITS_FIT_IN_CACHE:
        _look_ahead(sim, pairing)
    for unused in range(span.degree, 0, -1):
        time = next_transmission(sim, route, network.rates, unused * most, time)
        if time == math.inf:
            break
        partner, group = pick_partner(pairing, sim.rng, span, unused)
        if partner == NOBODY:
            continue
        weight, when = network.susceptibility[group], time
        if weight < most and weight <= uniform(sim.rng) * most:
            when = next_transmission(sim, route, network.rates, weight, time)
        if when < math.inf:
            transmit(sim, when, header_of(sim, route, case.label), partner)


@kernel
def _forget(sim: Simulator, known: Remembered) -> None:
    clear_table(known.partners)


@kernel
def _spread_and_remember(sim: Simulator, known: Remembered) -> None:
    network, pairing, people = known.network, known.network.pairing, sim.people
    node = people.nodes[pairing.block]
    span = pairing.spans[span_at(pairing, people, sim.case.group, node)]
    begin_visit(pairing, span, node)
    for stub in range(pairing.next_stub, pairing.next_stub + span.degree):
        if is_set(pairing.taken, stub):
            # Unless the case is resumed, whoever is there was infected earlier.
            partner = _partner(known, stub) if sim.case.is_resumed else NOBODY
        else:
            new = pair(pairing, sim.rng, span, stub)
            partner = new.node
            if partner != NOBODY:
                insert(known.partners, stub, partner)
                if sim.traces:
                    insert(known.partners, new.stub, node)
        if partner != NOBODY and not is_set(people.exposed, partner):
            weight = network.susceptibility[group_of(people, partner - pairing.block * people.size)]
            transmit_to_partner(sim, network.route, network.rates, weight, partner)


@kernel
def _list_partners(sim: Simulator, known: Remembered) -> None:
    first, last = drawn_stubs(sim, known.network.pairing)
    for stub in range(first, last):
        partner = _partner(known, stub)
        if partner != NOBODY:
            sim.contacts.items[append(sim.contacts)] = partner


@inlined
def _partner(known: Remembered, stub: int) -> int:
    position = find(known.partners, stub)
    return NOBODY if position == MISSING else int(known.partners.entries.items[position].value)


@outlined
def _look_ahead(sim: Simulator, pairing: Pairing) -> None:
    """Start to load the stubs of someone who is about to be exposed."""
    people, node = sim.people, target_of(peek(sim.queue, 4))
    person = node - pairing.block * people.size
    if 0 <= person < people.size:
        span = pairing.spans[span_at(pairing, people, group_of(people, person), node)]
        prefetch_bit(pairing.taken, first_stub(span, node))
