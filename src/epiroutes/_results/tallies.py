"""The one layout of both engines' output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray
from epiroutes._system import System

WORK = ("found", "reached", "doses")  # Cases found, contacts reached and doses used.


class Columns(NamedTuple):
    """Where each kind of tally starts. The first columns are the people now in each stage."""

    entered: int  # Cumulative entries to each stage and end state.
    via: int  # Cumulative infections by each route.
    immune: int  # Left out if the model has no immunity.
    total: int

    @classmethod
    def of(cls, system: System) -> "Columns":
        entered = len(system.courses.stages)
        via = entered + len(system.courses.states)
        immune = via + len(system.routes)
        return cls(entered, via, immune, immune + system.has_immunity)

    def ever_infected(self, values: NDArray[Any]) -> NDArray[Any]:
        """From [..., column]: those in a stage, and those who have entered an end state."""
        stages = self.entered
        ended = values[..., self.entered + stages : self.via]
        return np.asarray(values[..., :stages].sum(axis=-1) + ended.sum(axis=-1))


@dataclass(frozen=True, eq=False)
class Tallies:
    """An engine's output, in any unit of people. Runs have a leading axis."""

    times: FloatArray
    people: FloatArray  # [group], or [run, group] if each run has a population of its own.
    values: NDArray[Any]  # [..., group, column, time]
    mosquitoes: NDArray[Any]  # [..., vector, time]


class Simulated(NamedTuple):
    """What the simulator gives of some runs."""

    tallies: Tallies
    outcomes: NDArray[Any]  # A record for each run, with its `last_infection`.
    logs: list[NDArray[Any]] | None = None  # Who infected whom, in each run.
    risk: FloatArray | None = None  # [real person]
    work: NDArray[Any] | None = None  # [run, WORK, time]: so far, but for the campaigns' doses.
    # For a stage and some groups: each run's longest time with none of those people in the stage
    # that ended with an entry, or else -inf.
    longest_quiet: Callable[[int, Sequence[int]], FloatArray] | None = None
