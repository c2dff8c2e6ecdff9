"""Samples of people, of whom so many were positive."""

from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray, per
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._observations.base import Course, Observation
from epiroutes._observations.noise import Binomial


class _Sample(Observation):
    tested: int

    def __init__(self, name: str, model: Model) -> None:
        keys: Any = spec_of(model).observations[name]
        positive = np.array([float(keys.positive)])
        super().__init__(name, model, keys.groups, positive, Binomial(keys.tested))
        self.tested = keys.tested

    def _keys(self, model: Model) -> Any:
        return spec_of(model).observations[self.name]


class Serosurvey(_Sample):
    """The chance is sensitivity · x + (1 − specificity)(1 − x), for the share x ever infected."""

    kind = "serosurvey"

    @property
    def label(self) -> str:
        return f"Share positive{self._among}"

    def times(self, model: Model) -> FloatArray:
        return np.array([self._keys(model).time])

    def expected(self, model: Model, course: Course) -> FloatArray:
        keys, people = self._keys(model), system_of(model).shares @ self._groups
        share = per(course.ever_infected(self._groups, self.times(model)), people)
        chance = keys.sensitivity * share + (1 - keys.specificity) * (1 - share)
        return np.asarray(self.tested * chance)


class Attribution(_Sample):
    """The chance is the route's share of the infections from start to end."""

    kind = "attribution"

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self._route: str = self._keys(model).route
        self._index = [route.name for route in system_of(model).routes].index(self._route)

    @property
    def label(self) -> str:
        return f"Share by {self._route}{self._among}"

    def times(self, model: Model) -> FloatArray:
        keys = self._keys(model)
        return np.array([keys.start, keys.end])

    def expected(self, model: Model, course: Course) -> FloatArray:
        infections = course.infections(self._groups, self.times(model))
        return self.tested * per(infections[:, self._index], infections.sum(axis=1))
