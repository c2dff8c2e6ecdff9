"""What the page shows of one model: by the equations, or by runs if they refuse it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiroutes._analysis import analyze
from epiroutes._base.arrays import FloatArray, per
from epiroutes._base.errors import InputError, overheard
from epiroutes._equations import output_times, solve
from epiroutes._inference import panels
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of, varied
from epiroutes._results import Runs, Solution
from epiroutes._studies.simulating import simulate

RUNS = 20


class Curves(NamedTuple):
    """New infections per unit time, in people."""

    times: FloatArray  # The middle of each interval.
    total: FloatArray  # [time], or [run, time]
    by_route: dict[str, FloatArray]  # The mean, if of runs.


@dataclass(frozen=True)
class Findings:
    r0: float
    infected: float
    shares: dict[str, float | None]
    curves: Curves
    runs: Curves | None  # Only if the equations refuse the model.
    expected: dict[str, FloatArray]  # By series of counts.
    warnings: list[str]


def findings_of(model: Model) -> Findings:
    with overheard(silently=True) as heard:
        facts, size = analyze(model), system_of(model).size
        try:
            curves = _curves(solve(model), size)
        except InputError:
            return _by_runs(model, facts.r0)
        shares = {name: part.share for name, part in facts.routes.items()}
        expected = _expected_counts(model)
        return Findings(facts.r0, facts.final_size * size, shares, curves, None, expected, heard)


def runs_of(model: Model, times: FloatArray, seed: int) -> Curves:
    """Runs on the intervals whose middles are `times`."""
    runs = simulate(model, runs=RUNS, seed=seed, until=times[0] + times[-1], points=len(times) + 1)
    return _curves(runs, system_of(model).size)


def _by_runs(model: Model, r0: float) -> Findings:
    size = system_of(model).size
    times = output_times(model)
    whole = simulate(model, runs=RUNS, seed=0, times=[*times, math.inf])
    by_route = {name: float(each[:, -1].mean()) for name, each in whole.infections.items()}
    total = sum(by_route.values())
    shares = {name: each / total if total else None for name, each in by_route.items()}
    runs = _curves(whole, size)
    note = f"The equations cannot follow this model, so this is the mean of {RUNS} runs."
    mean = runs._replace(total=runs.total.mean(axis=0))
    return Findings(r0, float(np.mean(whole.final_size)) * size, shares, mean, runs, {}, [note])


def _curves(result: Solution | Runs, size: int) -> Curves:
    count = int(np.isfinite(result.t).sum())
    times = result.t[:count]
    rates = {
        name: per(size * each[..., 1:count], np.diff(times))
        for name, each in result.incidence.items()
    }
    total = sum(rates.values(), np.zeros_like(result["S"][..., 1:count]))
    means = {name: np.atleast_2d(each).mean(axis=0) for name, each in rates.items()}
    return Curves((times[:-1] + times[1:]) / 2, total, means)


def _expected_counts(model: Model) -> dict[str, FloatArray]:
    if not spec_of(model).observations:
        return {}
    try:
        found = panels(varied(model, {}))
    except InputError:  # A series that has no table yet.
        return {}
    return {each.name: each.table["expected"].to_numpy() for each in found}
