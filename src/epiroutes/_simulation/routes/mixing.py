"""Transmission to people picked at random, which mass action and encounters share.

A case's transmissions are drawn at infection, but only the first few if there are very many. The
case then waits as a *sender* until the last of those is due. By then whole groups may be exposed,
and nothing more need be sent to them.
"""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, outlined, record
from epiroutes._simulation.arrivals import transmission_time
from epiroutes._simulation.cost import Cost, group_ceiling, peak
from epiroutes._simulation.events import header_of, schedule, source_of, target_of, transmit
from epiroutes._simulation.machinery.calls import call, hook_type
from epiroutes._simulation.machinery.random import uniform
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
from epiroutes._simulation.thinning import risk_factor
from epiroutes._system import Route, System

_BURST = 32
_MOST_WAITING = 2**16  # In runs that pause, whose memory must not go with the population.
_SENDER = record(rate=float, end=float, group=np.int32, stage=np.int32)  # Of one sojourn.


class Mixing(Struct):
    route: int
    rates: FloatArray  # [group, stage]
    activity: FloatArray  # [cohort − first_cohort]
    first_cohort: int
    sampler: WeightedSampler
    aims: FloatArray  # [from, to]: the share of transmissions, times susceptibility
    reach: FloatArray  # The same, cumulative, over the groups that are open.
    susceptibility: FloatArray  # [group]
    highest_risk: float  # In one encounter, before any drift. It is 0 if `rates` are not risks.
    is_over_cap: Record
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
    is_risk: bool = False,
) -> Part:
    aims = np.ascontiguousarray(targets * route.susceptibility)
    if not (route.transmits and aims.any()):
        return Part()  # It has no state.
    rates = np.outer(route.infectivity, route.rates)
    senders = min(senders, _MOST_WAITING) if setup.pauses else senders
    most = route.susceptibility.max() * peak(route.knobs["transmission"]) * group_ceiling(route)
    mixing = Mixing(
        setup.number(route),
        rates,
        np.concatenate(activity),
        first_cohort(setup.people, block),
        make_sampler(setup.people, block, activity),
        aims,
        np.zeros_like(aims),
        route.susceptibility.copy(),
        rates.max() * most * is_risk,
        np.zeros(1, hook_type(int, int, int, float, returns=bool))[0],
        np.empty(senders + 1, _SENDER),
    )
    may_pass_1 = bool(mixing.highest_risk > 1 or (is_risk and setup.pauses))  # With a drift.
    return Part(
        max(block, 0),
        at_start=((_start, mixing),),
        at_resume=((_start, mixing),),
        at_infection=((_spread, mixing),),
        at_event=(_send_more, mixing) if senders else None,
        own=((mixing.is_over_cap, (_is_over_cap, mixing)),) * may_pass_1,
    )


@kernel
def _start(sim: Simulator, mixing: Mixing) -> None:
    mixing.waiting, mixing.open_groups = 0, -1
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
        if sender.rate == 0:
            continue
        sender.end, sender.group, sender.stage = sojourn.end, case.group, sojourn.stage
        header = header_of(sim, mixing.route, case.label)
        burst = _BURST if mixing.waiting < len(mixing.senders) - 1 else -1
        time = _send(sim, mixing, sender, header, sojourn.start, burst)
        if time < math.inf:
            schedule(sim, time, header, mixing.waiting)
            mixing.waiting += 1


@kernel
def _send_more(sim: Simulator, mixing: Mixing, time: float, payload: int) -> int:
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
    is_capped = mixing.highest_risk * sim.routes[mixing.route].drift > 1
    while rate > 0 and not must_stop(sim):
        if burst == 0:
            return time
        burst -= 1
        time = transmission_time(sim, mixing.route, rate, time, sender.end)
        if time >= sender.end:
            break
        group = draw_group(sim.rng, reach)
        if is_capped and call(mixing.is_over_cap, (sim, sender.group, sender.stage, group, time)):
            continue
        if mixing.sampler.block == WHOLE_GROUPS:
            node = anyone_in(sim.people, sim.rng, group)
        else:
            node = draw_node(mixing.sampler, sim.people, sim.rng, group, 1)
        if node != NOBODY:
            transmit(sim, time, header, node)
    return math.inf


@kernel
def _is_over_cap(
    sim: Simulator, mixing: Mixing, sender: int, stage: int, target: int, time: float
) -> bool:
    """Thin the transmissions that were drawn at a risk above 1, down to one in each encounter."""
    risk = mixing.rates[sender, stage] * mixing.susceptibility[target]
    risk *= risk_factor(sim, mixing.route, sender, target, time)
    return bool(risk > 1 and uniform(sim.rng) * risk >= 1)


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
