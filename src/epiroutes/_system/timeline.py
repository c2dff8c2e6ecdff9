"""What varies in time: seasons, and the interventions that scale knobs."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import printable, quoted
from epiroutes._schema.calendar import since_start
from epiroutes._schema.interventions import SCHEDULE_TIMES, Column, Scale, Schedule
from epiroutes._schema.spec import Spec
from epiroutes._system.names import check_names
from epiroutes._system.sources import Sources
from epiroutes._tables import read_series


class Term(NamedTuple):
    """One factor of a knob, on [start, end).

    It is a season if it has an amplitude, and a piece of a schedule if it has a slope.
    """

    start: float = 0.0
    end: float = math.inf
    factor: float = 1.0
    ramp: float = 0.0
    amplitude: float = 0.0
    period: float = 0.0
    peak: float = 0.0
    slope: float = 0.0


class Period(NamedTuple):
    """When an intervention acts. An instant one ends at its start."""

    name: str
    start: float
    end: float


Knob = tuple[Term, ...]
_NEVER_ENDS = {"deaths": "makes mosquitoes immortal", "leaving": "keeps people in the stage"}


class NamedKnobs(NamedTuple):
    """Those of one route or stage. Factors of 1 are left out, so a constant knob is empty."""

    shared: dict[str, Knob]
    by_group: dict[str, tuple[Knob, ...]]


class Timeline:
    """Gathers the knobs of each route and stage, from seasons and then interventions."""

    def __init__(
        self, spec: Spec, stages: Sequence[str], groups: Sequence[str], sources: Sources
    ) -> None:
        self._spec, self._groups, self._sources = spec, groups, sources
        constant: tuple[Knob, ...] = ((),) * (len(groups) or 1)
        self.stages = {
            stage: NamedKnobs({"leaving": ()}, {"leaving": constant}) for stage in stages
        }
        self.routes: dict[str, NamedKnobs] = {}
        for name, route in spec.routes.items():
            shared: dict[str, Knob] = dict.fromkeys(route.knobs, ())
            for knob, season in route.season.items():
                if season.amplitude:
                    shared[knob] = (Term(**dict(season)),)
            self.routes[name] = NamedKnobs(shared, dict.fromkeys(route.group_knobs, constant))

    def add(self, change: Scale | Schedule) -> tuple[float, float]:
        """Apply an intervention, and give its start and end."""
        if isinstance(change, Scale):
            span = change.start, change.end or math.inf
            terms = {k: [Term(*span, factor, change.ramp)] for k, factor in change.factors.items()}
        else:
            times, paths = schedule_paths(change, self._spec, self._sources)
            span = max(times[0], 0.0), max(times[-1], 0.0)
            terms = {knob: _pieces(times, path) for knob, path in paths.items()}
        kind, owners = ("route", self.routes) if change.routes else ("stage", self.stages)
        names = change.routes or change.stages or ()
        with located(f"{kind}s"):
            check_names(kind, names, list(owners))
        with located("groups"):
            check_names("group", change.groups or (), self._groups)
        with located("factors"):
            for name, (knob, more) in product(names, terms.items()):
                _check(f"the {kind} {quoted(name)}", owners[name], knob, more[-1], change.groups)
                varying = tuple(term for term in more if term.factor != 1 or term.slope)
                self._extend(owners[name], knob, varying, change.groups)
        return span

    def _extend(
        self, knobs: NamedKnobs, knob: str, terms: Knob, groups: Sequence[str] | None
    ) -> None:
        if knob in knobs.shared and not groups:
            knobs.shared[knob] += terms
        if knob in knobs.by_group:
            own = zip(self._groups or [""], knobs.by_group[knob], strict=True)
            knobs.by_group[knob] = tuple(
                before + terms if not groups or group in groups else before for group, before in own
            )


def _check(
    owner: str, knobs: NamedKnobs, knob: str, last: Term, groups: Sequence[str] | None
) -> None:
    if knob not in knobs.shared and knob not in knobs.by_group:
        known = {**knobs.shared, **knobs.by_group}
        raise InputError(f"on {owner} " + unknown("knob", knob, known))
    if groups and knob not in knobs.by_group:
        raise InputError(
            f"{knob} is the same for everyone on {owner}, so it cannot go with groups. Only "
            "infectivity, susceptibility and a stage's leaving can. Use those, or remove groups."
        )
    if knob in _NEVER_ENDS and last.factor == 0 and last.end == math.inf:
        raise InputError(
            f"{knob} = 0 for good {_NEVER_ENDS[knob]}, so no epidemic could end. "
            "Give an end, or a factor above 0."
        )


def highest(terms: Knob) -> float:
    """The most that the product of these terms reaches, taking each season at its peak."""
    edges = np.unique([0.0, math.inf, *(time for term in terms for time in term[:2])])
    at_start, at_end = np.ones((2, len(edges) - 1))
    for term in terms:
        first, last = edges.searchsorted([term.start, term.end])
        values = _values(term, edges[first : last + 1])
        at_start[first:last] *= values[:-1]
        at_end[first:last] *= values[1:]
    return float(max(at_start.max(), at_end.max()))


def _values(term: Term, times: FloatArray) -> FloatArray:
    if term.ramp:
        return np.asarray(1 - (term.factor - 1) * np.expm1((term.start - times) / term.ramp))
    if term.slope:
        return term.factor + term.slope * (times - term.start)
    return np.full(len(times), term.factor + term.amplitude)


def schedule_paths(
    schedule: Schedule, spec: Spec, sources: Sources
) -> tuple[list[float], dict[str, list[float]]]:
    """A schedule's times, and each knob's factors at them."""
    if schedule.file is None:
        lists = {k: v for k, v in schedule.factors.items() if isinstance(v, list)}
        return schedule.times or [], lists
    columns = {k: v.column for k, v in schedule.factors.items() if isinstance(v, Column)}
    how = schedule.time_column, sorted(set(columns.values())), schedule.options
    with located("file"):
        table = sources.read(
            read_series, schedule.file, *how, day_first=schedule.day_first, unit=spec.time_unit
        )
        if len(table.times) > SCHEDULE_TIMES:
            raise InputError(f"the limit is {SCHEDULE_TIMES:,} times. Give fewer rows.")
        times = since_start(table.times, table.origin, spec.calendar)
    for knob, column in columns.items():
        for row in np.flatnonzero(~(table.values[column] >= 0))[:1]:
            raise InputError(
                f"factors.{printable(knob)}: the column {quoted(column)} has "
                f"{table.values[column][row]:g} at time {times[row]:g}. Give 0 or more."
            )
    return times.tolist(), {knob: table.values[name].tolist() for knob, name in columns.items()}


def _pieces(times: list[float], factors: list[float]) -> list[Term]:
    """The path from time 0 on, as level and sloping terms."""
    points = [(0.0, float(np.interp(0, times, factors)))]
    points += [point for point in zip(times, factors, strict=True) if point[0] > 0]
    pieces = [
        Term(start, end, first, slope=(last - first) / (end - start))
        for (start, first), (end, last) in pairwise(points)
    ]
    return [*pieces, Term(points[-1][0], math.inf, points[-1][1])]
