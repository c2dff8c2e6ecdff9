"""Calling off a transmission when it comes due, by a look at its source and its target.

Transmissions are drawn as if nobody were isolated and every knob for groups were at its ceiling.
Keeping each with the right chance then leaves a Poisson process of the right rate.
"""

from epiroutes._compiled.jit import inlined, kernel, outlined
from epiroutes._compiled.knobs import INFECTIVITY, SUSCEPTIBILITY, TRANSMISSION, factor, of_group
from epiroutes._simulation.events import route_of, source_of
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.people.nodes import NOBODY, group_of
from epiroutes._simulation.simulator import Simulator


@kernel
def is_called_off(sim: Simulator, time: float, payload: int, node: int) -> bool:
    number, source, chance = route_of(sim, payload), source_of(sim, payload), 1.0
    route, people = sim.routes[number], sim.people
    if route.is_direct:
        chance = unisolated_share(sim, source, time)
    if route.has_group_knobs:
        sender = group_of_label(sim, source) if route.is_direct else NOBODY
        target = group_of(people, node - route.block * people.size)
        chance *= _group_factor(sim, number, sender, target, time) / route.ceiling
    return bool(chance < 1 and uniform(sim.rng) >= chance)


@inlined
def unisolated_share(sim: Simulator, label: int, time: float) -> float:
    """The share of a case's transmissions that isolation does not prevent."""
    if not sim.traces or time < sim.traced.items[label].found:
        return 1.0
    return float(1 - sim.isolation[sim.traced.items[label].finder])


@inlined
def group_of_label(sim: Simulator, label: int) -> int:
    return int(sim.traced.items[label].group) if sim.traces else group_of(sim.people, label)


@inlined
def risk_factor(sim: Simulator, route: int, sender: int, target: int, time: float) -> float:
    """All that multiplies the risk in one encounter between two groups at a time."""
    product = sim.routes[route].drift * knob_at(sim, route, TRANSMISSION, 0, time)
    return float(product * _group_factor(sim, route, sender, target, time))


@inlined
def _group_factor(sim: Simulator, route: int, sender: int, target: int, time: float) -> float:
    infectivity = 1.0 if sender == NOBODY else knob_at(sim, route, INFECTIVITY, sender, time)
    return infectivity * knob_at(sim, route, SUSCEPTIBILITY, target, time)


@outlined
def knob_at(sim: Simulator, route: int, knob: int, group: int, time: float) -> float:
    return factor(sim.knobs, of_group(sim.knobs, route, group), knob, time, time)
