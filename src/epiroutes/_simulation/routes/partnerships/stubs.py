"""A network's stubs, which are the ends of its partnerships, packed for pairing on demand."""

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import Records, columns, joined
from epiroutes._simulation.machinery.bitset import empty_bitset
from epiroutes._simulation.people.nodes import NOBODY, first_cohort, group_sizes
from epiroutes._simulation.routes.partnerships import pairing
from epiroutes._simulation.routes.partnerships.pairing import Pairing
from epiroutes._simulation.simulator import Setup
from epiroutes._system import Network, Partners, System


def is_real(system: System, route: Network) -> bool:
    return system.real is not None and route.block == 0


def most_stubs(system: System, route: Network) -> int:
    """A bound over all runs: rounding a quota moves at most one person between two cohorts."""
    if system.real and is_real(system, route):
        return int(system.real.pairs[route.column].size)
    total = 0.0
    for table, members in zip(system.blocks[route.block].tables, group_sizes(system), strict=True):
        degrees = table.degrees[:, route.column]
        total += members * (table.shares @ degrees) + np.abs(np.diff(degrees)).sum() + 2
    return int(total)


def make_pairing(setup: Setup, route: Network) -> Pairing:
    first = first_cohort(setup.people, route.block)
    spans = _spans(setup.system, route)
    order = np.argsort(spans["kind"], kind="stable")
    spans = spans[order]
    spans["cohort"] = first + order
    owner, cells = _cells(route.partners)
    edges = np.arange(len(route.partners.group) + 1)
    span_edges, cell_edges = np.searchsorted(spans["kind"], edges), np.searchsorted(owner, edges)
    classes = columns(
        pairing.CLASS,
        len(edges) - 1,
        first=span_edges[:-1],
        last=span_edges[1:],
        first_cell=cell_edges[:-1],
        last_cell=cell_edges[1:],
    )
    met = np.zeros(16 << int(spans["degree"].max(initial=1)).bit_length(), pairing.MET)
    return Pairing(
        block=route.block,
        first_cohort=first,
        spans=spans,
        span_of=np.argsort(order),
        classes=classes,
        cells=cells,
        taken=empty_bitset(most_stubs(setup.system, route)),
        met=met,
        found=np.zeros(len(met) // 16, pairing.FOUND),
        tally=setup.routes[setup.number(route)],
    )


def _spans(system: System, route: Network) -> Records:
    """In order of cohort."""
    parts = []
    for group, table in enumerate(system.blocks[route.block].tables):
        degrees = table.degrees[:, route.column]
        kind = route.partners.class_of(group, degrees)
        parts.append(columns(pairing.SPAN, len(degrees), degree=degrees, kind=kind, group=group))
    return joined(pairing.SPAN, parts)


def _cells(partners: Partners) -> tuple[IntArray, Records]:
    """Each cell's owner, and the cells. A class's common cell is its last."""
    classes = len(partners.group)
    shares = np.column_stack([partners.preferred, np.full(classes, partners.common)])
    owner, partner = np.nonzero(shares)
    is_common = partner == classes
    number = np.zeros((classes + 1, classes + 1), np.int64)
    number[owner, partner] = np.arange(len(owner))
    cumulative = np.cumsum(shares, axis=1)
    return owner, columns(
        pairing.CELL,
        len(owner),
        cumulative=cumulative[owner, partner] / cumulative[owner, -1],
        partner=np.where(is_common, NOBODY, partner),
        mirror=np.where(is_common, NOBODY, number[partner, owner]),
    )
