"""What an epidemic comes to, under the same keys for a solution and for runs.

A key is a measure, or `MEASURE:NAME` for a stage, an end state, a route or a group. Counts are in
people, and what does not exist is NaN. Runs have a value for each.
"""

from collections.abc import Mapping

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._results.result import Result
from epiroutes._results.runs import Runs, states_work
from epiroutes._results.solution import Solution

Outcomes = dict[str, FloatArray]

STEADY = 100  # Fewer new infections in an interval make a run's highest count mostly noise.
_SEEN = 0.9  # Of a peak's height, which the output times must catch for runs to give that peak.


def pooled_routes(model: Model) -> dict[str, list[str]]:
    """Each route alone, and those that `[report] totals` also shows as one."""
    spec = spec_of(model)
    return {name: [name] for name in spec.routes} | dict(spec.report.totals)


def totals(result: Result, time: int = -1) -> Outcomes:
    """By one of its times. `infections` leaves out the initial cases, and `infected` does not."""
    system, columns = system_of(result._model), result._columns
    by_group = result._unit * result._tallies.values[..., time]
    counts = by_group[..., result._groups, :].sum(axis=-2)
    people = result._unit * result._tallies.people
    infected = np.minimum(columns.ever_infected(by_group), people)
    via = np.maximum(counts[..., columns.via : columns.immune], 0)
    found = {"infected": infected[..., result._groups].sum(axis=-1), "infections": via.sum(axis=-1)}
    found |= {f"ended:{end}": counts[..., result._column(end)] for end in system.courses.ends}
    places = {route.name: place for place, route in enumerate(system.routes)}
    for name, routes in pooled_routes(result._model).items():
        found[f"via:{name}"] = sum(via[..., places[route]] for route in routes)
        found[f"share:{name}"] = ratio(found[f"via:{name}"], found["infections"])
    for place, name in enumerate(() if result._group else system.groups):
        if people[..., place].any():
            found[f"infected:{name}"] = infected[..., place]
    return found


def infected_now(result: Result) -> FloatArray:
    """[..., time]: the people in any stage."""
    return result._unit * result._sum(range(result._columns.entered))


def ever_infected(result: Result) -> FloatArray:
    """[..., group, time]: the people who are or have been in any stage, in each of all groups."""
    by_column = result._tallies.values.swapaxes(-1, -2)
    return np.asarray(result._unit * result._columns.ever_infected(by_column))


def not_immune(solution: Solution) -> FloatArray:
    """[group, time]: the people who are susceptible, or were until they were infected."""
    tallies = solution._tallies
    immune = tallies.values[:, solution._columns.immune :].sum(axis=1)
    return np.asarray(solution._unit * (tallies.people[:, None] - immune))


def entries(result: Result) -> FloatArray:
    """[..., state, time]: the entries so far to each stage and end state."""
    return _people_in(result, result._columns.entered, result._columns.via)


def infections(result: Result) -> FloatArray:
    """[..., route, time]: those so far."""
    return _people_in(result, result._columns.via, result._columns.immune)


def peaks(result: Result) -> Outcomes:
    """As its times show them: of new infections per unit time, and of the people in each stage."""
    found = {}
    for ending, (times, curve) in _peaking(result).items():
        found[f"peak{ending}"], found[f"peak_time{ending}"] = highest(times, curve)
    return found


def highest(times: FloatArray, curve: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A curve's greatest value, and the time at which it first has it, unless that is 0."""
    return curve.max(axis=-1), np.where(curve.any(axis=-1), times[curve.argmax(axis=-1)], np.nan)


def of_runs(runs: Runs) -> Outcomes:
    """Of runs whose last time is the end."""
    found = totals(runs) | peaks(runs)
    found["last_infection"] = np.where(found["infections"] > 0, runs.last_infection, np.nan)
    if states_work(system_of(runs._model)):
        found |= {kind: values[:, -1] for kind, values in runs.work.items()}
    return found


def missed_peaks(solution: Solution, expected: Mapping[str, float]) -> list[str]:
    """The keys of the peaks that runs cannot show on these output times."""
    heights = {ending: curve.max() for ending, (_, curve) in _peaking(solution).items()}
    missed = {end for end, height in heights.items() if height < _SEEN * expected[f"peak{end}"]}
    if heights[""] * np.diff(solution.t).max() < STEADY:
        missed.add("")
    return [f"{measure}{ending}" for ending in missed for measure in ("peak", "peak_time")]


def ratio(part: FloatArray | float, whole: FloatArray | float) -> FloatArray:
    """NaN where the whole is not above 0."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))


def _people_in(result: Result, first: int, end: int) -> FloatArray:
    values = result._tallies.values[..., first:end, :]
    return np.asarray(result._unit * values[..., result._groups, :, :].sum(axis=-3))


def _peaking(result: Result) -> dict[str, tuple[FloatArray, FloatArray]]:
    """The times and the curve of each peak, by the ending of its key."""
    finite = np.isfinite(result.t)
    times, so_far = result.t[finite], infections(result).sum(axis=-2)[..., finite]
    curves = {"": ((times[1:] + times[:-1]) / 2, np.diff(so_far) / np.diff(times))}
    for place, stage in enumerate(system_of(result._model).courses.stages):
        curves[f":{stage}"] = times, result._unit * result._sum([place])[..., finite]
    return curves
