"""Whether the first cases, taken together, start an outbreak."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epiroutes._analysis.outbreak import Chances, Start, TooCostlyError, outbreak_chances
from epiroutes._analysis.reproduction import Reproduction
from epiroutes._analysis.routes import Spread
from epiroutes._base import perron
from epiroutes._base.text import percent
from epiroutes._system import System

_UNLIKELY, _ALL_BUT_SURE = 0.5, 0.999
_MUCH_LESS = 1 / 3  # Of the chance from a typical case of the epidemic.
_NEARLY = 0.75
_SURE = 200  # Lasting lines, by the rough estimate, that leave no doubt of an outbreak.
_ROUGH_GENERATIONS = 30


class FirstCases:
    """The initial cases and the imports of a model whose effective R is above 1."""

    def __init__(self, system: System, spreads: Sequence[Spread], matrix: Reproduction) -> None:
        self._system, self._reproduction = system, matrix
        imports = list(filter(None, (each.imported for each in spreads)))
        seeding, stages = system.seeding, system.seeding.stages.nonzero()[0]
        self._stages = seeding.stages[stages]  # The first starts are those of the initial cases.
        self._starts = [Start(seeding.chosen, stage) for stage in stages.tolist()]
        self._starts += [Start(chosen, 0) for chosen, _ in imports]
        shares = [share * (1 - system.initial_immune) for _, share in imports]
        self._people = system.size * np.array([*system.initial_infected * self._stages, *shares])

    @cached_property
    def _outcome(self) -> Chances | TooCostlyError:
        """A refusal is kept too, so that it is paid for once."""
        try:
            return outbreak_chances(self._system, self._reproduction.sorts, self._starts)
        except TooCostlyError as error:
            return error.with_traceback(None)

    @property
    def _chances(self) -> Chances:
        if isinstance(self._outcome, TooCostlyError):
            raise self._outcome
        return self._outcome

    @property
    def from_one(self) -> float:
        return float(self._stages @ self._chances.by_start[: len(self._stages)])

    @property
    def from_all(self) -> float:
        return self._together(self._chances)

    def _together(self, each: Chances) -> float:
        """The initial cases are a given number, and the imported ones a Poisson number."""
        chances, people, given = each.by_start, self._people, len(self._stages)
        none = ((1 - chances[:given]) ** people[:given]).prod()
        return float(1 - none * math.exp(-chances[given:] @ people[given:]))

    def warning(self) -> str | None:
        """If an outbreak is unlikely, and that is because of who the first cases are."""
        if not self._people.any() or self._looks_sound():
            return None
        rough = outbreak_chances(self._system, self._reproduction.sorts, self._starts, roughly=True)
        if self._together(rough) > _ALL_BUT_SURE or self.from_all >= _UNLIKELY:
            return None
        top = perron.dominant(self._reproduction.baseline)
        chance = self._people @ self._chances.by_start / self._people.sum()
        usual = top.vector @ self._chances.by_sort[top.members] / top.vector.sum()
        if chance >= _MUCH_LESS * usual:
            return None
        return (
            "seeding: the first cases are likely to miss the few people who can sustain spread. "
            f"Together they start an outbreak with a chance of {percent(self.from_all)}, though "
            "the equations take one for granted. To start among the most active, give [seeding] "
            "groups or top."
        )

    def _looks_sound(self) -> bool:
        """By a rough estimate, from K alone, that spares most models the full calculation.

        It takes each case's offspring as geometric, so a mean of m lasting lines gives m / (1 + m).
        """
        matrix, susceptible = self._reproduction.baseline, 1 - self._system.initial_immune
        lasts = np.ones(matrix.shape[0])
        for _ in range(_ROUGH_GENERATIONS):
            lines = susceptible * lasts @ matrix
            lasts = lines / (1 + lines)
        first = np.array([self._reproduction.first_generation(*start) for start in self._starts])
        lines = susceptible * first @ lasts
        total = self._people @ (lines / (1 + lines))
        return bool(total > min(_SURE, _NEARLY * lasts.max() * self._people.sum()))
