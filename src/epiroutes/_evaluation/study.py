"""The work of a study. A point's result depends on its number alone, wherever it is computed."""

import heapq
import pickle
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from epiroutes._base import progress
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import About, Caveat, ComputationError, InputError, overheard
from epiroutes._base.limits import MemoryShortError
from epiroutes._model import Model

FAILED = "the results are NaN. "  # Starts the note of such a point, in checkpoints too.
_MOST_NOTES = 100

Note = tuple[int, str]  # A point, and a warning about it.


class Batch(NamedTuple):
    points: IntArray
    results: dict[str, FloatArray]  # Each is [point, ...].
    notes: list[Note]
    seconds_each: float = 0.0
    postponed: Sequence[Note] = ()  # Other points, for which memory was short.


@dataclass
class Notes:
    """A count of warnings, and those of the first points, in whatever order they came."""

    count: int = 0
    first: list[Note] = field(default_factory=list)
    # For each set of figures that warnings are about: how many there were, and the first.
    by_figures: dict[frozenset[About], tuple[int, Note]] = field(default_factory=dict)

    def add(self, notes: Sequence[Note]) -> None:
        self.count += len(notes)
        self.first = heapq.nsmallest(_MOST_NOTES, [*self.first, *notes])
        for note in notes:
            about = Caveat(note[1]).about
            count, first = self.by_figures.get(about, (0, note))
            self.by_figures[about] = count + 1, min(first, note)


@dataclass(frozen=True, eq=False)
class Study(ABC):
    """What to work out at each of some numbered points. It is pickled to any workers."""

    kind: ClassVar[str]  # The name of the public function.
    doing: ClassVar[str]  # The label of its progress bar.
    later_results: ClassVar[tuple[str, ...]] = ()  # NaN in the batches of an earlier release.

    model: Model

    @property
    @abstractmethod
    def points(self) -> int:
        """How many there are."""

    @abstractmethod
    def shapes(self) -> Mapping[str, tuple[int, ...]]:
        """The shape of each result at one point."""

    @abstractmethod
    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        """The results. An `InputError` or a `ComputationError` makes them NaN."""

    @abstractmethod
    def describe(self, point: int) -> str:
        """The point, for a message."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """All that decides the results besides the model, as JSON, with the key `seed`."""

    @abstractmethod
    def warn(self, failures: Notes, doubts: Notes) -> None:
        """Tell of the points that are NaN, and pass on the other warnings."""

    def blank(self, points: int) -> dict[str, FloatArray]:
        return {name: np.full((points, *shape), np.nan) for name, shape in self.shapes().items()}


def compute(study: Study, points: Sequence[int], threads: int = 1) -> Batch:
    began, results = time.perf_counter(), study.blank(len(points))
    notes: list[Note] = []
    postponed: list[Note] = []
    done = np.ones(len(points), bool)
    for row, point in enumerate(points):
        with overheard(silently=True) as heard, progress.hidden():
            try:
                for name, value in study.at(point, threads).items():
                    results[name][row] = value
            except (MemoryShortError, MemoryError) as error:
                # This is a fact about the moment, not about the point.
                postponed.append((point, str(error) or "The memory ran out."))
                done[row] = False
                continue
            except (InputError, ComputationError) as error:
                heard.append(f"{FAILED}{error}")
        notes += [(point, message) for message in dict.fromkeys(heard)]
    results = {name: values[done] for name, values in results.items()}
    seconds_each = (time.perf_counter() - began) / len(points)
    return Batch(np.array(points, np.int64)[done], results, notes, seconds_each, postponed)


def compute_pickled(pickled: bytes, points: list[int]) -> Batch:
    """In a worker, which keeps its last study."""
    return compute(_unpickled(pickled), points)


@lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> Study:
    study: Study = pickle.loads(pickled)
    return study
