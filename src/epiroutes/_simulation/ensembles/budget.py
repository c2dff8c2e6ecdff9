"""The memory and the work that runs will need. What cannot be had is refused before any starts."""

from typing import NamedTuple

from epiroutes._base import limits
from epiroutes._base.errors import InputError
from epiroutes._base.text import printable
from epiroutes._simulation.cost import is_thinned, key_of, rise
from epiroutes._simulation.events import source_shift
from epiroutes._simulation.machinery.bitset import bitset_bytes
from epiroutes._simulation.machinery.queue import EVENT
from epiroutes._simulation.routes import cost_of
from epiroutes._simulation.simulator import INFECTION
from epiroutes._system import System

STEPS_PER_RUN = 2e10


class Budget(NamedTuple):
    """Of one thread."""

    queue: int  # Events. A run that outgrows them is done again with more.
    beside_queue: int  # Bytes.

    @property
    def bytes(self) -> int:
        return self.beside_queue + self.queue * EVENT.itemsize


def budget_for(system: System, horizon: float, events: bool, people: bool) -> Budget:
    blocks = max(len(system.blocks), 1)
    largest = min(limits.SIMULATED_PEOPLE, limits.SIMULATED_STUBS // blocks)
    if events or system.traces or any(is_thinned(system, route) for route in system.routes):
        # An event's payload must have room for the person who caused it.
        largest = min(largest, 2 ** (64 - source_shift(len(system.routes))) - 1)
    if system.size > largest:
        raise InputError(f"size: the limit for a simulation is {largest:,} people. Give fewer.")
    costs = [cost_of(system, route, horizon, events) for route in system.routes]
    for stage, knobs in zip(system.courses.stages, system.leaving_by_group, strict=True):
        for knob in set(knobs):
            rise(knob, f"stages.{printable(stage)}")
    for route, cost in zip(system.routes, costs, strict=True):
        for knob in set(route.all_knobs):
            rise(knob, key_of(route))
        if not cost.steps <= STEPS_PER_RUN:
            raise InputError(
                f"{key_of(route)}: one run would take about {cost.steps:.2g} steps, and the limit "
                f"for a simulation is {STEPS_PER_RUN:.0e}. Lower its rates, the size or the time."
            )
    queue = _queue_capacity(system, sum(cost.queued for cost in costs))
    logged = system.size * INFECTION.itemsize * (events or people) + system.size * 8 * people
    others = bitset_bytes(blocks * system.size) + logged + sum(cost.bytes for cost in costs)
    return Budget(queue, int(others))


def require_affordable(system: System, *, events: bool = False, people: bool = False) -> None:
    """Refuse what is too much however short the runs are."""
    budget_for(system, 0.0, events, people)


def _queue_capacity(system: System, per_case: float) -> int:
    # The quicker the epidemic, the more of its events are waiting at once.
    waiting = min(max(0.4, per_case / 16), 1.05)
    return int(system.size * (system.initial_infected + waiting * per_case))
