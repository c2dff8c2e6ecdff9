"""The state of the equations: how it starts, and what can be read from it."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._equations.boxing import boxed
from epiroutes._equations.plan import make_plan
from epiroutes._results import Columns, Tallies
from epiroutes._system import System


class Equations:
    """One system's equations. Methods that take `states` accept any leading axes."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.plan = plan = make_plan(system)
        self._groups, self._phases, _ = plan.people.entries.shape
        self._fill_slope, self._box = boxed(plan)
        self.initial = self.after_doses(self._before_doses(), 0.0)

        mosquitoes = np.zeros(plan.at.size, bool)
        for vector in plan.routes.vectors:
            mosquitoes[vector["at"] + 1 : vector["at"] + vector["phases"] + 2] = True
        self.infected = mosquitoes.copy()
        self.infected[: plan.at.xi] = True
        # Those who may yet transmit, from whom an epidemic could grow again.
        self.carriers = mosquitoes
        transmitting = plan.routes.rates[..., system.courses.first_phase].sum(axis=0) > 0
        stages = system.courses.leading_to(transmitting)
        self.carriers[: plan.at.xi] = stages[:, system.courses.stage_of_phase].ravel()
        # The carriers, and the infected as partners (φ and π).
        self.sources = self.carriers.copy()
        for link in plan.networks.links:
            self.sources[link["at"] + 1 :][: self._phases * (2 if link["turnover"] else 1)] = True

    def __reduce__(self) -> tuple[type, tuple[System]]:
        return Equations, (self.system,)  # Compiled code cannot be pickled.

    def slope(self, since: float) -> Callable[[FloatArray, float], FloatArray]:
        """The derivative by state and time elapsed, under the interventions in force at `since`.

        It takes a contiguous state, and gives an array that its next call overwrites.
        """
        fill, box, out = self._fill_slope, self._box, np.empty(self.plan.at.size)

        def at(state: FloatArray, elapsed: float) -> FloatArray:
            fill(state, elapsed, since, box, out)
            return out

        return at

    def _before_doses(self) -> FloatArray:
        rho, phases = self.system.initial_infected, self._phases
        vectors, links = self.plan.routes.vectors, self.plan.networks.links
        changing = links["at"][links["turnover"] > 0]
        state = np.zeros(self.plan.at.size)
        state[: self.plan.at.xi : phases] = rho * self.system.shares
        state[vectors["at"]] = vectors["per_person"]
        state[links["at"] + 1] = state[changing + 1 + phases] = rho
        state[changing + 1 + 2 * phases] = 1
        return state

    def after_doses(self, state: FloatArray, time: float) -> FloatArray:
        """The state after any instant campaigns at this time."""
        at, state = self.plan.at, state.copy()
        vaccinated = state[at.vaccinated : at.entered]
        for campaign in self.system.campaigns:
            if campaign.start == campaign.end == time:
                infections = self._by_group(state, at.via, at.vectors).sum(axis=-1)
                left = (
                    self.system.initial_susceptible * self.system.shares - infections - vaccinated
                )
                vaccinated += campaign.coverage * np.maximum(left, 0)
        return state

    def prevalence(self, states: FloatArray) -> FloatArray:
        return np.asarray(states[..., : self.plan.at.xi].sum(axis=-1))

    def infections(self, states: FloatArray) -> FloatArray:
        """[..., route], cumulative. Given slopes, this is the incidence."""
        at = self.plan.at
        return np.asarray(self._by_group(states, at.via, at.vectors).sum(axis=-2))

    def ended(self, states: FloatArray) -> FloatArray:
        """The share who are in an end state."""
        return np.asarray(self.ended_by_group(states).sum(axis=-1))

    def ended_by_group(self, states: FloatArray) -> FloatArray:
        entered = self._by_group(states, self.plan.at.entered, self.plan.at.via)
        return np.asarray(entered[..., len(self.system.courses.stages) :].sum(axis=-1))

    def tallies(self, times: FloatArray, states: FloatArray) -> Tallies:
        system, at, vectors = self.system, self.plan.at, self.plan.routes.vectors
        states = np.maximum(states, 0)  # The integrator's error can leave a 0 just below it.
        phases = self._by_group(states, 0, at.xi)
        immune = system.initial_immune * system.shares + states[:, at.vaccinated : at.entered]
        parts = [
            np.add.reduceat(phases, system.courses.first_phase, axis=-1),
            np.maximum.accumulate(self._by_group(states, at.entered, at.via)),
            np.maximum.accumulate(self._by_group(states, at.via, at.vectors)),
            immune[..., None],
        ]
        values = np.concatenate(parts, axis=-1)[..., : Columns.of(system).total]
        mosquitoes = states[:, vectors["at"] + vectors["phases"] + 1].T
        return Tallies(times, system.shares, values.transpose(1, 2, 0), mosquitoes)

    def _by_group(self, states: FloatArray, start: int, end: int) -> FloatArray:
        width = (end - start) // self._groups
        return states[..., start:end].reshape(*states.shape[:-1], self._groups, width)


@lru_cache(maxsize=2)
def equations_of(system: System) -> Equations:
    """Threads can share these: an evaluation holds the GIL, and leaves nothing behind."""
    return Equations(system)
