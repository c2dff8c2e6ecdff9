"""The next-generation matrix K, and what follows from it: R0 and the growth rate."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackError, eigs

from epiroutes._analysis.sorts import contacts, label, sort_cases
from epiroutes._analysis.yields import poles, yields
from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._system import Network, System

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_DENSE_PROBLEM = 60
AT_THRESHOLD = 1e-12  # How close to 1 a reproduction number is 1, but for rounding.


class Reproduction:
    """K at baseline, with everyone susceptible."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._sorts = sort_cases(system)
        self._contacts = contacts(system, self._sorts)

    def matrix(
        self,
        knobs: Mapping[str, float] | None = None,
        discount: float = 0.0,
        turnover: float | None = None,
    ) -> FloatArray:
        """K[new sort, sort], with some routes' knobs turned, or every turnover replaced."""
        sorts, matrix = self._sorts, np.empty_like(self._contacts)
        for index, route in enumerate(self._system.routes):
            rows, knob = sorts.of(index), (knobs or {}).get(route.name, 1.0)
            fresh, spent = yields(self._system.courses, route, discount, knob, turnover)
            matrix[rows] = self._contacts[rows] * fresh[sorts.group].T[sorts.group[rows]]
            if isinstance(route, Network) and route.turnover:
                # The stub that infected a case gets new partners too, from its infector's class.
                links, own = route.links, np.arange(rows.start, rows.stop)
                matrix[own[links.mirror], own] += spent[sorts.group[rows], links.group]
        return matrix

    def number(
        self, knobs: Mapping[str, float] | None = None, turnover: float | None = None
    ) -> float:
        return _dominant(self.matrix(knobs, turnover=turnover))[0]

    def labelled(self) -> "pd.DataFrame":
        """K with a row for each route and class, lumped by the eigenvector so that R0 is kept."""
        import pandas as pd

        system, matrix = self._system, self.matrix()
        keys = np.column_stack([self._sorts.route, self._sorts.kind])
        kept, lump = np.unique(keys, axis=0, return_inverse=True)
        if len(kept) < len(keys):
            members = (lump == np.arange(len(kept))[:, None]).astype(float)
            weights = members * np.maximum(_dominant(matrix)[1], 1e-100)
            matrix = members @ matrix @ (weights / weights.sum(axis=1, keepdims=True)).T
        labels = [label(system, system.routes[route], kind) for route, kind in kept]
        rows = pd.Index(labels, name="new cases, by how they are infected")
        return pd.DataFrame(matrix, rows, pd.Index(labels, name="of one case infected by"))

    def growth_rate(self) -> float | None:
        """The discount rate that brings the effective number to 1."""
        susceptible, in_cycle = 1 - self._system.initial_immune, _in_cycle(self.matrix())
        if not (susceptible and in_cycle.any()):
            return None

        def excess(rate: float) -> float:
            with np.errstate(all="ignore"):  # Entries outside cycles may be past their own poles.
                matrix = np.where(in_cycle, self.matrix(discount=rate), 0)
            if not np.isfinite(matrix).all():
                return 1.0
            return math.tanh(susceptible * _dominant(matrix)[0] - 1)

        at_zero, pole = excess(0.0), self._pole(in_cycle)
        if abs(at_zero) < AT_THRESHOLD:
            return 0.0
        near = 0.0
        for step in range(1, 50):
            far = -pole * 8.0 ** (step - 1) if at_zero > 0 else pole * (1 - 0.5**step)
            if excess(far) * at_zero <= 0:
                return float(optimize.brentq(excess, near, far, xtol=1e-14 * -pole, rtol=1e-13))
            near = far
        return near

    def _pole(self, in_cycle: BoolArray) -> float:
        pole, group = -math.inf, self._sorts.group
        for index, route in enumerate(self._system.routes):
            rows = self._sorts.of(index)
            each = poles(self._system.courses, route)[group].T[group[rows]]
            pole = each[in_cycle[rows]].max(initial=pole)
        return pole


def _in_cycle(matrix: FloatArray) -> BoolArray:
    """The entries that lie on a cycle of sorts. The others do not move the spectral radius."""
    if not matrix.any():
        return matrix > 0
    _, component = csgraph.connected_components(matrix > 0, connection="strong")
    return np.asarray((matrix > 0) & (component == component[:, None]))


def _dominant(matrix: FloatArray) -> tuple[float, FloatArray]:
    """The spectral radius of a non-negative matrix, and its right eigenvector."""
    if not matrix.any():
        return 0.0, np.ones(len(matrix))
    values = None
    if len(matrix) > _LARGEST_DENSE_PROBLEM:
        with suppress(ArpackError):
            values, vectors = eigs(matrix, 1, which="LR", v0=np.ones(len(matrix)), maxiter=300)
    if values is None:
        values, vectors = np.linalg.eig(matrix)
    top = values.real.argmax()
    return max(0.0, float(values[top].real)), np.abs(vectors[:, top])
