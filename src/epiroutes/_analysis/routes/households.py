"""Households: a case from outside starts a small outbreak at home, whose cases infect outside.

K takes that outbreak as one step, whose cases start no other at home. That has the right threshold
and growth rate. R0 counts the outbreak a rank at a time (Pellis, Ball and Trapman 2012, Math Biosci
235:85).
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from scipy import special

from epiroutes._analysis.courses import Sample, remaining_time
from epiroutes._analysis.routes.base import ALMOST, Setting, Spread, Yields
from epiroutes._base.arrays import FloatArray
from epiroutes._equations.routes.household_states import Conditions, HouseholdProcess
from epiroutes._system import Households, System
from epiroutes._system.household_outbreaks import Batch, Household

_LOADS = 128  # A case's load is taken as lying between two of so many.


class HouseholdsSpread(Spread):
    route: Households
    is_static = False
    is_local = True

    def __init__(self, system: System, route: Households) -> None:
        super().__init__(system, route)
        self._ranks: dict[Setting, FloatArray] = {}

    def _household(self, susceptible: float) -> Household:
        return Household(self.system.courses, self.system.shares, self.route, susceptible)

    def ranks(self, setting: Setting) -> FloatArray:
        """μ[first case's group, rank − 1, group]"""
        key = Setting(knob=setting.knob, stage=setting.stage, susceptible=setting.susceptible)
        if key not in self._ranks:
            self._ranks[key] = self._household(key.susceptible).ranks(key.knob, key.stage)
        return self._ranks[key]

    @property
    def secondary_attack_rate(self) -> float:
        housemates = self.route.member_shares @ (self.route.sizes - 1)
        return float(
            self.system.shares @ self.ranks(Setting()).sum(axis=(1, 2)) / (housemates or 1)
        )

    def contacts(self, levels: FloatArray) -> FloatArray:
        return np.ones((len(self.sorts), len(levels)))

    def yields(self, setting: Setting) -> Yields:
        if not setting.discount:
            return Yields(self.ranks(setting).sum(axis=1) / (setting.susceptible or 1))
        route, courses, shares = self.route, self.system.courses, self.system.shares
        leaving = (courses.rate * courses.shape)[:, courses.stage_of_phase]
        rates = setting.knob * np.outer(route.infectivity, route.rates[courses.stage_of_phase])
        not_immune = np.full(len(shares), setting.susceptible)
        process, untouched = self._process
        now = Conditions(leaving, rates, route.susceptibility, shares, not_immune)
        return Yields(process.cases(untouched, now, setting.discount) / setting.susceptible)

    @cached_property
    def _process(self) -> tuple[HouseholdProcess, FloatArray]:
        process = HouseholdProcess(self.system, self.route)
        return process, process.at_first(0 * self.system.shares, {})

    def poles(self) -> FloatArray:
        """The slowest state has one case, and one housemate left. Any group can be that case."""
        route = self.route
        least = route.susceptibility.min(where=route.susceptibility > 0, initial=1e300)
        least *= route.dilutions.min(where=route.sizes > 1, initial=1.0)
        exits = self._leaving() + least * np.outer(route.infectivity, route.rates)
        slowest = exits[self.system.shares * route.infectivity > 0].min(initial=np.inf)
        return np.full((len(exits),) * 2, -slowest)

    # The chance of an outbreak. A long course raises a case's transmissions at home and outside.

    @cached_property
    def _at_first(self) -> Household:
        return self._household(1 - self.system.initial_immune)

    @property
    def is_exact(self) -> bool:
        """Whether all but a negligible share of people are in households that can be followed."""
        return bool(self.route.member_shares @ ~self._at_first.is_exact < 1e-6)

    @property
    def work_per_pass(self) -> int:
        return sum(steps.size for steps in self._steps)

    @cached_property
    def _loads(self) -> FloatArray:
        """Evenly spaced in load / (load + its mean), and so finely where most cases are."""
        route = self.route
        mean = (route.infectivity * remaining_time(self.system.courses, route.rates)).max()
        along = np.arange(_LOADS) / _LOADS
        return np.asarray((mean or 1) * along / (1 - along))

    @cached_property
    def _steps(self) -> list[FloatArray]:
        """[batch][load, step]: the chance that a case with that load takes the step."""
        return [self._binomials(batch) for batch in self._at_first.batches]

    def _binomials(self, batch: Batch) -> FloatArray:
        chain = batch.chain
        exposure = batch.dilution * np.outer(self._loads, self._at_first.susceptibility)
        before, after = chain.members[chain.before], chain.members[chain.after]
        logs = np.log(-np.expm1(-exposure) + 1e-300) @ (before - after).T - exposure @ after.T
        return np.asarray(special.binom(before, after).prod(axis=1) * np.exp(logs))

    def _load(self, sample: Sample) -> FloatArray:
        return np.asarray(self.route.infectivity[:, None] * sample.load(self.route.rates))

    def lasting(
        self, outside: Iterable[tuple[Sample, FloatArray]]
    ) -> Callable[[Sample], FloatArray]:
        """A function for the chance [group, sample] that a first case's housemates start a line
        that lasts. `outside` has the chance that a member does so by the other routes.
        """
        household, loads = self._at_first, self._loads
        hit, missed = np.zeros(len(self.group)), np.zeros((len(self.group), _LOADS + 1))
        for part, chances in outside:
            weights = part.weights[part.course]
            hit += (weights * chances).sum(axis=1)
            below, above = np.divmod(np.interp(self._load(part), loads, np.arange(_LOADS)), 1)
            places = np.arange(len(hit))[:, None], below.astype(int)
            np.add.at(missed, places, weights * (1 - chances) * (1 - above))
            np.add.at(missed[:, 1:], places, weights * (1 - chances) * above)
        log_miss = np.log1p(-ALMOST * np.minimum(household.make_up @ hit, 1))
        by_load = np.zeros(_LOADS)
        for batch, steps in zip(household.batches, self._steps, strict=True):
            chain = batch.chain
            kernels = np.zeros((len(log_miss), len(chain.members), len(chain.members)))
            kernels[:, chain.before, chain.after] = household.make_up @ missed[:, :-1] @ steps
            at_once = -np.expm1(chain.members @ log_miss)[chain.cases]
            starts = self.route.member_shares[batch.sizes] @ batch.starts
            by_load += steps @ (
                starts[chain.before] * chain.total(chain.next_rank(kernels), at_once)
            )
        return lambda sample: np.interp(self._load(sample), loads, by_load)
