"""New cases sorted by how they were infected, and whom each sort can reach."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._system import Network, Route, System


@dataclass(frozen=True, eq=False)
class Sorts:
    """A sort is a route and a group, or on a network a class, or with turnover a link."""

    route: IntArray  # [sort]
    kind: IntArray  # [sort] -> the group, or on a network the class
    group: IntArray  # [sort]

    def of(self, route: int) -> slice:
        return slice(*np.searchsorted(self.route, [route, route + 1]))


def sort_cases(system: System) -> Sorts:
    columns = [np.empty((3, 0), int)]
    for index, route in enumerate(system.routes):
        if isinstance(route, Network):
            kind = route.links.owner if route.turnover else np.flatnonzero(route.partners.stubs)
            group = route.partners.group[kind]
        else:
            kind = group = np.flatnonzero(system.shares)
        columns.append(np.stack([np.full(len(kind), index), kind, group]))
    return Sorts(*np.hstack(columns))


def label(system: System, route: Route, kind: int) -> str:
    if isinstance(route, Network) and route.partners.degree is not None:
        return f"{route.name}: degree {route.partners.degree[kind]}"
    return f"{route.name}: {system.groups[kind]}" if system.groups else route.name


def contacts(system: System, sorts: Sorts) -> FloatArray:
    """[new sort, sort]: a case's fresh stubs that lead to the new sort, or its share of targets."""
    count = len(sorts.route)
    limits.require_memory(5 * 8 * count**2, "routes", "Mix by degree on fewer networks.")
    matrix = np.empty((count, count))
    for index, route in enumerate(system.routes):
        rows = sorts.of(index)
        if not isinstance(route, Network):
            matrix[rows] = system.targets(route)[np.ix_(sorts.group, sorts.kind[rows])].T
            continue
        stubs, mixing = _fresh_stubs(system, sorts, route), route.partners.mixing
        if route.turnover:
            links = route.links
            matrix[rows] = (stubs[:, links.partner] * mixing[links.partner, links.owner]).T
        else:
            matrix[rows] = (sparse.csr_array(stubs) @ mixing).T[sorts.kind[rows]]
    return matrix


def _fresh_stubs(system: System, sorts: Sorts, network: Network) -> FloatArray:
    """[sort, class]: the mean of k − δ, a case's stubs but for the one that infected it."""
    block, classes = system.blocks[network.block], len(network.partners.group)
    of_member = np.zeros((len(system.shares), classes))
    of_member[network.partners.group, np.arange(classes)] = network.partners.stubs
    stubs = per(of_member, system.shares[:, None])[sorts.group]
    # Being reached along a stub says something about degrees in the same block, and only those.
    for source in system.networks_of(block):
        of_owner = np.zeros((len(source.partners.group), classes))
        for group, table in enumerate(block.tables):
            kinds = system.classes(block, group)
            fresh = table.degrees[:, network.column] - (source is network)
            chance = system.stub_owners(source, group)
            np.add.at(of_owner, (kinds[:, source.column], kinds[:, network.column]), chance * fresh)
        rows = sorts.of(system.routes.index(source))
        stubs[rows] = of_owner[sorts.kind[rows]]
    return stubs
