"""Infections caught elsewhere: a Poisson process, each of whose events schedules the next."""

from epiroutes._base import limits
from epiroutes._base.errors import InputError
from epiroutes._compiled.jit import inlined, kernel
from epiroutes._simulation.arrivals import transmission_time
from epiroutes._simulation.cost import Cost, group_ceiling, key_of, peak
from epiroutes._simulation.events import header_of, schedule
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, weights_of
from epiroutes._simulation.people.sampler import WeightedSampler, draw_node, make_sampler, weigh
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._system import Imports, System


class Travel(Struct):
    route: int
    rate: float
    start: float
    end: float
    chosen: WeightedSampler


def cost(system: System, route: Imports, horizon: float, logs: bool) -> Cost:
    span = max(min(route.end, horizon) - route.start, 0)
    arrivals = route.rate * span * peak(route.knobs["transmission"]) * group_ceiling(route)
    if not arrivals <= limits.TRANSMISSIONS_PER_CASE * system.size:
        raise InputError(
            f"{key_of(route)}.rate: {arrivals:.3g} infections would arrive among {system.size:,} "
            f"people, and the limit for a simulation is {limits.TRANSMISSIONS_PER_CASE:,} for each "
            "person. Lower the rate or its factors."
        )
    return Cost(steps=arrivals)


def part(setup: Setup, route: Imports) -> Part:
    if not route.transmits:
        return Part()  # It has no state.
    chosen = make_sampler(setup.people, *weights_of(route.chosen))
    travel = Travel(setup.number(route), route.rate, route.start, route.end, chosen)
    start = ((_start, travel),)
    return Part(max(chosen.block, 0), at_start=start, at_resume=start, at_event=(_arrive, travel))


@kernel
def _start(sim: Simulator, travel: Travel) -> None:
    weigh(travel.chosen, sim.people)
    _schedule_next(sim, travel, max(travel.start, sim.start))


@kernel
def _arrive(sim: Simulator, travel: Travel, time: float, payload: int) -> int:
    _schedule_next(sim, travel, time)
    return draw_node(travel.chosen, sim.people, sim.rng, 0, len(sim.people.groups))


@inlined
def _schedule_next(sim: Simulator, travel: Travel, after: float) -> None:
    time = transmission_time(sim, travel.route, travel.rate, after, travel.end)
    if time < travel.end:
        schedule(sim, time, header_of(sim, travel.route, NOBODY), 0)
