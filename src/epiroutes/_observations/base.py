"""What every kind of observation offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._model import Model
from epiroutes._model.inner import document_of, spec_of, system_of
from epiroutes._observations.noise import Dispersion, Noise
from epiroutes._observations.trajectory import Trajectory

FEWEST = 1e-200  # People expected. A case where the model has none is unlikely, not impossible.
ALL_ROWS = slice(None)


class Observation(ABC):
    """One source of evidence: one count or more, NaN where nothing was observed.

    Its keys may be formulas, so each method takes the model at the values in question.
    """

    kind: ClassVar[str]
    tested: int | None = None
    thins = False  # Whether its noise is a `Thinning`, whose second parameter is the reporting.
    # The names of its own unknowns, which need no solve, by the keys "reporting" and "dispersion".
    own: dict[str, str]

    def __init__(
        self, name: str, model: Model, groups: Sequence[str] | None, rows: FloatArray, noise: Noise
    ) -> None:
        self.name, self.rows, self.noise, self.own = name, rows, noise, {}
        system = system_of(model)
        chosen = np.isin(system.groups, groups) if groups else True
        self._groups: FloatArray = np.full(len(system.shares), chosen, float)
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
        """Those at which it reads a trajectory."""

    @abstractmethod
    def expected(self, model: Model, trajectory: Trajectory, rows: slice = ALL_ROWS) -> FloatArray:
        """[..., row]: the means, with any reporting of its own taken as 1."""

    def dispersion(self, model: Model) -> float:
        """The noise's second parameter, or 1 if it is its own or there is none."""
        return 1.0

    def with_own(self, mean: Any, k: Any, values: Mapping[str, Any]) -> tuple[Any, Any]:
        """A mean and a dispersion, with those of its own unknowns that are among the values."""
        own = {key: values[name] for key, name in self.own.items() if name in values}
        return own.get("reporting", 1.0) * mean, own.get(
            "reporting" if self.thins else "dispersion", k
        )

    def implied_cases(self, model: Model) -> float:
        """The infections that it suggests, before any model is run."""
        return float(self.tested or 0)

    def draw(
        self,
        mean: FloatArray,
        k: Dispersion,
        rng: np.random.Generator,
        rows: slice | int = ALL_ROWS,
    ) -> FloatArray:
        """Counts, around the means of some rows or of one."""
        return self.noise.draw(mean, k, rng)

    def with_chance(self) -> "Observation":
        """The same, for trajectories that are runs of the simulator."""
        return self

    def spans(self, model: Model) -> tuple[FloatArray, FloatArray]:
        """When each row starts and ends, in the model's time."""
        times = self.times(model)
        return times[:1], times[-1:]

    def dates(self, model: Model) -> NDArray[np.datetime64]:
        """When each row starts, or NaT."""
        calendar = spec_of(model).calendar
        days = [calendar.date(t) if calendar else "NaT" for t in self.spans(model)[0]]
        return np.array(days, "datetime64[D]")

    def identity(self, model: Model) -> list[object]:
        """All that decides its likelihood, whatever file its counts came from."""
        written = document_of(model)["observations"][self.name]
        keys = {key: value for key, value in written.items() if key != "file"}
        return [self.name, keys, self.rows, *self.spans(model)]

    def _keys(self, model: Model) -> Any:
        return spec_of(model).observations[self.name]
