"""`sweep`: a model over a grid of parameters."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import Caveat, InputError, names_the_unknown, warn
from epiroutes._base.text import printable
from epiroutes._evaluation import Evaluator, Notes, Study
from epiroutes._model import Model
from epiroutes._model.inner import at_size, size_name, spec_of, varied
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount
from epiroutes._studies.datasets import ANALYZED, analyzed, analyzed_shapes, attributes
from epiroutes._studies.simulating import simulate

if TYPE_CHECKING:
    import xarray as xr

_SIMULATED = ("simulated_final_size", "last_infection")
_EXTRA_AXIS = {"share": "route", **dict.fromkeys(_SIMULATED, "run")}
_TAKEN = {*ANALYZED, *_EXTRA_AXIS, *_EXTRA_AXIS.values()}


def sweep(
    model: Model,
    vary: Mapping[str, Iterable[float]],
    *,
    runs: int = 0,
    size: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> "xr.Dataset":
    """Analyze a model, and simulate it `runs` times, at every combination of the values in `vary`.

    The work goes to `workers` cores of this machine, or to a Dask `client`, with the same results.
    With a `checkpoint` folder, a second call does only what the first left undone. A point that is
    not a valid model gives NaN and a warning.
    """
    evaluator = Evaluator(model, seed=seed, workers=workers, client=client, checkpoint=checkpoint)
    grid, runs = _checked_grid(model, vary), checked("runs", RunCount, runs)
    if size is not None and (both := grid.keys() & {size_name(model), "population.size"}):
        raise InputError(f"size: this excludes varying {min(both)}. Give one or the other.")
    study = _Sweep(at_size(model, size), grid, runs, evaluator.seed)
    return study.dataset(evaluator.run(study))


@dataclass(frozen=True, eq=False)
class _Sweep(Study):
    """Its points are the places of the grid, flattened row by row."""

    kind = "sweep"
    doing = "Sweeping"

    grid: dict[str, list[float]]
    runs: int
    seed: int

    @property
    def points(self) -> int:
        return math.prod(self._shape)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        simulated = dict.fromkeys(_SIMULATED if self.runs else (), (self.runs,))
        return analyzed_shapes(self.model) | simulated

    def at(self, point: int, threads: int) -> dict[str, Any]:
        model = varied(self.model, self._values(point))
        results = analyzed(Analysis(model))
        if self.runs:
            own = np.random.SeedSequence(self.seed, spawn_key=[point]).generate_state(1, np.uint64)
            seed = int(own[0])
            runs = simulate(model, runs=self.runs, seed=seed, times=[math.inf], workers=threads)
            results |= dict(zip(_SIMULATED, (runs.final_size, runs.last_infection), strict=True))
        return results

    def describe(self, point: int) -> str:
        return printable(", ".join(f"{k}={v:.12g}" for k, v in self._values(point).items()))

    def identity(self) -> dict[str, Any]:
        return {"grid": list(self.grid.items()), "runs": self.runs, "seed": self.seed}

    def warn(self, failures: Notes, doubts: Notes) -> None:
        for notes, more in ((failures, "points are NaN"), (doubts, "warnings are left out")):
            for point, message in notes.first:
                warn(f"At {self.describe(point)}: {message}", *Caveat(message).about)
            if rest := notes.count - len(notes.first):
                warn(f"{rest:,} more {more}, which makes {notes.count:,} in all.")

    def dataset(self, results: dict[str, FloatArray]) -> "xr.Dataset":
        import xarray as xr

        axes = [self._axis(name) for name in self.grid]
        coordinates: dict[str, object] = dict(zip(axes, self.grid.values(), strict=True))
        coordinates["route"] = list(spec_of(self.model).routes)
        facts = attributes(self)
        if self.runs:
            coordinates["run"], facts["seed"] = np.arange(self.runs), self.seed
        variables = {
            name: (
                [*axes, _EXTRA_AXIS[name]] if name in _EXTRA_AXIS else axes,
                values.reshape(self._shape + values.shape[1:]),
            )
            for name, values in results.items()
        }
        return xr.Dataset(variables, coordinates, facts)

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grid.values()))

    def _values(self, point: int) -> dict[str, float]:
        places = np.unravel_index(point, self._shape)
        return {name: self.grid[name][i] for name, i in zip(self.grid, places, strict=True)}

    def _axis(self, parameter: str) -> str:
        name = parameter
        while name in _TAKEN or (name != parameter and name in self.grid):
            name += "_input"
        return name


def _checked_grid(model: Model, vary: Mapping[str, Iterable[float]]) -> dict[str, list[float]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: give names and their values, such as {"beta": [1, 2]}.')
    grid = {str(name): _checked_values(str(name), values) for name, values in vary.items()}
    if (points := math.prod(map(len, grid.values()))) > limits.SWEEP_POINTS:
        raise InputError(
            f"vary: the grid has {points:,} points, and the limit is {limits.SWEEP_POINTS:,}. "
            "Give fewer values."
        )
    for name, values in grid.items():
        if f"parameters.{name}" in grid:
            raise InputError(f"vary: {printable(name)} is also given by its path. Keep one.")
        # A wrong value spoils one point, but a wrong name would spoil them all.
        try:
            model.with_parameters(**{name: values[0]})
        except InputError as error:
            if names_the_unknown(error):
                raise
    return grid


def _checked_values(name: str, values: Any) -> list[float]:
    try:
        array = np.array(values if hasattr(values, "__len__") else list(values), dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
        raise InputError(f"vary.{printable(name)}: give a list of one or more finite numbers.")
    return [float(value) for value in array]
