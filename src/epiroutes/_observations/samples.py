"""Samples of people, of whom so many were positive."""

from functools import lru_cache
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray, per
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._observations.base import ALL_ROWS, Observation
from epiroutes._observations.noise import BetaBinomial, Binomial
from epiroutes._observations.trajectory import Trajectory
from epiroutes._system import System
from epiroutes._system.household_outbreaks import HouseholdOutbreaks, household_outbreaks

_LEAST_CLUSTERING = 1e-7  # A correlation between those tested that is as good as none.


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

    def implied_cases(self, model: Model) -> float:
        system, false_positives = system_of(model), 1 - self._keys(model).specificity
        share = max(self.rows[0] / max(self.tested, 1) - false_positives, 0)
        return float(share * system.size * system.shares @ self._groups)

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


class HouseholdStudy(_Sample):
    """The chance is the secondary attack rate. Infections cluster, so the count varies more."""

    kind = "household-study"

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.noise = BetaBinomial(self.tested)

    @property
    def label(self) -> str:
        return "Share of housemates infected"

    def times(self, model: Model) -> FloatArray:
        return np.zeros(1)

    def expected(self, model: Model, trajectory: Trajectory, rows: slice = ALL_ROWS) -> FloatArray:
        return np.array([self.tested * _outbreaks(system_of(model)).secondary_attack_rate])

    def implied_cases(self, model: Model) -> float:
        return 0.0

    def dispersion(self, model: Model) -> float:
        """That which gives the variance of the route's own household outbreaks."""
        outbreaks = _outbreaks(system_of(model))
        rate = outbreaks.secondary_attack_rate
        design_effect = outbreaks.ratio_variance / (rate * (1 - rate)) if 0 < rate < 1 else 1
        correlation = (design_effect - 1) / max(self.tested - 1, 1)
        return 1 / min(max(correlation, _LEAST_CLUSTERING), 1 - _LEAST_CLUSTERING) - 1


@lru_cache(1)  # Both the mean and the dispersion ask for it.
def _outbreaks(system: System) -> HouseholdOutbreaks:
    assert system.households is not None
    return household_outbreaks(system.courses, system.shares, system.households)
