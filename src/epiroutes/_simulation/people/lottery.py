"""Picking someone at random: anyone in a group, or in proportion to a weight of their type."""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, columns, inlined, record
from epiroutes._simulation.machinery.random import below, choose, uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.seats import NOBODY, SimulatedPeople, first_cohort, member

_TICKET = record(cohort=int, weight=float, start=float)  # It starts at the weight of all before.


class Lottery(Struct):
    block: int
    tickets: Records  # For each cohort with a weight, and one more to end them.
    first: IntArray  # [group + 1]: where its tickets start


def make_lottery(people: SimulatedPeople, block: int, by_group: list[FloatArray]) -> Lottery:
    weights = np.concatenate(by_group)
    kept = np.flatnonzero(weights)
    cohorts = np.append(first_cohort(people, block) + kept, 0)
    tickets = columns(_TICKET, len(cohorts), cohort=cohorts, weight=np.append(weights[kept], 0))
    return Lottery(block, tickets, np.searchsorted(kept, np.cumsum([0, *map(len, by_group)])))


@inlined
def weigh(lottery: Lottery, people: SimulatedPeople) -> None:
    """Start a run, whose cohorts have new sizes."""
    total = 0.0
    for ticket in lottery.tickets:
        ticket.start = total
        total += ticket.weight * people.cohorts[ticket.cohort].people


@inlined
def draw_seat(
    lottery: Lottery, people: SimulatedPeople, rng: Record, group: int, groups: int
) -> int:
    """A seat in some `groups` from `group` on, or NOBODY if nobody there has any weight."""
    tickets, first, last = lottery.tickets, lottery.first[group], lottery.first[group + groups]
    low, high = tickets[first].start, tickets[last].start
    point = low + uniform(rng) * (high - low)
    if point >= high:
        return NOBODY
    cohort = tickets[containing(tickets, first, last, point)].cohort
    return member(people, lottery.block, cohort, below(rng, people.cohorts[cohort].people))


@inlined
def draw_group(rng: Record, cumulative: FloatArray) -> int:
    return choose(rng, cumulative) if len(cumulative) > 1 else 0


@inlined
def anyone_in(people: SimulatedPeople, rng: Record, group: int) -> int:
    members = people.groups[group]
    return int(members.first + below(rng, members.last - members.first))
