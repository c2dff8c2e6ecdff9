"""Random networks, drawn only as far as the epidemic reaches.

Seats are in order of type, so a stub's owner follows from the stub's number. A stub is paired when
its owner transmits, with a random stub that is still unset. That reveals the same random network
as pairing them all first.
"""

from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, record
from epiroutes._simulation.machinery.marks import Marks, draw_unmarked, is_marked, mark, unmark_all
from epiroutes._simulation.machinery.random import below, uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.seats import NOBODY, SimulatedPeople, cohort_at, quota
from epiroutes._simulation.world import World

# `first` and `last` bound a half-open range in the array named beside them.
SPAN = record(  # A cohort's stubs, which start at a stub.
    cohort=int, degree=int, kind=int, group=int, first_seat=int, start=int
)
CLASS = record(
    first=int,  # spans
    last=int,
    first_outlet=int,
    last_outlet=int,
    lowest_unset=int,  # A bound: no stub before this one is unset.
    end=int,
    unset=int,
)
OUTLET = record(  # Where some of a class's stubs lead: to a class, or to the common pool.
    cumulative=float, partner=int, mirror=int, left=int
)
MET = record(by=int, seat=int)
FOUND = record(seat=int, group=int)


class Pairing(Struct):
    block: int
    first_cohort: int
    spans: Records  # In order of class, then seat.
    span_of: IntArray  # [cohort − first_cohort]
    classes: Records
    outlets: Records
    taken: Marks  # The stubs that are set.
    met: Records  # A hash table of the partners found in this visit to a person.
    found: Records  # Those of them who have not been picked.
    tally: Record  # The route's count of stubs drawn and lost.
    visit: int = 0
    next_stub: int = 0
    unpicked: int = 0  # Of those found.


class Partner(NamedTuple):
    seat: int
    stub: int
    group: int
    outlet: int


@kernel
def lay_out(world: World, pairing: Pairing) -> None:
    """Start a new network: stubs for each pair of classes, by quota."""
    unmark_all(pairing.taken, world.rng)
    stub = 0
    for kind in pairing.classes:
        kind.lowest_unset = stub
        for index in range(kind.first, kind.last):
            span = pairing.spans[index]
            cohort = world.people.cohorts[span.cohort]
            span.first_seat, span.start = cohort.start, stub
            stub += cohort.people * span.degree
        kind.end, kind.unset = stub, stub - kind.lowest_unset
        rounding, filled = uniform(world.rng), 0
        for index in range(kind.first_outlet, kind.last_outlet):
            outlet = pairing.outlets[index]
            outlet.left = quota(kind.unset, outlet.cumulative, rounding) - filled
            filled += outlet.left
    _drop_leftovers(pairing, world.rng)


@inlined
def _drop_leftovers(pairing: Pairing, rng: Record) -> None:
    """Leave in each outlet only as many stubs as will find a partner."""
    common, odd_one = 0, NOBODY
    for index in range(len(pairing.outlets)):
        outlet = pairing.outlets[index]
        if outlet.partner == NOBODY:
            common += outlet.left
            odd_one = index if below(rng, common) < outlet.left else odd_one
        elif outlet.mirror == index:
            outlet.left -= outlet.left & 1
        else:
            outlet.left = min(outlet.left, pairing.outlets[outlet.mirror].left)
    if common & 1:
        pairing.outlets[odd_one].left -= 1


@inlined
def span_at(pairing: Pairing, people: SimulatedPeople, group: int, seat: int) -> int:
    cohort = cohort_at(people, pairing.block, group, seat)
    return int(pairing.span_of[cohort - pairing.first_cohort])


@inlined
def first_stub(span: Record, seat: int) -> int:
    return int(span.start + (seat - span.first_seat) * span.degree)


@inlined
def begin_visit(pairing: Pairing, span: Record, seat: int) -> None:
    """Start to pair one person's stubs."""
    pairing.visit += 1
    pairing.next_stub, pairing.unpicked = first_stub(span, seat), 0
    _is_new(pairing, seat)


@inlined
def pick_partner(pairing: Pairing, rng: Record, span: Record, unpicked: int) -> tuple[int, int]:
    """The seat and the group at the end of a random stub that this visit has not yet picked.

    Of a repeated pair only the first stub counts, so those before the pick are paired too.
    The rest can stay unset: whoever draws them later finds someone already infected.
    """
    pick = below(rng, unpicked)
    while pairing.unpicked <= pick:
        partner = pair(pairing, rng, span, pairing.next_stub)
        entry = pairing.found[pairing.unpicked]
        entry.seat, entry.group = partner.seat, partner.group
        pairing.next_stub, pairing.unpicked = pairing.next_stub + 1, pairing.unpicked + 1
    pairing.unpicked -= 1
    picked, last = pairing.found[pick], pairing.found[pairing.unpicked]
    seat, group = picked.seat, picked.group
    picked.seat, picked.group = last.seat, last.group
    return seat, group


@inlined
def pair(pairing: Pairing, rng: Record, span: Record, stub: int) -> Partner:
    """Set a stub, and give the new partner. A stub that was set before leads to an earlier visit.

    The seat is NOBODY for that, and for a stub left over, a self-loop or a repeated pair.
    """
    if is_marked(pairing.taken, stub):
        return Partner(NOBODY, NOBODY, NOBODY, NOBODY)
    kind, tally = pairing.classes[span.kind], pairing.tally
    outlet = _draw_outlet(pairing, rng, kind)
    _take(pairing, kind, outlet, stub)
    if outlet == NOBODY:
        tally.stubs_drawn, tally.stubs_lost = tally.stubs_drawn + 1, tally.stubs_lost + 1
        return Partner(NOBODY, NOBODY, NOBODY, NOBODY)
    other, index = _draw_stub(pairing, rng, pairing.outlets[outlet])
    far = pairing.spans[index]
    owner = far.first_seat + np.uint32(other - far.start) // np.uint32(far.degree)
    tally.stubs_drawn += 2
    if not _is_new(pairing, owner):
        tally.stubs_lost += 2
        owner = NOBODY
    return Partner(owner, other, far.group, outlet)


@inlined
def _draw_outlet(pairing: Pairing, rng: Record, kind: Record) -> int:
    """Where an unset stub leads: the quotas are dealt out without replacement."""
    place = NOBODY
    for index in range(kind.first_outlet, kind.last_outlet):
        left = pairing.outlets[index].left
        if left == kind.unset:
            return index
        if place == NOBODY:
            place = below(rng, kind.unset)
        if place < left:
            return index
        place -= left
    return NOBODY


@inlined
def _take(pairing: Pairing, kind: Record, outlet: int, stub: int) -> None:
    mark(pairing.taken, stub)
    kind.unset -= 1
    if outlet != NOBODY:
        pairing.outlets[outlet].left -= 1


@inlined
def _draw_stub(pairing: Pairing, rng: Record, outlet: Record) -> tuple[int, int]:
    """Take a random unset stub at the far side of an outlet, and give it and its span."""
    is_common = outlet.partner == NOBODY
    low = pairing.classes[0 if is_common else outlet.partner]
    high = pairing.classes[len(pairing.classes) - 1 if is_common else outlet.partner]
    while True:
        stub = draw_unmarked(pairing.taken, rng, low.lowest_unset, high.end)
        span = containing(pairing.spans, low.first, high.last, stub)
        kind = pairing.classes[pairing.spans[span].kind]
        # An unset stub is in the common pool with the chance that its class has left for that.
        mirror = kind.last_outlet - 1 if is_common else outlet.mirror
        if not is_common or below(rng, kind.unset) < pairing.outlets[mirror].left:
            _take(pairing, kind, mirror, stub)
            return stub, span


@inlined
def _is_new(pairing: Pairing, seat: int) -> bool:
    place = seat
    while True:
        place &= len(pairing.met) - 1
        entry = pairing.met[place]
        if entry.by != pairing.visit:
            entry.by, entry.seat = pairing.visit, seat
            return True
        if entry.seat == seat:
            return False
        place += 1
