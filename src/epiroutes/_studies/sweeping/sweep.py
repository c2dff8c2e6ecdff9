"""`sweep`."""

import math
import os
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base import limits, progress
from epiroutes._base.errors import InputError, names_the_unknown, warn
from epiroutes._base.text import printable
from epiroutes._model.model import Model, require_model
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount, Workers
from epiroutes._simulation import draw_seed
from epiroutes._studies.sweeping.checkpoint import Checkpoint
from epiroutes._studies.sweeping.dataset import to_dataset
from epiroutes._studies.sweeping.scheduling import on_cluster, on_this_machine
from epiroutes._studies.sweeping.study import Batch, Study

if TYPE_CHECKING:
    import xarray as xr

_MOST_WARNINGS = 100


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
    require_model(model)
    grid, runs = _checked_grid(model, vary), checked("runs", RunCount, runs)
    cores = limits.cores() if workers is None else checked("workers", Workers, workers)
    if client is not None and not hasattr(client, "get_executor"):
        raise InputError("client: give a dask.distributed.Client, or leave it out.")
    if size is not None and (varied := grid.keys() & {model._size_name, "population.size"}):
        raise InputError(f"size: this excludes varying {min(varied)}. Give one or the other.")
    model = model._at_size(size)
    points = math.prod(map(len, grid.values()))
    limits.require_memory(16 * points * runs, "runs", "Give fewer runs, or a smaller grid.")

    store = None if checkpoint is None else Checkpoint(Path(checkpoint))
    study = Study(
        model, grid, runs, draw_seed(model, store.seed if store and seed is None else seed)
    )
    gathered = _Gathered(study, points)
    if store:
        store.claim(study)
        for batch in store.stored(study):
            gathered.add(batch)
    pending = deque(np.flatnonzero(~gathered.done).tolist())
    batches = (
        on_cluster(study, pending, client) if client else on_this_machine(study, pending, cores)
    )
    with closing(batches), progress.shown(), progress.task("Sweeping", len(pending)) as advance:
        for batch in batches:
            if store:
                store.store(batch)
            gathered.add(batch)
            advance(len(batch.points))
    gathered.warn()
    return to_dataset(study, gathered.results)


class _Gathered:
    def __init__(self, study: Study, points: int) -> None:
        self._study = study
        self._notes: set[tuple[int, str]] = set()
        self.results = study.blank(points)
        self.done = np.zeros(points, bool)

    def add(self, batch: Batch) -> None:
        for name, values in batch.results.items():
            self.results[name][batch.points] = values
        self.done[batch.points] = True
        self._notes.update(batch.notes)

    def warn(self) -> None:
        for point, message in sorted(self._notes)[:_MOST_WARNINGS]:
            warn(f"At {self._study.describe(point)}: {message}")
        if len(self._notes) > _MOST_WARNINGS:
            warn(
                f"There are {len(self._notes) - _MOST_WARNINGS:,} more such warnings. In all, "
                f"{np.isnan(self.results['r0']).sum():,} points are NaN."
            )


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
