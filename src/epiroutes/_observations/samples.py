"""Samples of people, of whom so many were positive."""

from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray, per
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._observations.base import ALL_ROWS, Observation
from epiroutes._observations.noise import Binomial
from epiroutes._observations.trajectory import Trajectory


class _Sample(Observation):
    tested: int

    def __init__(self, name: str, model: Model) -> None:
        keys: Any = spec_of(model).observations[name]
        positive = np.array([float(keys.positive)])
        super().__init__(name, model, keys.groups, positive, Binomial(keys.tested))
        self.tested = keys.tested


class Serosurvey(_Sample):
    """The chance is sensitivity · x + (1 − specificity)(1 − x), for the share x ever infected."""

    kind = "serosurvey"

    @property
    def label(self) -> str:
        return f"Share positive{self._among}"

    def times(self, model: Model) -> FloatArray:
        return np.array([self._keys(model).time])

    def expected(self, model: Model, trajectory: Trajectory, rows: slice = ALL_ROWS) -> FloatArray:
        keys, people = self._keys(model), system_of(model).shares @ self._groups
        share = per(trajectory.ever_infected(self._groups, self.times(model)), people)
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

    def expected(self, model: Model, trajectory: Trajectory, rows: slice = ALL_ROWS) -> FloatArray:
        infections = trajectory.infections(self._groups, self.times(model))
        return self.tested * per(infections[..., self._index], infections.sum(axis=-1))


class CaseMix(_Sample):
    """The chance is the groups' share of the entries to a stage from start to end."""

    kind = "case-mix"

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        states = system_of(model).courses.states
        self._stage: str = self._keys(model).observe or states[0]
        self._state = states.index(self._stage)

    @property
    def label(self) -> str:
        return f"Share of cases ({self._stage}{self._among})"

    def times(self, model: Model) -> FloatArray:
        keys = self._keys(model)
        return np.array([keys.start, keys.end])

    def expected(self, model: Model, trajectory: Trajectory, rows: slice = ALL_ROWS) -> FloatArray:
        theirs, everyones = (
            trajectory.entered(self._state, groups, self.times(model))
            for groups in (self._groups, np.ones_like(self._groups))
        )
        return self.tested * per(theirs, everyones)
