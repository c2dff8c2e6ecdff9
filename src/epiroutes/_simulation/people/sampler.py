"""Picking someone at random: anyone in a group, or in proportion to a weight of their type."""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, columns, inlined, record
from epiroutes._simulation.machinery.random import below, choose, uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, SimulatedPeople, first_cohort, member

_BIN = record(cohort=int, weight=float, start=float)  # It starts at the weight of all before.


class WeightedSampler(Struct):
    block: int
    bins: Records  # For each cohort with a weight, and one more to end them.
    first: IntArray  # [group + 1]: where its bins start


def make_sampler(
    people: SimulatedPeople, block: int, by_group: list[FloatArray]
) -> WeightedSampler:
    weights = np.concatenate(by_group)
    kept = np.flatnonzero(weights)
    cohorts = np.append(first_cohort(people, block) + kept, 0)
    bins = columns(_BIN, len(cohorts), cohort=cohorts, weight=np.append(weights[kept], 0))
    return WeightedSampler(block, bins, np.searchsorted(kept, np.cumsum([0, *map(len, by_group)])))


@inlined
def weigh(sampler: WeightedSampler, people: SimulatedPeople) -> None:
    """Start a run, whose cohorts have new sizes."""
    total = 0.0
    for each in sampler.bins:
        each.start = total
        total += each.weight * people.cohorts[each.cohort].people


@inlined
def draw_node(
    sampler: WeightedSampler, people: SimulatedPeople, rng: Record, group: int, groups: int
) -> int:
    """A node in some `groups` from `group` on, or NOBODY if nobody there has any weight."""
    bins, first, last = sampler.bins, sampler.first[group], sampler.first[group + groups]
    low, high = bins[first].start, bins[last].start
    point = low + uniform(rng) * (high - low)
    if point >= high:
        return NOBODY
    cohort = bins[containing(bins, first, last, point)].cohort
    return member(people, sampler.block, cohort, below(rng, people.cohorts[cohort].people))


@inlined
def draw_group(rng: Record, cumulative: FloatArray) -> int:
    return choose(rng, cumulative) if len(cumulative) > 1 else 0


@inlined
def anyone_in(people: SimulatedPeople, rng: Record, group: int) -> int:
    members = people.groups[group]
    return int(members.first + below(rng, members.last - members.first))
