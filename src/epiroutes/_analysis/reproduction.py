"""The next-generation matrix K, and what follows from it: R0 and the growth rate."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from scipy import optimize, sparse

from epiroutes._analysis.routes import Spread, local_of, spreads_of
from epiroutes._analysis.routes.base import Setting
from epiroutes._analysis.sorts import Entries, Sorts
from epiroutes._base import limits, perron, progress
from epiroutes._base.arrays import FloatArray, per
from epiroutes._base.errors import ComputationError
from epiroutes._system import Chosen, System

if TYPE_CHECKING:
    import pandas as pd

AT_THRESHOLD = 1e-11  # How close to 1 a reproduction number is 1, but for rounding.

_LARGEST_ENTRY = 1e200
_KEPT_ENTRIES = 100_000
_BASE = Setting()

# For each population, the routes' structure and K's entries in the last system. A study's points
# mostly share them.
_recent: WeakKeyDictionary[object, tuple[object, list[Entries | None]]] = WeakKeyDictionary()


def r0_of(system: System) -> float:
    return Reproduction(system, spreads_of(system)).number()


class Reproduction:
    """K at baseline, with everyone susceptible."""

    def __init__(self, system: System, spreads: Sequence[Spread]) -> None:
        self._system = system
        self.sorts = Sorts(system, spreads)
        self._local = local_of(spreads)
        structure = [(route.structure, route.transmits) for route in system.routes]
        known, entries = _recent.get(system.population, (None, []))
        if known != structure:
            entries = list(map(self.sorts.entries().get, spreads))
            if sum(len(each.rows) for each in entries if each) <= _KEPT_ENTRIES:
                _recent[system.population] = structure, entries
        self._entries = {spread: own for spread, own in zip(spreads, entries, strict=True) if own}

    def matrix(
        self, knobs: Mapping[str, float] | None = None, setting: Setting = _BASE
    ) -> perron.Matrix:
        """K[new sort, sort], with some routes' knobs turned. An outbreak at home is one step."""
        return self._assemble(self._entries, self._values(self._entries, knobs, setting))

    @cached_property
    def baseline(self) -> perron.Matrix:
        return self.matrix()

    def number(
        self,
        knobs: Mapping[str, float] | None = None,
        turnover: float | None = None,
        susceptible: float = 1.0,
    ) -> float:
        """R0, or the effective number if only a share is susceptible."""
        setting = Setting(turnover=turnover, susceptible=susceptible)
        matrix = self.baseline if not knobs and setting == _BASE else self.matrix(knobs, setting)
        if self._local is None:
            return susceptible * perron.spectral_radius(matrix)
        setting = setting._replace(knob=(knobs or {}).get(self._local.route.name, 1.0))
        return perron.spectral_radius(self._by_rank(susceptible * matrix, setting))

    def _by_rank(self, matrix: perron.Matrix, setting: Setting) -> perron.Matrix:
        """K with the cases at home last, told apart by their rank and their first case's group."""
        assert self._local is not None
        own, groups = self.sorts.of[self._local], len(self._system.shares)
        others = np.delete(np.arange(self.sorts.size), own)
        cases = self._local.ranks(setting).swapaxes(0, 1).reshape(-1, groups)[:, self._local.sorts]
        total, group = cases.sum(axis=1), self.sorts.group[others]
        first = np.zeros((len(total), len(others)))
        first[group, np.arange(len(others))] = total[group]
        outside, make_up = matrix[others], per(cases, total[:, None]).T
        onward = np.diag(per(total[groups:], total[:-groups]), -groups)
        blocks = [[outside[:, others], outside[:, own] @ make_up], [first, onward]]
        return (
            sparse.block_array(blocks, format="csr")
            if sparse.issparse(matrix)
            else np.block(blocks)
        )

    def first_generation(self, chosen: Chosen, stage: int) -> FloatArray:
        """[sort]: the cases that one of the chosen causes, from the start of a stage."""
        cases, groups = np.zeros(self.sorts.size), self._system.shares * chosen.by_group
        for spread in self._entries:
            contacts = spread.contacts(self.sorts.levels_of(spread, chosen))
            fresh = spread.yields(Setting(stage=stage)).fresh.T[spread.sort_group]
            cases[self.sorts.of[spread]] = (contacts * fresh) @ (groups / groups.sum())
        return cases

    def labelled(self) -> "pd.DataFrame":
        """K with a row for each route and class, lumped by the eigenvector so that R0 is kept."""
        import pandas as pd

        labels: list[str] = []
        matrix, lumps = self.baseline, [np.empty(0, int)]
        for spread in self.sorts.of:
            if spread is not self._local:
                classes, of_sort = np.unique(spread.sorts, return_inverse=True)
                lumps.append(len(labels) + of_sort)
                labels += map(spread.label, classes)
        if self._local:
            matrix = self._by_rank(matrix, _BASE)
            groups, ranks, _ = self._local.ranks(_BASE).shape
            lumps.append(len(labels) + np.arange(ranks).repeat(groups))
            labels += (f"{self._local.route.name}: rank {rank + 1}" for rank in range(ranks))
        lump = np.concatenate(lumps)
        limits.require_memory(24 * len(labels) ** 2, "routes", "Mix by degree on fewer networks.")
        if len(labels) < len(lump):
            top, weights = perron.dominant(matrix), np.full(len(lump), 1e-200)
            weights[top.members] = np.maximum(top.vector, 1e-150)
            weights /= np.bincount(lump, weights)[lump]
            places = lump, np.arange(len(lump))
            adds = sparse.csr_array((np.ones(len(lump)), places))
            matrix = adds @ sparse.csr_array(matrix) @ sparse.csr_array((weights, places)).T
        rows = pd.Index(labels, name="new cases, by how they are infected")
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        return pd.DataFrame(dense, rows, pd.Index(labels, name="of one case infected by"))

    def growth_rate(self) -> float | None:
        """The discount rate that brings the effective number to 1."""
        susceptible, cycles = 1 - self._system.initial_immune, self._in_cycles()
        if not (susceptible and cycles):
            return None

        def excess(rate: float) -> float:
            with np.errstate(all="ignore"):  # Entries outside cycles may be past their own poles.
                values = self._values(cycles, None, Setting(rate, susceptible=susceptible))
            if not np.all(values < _LARGEST_ENTRY):
                return 1.0
            number = susceptible * perron.spectral_radius(self._assemble(cycles, values))
            return (number - 1) / (number + 1)

        at_zero = excess(0.0)
        if abs(at_zero) < AT_THRESHOLD / 2:
            return 0.0
        pole = max(
            np.tile(spread.poles().ravel(), 2)[entries.pairs].max()
            for spread, entries in cycles.items()
        )
        near = 0.0
        with progress.task("Finding the growth rate"):
            for step in range(1, 100 if at_zero > 0 else 45):
                far = -pole * 8.0 ** (step - 1) if at_zero > 0 else pole * (1 - 0.5**step)
                if excess(far) * at_zero <= 0:
                    xtol = 1e-14 * -pole
                    return float(optimize.brentq(excess, near, far, xtol=xtol, rtol=1e-12))
                near = far
        if at_zero > 0:
            raise ComputationError("no growth rate was found. Look for a rate that is extreme.")
        return float(near)  # The root is between this and the pole, which differ by rounding.

    def _in_cycles(self) -> dict[Spread, Entries]:
        """The entries that lie on a cycle of sorts. The others do not move the spectral radius."""
        component, kept = perron.strong_components(self.baseline), {}
        for spread, entries in self._entries.items():
            within = component[entries.rows] == component[entries.columns]
            within &= self._values({spread: entries}, None, _BASE) > 0
            if within.any():
                kept[spread] = Entries._make(each[within] for each in entries)
        return kept

    def _values(
        self,
        entries: Mapping[Spread, Entries],
        knobs: Mapping[str, float] | None,
        setting: Setting,
    ) -> FloatArray:
        values = [np.empty(0)]
        for spread, each in entries.items():
            own = setting._replace(knob=knobs.get(spread.route.name, 1.0)) if knobs else setting
            fresh, spent = spread.yields(own)
            if spread.has_turnover:
                fresh = np.stack([fresh, np.zeros_like(fresh) if spent is None else spent])
            values.append(each.contacts * fresh.take(each.pairs))
        return np.concatenate(values)

    def _assemble(self, entries: Mapping[Spread, Entries], values: FloatArray) -> perron.Matrix:
        size, none = self.sorts.size, np.empty(0, int)
        rows = np.concatenate([none, *(each.rows for each in entries.values())])
        columns = np.concatenate([none, *(each.columns for each in entries.values())])
        if size <= perron.LARGEST_DENSE or len(values) > size**2 / 4:
            flat = np.bincount(size * rows + columns, values, size**2)
            return flat.astype(float, copy=False).reshape(size, size)
        return sparse.csr_array((values, (rows, columns)), shape=(size, size))
