"""Random networks, drawn only as far as the epidemic reaches.

Nodes are in order of type, so a stub's owner follows from the stub's number. A stub is paired when
its owner transmits, with a random stub that is still unset. That reveals the same random network
as pairing them all first.
"""

from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, record
from epiroutes._simulation.machinery.bitset import Bitset, clear_bits, draw_unset, is_set, set_bit
from epiroutes._simulation.machinery.random import below, uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, SimulatedPeople, cohort_at, quota
from epiroutes._simulation.simulator import Simulator

# `first` and `last` bound a half-open range in the array named beside them.
SPAN = record(  # A cohort's stubs, which start at a stub.
    cohort=int, degree=int, kind=int, group=int, first_node=int, start=int
)
CLASS = record(
    first=int,  # spans
    last=int,
    first_cell=int,
    last_cell=int,
    lowest_unset=int,  # A bound: no stub before this one is unset.
    end=int,
    unset=int,
)
CELL = record(  # Where some of a class's stubs lead: to a class, or to the common pool.
    cumulative=float, partner=int, mirror=int, left=int
)
MET = record(by=int, node=int)
FOUND = record(node=int, group=int)


class Pairing(Struct):
    block: int
    first_cohort: int
    spans: Records  # In order of class, then node.
    span_of: IntArray  # [cohort − first_cohort]
    classes: Records
    cells: Records
    taken: Bitset  # The stubs that are set.
    met: Records  # A hash table of the partners found in this visit to a person.
    found: Records  # Those of them who have not been picked.
    tally: Record  # The route's count of stubs drawn and lost.
    visit: int = 0
    next_stub: int = 0
    unpicked: int = 0  # Of those found.


class Partner(NamedTuple):
    node: int
    stub: int
    group: int
    cell: int


@kernel
def lay_out(sim: Simulator, pairing: Pairing) -> None:
    """Start a new network: stubs for each pair of classes, by quota."""
    clear_bits(pairing.taken, sim.rng)
    stub = 0
    for kind in pairing.classes:
        kind.lowest_unset = stub
        for index in range(kind.first, kind.last):
            span = pairing.spans[index]
            cohort = sim.people.cohorts[span.cohort]
            span.first_node, span.start = cohort.start, stub
            stub += cohort.people * span.degree
        kind.end, kind.unset = stub, stub - kind.lowest_unset
        rounding, filled = uniform(sim.rng), 0
        for index in range(kind.first_cell, kind.last_cell):
            cell = pairing.cells[index]
            cell.left = quota(kind.unset, cell.cumulative, rounding) - filled
            filled += cell.left
    _drop_leftovers(pairing, sim.rng)


@inlined
def _drop_leftovers(pairing: Pairing, rng: Record) -> None:
    """Leave in each cell only as many stubs as will find a partner."""
    common, odd_one = 0, NOBODY
    for index in range(len(pairing.cells)):
        cell = pairing.cells[index]
        if cell.partner == NOBODY:
            common += cell.left
            odd_one = index if below(rng, common) < cell.left else odd_one
        elif cell.mirror == index:
            cell.left -= cell.left & 1
        else:
            cell.left = min(cell.left, pairing.cells[cell.mirror].left)
    if common & 1:
        pairing.cells[odd_one].left -= 1


@inlined
def span_at(pairing: Pairing, people: SimulatedPeople, group: int, node: int) -> int:
    cohort = cohort_at(people, pairing.block, group, node)
    return int(pairing.span_of[cohort - pairing.first_cohort])


@inlined
def first_stub(span: Record, node: int) -> int:
    return int(span.start + (node - span.first_node) * span.degree)


@inlined
def drawn_stubs(sim: Simulator, pairing: Pairing) -> tuple[int, int]:
    """The range of the current case's stubs."""
    node = sim.people.nodes[pairing.block]
    span = pairing.spans[span_at(pairing, sim.people, sim.case.group, node)]
    return first_stub(span, node), first_stub(span, node) + span.degree


@inlined
def begin_visit(pairing: Pairing, span: Record, node: int) -> None:
    """Start to pair one person's stubs."""
    pairing.visit += 1
    pairing.next_stub, pairing.unpicked = first_stub(span, node), 0
    _is_new(pairing, node)


@inlined
def pick_partner(pairing: Pairing, rng: Record, span: Record, unpicked: int) -> tuple[int, int]:
    """The node and the group at the end of a random stub that this visit has not yet picked.

    Of a repeated pair only the first stub counts, so those before the pick are paired too.
    The rest can stay unset: whoever draws them later finds someone already infected.
    """
    pick = below(rng, unpicked)
    while pairing.unpicked <= pick:
        partner = pair(pairing, rng, span, pairing.next_stub)
        entry = pairing.found[pairing.unpicked]
        entry.node, entry.group = partner.node, partner.group
        pairing.next_stub, pairing.unpicked = pairing.next_stub + 1, pairing.unpicked + 1
    pairing.unpicked -= 1
    picked, last = pairing.found[pick], pairing.found[pairing.unpicked]
    node, group = picked.node, picked.group
    picked.node, picked.group = last.node, last.group
    return node, group


@inlined
def pair(pairing: Pairing, rng: Record, span: Record, stub: int) -> Partner:
    """Set a stub, and give the new partner. A stub that was set before leads to an earlier visit.

    The node is NOBODY for that, and for a stub left over, a self-loop or a repeated pair.
    """
    if is_set(pairing.taken, stub):
        return Partner(NOBODY, NOBODY, NOBODY, NOBODY)
    kind, tally = pairing.classes[span.kind], pairing.tally
    cell = _draw_cell(pairing, rng, kind)
    _take(pairing, kind, cell, stub)
    if cell == NOBODY:
        tally.stubs_drawn, tally.stubs_lost = tally.stubs_drawn + 1, tally.stubs_lost + 1
        return Partner(NOBODY, NOBODY, NOBODY, NOBODY)
    other, index = _draw_stub(pairing, rng, pairing.cells[cell])
    far = pairing.spans[index]
    owner = far.first_node + np.uint32(other - far.start) // np.uint32(far.degree)
    tally.stubs_drawn += 2
    if not _is_new(pairing, owner):
        tally.stubs_lost += 2
        owner = NOBODY
    return Partner(owner, other, far.group, cell)


@inlined
def _draw_cell(pairing: Pairing, rng: Record, kind: Record) -> int:
    """Where an unset stub leads: the quotas are dealt out without replacement."""
    place = NOBODY
    for index in range(kind.first_cell, kind.last_cell):
        left = pairing.cells[index].left
        if left == kind.unset:
            return index
        if place == NOBODY:
            place = below(rng, kind.unset)
        if place < left:
            return index
        place -= left
    return NOBODY


@inlined
def _take(pairing: Pairing, kind: Record, cell: int, stub: int) -> None:
    set_bit(pairing.taken, stub)
    kind.unset -= 1
    if cell != NOBODY:
        pairing.cells[cell].left -= 1


@inlined
def _draw_stub(pairing: Pairing, rng: Record, cell: Record) -> tuple[int, int]:
    """Take a random unset stub at the far side of a cell, and give it and its span."""
    is_common = cell.partner == NOBODY
    low = pairing.classes[0 if is_common else cell.partner]
    high = pairing.classes[len(pairing.classes) - 1 if is_common else cell.partner]
    while True:
        stub = draw_unset(pairing.taken, rng, low.lowest_unset, high.end)
        span = containing(pairing.spans, low.first, high.last, stub)
        kind = pairing.classes[pairing.spans[span].kind]
        # An unset stub is in the common pool with the chance that its class has left for that.
        mirror = kind.last_cell - 1 if is_common else cell.mirror
        if not is_common or below(rng, kind.unset) < pairing.cells[mirror].left:
            _take(pairing, kind, mirror, stub)
            return stub, span


@inlined
def _is_new(pairing: Pairing, node: int) -> bool:
    place = node
    while True:
        place &= len(pairing.met) - 1
        entry = pairing.met[place]
        if entry.by != pairing.visit:
            entry.by, entry.node = pairing.visit, node
            return True
        if entry.node == node:
            return False
        place += 1
