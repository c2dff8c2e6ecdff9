"""The work of a sweep. A point's result depends on its number alone, wherever it is computed."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epiroutes._analysis import analyze
from epiroutes._base import progress
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import ComputationError, InputError, overheard
from epiroutes._base.text import printable
from epiroutes._model import Model
from epiroutes._simulation import simulate

ANALYZED = ("r0", "final_size", "peak", "peak_time")
SIMULATED = ("simulated_final_size", "last_infection")


class Batch(NamedTuple):
    points: IntArray  # Places in the flattened grid.
    results: dict[str, FloatArray]  # Each is [point], [point, route] or [point, run].
    notes: list[tuple[int, str]]  # Warnings, each with its point.
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Study:
    model: Model
    grid: dict[str, list[float]]
    runs: int
    seed: int

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grid.values()))

    def values(self, point: int) -> dict[str, float]:
        places = np.unravel_index(point, self.shape)
        return {name: self.grid[name][i] for name, i in zip(self.grid, places, strict=True)}

    def describe(self, point: int) -> str:
        return printable(", ".join(f"{k}={v:.12g}" for k, v in self.values(point).items()))

    def blank(self, points: int) -> dict[str, FloatArray]:
        shapes: dict[str, tuple[int, ...]] = dict.fromkeys(ANALYZED, ())
        shapes["share"] = (len(self.model._system.routes),)
        shapes |= dict.fromkeys(SIMULATED if self.runs else (), (self.runs,))
        return {name: np.full((points, *shape), np.nan) for name, shape in shapes.items()}


def compute(study: Study, points: Sequence[int], threads: int = 1) -> Batch:
    began, results, notes = time.perf_counter(), study.blank(len(points)), []
    for row, point in enumerate(points):
        with overheard(silently=True) as heard, progress.hidden():
            try:
                for name, value in _results_at(study, point, threads).items():
                    results[name][row] = value
            except (InputError, ComputationError) as error:
                heard.append(f"the results are NaN. {error}")
        notes += [(point, message) for message in heard]
    return Batch(np.array(points, np.int64), results, notes, time.perf_counter() - began)


def _results_at(study: Study, point: int, threads: int) -> dict[str, Any]:
    model = study.model.with_parameters(**study.values(point))
    facts = analyze(model)
    results = {name: getattr(facts, name) for name in ANALYZED}
    shares = (part.share for part in facts.routes.values())
    results["share"] = [math.nan if share is None else share for share in shares]
    if study.runs:
        own = np.random.SeedSequence(study.seed, spawn_key=[point]).generate_state(1, np.uint64)
        runs = simulate(model, runs=study.runs, seed=int(own[0]), times=[math.inf], workers=threads)
        results |= dict(zip(SIMULATED, (runs.final_size, runs.last_infection), strict=True))
    return results
