"""The unit cube in which an optimiser searches, and what the model predicts at each position."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._inference.unknowns import Range, ScoreAxis, Unknowns
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._observations.evidence import Evidence

Position = tuple[float, ...]  # From 0 to 1 on the axis of each unknown parameter.

R0, SHARE = "R0 ", "share:"  # Figures that follow from the unknowns, which can have neither name.
_STEP = 1e-5  # Far above the solver's error, and far below the width of an interval.
_REMEMBERED = 512


class SearchSpace:
    """Predictions and figures are NaN where the model is invalid or cannot be solved."""

    def __init__(self, evidence: Evidence, unknowns: Unknowns, *, scored: bool = False) -> None:
        """The axes are the unknowns' ranges, or their priors' normal scores."""
        self.evidence, self.unknowns, self.ranges = evidence, unknowns, unknowns.ranges
        self.axes: dict[str, Range | ScoreAxis] = {
            name: ScoreAxis(prior) if scored else self.ranges[name]
            for name, prior in unknowns.parameters.items()
        }
        self.failure: InputError | ComputationError | None = None  # The first.
        self.model = lru_cache(2 * len(self.axes) + 2)(self._model)
        self.prediction = lru_cache(_REMEMBERED)(self._prediction)
        self.figure = lru_cache(_REMEMBERED)(self._figure)

    def values(self, position: Position) -> dict[str, float]:
        axes = self.axes.items()
        return {name: each.value(at) for (name, each), at in zip(axes, position, strict=True)}

    def position(self, values: Mapping[str, float]) -> Position:
        return tuple(each.position(values[name]) for name, each in self.axes.items())

    def log_prediction(self, position: Position) -> FloatArray:
        return np.log(self.prediction(position))

    def _model(self, position: Position) -> Model:
        return self.evidence.model_at(self.values(position))

    def _prediction(self, position: Position) -> FloatArray:
        try:
            lead = self.evidence.lead(self.values(position))
            return self.evidence.predict(self.model(position), lead)
        except (InputError, ComputationError) as error:
            self.failure = self.failure or error
            return np.full(self.evidence.size, math.nan)

    def _figure(self, name: str, position: Position) -> float:
        try:
            return figure(Analysis(self.model(position)), name)
        except (InputError, ComputationError):
            return math.nan


def figure(facts: Analysis, name: str) -> float:
    value = facts.r0 if name == R0 else facts.routes[name.removeprefix(SHARE)].share
    return math.nan if value is None else value


def shares_of(evidence: Evidence) -> list[str]:
    """The names of the routes' shares. One curve of totals says nothing of them."""
    routes = [SHARE + route.name for route in system_of(evidence.model).routes]
    return routes if len(routes) > 1 and not evidence.table else []


def finite_differences(
    function: Callable[[Position], FloatArray], position: Position
) -> FloatArray:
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
