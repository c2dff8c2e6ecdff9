"""The course of an infection as a column of boxes, which several diagrams have."""

from collections.abc import Sequence

import numpy as np

from epiroutes._base.arrays import BoolArray
from epiroutes._base.text import short
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import BLUE, GREEN, GREY, compartment_colours
from epiroutes._plots.flows.formulas import leaving, transmitting
from epiroutes._plots.flows.parts import Box, by_group, name, phases
from epiroutes._system import Route, System

_MOST_STATES = 16

Arrows = dict[tuple[int, int], str]


def course_boxes(system: System, names: Sequence[str], mark: str) -> tuple[list[Box], list[int]]:
    """The boxes of a course, and each state's row. The middle of a long course shares one box."""
    colours = compartment_colours(system)
    shapes = dict(zip(system.courses.stages, system.courses.shape, strict=True))
    boxes = [Box(mark + name(each) + phases(shapes.get(each, 1)), colours[each]) for each in names]
    half, extra = _MOST_STATES // 2, len(names) - _MOST_STATES
    if extra <= 0:
        return boxes, list(range(len(names)))
    boxes[half : half + extra + 1] = [Box(f"{extra + 1} more stages", GREY)]
    return boxes, [*range(half), *[half] * extra, *range(half, _MOST_STATES)]


def course_arrows(model: Model, rows: Sequence[int]) -> Arrows:
    system, arrows = system_of(model), {}
    courses = system.courses
    flows = (courses.rate * _reached(system))[..., None] * courses.next
    merged: dict[tuple[int, int], list[int]] = {}
    for stage, state in np.argwhere(flows.any(axis=0)):
        merged.setdefault((rows[stage], rows[state]), []).append(state)
    for (source, target), states in merged.items():
        if source == target:
            continue
        stage, ends = rows.index(source), [courses.states[state] for state in states]
        rates = flows[:, stage, states].sum(axis=1)
        takes_all = not np.delete(flows[:, stage], states, axis=1).any()
        formulas = leaving(model, courses.stages[stage], None if takes_all else ends)
        # A box that stands for several stages has no one rate.
        arrows[source, target] = by_group(system, rates, formulas) * (rows.count(source) == 1)
    return arrows


def partners_course(
    model: Model, route: Route, mark: str, key: str = "rates"
) -> tuple[list[Box], Arrows, dict[int, str]]:
    """A partner's states from susceptible to the end, their arrows, and what each row transmits."""
    system = system_of(model)
    courses = system.courses
    boxes, rows = course_boxes(system, courses.stages, mark)
    rows = [1 + row for row in rows] + [1 + len(boxes)] * len(courses.ends)
    ended = short(" or ".join(map(name, courses.ends)), 24)
    boxes = [Box(mark + "S", BLUE), *boxes, Box(mark + ended, GREEN)]
    exits: dict[int, str] = {}
    for stage in np.flatnonzero(route.rates):
        sent = route.rates[stage] * route.infectivity * _reached(system)[:, stage]
        if sent.any():
            formulas = transmitting(model, route, key, courses.stages[stage])
            exits[rows[stage]] = by_group(system, sent, formulas) * (rows.count(rows[stage]) == 1)
    return boxes, course_arrows(model, rows), exits


def _reached(system: System) -> BoolArray:
    """[group, stage]: whether a new case or an initial one can come to it."""
    courses, seeding = system.courses, system.seeding
    initial = sum(map(courses.mean_time_from, np.flatnonzero(seeding.stages).tolist()))
    initial = initial * seeding.chosen.by_group[:, None]
    return np.asarray(courses.mean_time + initial > 0)
