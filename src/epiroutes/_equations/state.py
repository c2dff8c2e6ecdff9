"""One system's equations: how the state starts, and what can be read from it."""

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._equations import routes
from epiroutes._equations.packing import packing_of
from epiroutes._results import Columns, Tallies
from epiroutes._system import System


class TracingError(InputError):
    """The figures at baseline can do without the equations."""


class Equations:
    """The plan has work space, so threads cannot share one of these.

    Methods that take `states` accept any leading axes, and need only the first `shown` variables.
    """

    def __init__(self, system: System) -> None:
        if system.traces:
            raise TracingError(
                "interventions: tracing follows who infected whom, which the equations cannot do. "
                "Use simulate. fit, forecast, compare and the report use runs for it unasked."
            )
        self.packing = packing = packing_of(system)
        self.system, self.plan, self._groups = system, packing.plan(system), len(system.shares)
        self.at, self.size, self.shown = packing.at, packing.size, packing.shown
        self.initial, self.floors = packing.initial, packing.floors
        self.roles = packing.roles(system, self.plan)
        self.seeded, self._kept = packing.seeded, packing.kept
        self.step_work = packing.step_work + 60 * len(self.plan.people.coverage)
        self.seeds = packing.seeds  # What a late seeding adds to the state. Else it is empty.

    def at_rest(self, state: FloatArray) -> FloatArray:
        """The limit of a state in which the epidemic is as good as over."""
        state = np.where(self.roles > 0, 0, np.maximum(state, 0))
        routes.rest(self.plan.routes, state)
        return state

    def entered(self, states: FloatArray) -> FloatArray:
        """[..., group, state]"""
        return self._by_group(states, self.at.entered, self.at.via)

    def infections(self, states: FloatArray) -> FloatArray:
        """[..., group, route]"""
        return self._by_group(states, self.at.via, self.at.infected)

    def ended(self, states: FloatArray) -> FloatArray:
        """The share who are in an end state."""
        ends = self.entered(states)[..., len(self.system.courses.stages) :]
        return np.asarray(ends.sum(axis=(-2, -1)))

    def tallies(self, times: FloatArray, states: FloatArray) -> Tallies:
        system, at, columns = self.system, self.at, Columns.of(self.system)
        # The integrator's error can leave a 0 just below it, and a count just below the last.
        states = np.maximum(states.T, 0, order="C")
        np.maximum.accumulate(states[: at.infected], axis=1, out=states[: at.infected])

        def part(start: int, end: int) -> FloatArray:
            return states[start:end].reshape(
                self._groups, (end - start) // self._groups, len(times)
            )

        values = np.empty((self._groups, columns.total, len(times)))
        phases, first = part(at.infected, at.routes), system.courses.first_phase.tolist()
        for stage, (start, end) in enumerate(zip(first, [*first[1:], None], strict=True)):
            np.add.reduce(phases[:, start:end], axis=1, out=values[:, stage])
        values[:, columns.entered : columns.via] = part(at.entered, at.via)
        values[:, columns.via : columns.immune] = part(at.via, at.infected)
        if system.has_immunity:
            values[:, columns.immune] = states[: at.entered] + self._immune_at_first()[:, None]
        return Tallies(times, system.shares, values, states.take(self._kept, axis=0))

    def _immune_at_first(self) -> FloatArray:
        """[group]. They are drawn from those who are not initial cases."""
        system = self.system
        chance = system.initial_immune / (1 - system.initial_infected or 1)
        return np.maximum(system.shares - self.seeded, 0) * chance

    def _by_group(self, states: FloatArray, start: int, end: int) -> FloatArray:
        width = (end - start) // self._groups
        return states[..., start:end].reshape(*states.shape[:-1], self._groups, width)
