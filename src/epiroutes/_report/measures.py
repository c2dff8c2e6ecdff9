"""The briefing's figures as numbers, under the same keys from the equations and from runs.

A key is a measure, or `MEASURE:NAME` for a state, a stage, a route or a group. Counts are in
people, and what does not exist is NaN.
"""

import math
from collections.abc import Mapping

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._model.inner import system_of
from epiroutes._results import Result, Runs, Solution

_STEADY = 100  # Fewer new infections in an interval make a run's highest count mostly noise.
_SEEN = 0.9  # Of a peak's height, which the output times must catch for runs to give that peak.


def totals(facts: Analysis) -> dict[str, float]:
    """What an epidemic adds up to."""
    system = facts._system
    entered = dict(zip(system.courses.states, facts._epidemic.entered.tolist(), strict=True))
    shares = {
        "infected": facts.final_size,
        "infections": max(0.0, facts.final_size - system.initial_infected),
        **{f"ended:{state}": entered[state] for state in system.courses.ends},
    }
    return {key: share * system.size for key, share in shares.items()}


def of_equations(facts: Analysis) -> dict[str, float]:
    prevented = {f"prevented:{name}": part._prevented for name, part in facts.routes.items()}
    return of_one_epidemic(facts) | {k: math.nan if v is None else v for k, v in prevented.items()}


def of_one_epidemic(facts: Analysis) -> dict[str, float]:
    """All but what blocking a route prevents, which takes an epidemic for each route."""
    system, found = facts._system, {"r0": facts.r0, **totals(facts)}
    peaks = {"": facts._epidemic.peak_incidence()}
    for index, stage in enumerate(system.courses.stages):
        peaks[f":{stage}"] = facts._epidemic.peak_of_stage(index)
    for name, (height, time) in peaks.items():
        found[f"peak{name}"] = height * system.size
        found[f"peak_time{name}"] = time if height else math.nan
    for name, part in facts.routes.items():
        found[f"via:{name}"] = (part.share or 0) * found["infections"]
        found[f"share:{name}"] = math.nan if part.share is None else part.share
    by_group = facts._final_size_by_group
    for name, share in zip(system.groups, system.shares, strict=False):
        found[f"infected:{name}"] = by_group.get(name, 0) * share * system.size
    return found


def totals_of_runs(runs: Runs) -> dict[str, FloatArray]:
    """Of runs whose last time is the end."""
    system = system_of(runs._model)
    via = {
        f"via:{name}": _last(runs, runs._columns.via + i) for i, name in enumerate(runs.infections)
    }
    return {
        "infected": np.rint(runs.final_size * system.size),
        "infections": sum(via.values(), np.zeros(len(runs))),
        **{f"ended:{end}": _last(runs, runs._column(end)) for end in system.courses.ends},
        **via,
    }


def of_runs(runs: Runs) -> dict[str, FloatArray]:
    system, found = system_of(runs._model), totals_of_runs(runs)
    infections = np.where(found["infections"] > 0, found["infections"], np.nan)
    found |= {f"share:{name}": found[f"via:{name}"] / infections for name in runs.infections}
    found["last_infection"] = np.where(found["infections"] > 0, runs.last_infection, np.nan)
    for name, people in zip(system.groups, runs._tallies.people, strict=False):
        if people:
            found[f"infected:{name}"] = np.rint(runs.group(name).final_size * people)
    for name in _peaking(runs):
        times, curves = _curve(runs, name)
        found[f"peak{name}"] = curves.max(axis=-1)
        found[f"peak_time{name}"] = np.where(curves.any(-1), times[curves.argmax(-1)], np.nan)
    return found


def missed_peaks(solution: Solution, expected: Mapping[str, float]) -> list[str]:
    """The keys of the peaks that runs cannot show on these output times."""
    heights = {name: _curve(solution, name)[1].max() for name in _peaking(solution)}
    missed = {name for name, height in heights.items() if height < _SEEN * expected[f"peak{name}"]}
    if heights[""] * np.diff(solution.t).max() < _STEADY:
        missed.add("")
    return [f"{measure}{name}" for name in missed for measure in ("peak", "peak_time")]


def _last(runs: Runs, column: int) -> FloatArray:
    return runs._sum([column], times=slice(-1, None))[:, 0].astype(float)


def _peaking(result: Result) -> list[str]:
    """The ends of the peaks' keys: none for new infections, and then each stage."""
    return ["", *(f":{stage}" for stage in system_of(result._model).courses.stages)]


def _curve(result: Result, name: str) -> tuple[FloatArray, FloatArray]:
    """The people in a stage at the finite times, or else new infections per unit time between."""
    finite = np.isfinite(result.t)
    times, size = result.t[finite], system_of(result._model).size
    if name:
        return times, size * result[name[1:]][..., finite]
    total = sum(result.infections.values(), 0 * result["S"])[..., finite]
    return (times[1:] + times[:-1]) / 2, size * np.diff(total) / np.diff(times)
