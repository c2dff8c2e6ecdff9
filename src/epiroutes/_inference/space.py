"""The unit cube in which an optimiser searches, and what the model predicts at each position."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from epiroutes._analysis import Analysis, r0_of
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._inference.problem import Problem
from epiroutes._inference.solving import predict
from epiroutes._inference.unknowns import Range, ScoreAxis
from epiroutes._model import Model
from epiroutes._model.inner import system_of

Position = tuple[float, ...]  # From 0 to 1 on the axis of each unknown parameter.

R0, SHARE = "R0 ", "share:"  # Figures that follow from the unknowns, which can have neither name.
_STEP = 1e-5  # Far above the solver's error, and far below the width of an interval.
_REMEMBERED = 512


class SearchSpace:
    """Predictions and figures are NaN where the model is invalid or cannot be solved."""

    def __init__(self, problem: Problem, *, scored: bool = False) -> None:
        """The axes are the unknowns' ranges, or their priors' normal scores."""
        self.problem, self.evidence, self.unknowns = problem, problem.evidence, problem.unknowns
        self.ranges = self.unknowns.ranges
        self.axes: dict[str, Range | ScoreAxis] = {
            name: ScoreAxis(prior) if scored else self.ranges[name]
            for name, prior in self.unknowns.parameters.items()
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
            return predict(self.evidence, self.model(position))
        except (InputError, ComputationError) as error:
            self.failure = self.failure or error
            return np.full(self.evidence.size, math.nan)

    def _figure(self, name: str, position: Position) -> float:
        try:
            return figures(self.model(position), [name])[0]
        except (InputError, ComputationError):
            return math.nan


def figures(model: Model, names: list[str]) -> list[float]:
    """R0 alone, or some shares."""
    if names == [R0]:
        return [r0_of(system_of(model))]
    routes = Analysis(model).routes
    found = (routes[name.removeprefix(SHARE)].share for name in names)
    return [math.nan if value is None else value for value in found]


def shares_of(problem: Problem) -> list[str]:
    """The names of the routes' shares. One table of totals says nothing of them."""
    routes = [SHARE + route.name for route in system_of(problem.evidence.model).routes]
    return routes if len(routes) > 1 and not problem.table else []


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
