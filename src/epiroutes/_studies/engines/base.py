"""What a study asks of an engine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._model import Model
from epiroutes._studies.outbreaks import Outbreak, Timetable


@dataclass(frozen=True, eq=False)
class Engine(ABC):
    """Gives a draw's epidemics: that of the model, and those of any scenarios."""

    chance: ClassVar[bool]

    times: FloatArray  # The user's.
    end: float  # To which totals count.
    reach: float  # By then, nearly every draw's epidemic has ended.
    analyzed: bool  # Whether the first model's peaks and analysis will be needed.

    @abstractmethod
    def outbreaks(
        self, models: Sequence[Model], values: Mapping[str, float], rng: np.random.Generator
    ) -> list[Callable[[], Outbreak]]:
        """For the model at a draw, and then each scenario. Each may fail by itself when called."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """Of the even grid, which goes from 0 to `reach`."""

    @property
    def drift_until(self) -> float:
        return max(self.reach, self.times[self.times < math.inf].max(initial=0))

    def settings(self) -> dict[str, Any]:
        """What it adds to a checkpoint's identity."""
        return {}

    def obstacles(self, scenarios: Mapping[str, Model]) -> dict[str, str]:
        """The scenarios that it cannot follow, each with the reason."""
        return {}

    def facts(self) -> dict[str, Any]:
        """What it adds to a Dataset's attributes."""
        return {}

    def timetable(self, now: float | None) -> Timetable:
        return Timetable.of(self.times, np.linspace(0, self.reach, self.steps + 1), now, self.end)
