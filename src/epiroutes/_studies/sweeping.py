"""`sweep`: a model over a grid of parameters."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, Caveat, InputError, UnknownName, warn
from epiroutes._base.text import printable
from epiroutes._equations import Fragility, output_times
from epiroutes._evaluation import Evaluator, Notes, Resources, Study, takes_resources
from epiroutes._model import Model
from epiroutes._model.inner import at_size, size_name, spec_of, system_of, varied
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount
from epiroutes._simulation.people.seeding import initial_cases
from epiroutes._studies.datasets import ANALYZED, analyzed, analyzed_shapes, attributes
from epiroutes._studies.engines import refuse_tracing
from epiroutes._studies.simulating import simulate

if TYPE_CHECKING:
    import xarray as xr

_SIMULATED = ("simulated_final_size", "last_infection")
_EXTRA_AXIS = {"share": "route", **dict.fromkeys(_SIMULATED, "run")}
_TAKEN = {*ANALYZED, *_EXTRA_AXIS, *_EXTRA_AXIS.values()}


@takes_resources
def sweep(
    model: Model,
    vary: Mapping[str, Iterable[float]],
    *,
    runs: int = 0,
    size: int | None = None,
    until: float | None = None,
    seed: int | None = None,
    **resources: Unpack[Resources],
) -> "xr.Dataset":
    """Analyze a model, and simulate it `runs` times, at every combination of some values.

    Args:
        model: The model. Its priors are left aside.
        vary: For each parameter, or each number by its path, the values to try.
        runs: The number of runs at each point. A model with tracing needs some.
        size: The number of people, in place of the model's.
        until: The time or date at which the runs stop. By default they go to their end.
        seed: Makes the runs repeatable. By default it is `[run] seed`, or else a new one.

    Returns:
        With an axis for each name in `vary`: `r0`; `final_size` and `peak`, as shares of the
        people, with `peak_time`; and each route's `share` of the infections. With runs there are
        `simulated_final_size` and `last_infection`, by `run`. A point that is not a valid model is
        NaN, with a warning.

    Example:
        >>> found = er.sweep(er.load("mass-action"), {"beta": [2, 3]}, workers=1)
        >>> found["r0"].values.round(2).tolist()
        [2.0, 3.0]
    """
    evaluator = Evaluator(model, seed=seed, **resources)
    grid, runs = _checked_grid(model, vary), checked("runs", RunCount, runs)
    if size is not None and (both := grid.keys() & {size_name(model), "population.size"}):
        raise InputError(f"size: this excludes varying {min(both)}. Give one or the other.")
    if not runs:
        refuse_tracing(model, "a sweep without runs", "Give runs.")
        if until is not None:
            raise InputError("until: this is when the runs stop, and there are none. Give runs.")
    end = math.inf if until is None else float(output_times(model, until)[-1])
    study = _Sweep(at_size(model, size), grid, runs, evaluator.seed, end)
    return study.dataset(evaluator.run(study))


def simulated_infections(
    model: Model, vary: Mapping[str, Iterable[float]], size: int | None, results: "xr.Dataset"
) -> "xr.DataArray":
    """Each run's infections beyond the initial cases, from what `sweep` was given and gave."""
    study = _Sweep(at_size(model, size), _checked_grid(model, vary), 0, 0, math.inf)
    shares = results["simulated_final_size"]
    infections = shares.values.reshape(study.points, -1).copy()
    for point in np.flatnonzero(~np.isnan(infections[:, 0])):
        system = system_of(study.model_at(int(point)))
        infections[point] = np.rint(infections[point] * system.size - initial_cases(system)).clip(0)
    return shares.copy(data=infections.reshape(shares.shape))


@dataclass(frozen=True, eq=False)
class _Sweep(Study):
    """Its points are the places of the grid, flattened row by row."""

    kind = "sweep"
    doing = "Sweeping"
    later_results = ("fragility",)

    grid: dict[str, list[float]]
    runs: int
    seed: int
    end: float  # Of the runs.

    @property
    def points(self) -> int:
        return math.prod(self._shape)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        simulated = dict.fromkeys(_SIMULATED if self.runs else (), (self.runs,))
        return analyzed_shapes(self.model) | simulated | {"fragility": ()}

    def model_at(self, point: int) -> Model:
        return varied(self.model, self._values(point))

    def at(self, point: int, threads: int) -> dict[str, Any]:
        model = self.model_at(point)
        facts = Analysis(model)
        results: dict[str, Any] = {"r0": facts.r0}
        if not system_of(model).traces:
            results = analyzed(facts) | {"fragility": facts.epidemic.fragility}
        if self.runs:
            own = np.random.SeedSequence(self.seed, spawn_key=[point]).generate_state(1, np.uint64)
            seed = int(own[0])
            runs = simulate(model, runs=self.runs, seed=seed, times=[self.end], workers=threads)
            results |= dict(zip(_SIMULATED, (runs.final_size, runs.last_infection), strict=True))
        return results

    def describe(self, point: int) -> str:
        return printable(", ".join(f"{k}={v:.12g}" for k, v in self._values(point).items()))

    def identity(self) -> dict[str, Any]:
        until = {"until": self.end} if self.end < math.inf else {}
        return {"grid": list(self.grid.items()), "runs": self.runs, "seed": self.seed, **until}

    def warn(self, failures: Notes, doubts: Notes) -> None:
        for notes, more in ((failures, "points are NaN"), (doubts, "warnings are left out")):
            for point, message in notes.first:
                warn(f"At {self.describe(point)}: {message}", *Caveat(message).about)
            if rest := notes.count - len(notes.first):
                warn(f"{rest:,} more {more}, which makes {notes.count:,} in all.")

    def dataset(self, results: dict[str, FloatArray]) -> "xr.Dataset":
        import xarray as xr

        self._warn_if_fragile(results.pop("fragility"))
        axes = [self._axis(name) for name in self.grid]
        coordinates: dict[str, object] = dict(zip(axes, self.grid.values(), strict=True))
        coordinates["route"] = list(spec_of(self.model).routes)
        facts = attributes(self.kind, self.model)
        if self.runs:
            coordinates["run"], facts["seed"] = np.arange(self.runs), self.seed
        if self.end < math.inf:
            facts["until"] = self.end
        variables = {
            name: (
                [*axes, _EXTRA_AXIS[name]] if name in _EXTRA_AXIS else axes,
                values.reshape(self._shape + values.shape[1:]),
            )
            for name, values in results.items()
        }
        return xr.Dataset(variables, coordinates, facts)

    def _warn_if_fragile(self, fragility: FloatArray) -> None:
        remedy = "Trust the runs there." if self.runs else "Give runs (--runs)."
        for kind in list(Fragility)[1:]:
            if len(points := np.flatnonzero(fragility == kind)):
                warn(
                    f"The equations do not apply at {len(points):,} of {self.points:,} points, "
                    f"such as {self.describe(points[0])}: {kind.reason}. {remedy}",
                    About.FINAL_SIZE,
                    About.PEAK,
                    About.SHARES,
                )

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
            if isinstance(error.args[0], UnknownName):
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
