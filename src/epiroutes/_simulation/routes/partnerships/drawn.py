"""Transmission on a static network that each run draws anew."""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import kernel, outlined
from epiroutes._simulation.arrivals import next_transmission
from epiroutes._simulation.events import header_of, target_of, transmit
from epiroutes._simulation.machinery.bitset import prefetch_bit
from epiroutes._simulation.machinery.queue import peek
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, group_of
from epiroutes._simulation.routes.partnerships.pairing import (
    Pairing,
    begin_visit,
    first_stub,
    lay_out,
    pick_partner,
    span_at,
)
from epiroutes._simulation.routes.partnerships.stubs import make_pairing
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._system import Network

_BITS_FIT_IN_CACHE = 500_000  # People


class Drawn(Struct):
    route: int
    rates: FloatArray  # [group, stage]
    susceptibility: FloatArray  # [group]
    most_susceptible: float
    pairing: Pairing


def part(setup: Setup, route: Network) -> Part:
    rates, pairing = np.outer(route.infectivity, route.rates), make_pairing(setup, route)
    susceptibility = route.susceptibility.copy()
    network = Drawn(setup.number(route), rates, susceptibility, susceptibility.max(), pairing)
    return Part(
        route.block,
        at_start=((lay_out, pairing),),
        at_infection=((_spread, network),),
    )


@kernel
def _spread(sim: Simulator, network: Drawn) -> None:
    """Stubs fire one by one, each once, as if all partners were of the most susceptible group."""
    case, pairing, route, most = (
        sim.case,
        network.pairing,
        network.route,
        network.most_susceptible,
    )
    node, time = sim.people.nodes[pairing.block], case.time
    span = pairing.spans[span_at(pairing, sim.people, case.group, node)]
    begin_visit(pairing, span, node)
    if sim.people.size > _BITS_FIT_IN_CACHE:
        _look_ahead(sim, pairing)
    for unfired in range(span.degree, 0, -1):
        time = next_transmission(sim, route, network.rates, unfired * most, time)
        if time == math.inf:
            break
        partner, group = pick_partner(pairing, sim.rng, span, unfired)
        if partner == NOBODY:
            continue
        weight, when = network.susceptibility[group], time
        if weight < most and weight <= uniform(sim.rng) * most:
            when = next_transmission(sim, route, network.rates, weight, time)
        if when < math.inf:
            transmit(sim, when, header_of(sim, route, case.person), partner)


@outlined
def _look_ahead(sim: Simulator, pairing: Pairing) -> None:
    """Start to load the stubs of someone who is about to be exposed."""
    people, node = sim.people, target_of(peek(sim.queue, 4))
    person = node - pairing.block * people.size
    if 0 <= person < people.size:
        span = pairing.spans[span_at(pairing, people, group_of(people, person), node)]
        prefetch_bit(pairing.taken, first_stub(span, node))
