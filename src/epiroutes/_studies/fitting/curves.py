"""The model's curve at any position within the bounds. Every solve of a fit is made here."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from epiroutes._analysis import analyze
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError, InputWarning
from epiroutes._equations import solve
from epiroutes._model import Model
from epiroutes._studies.fitting.observations import Observations
from epiroutes._studies.fitting.unknowns import Unknowns

Position = tuple[float, ...]  # From 0 to 1 within the bounds of each unknown of the curve.

_FEWEST_ENTRIES = 1e-12  # A case where the model has none is then unlikely, not impossible.
_STEP = 1e-5  # Far above the solver's error, and far below the width of an interval.
_REMEMBERED = 512


class Curves:
    """Expected entries and R0. Both are NaN where the model is invalid or cannot be solved."""

    def __init__(self, model: Model, observations: Observations, unknowns: Unknowns) -> None:
        self.base, self.observations, self.unknowns = model, observations, unknowns
        self.failure: InputError | ComputationError | None = None  # The first.
        self.model = lru_cache(2 * len(unknowns.curve) + 2)(self._model)
        self.entries = lru_cache(_REMEMBERED)(self._entries)
        self.r0 = lru_cache(_REMEMBERED)(self._r0)

    def values(self, position: Position) -> dict[str, float]:
        ranges = self.unknowns.curve.items()
        return {name: each.value(at) for (name, each), at in zip(ranges, position, strict=True)}

    def estimates(self, position: Position, reporting: float, k: float) -> dict[str, float]:
        return self.values(position) | {"reporting": reporting, "dispersion": k}

    def lead(self, position: Position) -> float:
        return (self.unknowns.fixed | self.values(position)).get("lead", 0.0)

    def log_entries(self, position: Position) -> FloatArray:
        """Of the observed intervals only."""
        return np.log(self.entries(position)[self.observations.seen])

    def _model(self, position: Position) -> Model:
        values = self.values(position)
        values.pop("lead", None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # They were given on loading.
            return self.base.with_parameters(**values)

    def _entries(self, position: Position) -> FloatArray:
        """The people who enter the observed stage in each interval."""
        edges = np.maximum(self.observations.edges + self.lead(position), 0)
        times, of_edge = np.unique(edges, return_inverse=True)
        try:
            model = self.model(position)
            entered = solve(model, times=times).entered[self.observations.stage]
        except (InputError, ComputationError) as error:
            self.failure = self.failure or error
            return np.full(len(edges) - 1, math.nan)
        return np.maximum(model._system.size * np.diff(entered[of_edge]), _FEWEST_ENTRIES)

    def _r0(self, position: Position) -> float:
        try:
            return analyze(self.model(position)).r0
        except (InputError, ComputationError):
            return math.nan


def slopes(function: Callable[[Position], FloatArray], position: Position) -> FloatArray:
    """[output, unknown] by finite differences, backwards where the way forwards is barred."""
    here = function(position)
    result = np.zeros((len(here), len(position)))
    for index, at in enumerate(position):
        for step in (_STEP, -_STEP):
            if 0 <= at + step <= 1:
                change = function(moved(position, index, at + step)) - here
                if np.isfinite(change).all():
                    result[:, index] = change / step
                    break
    return result


def moved(position: Position, index: int, to: float) -> Position:
    return (*position[:index], to, *position[index + 1 :])
