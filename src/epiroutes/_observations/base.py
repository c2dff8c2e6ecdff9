"""What every kind of observation offers, and the one solve that serves them all."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._equations import intervals
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._observations.noise import Noise

FEWEST = 1e-200  # People expected. A case where the model has none is unlikely, not impossible.


class Course:
    """An epidemic between given times, which are on a clock that starts `lead` after the model's.

    Values are shares of the whole population. `groups` is 1 for each group that counts, or 0.
    """

    def __init__(self, model: Model, times: FloatArray, lead: float) -> None:
        self._lead = lead
        self._times = np.unique(np.maximum(times + lead, 0))
        self._found = intervals(system_of(model), self._times)

    def entered(self, state: int, groups: FloatArray, edges: FloatArray) -> FloatArray:
        return self._between(self._found.entered[..., state] @ groups, edges)

    def infections(self, groups: FloatArray, edges: FloatArray) -> FloatArray:
        """[interval, route]"""
        return self._between(groups @ self._found.infections, edges)

    def ever_infected(self, groups: FloatArray, times: FloatArray) -> FloatArray:
        return np.asarray(self._found.ever_infected[self._rows(times)] @ groups)

    def _rows(self, times: FloatArray) -> NDArray[np.intp]:
        return self._times.searchsorted(np.maximum(times + self._lead, 0))

    def _between(self, steps: FloatArray, edges: FloatArray) -> FloatArray:
        """Sums of steps, since differences of a running total would lose the tail to rounding."""
        rows = self._rows(edges)
        sums = np.add.reduceat(np.concatenate([steps[1:], steps[:1]]), rows)[:-1]
        sums[rows[1:] == rows[:-1]] = 0
        return np.asarray(sums)


class Observation(ABC):
    """One source of evidence: one count or more, NaN where nothing was observed."""

    kind: ClassVar[str]
    tested: int | None = None
    # The names of its own unknowns, which need no solve, by the keys "reporting" and "dispersion".
    own: dict[str, str]

    def __init__(
        self, name: str, model: Model, groups: Sequence[str] | None, rows: FloatArray, noise: Noise
    ) -> None:
        self.name, self.rows, self.noise, self.own = name, rows, noise, {}
        chosen = np.isin(system_of(model).groups, groups) if groups else True
        self._groups: FloatArray = np.full(len(system_of(model).shares), chosen, float)
        self._among = f", {' and '.join(groups)}" if groups else ""

    @cached_property
    def seen(self) -> BoolArray:
        return ~np.isnan(self.rows)

    @cached_property
    def counts(self) -> FloatArray:
        """Those of the rows that were observed."""
        return self.rows[self.seen]

    @property
    @abstractmethod
    def label(self) -> str:
        """What was counted, in words."""

    @abstractmethod
    def times(self, model: Model) -> FloatArray:
        """Those at which it reads the course."""

    @abstractmethod
    def expected(self, model: Model, course: Course) -> FloatArray:
        """The mean of each row, with any reporting of its own taken as 1."""

    def dispersion(self, model: Model) -> float:
        """The model's, or 1 if it is its own or there is none."""
        return 1.0

    def spans(self, model: Model, lead: float) -> tuple[FloatArray, FloatArray]:
        """When each row starts and ends, in the model's time."""
        times = self.times(model)
        return times[:1], times[-1:]

    def dates(self, model: Model, lead: float) -> NDArray[np.datetime64]:
        """When each row starts, or NaT."""
        calendar = spec_of(model).calendar
        days = [calendar.date(t) if calendar else "NaT" for t in self.spans(model, lead)[0]]
        return np.array(days, "datetime64[D]")
