"""One-off partners: mass action in which people give and receive in proportion to activity."""

import math
from functools import cached_property

import numpy as np

from epiroutes._analysis.courses import Sample, remaining_time
from epiroutes._analysis.routes.base import Chances, Misses, Setting, Spread, Yields
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.text import quoted
from epiroutes._system import Encounters, System


class EncountersSpread(Spread):
    route: Encounters

    def __init__(self, system: System, route: Encounters) -> None:
        super().__init__(system, route)
        self.block, self.is_static = route.block, route.end == math.inf
        self._tables = system.blocks[route.block].tables

    @property
    def unseen(self) -> str | None:
        if self.route.contacts is None:
            return None
        return (
            f"Of the timed contacts of {quoted(self.route.name)}, the analysis sees each person's "
            "mean rate. It does not see their order in time, or that pairs meet again."
        )

    @cached_property
    def sorts(self) -> IntArray:
        return np.flatnonzero(self.route.total)

    def levels(self, group: int) -> FloatArray:
        return self._tables[group].activity[:, self.route.column]

    @cached_property
    def targets(self) -> FloatArray:
        return self.route.mixing

    @cached_property
    def sources(self) -> FloatArray:
        return self.route.mixing

    def _risks(self, knob: float = 1.0) -> FloatArray | None:
        """[target's group, case's group, stage], if any would pass 1 and so is capped."""
        route = self.route
        if knob * route.rates.max() * route.infectivity.max() * route.susceptibility.max() <= 1:
            return None
        factors = knob * np.outer(route.susceptibility, route.infectivity)
        return np.asarray(np.minimum(factors[..., None] * route.rates, 1))

    def yields(self, setting: Setting) -> Yields:
        if (risks := self._risks(setting.knob)) is None:
            return super().yields(setting)
        courses, how = self.system.courses, (setting.discount, setting.stage)
        return Yields(np.array([remaining_time(courses, each, *how) for each in risks]).T)

    def misses(self, success: Chances, sample: Sample) -> Misses:
        if (risks := self._risks()) is None:
            return super().misses(success, sample)
        lines = np.einsum("gu,ugs->gs", self.targets[:, self.sorts] * success, risks[self.sorts])
        return Misses(-(lines[:, sample.stages, None] * sample.times[sample.course]).sum(axis=1))
