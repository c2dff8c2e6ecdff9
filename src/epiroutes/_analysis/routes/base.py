"""What the analysis asks of a route. The defaults are for one that reaches people at random.

On each route a person has a *class* and a *level*: a degree, an activity, or just 1. They cause and
receive transmissions in proportion to that level. New cases are told apart by their *sort*.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiroutes._analysis.courses import Sample, remaining_time
from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._system import Chosen, Route, System

Chances = NDArray[Any]  # Real, or complex while a derivative is taken.

ALMOST = 1 - 1e-14  # Keeps a chance of 1 from becoming log 0.


class Setting(NamedTuple):
    """A change from the baseline."""

    discount: float = 0.0  # Added to the rate of leaving every state.
    knob: float = 1.0
    turnover: float | None = None  # In place of any that is not 0.
    stage: int = 0  # Where the case starts.
    susceptible: float = (
        1.0  # The share not immune. Yields still count their last step as if all were.
    )


class Yields(NamedTuple):
    """The cases per unit of level. Each is [case's group, target's group]."""

    fresh: FloatArray  # Y
    spent: FloatArray | None = None  # Z: by the stub that leads to the infector.


class Misses(NamedTuple):
    """The chances that a case with a given course starts no line that lasts."""

    log: Chances  # [class, sample], per unit of level
    spent: Chances | None = None  # [sort, sample]: the chance that the infector's stub does


class Spread:
    block: int | None = None  # Where its levels are, if people differ in them.
    uses_up = False  # Whether being infected takes one from a case's level.
    is_static = True  # Whether the final-size relation applies, if no knob moves.
    is_bounded = False  # Whether that relation is only an upper bound.
    has_turnover = False
    is_local = False  # Whether its yield is a whole outbreak, whose cases start no other on it.

    def __init__(self, system: System, route: Route) -> None:
        self.system, self.route = system, route

    @property
    def unseen(self) -> str | None:
        """A sentence on what the user gave of this route that the analysis leaves out."""
        return None

    @property
    def secondary_attack_rate(self) -> float | None:
        return None

    # Who is who.

    @cached_property
    def group(self) -> IntArray:
        """[class], in increasing order"""
        return np.arange(len(self.system.shares))

    @cached_property
    def sorts(self) -> IntArray:
        """[sort] -> its class"""
        return np.flatnonzero(self.system.shares)

    @cached_property
    def sort_group(self) -> IntArray:
        return self.group[self.sorts]

    def label(self, of_class: int) -> str:
        groups = self.system.groups
        return f"{self.route.name}: {groups[of_class]}" if groups else self.route.name

    def levels(self, group: int) -> NDArray[Any]:
        """[type of its block]. Asked only of a route that sets `block`, which must define it."""
        raise NotImplementedError

    def classes(self, group: int) -> IntArray:
        """[type of its block]"""
        return np.full(len(self.levels(group)), group)

    def owners(self, group: int) -> FloatArray:
        """[type]: the chance that a new case of the type's class is of that type."""
        assert self.block is not None
        classes = self.classes(group)
        weights = self.system.blocks[self.block].tables[group].shares * self.levels(group)
        return per(weights, np.bincount(classes, weights).astype(float)[classes])

    @cached_property
    def targets(self) -> FloatArray:
        """[from class, to class]: where transmissions go."""
        return self.system.shares[None].repeat(len(self.group), axis=0)

    @cached_property
    def sources(self) -> FloatArray:
        """[to class, from class]: the units of level that aim at each unit."""
        shares = self.system.shares
        return per(shares[:, None] * self.targets, shares).T

    # The next generation.

    def contacts(self, levels: FloatArray) -> FloatArray:
        """[new sort, case]: how much of the cases' levels [case, class] leads to each sort."""
        return (levels @ self.targets[:, self.sorts]).T

    @property
    def returns(self) -> IntArray:
        """[sort] -> the sort that a case infects by the stub that leads to its infector."""
        return np.empty(0, int)

    def yields(self, setting: Setting) -> Yields:
        route, discount = self.route, setting.discount
        load = remaining_time(self.system.courses, route.rates, discount, setting.stage)
        return Yields(setting.knob * (load * route.infectivity)[:, None] * route.susceptibility)

    def poles(self) -> FloatArray:
        """[case's group, target's group]: the discount at which the yield becomes infinite."""
        slowest = self._leaving().min(axis=1, keepdims=True)
        return np.asarray(-slowest.repeat(len(slowest), axis=1))

    def _leaving(self) -> FloatArray:
        """[group, stage]: the rate of leaving a phase, of those that lead to transmission."""
        courses = self.system.courses
        matters = courses.leading_to(self.route.rates > 0)
        return np.where(matters, courses.rate * courses.shape, math.inf)

    # The final size.

    def log_escape(self, received: Chances) -> Chances:
        """The log of the chance that a unit of level brings nothing, from the mean it brings."""
        return -received

    @property
    def imported(self) -> tuple[Chosen, float] | None:
        """Who catches infection elsewhere, and the share of the population that would."""
        return None

    # The chance of an outbreak.

    def lasting_lines(self, success: Chances) -> Chances:
        """[group]: the lines that last for each unit of Σ β t, from their chance [sort]."""
        reach = self.targets * self.route.susceptibility
        return np.asarray(self.route.infectivity * (reach[:, self.sorts] @ success))

    def misses(self, success: Chances, sample: Sample) -> Misses:
        return Misses(-self.lasting_lines(success)[:, None] * sample.load(self.route.rates))

    def work(self, sample: Sample) -> int:
        """Roughly the numbers that `misses` works out for each course."""
        return len(self.group)
