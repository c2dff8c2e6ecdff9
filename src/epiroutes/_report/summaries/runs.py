"""What runs tell in brief: the state at the last data, and the work of control."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._report.blocks import Grid
from epiroutes._report.scales import PeopleScale, Time
from epiroutes._report.summaries.cells import MEDIAN, chance_of, ending, ranged
from epiroutes._results import Runs
from epiroutes._results.intervals import LEVEL, Interval, Proportion
from epiroutes._results.runs import states_work

if TYPE_CHECKING:
    import xarray as xr

TASKS = {"found": "Cases found", "reached": "Contacts reached", "doses": "Doses"}
_PERIODS = 8


def state_now(
    model: Model,
    time: float,
    so_far: FloatArray,
    now: FloatArray,
    over_now: FloatArray,
    over: FloatArray,
) -> Grid:
    clock = Time(model)
    last = np.where(np.isnan(over) & ~np.isnan(now), math.inf, over)
    rows = [
        ["People infected so far", ranged(Interval.of(so_far, whole=True), PeopleScale())],
        ["People infected now", ranged(Interval.of(now, whole=True), PeopleScale())],
        ["Chance that it is over", chance_of(Proportion.of(over_now))],
        ["Chance of no more infections", chance_of(Proportion.of((last <= time) + 0 * now))],
        ["Last infection", " ".join(ending(Interval.of(last, whole=True), clock))],
    ]
    return Grid([f"At the last data, {clock.through(time)}", MEDIAN], rows, [About.RUNS])


def chances_of_size(
    infections: "xr.DataArray", min_cases: int, along: str
) -> dict[tuple[Any, ...], Proportion]:
    """The share of runs with so many infections, for each combination of the other axes."""
    ordered = infections.transpose(..., along)
    labels = itertools.product(*(ordered[axis].values.tolist() for axis in ordered.dims[:-1]))
    rows = ordered.values.reshape(-1, ordered.sizes[along])
    reached = np.where(np.isnan(rows), np.nan, rows >= min_cases)
    return dict(zip(labels, map(Proportion.of, reached), strict=True))


def table_of_chances(
    names: Sequence[str],
    chances: Mapping[tuple[Any, ...], Proportion],
    model: Model,
    min_cases: int,
    until: float | None,
) -> Grid:
    when = "in all" if until in (None, math.inf) else f"by {Time(model).exact(until or 0)}"
    title = f"Chance of {min_cases:,} or more infections {when} (± its standard error)"
    rows = [
        [*(each if isinstance(each, str) else f"{each:.12g}" for each in labels), chance_of(chance)]
        for labels, chance in chances.items()
    ]
    return Grid([*names, title], rows)


def of_runs(runs: Runs, min_cases: int | None) -> Iterator[Grid]:
    if states_work(system_of(runs._model)):
        yield _work_over_time(runs)
    if min_cases is not None:
        chance: dict[tuple[Any, ...], Proportion] = {(): Proportion.of(runs.took_off(min_cases))}
        yield table_of_chances([], chance, runs._model, min_cases, float(runs.t[-1]))


def _work_over_time(runs: Runs) -> Grid:
    """In some even periods, up to when nearly all the work is done, and then in all."""
    clock, times = Time(runs._model), runs.t
    work = {TASKS[kind]: values for kind, values in runs.work.items() if values.any()}
    if not work:
        return Grid([], [])
    done = max(int(np.argmax(v.sum(axis=0) >= LEVEL * v[:, -1].sum())) for v in work.values())
    step = max(1, math.ceil(done / _PERIODS))
    edges = [*range(0, min(done + step, int(np.isfinite(times).sum())), step)]

    def cells(first: int | None, last: int) -> list[str]:
        counts = (v[:, last] - (0 if first is None else v[:, first]) for v in work.values())
        return [ranged(Interval.of(each, whole=True), PeopleScale()) for each in counts]

    rows = [
        [f"to {clock.through(times[last])}", *cells(first or None, last)]
        for first, last in itertools.pairwise(edges)
    ]
    return Grid(["Work in the period", *work], [*rows, ["In all", *cells(None, -1)]])
