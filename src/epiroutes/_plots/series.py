"""Which curves a plot shows, and their values."""

import math
from collections.abc import Sequence

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.style import (
    INK,
    STAGE_PALETTE,
    VERMILION,
    compartment_colours,
    route_colours,
)
from epiroutes._results import Result, Runs, Solution

# No compartment has a colon in its name.
INFECTED, ALL_NEW, VIA, NEW = "all:infected", "all:new", "via:", "new:"
REPRODUCTION = "all:reproduction"
VISIBLE = 0.1  # A smaller share of the people is hard to see on an axis that holds them all.
_TAKE_OFF = 50
_ALONE = ("incidence", "reproduction", "risk", "tree", "work")
_CAPTIONS = {INFECTED: "all infected", ALL_NEW: "all routes", REPRODUCTION: "R"}


def fewer_times(runs: Runs, intervals: int) -> Runs:
    """The same runs over about so many intervals, and at the last time."""
    last = len(runs.t) - 1
    return runs._at(np.array([*range(0, last, max(1, last // intervals)), last]))


def colours(result: Result) -> dict[str, str]:
    """The colour of every curve that a result has."""
    system = system_of(result._model)
    by_state = compartment_colours(system)
    known = {name: by_state[name] for name in result} | {INFECTED: VERMILION, ALL_NEW: INK}
    if isinstance(result, Solution):
        known[REPRODUCTION] = INK
    for route, colour in route_colours(system).items():
        known |= {VIA + route: colour, NEW + route: colour}
    return known


def caption(name: str) -> str:
    if name in _CAPTIONS:
        return _CAPTIONS[name]
    return (
        f"via {style.label(name.removeprefix(VIA))}"
        if name.startswith(VIA)
        else style.label(name.removeprefix(NEW))
    )


def curve(result: Result, name: str) -> tuple[FloatArray, FloatArray]:
    """The finite times, and the shares then. New infections are per unit time, at mid-interval."""
    times = result.t
    if name == ALL_NEW:
        return per_unit_time(times, sum(result.incidence.values(), 0 * result["S"]))
    if name.startswith(NEW):
        return per_unit_time(times, result.incidence[name.removeprefix(NEW)])
    if name == REPRODUCTION:
        assert isinstance(result, Solution)
        values = result.reproduction
    elif name == INFECTED:
        values = np.sum(
            [result[stage] for stage in system_of(result._model).courses.stages], axis=0
        )
    else:
        values = result.infections[name.removeprefix(VIA)] if name.startswith(VIA) else result[name]
    return times[np.isfinite(times)], values[..., np.isfinite(times)]


def per_unit_time(times: FloatArray, new: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Counts since the time before, as rates in the middle of each finite interval."""
    lengths = np.diff(times, prepend=0)
    kept = np.isfinite(times) & (lengths > 0)
    return times[kept] - lengths[kept] / 2, new[..., kept] / lengths[kept]


def is_new(name: str) -> bool:
    return name.startswith(NEW) or name == ALL_NEW


def named(results: Sequence[Result], show: object) -> list[str]:
    """The curves that `show` asks for."""
    known = list(dict.fromkeys(name for result in results for name in colours(result)))
    if isinstance(show, str) and show == "incidence":
        if not (new := [name for name in known if name.startswith(NEW)]):
            raise InputError("show: with no routes there are no new infections. Leave this out.")
        return new
    names = [show] if isinstance(show, str) else show
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise InputError('show: give a name, a list of names, or "incidence".')
    if list(names) == ["reproduction"] and "reproduction" not in known:
        if REPRODUCTION not in known:
            raise InputError("show: R over time is from the equations. Give what solve returns.")
        return [REPRODUCTION]
    known = [name for name in known if name != REPRODUCTION]
    for name in names:
        if name in _ALONE and name not in known:
            raise InputError(f"show: {quoted(name)} has an axis of its own. Give it alone.")
        if name not in known:
            raise InputError(f"show: {unknown('curve', name, [*known, *_ALONE])}")
    if len(set(map(is_new, names))) > 1:
        raise InputError("show: new infections have an axis of their own. Give them alone.")
    return list(dict.fromkeys(names))


def require_times(result: Result) -> None:
    if not np.isfinite(result.t[0]):
        raise InputError("plot: this result has no finite time to draw. Give it more times.")


def whose(results: Sequence[Result]) -> str:
    """The group or pooled groups that they are of. Empty for everyone, or if they differ."""
    groups = {result._group for result in results}
    return style.label(groups.pop() or "", 28) if len(groups) == 1 else ""


def stages(results: Sequence[Result]) -> list[str]:
    """The curves of the infected: one for each stage, or their sum if there are many."""
    names = dict.fromkeys(name for r in results for name in system_of(r._model).courses.stages)
    return list(names) if len(names) <= len(STAGE_PALETTE) else [INFECTED]


def by_default(results: Sequence[Result]) -> tuple[list[str], list[str]]:
    """The curves in which the epidemic is plain to see, and those that would flatten it."""
    infected = {name for result in results for name in system_of(result._model).courses.stages}
    others = list(dict.fromkeys(n for result in results for n in result if n not in infected))
    reach = max((float(np.mean(r._ever_infected)) for r in results if has_curves(r)), default=0)
    if 0 < reach < VISIBLE:
        return stages(results), others
    return [others[0], *stages(results), *others[1:]], []


def has_curves(result: Result) -> bool:
    return not isinstance(result, Runs) or len(result) > 0


def take_off_cases(runs: Runs) -> int:
    """The infections that count as taking off: 50, or a tenth of a small population."""
    return min(_TAKE_OFF, math.ceil(system_of(runs._model).size / 10))
