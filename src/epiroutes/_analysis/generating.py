"""Generating functions of the degrees, and the fixed points of maps built from them.

The final size and the chance of an outbreak both ask how likely it is that at least one of a
person's stubs "hits": brings infection in, or starts a line of cases that lasts. Working with the
chance of a hit, and not 1 minus it, keeps small values exact. Arrays end in an axis of samples.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._base.errors import ComputationError
from epiroutes._system import Block, Network, System

Chances = NDArray[Any]  # Real, or complex while a derivative is taken.

ALMOST = 1 - 1e-14  # Keeps a chance of 1 from becoming log 0.
_BIN_WIDTH = 0.02  # Relative, so degrees below 50 stay apart.
_COMPLEX_STEP = 1e-100
_NEWTON_STEPS = 200


def either(first: Chances, second: Chances) -> Chances:
    """The chance of at least one of two independent events."""
    return np.asarray(first + second - first * second)


class _Table(NamedTuple):
    shares: FloatArray  # [type]
    degrees: NDArray[Any]  # [type, network]
    networks: list[Network]
    classes: IntArray  # [type, network]
    owners: list[Any]  # For each network, the sparse chance [class, type] of owning a stub.


class Generating:
    def __init__(self, system: System, *, coarse: bool = False) -> None:
        """A coarse one lumps large degrees that are nearly equal."""
        groups = range(len(system.shares))
        self._tables = [[_table(system, block, g) for block in system.blocks] for g in groups]
        if coarse:
            self._tables = [list(map(_lumped, tables)) for tables in self._tables]
        self.types = sum(len(table.shares) for tables in self._tables for table in tables)

    def hits(
        self, by_stub: Mapping[str, Chances], otherwise: Chances
    ) -> tuple[Chances, dict[str, Chances]]:
        """From the chance for one stub [class] on each network, and by other routes [group].

        Gives the chance for a random member [group], and on each network for the owner of a
        random stub [class], not counting that stub.
        """
        log_miss = {name: np.log1p(-ALMOST * hit) for name, hit in by_stub.items()}
        member = np.empty_like(otherwise)
        owner = {name: np.zeros_like(hit) for name, hit in by_stub.items()}
        for group, tables in enumerate(self._tables):
            logs = [_log_miss_of_types(table, log_miss) for table in tables]
            blocks = [t.shares @ -np.expm1(log) for t, log in zip(tables, logs, strict=True)]
            member[group] = reduce(either, blocks, otherwise[group])
            for index, table in enumerate(tables):
                rest = reduce(either, blocks[:index] + blocks[index + 1 :], otherwise[group])
                for network, owners in zip(table.networks, table.owners, strict=True):
                    own = log_miss[network.name][table.classes[:, network.column]]
                    within = owners @ -np.expm1(logs[index] - own)
                    mine = network.partners.group == group
                    owner[network.name][mine] = either(within[mine], rest)
        return member, owner


def _table(system: System, block: Block, group: int) -> _Table:
    networks, classes = system.networks_of(block), system.classes(block, group)
    owners = [
        sparse.csr_array(
            (system.stub_owners(net, group), (classes[:, net.column], np.arange(len(classes)))),
            shape=(len(net.partners.group), len(classes)),
        )
        for net in networks
    ]
    table = block.tables[group]
    return _Table(table.shares, table.degrees, networks, classes, owners)


def _lumped(table: _Table) -> _Table:
    """Each bin keeps its mean degree, so R0 moves by under a twelfth of the width squared."""
    bins = np.floor(np.log1p(table.degrees) / _BIN_WIDTH)
    keys = np.column_stack([table.classes, bins])
    _, first, of_type = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    types = np.arange(len(keys))
    lump = sparse.csr_array((np.ones(len(keys)), (of_type.ravel(), types)))
    shares, stubs = lump @ table.shares, lump @ (table.shares[:, None] * table.degrees)
    degrees = per(stubs, shares[:, None])
    owners = [each @ lump.T for each in table.owners]
    return _Table(shares, degrees, table.networks, table.classes[first], owners)


def _log_miss_of_types(table: _Table, log_miss: Mapping[str, Chances]) -> Chances:
    terms = (
        table.degrees[:, [net.column]] * log_miss[net.name][table.classes[:, net.column]]
        for net in table.networks
    )
    return np.asarray(sum(terms))


def greatest_fixed_point(
    step: Callable[[Chances], Chances], size: int, tolerance: float
) -> FloatArray:
    """The greatest solution in [0, 1] of x = step(x), for an increasing and concave map.

    Newton's method falls to it from above without overshooting, and stays quick near R0 = 1,
    where plain iteration stalls. A complex step gives the exact derivative in any direction.
    """
    x = np.ones(size)

    def slope(direction: FloatArray) -> FloatArray:
        return np.asarray(direction - step(x + 1j * _COMPLEX_STEP * direction).imag / _COMPLEX_STEP)

    jacobian = LinearOperator((size, size), slope, dtype=float)
    for _ in range(_NEWTON_STEPS):
        x = np.clip(step(x), 0, 1)
        change, _ = gmres(jacobian, x - step(x), rtol=tolerance, restart=80, maxiter=2)
        x = np.clip(x - change, 0, 1)
        if np.abs(change).max() <= tolerance * x.max() + 1e-15:
            return np.asarray(x)
    raise ComputationError("a fixed point was not found. Look for a rate that is extreme.")
