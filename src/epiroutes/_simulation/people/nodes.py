"""Who is who, without a record for each person.

In each block of routes everyone is a *node*, as in one layer of a multilayer network. Nodes are in
order of group and then of type, so a run's degrees and activities are just the sizes of its
cohorts, the people of one type. Blocks are independent, so which nodes are the same person is drawn
only when a transmission first reaches one of them. That person is then exposed: infected, or found
to be immune. A person's number is their node in the first block.
"""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, columns, inlined, outlined, record
from epiroutes._simulation.machinery.bitset import (
    Bitset,
    clear_bits,
    draw_unset,
    empty_bitset,
    set_bit,
)
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._system import Chosen, System

NOBODY = -1
WHOLE_GROUPS = -1  # In place of a block: each group is one cohort, with the first block's nodes.

# `first` and `last` bound a half-open range in the array named beside them.
GROUP = record(first=int, last=int, unexposed=int)  # people
TABLE = record(first=int, last=int, first_node=int, people=int)  # cohorts; one group in one block
COHORT = record(cumulative=float, start=int, people=int)  # It starts at a node.


class SimulatedPeople(Struct):
    size: int
    groups: Records
    exposed: Bitset  # [block × size + node]
    nodes: IntArray  # [block]: those of the current person
    tables: Records  # [(block + 1) × groups + group]
    cohorts: Records
    first_drawn: int  # The first block that each run fills anew: 1 after real people, or else 0.
    # Real people keep their own numbers, so their cohorts need these two.
    members: IntArray  # The labelled, in order of cohort. The unlabelled come before them.
    cohort_of: IntArray  # [labelled person]


def group_sizes(system: System) -> IntArray:
    """By quota, with the largest remainders rounded up."""
    exact = system.shares * system.size
    sizes = np.floor(exact).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: system.size - sizes.sum()]] += 1
    return sizes


def make_people(system: System, choices: list[Chosen]) -> SimulatedPeople:
    sizes = group_sizes(system)
    groups = columns(GROUP, len(sizes), first=np.cumsum(sizes) - sizes, last=np.cumsum(sizes))
    shares = [np.ones(1)] * len(sizes)
    shares += [table.shares for block in system.blocks for table in block.tables]
    lengths = np.array(list(map(len, shares)))
    block, group = np.divmod(np.arange(len(shares)), len(sizes))
    tables = columns(
        TABLE,
        len(shares),
        first=np.cumsum(lengths) - lengths,
        last=np.cumsum(lengths),
        first_node=np.maximum(block - 1, 0) * system.size + groups["first"][group],
        people=sizes[group],
    )
    cumulative = np.concatenate([sums / sums[-1] for sums in map(np.cumsum, shares)])
    cohorts = columns(COHORT, len(cumulative), cumulative=cumulative)
    cohorts["start"][: len(sizes)], cohorts["people"][: len(sizes)] = groups["first"], sizes
    members = cohort_of = np.zeros(0, np.int32)
    if system.real and any(weights_of(chosen)[0] == 0 for chosen in choices):
        firsts = tables["first"][len(sizes) :]
        cohort_of = (firsts[system.real.group] + system.real.types).astype(np.int32)
        members = np.argsort(cohort_of, kind="stable").astype(np.int32)
        counts = np.bincount(cohort_of - firsts[0])
        counts[0] += system.size - len(members)
        real = cohorts[firsts[0] :][: len(counts)]
        real["start"], real["people"] = np.cumsum(counts) - counts, counts
    blocks = max(len(system.blocks), 1)
    exposed, nodes = empty_bitset(blocks * system.size), np.zeros(blocks, np.int64)
    first_drawn = int(system.real is not None)
    return SimulatedPeople(
        system.size, groups, exposed, nodes, tables, cohorts, first_drawn, members, cohort_of
    )


def weights_of(chosen: Chosen) -> tuple[int, list[FloatArray]]:
    """The block that a choice depends on, and for each group the weights of its cohorts there."""
    if chosen.block is None or all(each.min() == each.max() for each in chosen.by_type):
        return WHOLE_GROUPS, [each[:1] for each in chosen.by_type]
    return chosen.block, list(chosen.by_type)


def first_cohort(people: SimulatedPeople, block: int) -> int:
    """A block's cohorts follow each other, group by group."""
    return int(people.tables["first"][(block + 1) * len(people.groups)])


@inlined
def fill_cohorts(people: SimulatedPeople, rng: Record) -> None:
    """Start a run: nobody is exposed, and cohorts are filled by quota."""
    clear_bits(people.exposed, rng)
    for group in people.groups:
        group.unexposed = group.last - group.first
    for index in range((people.first_drawn + 1) * len(people.groups), len(people.tables)):
        table, rounding, filled = people.tables[index], uniform(rng), 0
        for number in range(table.first, table.last):
            cohort = people.cohorts[number]
            cohort.start = table.first_node + filled
            cohort.people = quota(table.people, cohort.cumulative, rounding) - filled
            filled += cohort.people


@inlined
def quota(total: int, cumulative: float, rounding: float) -> int:
    return min(total, int(total * cumulative + rounding))


@inlined
def group_of(people: SimulatedPeople, person: int) -> int:
    group = 0
    for earlier in range(len(people.groups) - 1):
        group += people.groups[earlier].last <= person
    return group


@inlined
def mark_exposed(people: SimulatedPeople, rng: Record, block: int, node: int) -> int:
    """Mark all the nodes of whoever is at this one, and give their group."""
    group = match_nodes(people, people.exposed, rng, block, node)
    people.groups[group].unexposed -= 1
    return group


@inlined
def match_nodes(
    people: SimulatedPeople, matched: Bitset, rng: Record, block: int, node: int
) -> int:
    """Put in `people.nodes` those of whoever is at this one, and give their group.

    Blocks are independent, so any of the group's nodes that are still unmatched is as likely.
    """
    group = group_of(people, node - block * people.size)
    people.nodes[block] = node
    set_bit(matched, node)
    if len(people.nodes) > 1:
        _draw_other_nodes(people, matched, rng, block, people.groups[group])
    return group


@outlined
def _draw_other_nodes(
    people: SimulatedPeople, matched: Bitset, rng: Record, block: int, members: Record
) -> None:
    for other in range(len(people.nodes)):
        if other != block:
            first = other * people.size
            node = draw_unset(matched, rng, first + members.first, first + members.last)
            people.nodes[other] = node
            set_bit(matched, node)


@inlined
def cohort_at(people: SimulatedPeople, block: int, group: int, node: int) -> int:
    """The cohort of a node, in a block that runs fill anew."""
    table = people.tables[(block + 1) * len(people.groups) + group]
    return containing(people.cohorts, table.first, table.last, node)


@inlined
def own_cohort(people: SimulatedPeople, block: int, group: int) -> int:
    """The cohort of the current person, in any block."""
    if block >= people.first_drawn:
        return cohort_at(people, block, group, people.nodes[block])
    if block == WHOLE_GROUPS:
        return group
    if people.nodes[0] < len(people.cohort_of):
        return int(people.cohort_of[people.nodes[0]])
    return len(people.groups)  # The first real cohort has those who meet nobody.


@inlined
def member(people: SimulatedPeople, block: int, cohort: int, rank: int) -> int:
    """The node of one of a cohort's people."""
    place: int = people.cohorts[cohort].start + rank
    if not 0 <= block < people.first_drawn:
        return place
    unlabelled = people.size - len(people.members)
    if place < unlabelled:
        return len(people.members) + place
    return int(people.members[place - unlabelled])
