"""Who is who, without a record for each person.

In each block of routes everyone has a *seat*. Seats are in order of group and then of type, so a
run's degrees and activities are just the sizes of its *cohorts*, the people of one type. Blocks
are independent, so which seats belong together is drawn only when a transmission first reaches
one of them. That person is then *settled*: infected, or found immune. A person's number is their
seat in the first block.
"""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, columns, inlined, outlined, record
from epiroutes._simulation.machinery.marks import (
    Marks,
    draw_unmarked,
    empty_marks,
    mark,
    unmark_all,
)
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._system import Chosen, System

NOBODY = -1
WHOLE_GROUPS = -1  # In place of a block: each group is one cohort, with the first block's seats.

# `first` and `last` bound a half-open range in the array named beside them.
GROUP = record(first=int, last=int, unsettled=int, initial=int)  # people
TABLE = record(first=int, last=int, first_seat=int, people=int)  # cohorts; one group in one block
COHORT = record(cumulative=float, start=int, people=int)  # It starts at a seat.


class SimulatedPeople(Struct):
    size: int
    groups: Records
    settled: Marks  # [block × size + seat]
    seats: IntArray  # [block]: those of the person in hand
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
        first_seat=np.maximum(block - 1, 0) * system.size + groups["first"][group],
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
    settled, seats = empty_marks(blocks * system.size), np.zeros(blocks, np.int64)
    first_drawn = int(system.real is not None)
    return SimulatedPeople(
        system.size, groups, settled, seats, tables, cohorts, first_drawn, members, cohort_of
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
def seat_everyone(people: SimulatedPeople, rng: Record) -> None:
    """Start a run: nobody is settled, and cohorts are filled by quota."""
    unmark_all(people.settled, rng)
    for group in people.groups:
        group.unsettled, group.initial = group.last - group.first, 0
    for index in range((people.first_drawn + 1) * len(people.groups), len(people.tables)):
        table, rounding, filled = people.tables[index], uniform(rng), 0
        for number in range(table.first, table.last):
            cohort = people.cohorts[number]
            cohort.start = table.first_seat + filled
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
def settle(people: SimulatedPeople, rng: Record, block: int, seat: int) -> int:
    """Find the other seats of whoever is at this one, and give their group.

    Blocks are independent, so any of the group's seats that are still unsettled is as likely.
    """
    group = group_of(people, seat - block * people.size)
    members = people.groups[group]
    members.unsettled -= 1
    people.seats[block] = seat
    mark(people.settled, seat)
    if len(people.seats) > 1:
        _draw_other_seats(people, rng, block, members)
    return group


@outlined
def _draw_other_seats(people: SimulatedPeople, rng: Record, block: int, members: Record) -> None:
    for other in range(len(people.seats)):
        if other != block:
            first = other * people.size
            seat = draw_unmarked(people.settled, rng, first + members.first, first + members.last)
            people.seats[other] = seat
            mark(people.settled, seat)


@inlined
def cohort_at(people: SimulatedPeople, block: int, group: int, seat: int) -> int:
    """The cohort of a seat, in a block that runs fill anew."""
    table = people.tables[(block + 1) * len(people.groups) + group]
    return containing(people.cohorts, table.first, table.last, seat)


@inlined
def own_cohort(people: SimulatedPeople, block: int, group: int) -> int:
    """The cohort of the person in hand, in any block."""
    if block >= people.first_drawn:
        return cohort_at(people, block, group, people.seats[block])
    if block == WHOLE_GROUPS:
        return group
    if people.seats[0] < len(people.cohort_of):
        return int(people.cohort_of[people.seats[0]])
    return len(people.groups)  # The first real cohort has those who meet nobody.


@inlined
def member(people: SimulatedPeople, block: int, cohort: int, rank: int) -> int:
    """The seat of one of a cohort's people."""
    place: int = people.cohorts[cohort].start + rank
    if not 0 <= block < people.first_drawn:
        return place
    unlabelled = people.size - len(people.members)
    if place < unlabelled:
        return len(people.members) + place
    return int(people.members[place - unlabelled])
