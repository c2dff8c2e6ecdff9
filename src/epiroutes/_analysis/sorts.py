"""New cases sorted by how they were infected, and whom each sort can reach."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._analysis.routes import Spread
from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._base.errors import InputError
from epiroutes._system import Chosen, System

MOST_SORTS = 12_000
MOST_ENTRIES = 10_000_000

_REMEDY = "Mix by degree on fewer networks, or give fewer of them turnover."
_BYTES_PER_ENTRY = 80


class Entries(NamedTuple):
    """A route's part of K, but for the yields."""

    rows: IntArray
    columns: IntArray
    contacts: FloatArray
    pairs: IntArray  # Places in the flattened [Y or Z, case's group, target's group].


class Sorts:
    """The sorts of all routes, one route after another."""

    def __init__(self, system: System, spreads: Sequence[Spread]) -> None:
        self._system, self._spreads = system, spreads
        self.of: dict[Spread, slice] = {}
        self.size = 0
        for each in spreads:
            self.of[each] = slice(self.size, self.size + len(each.sorts))
            self.size += len(each.sorts)
        if self.size > MOST_SORTS:
            raise InputError(
                f"routes: R0 would tell {self.size:,} sorts of new case apart, and the limit is "
                f"{MOST_SORTS:,}. {_REMEDY}"
            )
        self.group = np.concatenate([np.empty(0, int), *(each.sort_group for each in spreads)])

    def entries(self) -> dict[Spread, Entries]:
        found, count, groups = {}, 0, len(self._system.shares)
        for spread, own in self.of.items():
            if own.start == own.stop or not spread.route.transmits:
                continue
            limits.require_memory(24 * self.size * len(spread.sorts), "routes", _REMEDY)
            contacts = spread.contacts(self._levels(spread))
            if spread.is_local:
                contacts[:, own] = 0
            count += int(np.count_nonzero(contacts))
            if count > MOST_ENTRIES:
                raise InputError(
                    f"routes: the next-generation matrix has over {MOST_ENTRIES:,} entries, which "
                    f"is the limit. {_REMEDY}"
                )
            limits.require_memory(_BYTES_PER_ENTRY * count, "routes", _REMEDY)
            rows, columns = contacts.nonzero()
            values, returning = contacts[rows, columns], len(spread.returns)
            if returning:
                rows = np.concatenate([rows, spread.returns])
                columns = np.concatenate([columns, np.arange(own.start, own.stop)])
                values = np.concatenate([values, np.ones(returning)])
            pairs = groups * self.group[columns] + spread.sort_group[rows]
            pairs[len(pairs) - returning :] += groups**2
            found[spread] = Entries(own.start + rows, columns, values, pairs)
        return found

    def levels_of(self, target: Spread, chosen: Chosen | None = None) -> FloatArray:
        """[group, class]: the mean level on a route of a member, or of one who is chosen."""
        groups = len(self._system.shares)
        if target.block is None:
            return np.eye(groups)
        levels = np.empty((groups, len(target.group)))
        for group, table in enumerate(self._system.blocks[target.block].tables):
            shares = table.shares
            if chosen and chosen.block == target.block:
                shares = per(shares * chosen.by_type[group], shares @ chosen.by_type[group])
            weights = shares * target.levels(group)
            levels[group] = np.bincount(target.classes(group), weights, levels.shape[1])
        return levels

    def _levels(self, target: Spread) -> FloatArray:
        """[sort, class]: a case's mean level on a route, less any stub that infected it."""
        levels: FloatArray = self.levels_of(target)[self.group]
        classes = len(target.group)
        # Being reached by a route says something about levels in the same block, and only those.
        for source in self._spreads:
            if target.block is None or source.block != target.block:
                continue
            means = np.zeros(len(source.group) * classes)
            for group in range(len(self._system.shares)):
                left = target.levels(group) - (source is target and target.uses_up)
                places = classes * source.classes(group) + target.classes(group)
                means += np.bincount(places, source.owners(group) * left, len(means))
            levels[self.of[source]] = means.reshape(-1, classes)[source.sorts]
        return levels
