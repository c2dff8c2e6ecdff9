"""Which curves a plot shows, and their values."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._display.style import (
    STAGE_PALETTE,
    VERMILION,
    compartment_colours,
    route_colours,
    short,
)
from epiroutes._results import Result, Runs

# No compartment has a colon in its name.
INFECTED, VIA, NEW = "all:infected", "via:", "new:"
_FLATTENED = 0.04  # A stage that never reaches this share of the people is lost on a full axis.


def some_runs(runs: Runs, chosen: IntArray | slice) -> Runs:
    """Only those runs, so that a large ensemble costs no more than what is used of it."""
    part, tallies = copy.copy(runs), runs._tallies
    part._tallies = replace(
        tallies, values=tallies.values[chosen], mosquitoes=tallies.mosquitoes[chosen]
    )
    part._outcomes, part._logs = runs._outcomes[chosen], None
    return part


def colours(result: Result) -> dict[str, str]:
    """The colour of every curve that a result has."""
    system = result._model._system
    by_state = compartment_colours(system)
    known = {name: by_state[name] for name in result} | {INFECTED: VERMILION}
    for route, colour in route_colours(system).items():
        known |= {VIA + route: colour, NEW + route: colour}
    return known


def caption(name: str) -> str:
    if name == INFECTED:
        return "all infected"
    return (
        f"via {short(name.removeprefix(VIA))}"
        if name.startswith(VIA)
        else short(name.removeprefix(NEW))
    )


def curve(result: Result, name: str) -> tuple[FloatArray, FloatArray]:
    """The finite times, and the shares then. New infections are per unit time, at mid-interval."""
    times = result.t
    if name.startswith(NEW):
        lengths = np.diff(times, prepend=0)
        kept = np.isfinite(times) & (lengths > 0)
        new = result.incidence[name.removeprefix(NEW)]
        return times[kept] - lengths[kept] / 2, new[..., kept] / lengths[kept]
    if name == INFECTED:
        values = np.sum([result[stage] for stage in result._model._system.courses.stages], axis=0)
    else:
        values = result.infections[name.removeprefix(VIA)] if name.startswith(VIA) else result[name]
    return times[np.isfinite(times)], values[..., np.isfinite(times)]


def named(results: Sequence[Result], show: object) -> list[str]:
    """The curves that `show` asks for."""
    known = list(dict.fromkeys(name for result in results for name in colours(result)))
    if isinstance(show, str) and show == "incidence":
        return [name for name in known if name.startswith(NEW)]
    names = [show] if isinstance(show, str) else show
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise InputError('show: give a name, a list of names, or "incidence".')
    known = [name for name in known if not name.startswith(NEW)]
    for name in names:
        if name == "incidence" and name not in known:
            raise InputError(f"show: {quoted(name)} has an axis of its own. Give it alone.")
        if name not in known:
            raise InputError(f"show: {unknown('curve', name, [*known, 'incidence'])}")
    return list(dict.fromkeys(names))


def by_default(results: Sequence[Result]) -> tuple[list[str], list[str]]:
    """The curves in which the epidemic is plain to see, and those that would flatten it."""
    courses = [result._model._system.courses for result in results]
    stages = list(dict.fromkeys(stage for each in courses for stage in each.stages))
    names = list(dict.fromkeys(name for result in results for name in result))
    others = [name for name in names if name not in stages]
    if len(stages) > len(STAGE_PALETTE):
        stages, names = [INFECTED], [others[0], INFECTED, *others[1:]]
    tallest = max(_height(result, name) for result in results for name in stages)
    return (stages, others) if 0 < tallest < _FLATTENED else (names, [])


def _height(result: Result, name: str) -> float:
    """The peak of a curve, or of a typical run's."""
    if name not in colours(result) or (isinstance(result, Runs) and not len(result)):
        return 0.0
    return float(np.median(curve(result, name)[1].max(axis=-1)))
