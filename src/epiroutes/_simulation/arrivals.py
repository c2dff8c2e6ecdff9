"""Poisson processes whose rate a knob scales."""

import math

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import inlined, kernel
from epiroutes._compiled.knobs import TRANSMISSION, ceiling, factor, is_constant
from epiroutes._simulation.events import header_of, hold
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.random import exponential, uniform
from epiroutes._simulation.simulator import Simulator, must_stop


@inlined
def arrival(sim: Simulator, owner: int, knob: int, rate: float, start: float, end: float) -> float:
    """The first arrival after `start`. A time at or past `end` means that there is none before."""
    if is_constant(sim.knobs, owner, knob):
        return start + exponential(sim.rng) / rate
    return float(call(sim.thinned, (sim, owner, knob, rate, start, end)))


@inlined
def transmission_time(sim: Simulator, route: int, rate: float, start: float, end: float) -> float:
    """The same for a route's transmissions, with its drift and the ceiling of its groups' knobs."""
    own = sim.routes[route]
    if own.is_level:
        return float(start + exponential(sim.rng) / (rate * own.scale * own.level))
    return float(call(sim.thinned, (sim, route, TRANSMISSION, rate * own.scale, start, end)))


@kernel
def thinned(sim: Simulator, owner: int, knob: int, rate: float, time: float, end: float) -> float:
    """Draw at the knob's ceiling, and keep each arrival with the chance factor / ceiling."""
    knobs, rng = sim.knobs, sim.rng
    while time < end and not sim.halt[0]:
        bound, until = ceiling(knobs, owner, knob, time)
        candidate = time + exponential(rng) / (rate * bound) if bound > 0 else math.inf
        time = min(candidate, until)
        if candidate < until and uniform(rng) * bound < factor(knobs, owner, knob, time, time):
            return time
    return max(time, end)


@inlined
def next_transmission(
    sim: Simulator, route: int, rates: FloatArray, weight: float, after: float
) -> float:
    """When the current case next transmits, at `weight` times rates[group, stage], or infinity."""
    case = sim.case
    for index in range(case.sojourns):
        sojourn = case.course[index]
        rate = weight * rates[case.group, sojourn.stage]
        if rate > 0 and after < sojourn.end:
            time = transmission_time(sim, route, rate, max(after, sojourn.start), sojourn.end)
            if time < sojourn.end:
                return time
    return math.inf


@inlined
def transmit_to_partner(
    sim: Simulator, route: int, rates: FloatArray, weight: float, node: int
) -> None:
    """Along a lasting contact only the first transmission matters, unless it may be called off."""
    header, time = header_of(sim, route, sim.case.label), sim.case.time
    while True:
        time = next_transmission(sim, route, rates, weight, time)
        hold(sim, time, header | node, time < math.inf)
        if not sim.routes[route].is_thinned or time == math.inf or must_stop(sim):
            return
