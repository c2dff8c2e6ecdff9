"""Transmission to people picked at random, which mass action and encounters share.

A case's transmissions are drawn at infection, but only the first few if there are very many. The
case then waits as a *sender* until the last of those is due. By then whole groups may be exposed,
and nothing more need be sent to them.
"""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, outlined, record
from epiroutes._compiled.knobs import TRANSMISSION
from epiroutes._simulation.arrivals import arrival
from epiroutes._simulation.cost import Cost
from epiroutes._simulation.events import header_of, schedule, source_of, target_of, transmit
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, WHOLE_GROUPS, cohort_at, first_cohort
from epiroutes._simulation.people.sampler import (
    WeightedSampler,
    anyone_in,
    draw_group,
    draw_node,
    make_sampler,
    weigh,
)
from epiroutes._simulation.simulator import Part, Setup, Simulator, must_stop
from epiroutes._system import Route, System

_BURST = 32
_SENDER = record(rate=float, end=float, group=int)  # Of one sojourn.


class Mixing(Struct):
    route: int
    rates: FloatArray  # [group, stage]
    activity: FloatArray  # [cohort − first_cohort]
    first_cohort: int
    sampler: WeightedSampler
    aims: FloatArray  # [from, to]: the share of transmissions, times susceptibility
    reach: FloatArray  # The same, cumulative, over the groups that are open.
    senders: Records  # Those who are waiting, and then the current one.
    waiting: int = 0
    open_groups: int = 0  # Those in which someone is not exposed.


def senders(system: System, route: Route, each: FloatArray, shares: FloatArray) -> int:
    """Room for the sojourns that outlast a burst. Any beyond it just do not wait."""
    outlasting = shares @ np.exp(-_BURST / np.maximum(each, 1))
    return min(int(2 * system.size * outlasting * np.count_nonzero(route.rates)), 2**31 - 2)


def cost(system: System, route: Route, each: FloatArray, shares: FloatArray) -> Cost:
    """For types with these shares of the population, whose cases transmit `each` times."""
    queued = shares @ np.minimum(each, (_BURST + 1) * np.count_nonzero(route.rates))
    room = senders(system, route, each, shares) * _SENDER.itemsize
    return Cost(float(queued), float(system.size * (shares @ each)), room)


def part(
    setup: Setup,
    route: Route,
    targets: FloatArray,
    block: int,
    activity: list[FloatArray],
    senders: int,
) -> Part:
    aims = np.ascontiguousarray(targets * route.susceptibility)
    if not (route.transmits and aims.any()):
        return Part()
    mixing = Mixing(
        setup.number(route),
        np.outer(route.infectivity, route.rates),
        np.concatenate(activity),
        first_cohort(setup.people, block),
        make_sampler(setup.people, block, activity),
        aims,
        np.zeros_like(aims),
        np.empty(senders + 1, _SENDER),
    )
    return Part(
        max(block, 0),
        at_start=((_start, mixing),),
        at_infection=((_spread, mixing),),
        at_event=(_resume, mixing) if senders else None,
    )


@kernel
def _start(sim: Simulator, mixing: Mixing) -> None:
    mixing.waiting = 0
    weigh(mixing.sampler, sim.people)
    _aim(sim, mixing)


@kernel
def _spread(sim: Simulator, mixing: Mixing) -> None:
    case, block, activity = sim.case, mixing.sampler.block, 1.0
    if block != WHOLE_GROUPS:
        cohort = cohort_at(sim.people, block, case.group, sim.people.nodes[block])
        activity = mixing.activity[cohort - mixing.first_cohort]
    for index in range(case.sojourns):
        sojourn, sender = case.course[index], mixing.senders[mixing.waiting]
        sender.rate = activity * mixing.rates[case.group, sojourn.stage]
        sender.end, sender.group = sojourn.end, case.group
        header = header_of(sim, mixing.route, case.person)
        burst = _BURST if mixing.waiting < len(mixing.senders) - 1 else -1
        time = _send(sim, mixing, sender, header, sojourn.start, burst)
        if time < math.inf:
            schedule(sim, time, header, mixing.waiting)
            mixing.waiting += 1


@kernel
def _resume(sim: Simulator, mixing: Mixing, time: float, payload: int) -> int:
    _aim(sim, mixing)
    header = header_of(sim, mixing.route, source_of(sim, payload))
    time = _send(sim, mixing, mixing.senders[target_of(payload)], header, time, _BURST)
    if time < math.inf:
        schedule(sim, time, header, target_of(payload))
    return NOBODY


@inlined
def _send(
    sim: Simulator, mixing: Mixing, sender: Record, header: int, time: float, burst: int
) -> float:
    """Queue a burst, or all if it is negative. Give the time to resume, or infinity."""
    reach = mixing.reach[sender.group]
    rate = sender.rate * reach[-1]
    while rate > 0 and not must_stop(sim):
        if burst == 0:
            return time
        burst -= 1
        time = arrival(sim, mixing.route, TRANSMISSION, rate, time, sender.end)
        if time >= sender.end:
            break
        group = draw_group(sim.rng, reach)
        if mixing.sampler.block == WHOLE_GROUPS:
            node = anyone_in(sim.people, sim.rng, group)
        else:
            node = draw_node(mixing.sampler, sim.people, sim.rng, group, 1)
        if node != NOBODY:
            transmit(sim, time, header, node)
    return math.inf


@outlined
def _aim(sim: Simulator, mixing: Mixing) -> None:
    groups, open_groups = sim.people.groups, 0
    for group in groups:
        open_groups += group.unexposed > 0
    if open_groups != mixing.open_groups:
        mixing.open_groups = open_groups
        for sender in range(len(groups)):
            total = 0.0
            for target in range(len(groups)):
                total += mixing.aims[sender, target] * (groups[target].unexposed > 0)
                mixing.reach[sender, target] = total
