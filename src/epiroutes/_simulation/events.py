"""Events on their way to the queue, and from it.

An event is a transmission to a node, or one that a route schedules for itself. A transmission to
someone who is already exposed is dropped. In a large population, looking that up misses the cache,
so events are held in a buffer while their bits load, and are then checked together.

An event's payload is one word. From the lowest bit it has the target, whether it is a route's own,
the route, and the label of the person who caused it.
"""

import math

from epiroutes._compiled.jit import Records, inlined, kernel
from epiroutes._simulation.machinery.bitset import is_set, prefetch_bit
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.queue import (
    bring_near,
    gather,
    is_drained,
    next_time,
    push,
    write,
)
from epiroutes._simulation.simulator import Simulator

HELD = 64
SPARE_ROOM = 4  # So many can be added before `release_if_full`.
OWN = 1 << 31
_ROUTE_SHIFT = 32
_TOO_FEW_TO_CHECK = 4

# A route's own event at this time comes after the initial cases, and is then read as at time 0.
JUST_AFTER_START = math.ulp(0.0)


def source_shift(routes: int) -> int:
    return _ROUTE_SHIFT + (routes + 1).bit_length()  # Seeding and tracing have events too.


@inlined
def header_of(sim: Simulator, route: int, source: int) -> int:
    """A payload without its target."""
    return (source + 1) << sim.source_shift | route << _ROUTE_SHIFT


@inlined
def target_of(payload: int) -> int:
    return payload & (OWN - 1)


@inlined
def route_of(sim: Simulator, payload: int) -> int:
    return (payload & ((1 << sim.source_shift) - 1)) >> _ROUTE_SHIFT


@inlined
def source_of(sim: Simulator, payload: int) -> int:
    return ((payload >> sim.source_shift) & ((1 << (64 - sim.source_shift)) - 1)) - 1


@inlined
def hold(sim: Simulator, time: float, payload: int, is_wanted: bool) -> None:
    """A condition that is as often true as false costs less here than as a branch."""
    holding, time_if_wanted = sim.holding, time if is_wanted else math.inf
    write(sim.held[holding], time, payload)
    sim.holding = holding + is_wanted
    sim.soonest = time_if_wanted if time_if_wanted < sim.soonest else sim.soonest
    release_if_full(sim)


@inlined
def release_if_full(sim: Simulator) -> None:
    if sim.holding >= HELD:
        call(sim.release, (sim,))


@inlined
def transmit(sim: Simulator, time: float, header: int, node: int) -> None:
    prefetch_bit(sim.people.exposed, node)
    hold(sim, time, header | node, True)


@inlined
def schedule(sim: Simulator, time: float, header: int, target: int) -> None:
    """Queue an event for a route itself. The target means what the route likes."""
    hold(sim, time, header | OWN | target, True)


@inlined
def comes_next(sim: Simulator, time: float) -> bool:
    """Whether an event at this time would be the next, so that it can do without the queue."""
    return time < min(next_time(sim.queue), sim.soonest) and time <= sim.horizon


@kernel
def release(sim: Simulator) -> None:
    """Queue what is held. This must come before an event is taken that is later than any."""
    release_here(sim)


@inlined
def release_here(sim: Simulator) -> None:
    """The same, without a call."""
    count = sim.holding
    if count > _TOO_FEW_TO_CHECK:
        count = _drop_exposed(sim, sim.held, count)
    for index in range(count):
        push(sim.queue, sim.held[index].time, sim.held[index].payload)
    sim.holding, sim.soonest = 0, math.inf


@kernel
def refill(sim: Simulator) -> None:
    """Bring the next events near, if there are any."""
    queue = sim.queue
    call(sim.release, (sim,))
    while is_drained(queue) and queue.levels:
        bring_near(queue, _drop_exposed(sim, queue.gathered, gather(queue)))


@inlined
def _drop_exposed(sim: Simulator, events: Records, count: int) -> int:
    kept = 0
    for index in range(count):
        time, payload = events[index].time, events[index].payload
        is_exposure = payload & OWN == 0
        write(events[kept], time, payload)
        kept += 1 - (is_exposure & is_set(sim.people.exposed, target_of(payload) * is_exposure))
    return kept
