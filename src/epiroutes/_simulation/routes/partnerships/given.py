"""Transmission on a real network that does not change."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, inlined, kernel, outlined
from epiroutes._simulation.arrivals import transmit_to_partner
from epiroutes._simulation.events import SPARE_ROOM, header_of, release_if_full, target_of
from epiroutes._simulation.machinery.bitset import is_set
from epiroutes._simulation.machinery.containers import append
from epiroutes._simulation.machinery.intrinsics import keep_apart, prefetch
from epiroutes._simulation.machinery.queue import peek, write
from epiroutes._simulation.machinery.random import exponential
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import group_of
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._system import Network, RealNetworks
from epiroutes._system.real import by_owner

_FITS_IN_CACHE = 20_000  # Stubs
_AT_ONCE, _DRAWS = SPARE_ROOM, 48
_weights: WeakKeyDictionary[RealNetworks, dict[int, FloatArray]] = WeakKeyDictionary()


class Adjacency(Struct):
    """A stub's number is its place in `partners`."""

    first: IntArray  # [labelled person + 1]: where their stubs start
    partners: IntArray


class Given(Struct):
    route: int
    adjacency: Adjacency
    rates: FloatArray  # [group, stage]
    susceptibility: FloatArray  # [group]
    weights: FloatArray  # [stub], or empty
    # If all partners are alike:
    waits: FloatArray  # [group, stage]: the mean time to a transmission
    draws: FloatArray  # Exponential numbers, of which the first few are used up.
    used: int = 0


def make_adjacency(real: RealNetworks, column: int) -> Adjacency:
    offsets, partners = real.adjacency
    first = offsets[column]
    return Adjacency(first - first[0] if column else first, partners[first[0] : first[-1]])


def part(setup: Setup, route: Network) -> Part:
    real = setup.system.real
    assert real
    adjacency, weights = make_adjacency(real, route.column), _by_stub(real, route.column)
    rates, susceptibility = np.outer(route.infectivity, route.rates), route.susceptibility.copy()
    with np.errstate(divide="ignore", over="ignore"):
        waits = 1 / (rates * susceptibility[0])
    number, draws = setup.number(route), np.zeros(_DRAWS)
    network = Given(number, adjacency, rates, susceptibility, weights, waits, draws)
    part = Part(at_found=(_list_partners, network))
    varies = route.knobs["transmission"] or setup.routes["is_thinned"][number]
    if len(weights) or np.ptp(susceptibility) or varies:
        return part._replace(at_infection=((_spread, network),))
    start, spread = ((_forget_draws, network),), ((_spread_evenly, network),)
    return part._replace(at_start=start, at_resume=start, at_infection=spread)


def _by_stub(real: RealNetworks, column: int) -> FloatArray:
    known, weights = _weights.setdefault(real, {}), real.weights[column]
    if weights is None:
        return np.zeros(0)
    if column not in known:
        known[column] = weights[by_owner(real.pairs[column]) >> 1].astype(float)
    return known[column]


@inlined
def stubs_of(adjacency: Adjacency, person: int) -> tuple[int, int]:
    if person + 1 >= len(adjacency.first):
        return 0, 0
    return int(adjacency.first[person]), int(adjacency.first[person + 1])


@kernel
def _spread(sim: Simulator, network: Given) -> None:
    _look_ahead(sim, network.adjacency)
    first, last = stubs_of(network.adjacency, sim.case.person)
    for stub in range(first, last):
        partner = network.adjacency.partners[stub]
        if not is_set(sim.people.exposed, partner):
            weight = network.weights[stub] if len(network.weights) else 1.0
            weight *= network.susceptibility[group_of(sim.people, partner)]
            transmit_to_partner(sim, network.route, network.rates, weight, partner)


@kernel
def _list_partners(sim: Simulator, network: Given) -> None:
    first, last = stubs_of(network.adjacency, sim.case.person)
    for stub in range(first, last):
        sim.contacts.items[append(sim.contacts)] = network.adjacency.partners[stub]


@kernel
def _spread_evenly(sim: Simulator, network: Given) -> None:
    """When all partners are alike, a few at a time are tried without a branch."""
    case = sim.case
    _look_ahead(sim, network.adjacency)
    first, last = stubs_of(network.adjacency, case.person)
    for index in range(case.sojourns):
        sojourn, stub = case.course[index], first
        mean = network.waits[case.group, sojourn.stage] / sim.routes[network.route].scale
        while stub < last and mean < math.inf:
            if network.used > len(network.draws) - _AT_ONCE:
                _replace_draws(sim, network)
            _try_partners(sim, network, sojourn, mean, stub, last)
            stub += _AT_ONCE
            release_if_full(sim)


@inlined
def _try_partners(
    sim: Simulator, network: Given, sojourn: Record, mean: float, first: int, last: int
) -> None:
    header, start, end = header_of(sim, network.route, sim.case.label), sojourn.start, sojourn.end
    used, holding, soonest = network.used, sim.holding, sim.soonest
    for stub in range(first, first + _AT_ONCE):
        partner = network.adjacency.partners[min(stub, last - 1)]
        time = start + network.draws[used] * mean
        is_open = (stub < last) & (not is_set(sim.people.exposed, partner))
        write(sim.held[holding], time, header | partner)
        used, holding = used + is_open, holding + (is_open & (time < end))
        soonest = time if time < soonest else soonest
    network.used, sim.holding, sim.soonest = used, holding, soonest


@outlined
def _replace_draws(sim: Simulator, network: Given) -> None:
    keep_apart()
    for index in range(network.used):
        network.draws[index] = exponential(sim.rng)
    network.used = 0


@kernel
def _forget_draws(sim: Simulator, network: Given) -> None:
    network.used = len(network.draws)


@inlined
def _look_ahead(sim: Simulator, adjacency: Adjacency) -> None:
    """Start to load the partners of those who are about to be exposed."""
    if len(adjacency.partners) > _FITS_IN_CACHE:
        prefetch(adjacency.first, target_of(peek(sim.queue, 12)))
        person = min(target_of(peek(sim.queue, 6)), len(adjacency.first) - 1)
        prefetch(adjacency.partners, adjacency.first[person])
        prefetch(adjacency.partners, adjacency.first[person] + 3)
