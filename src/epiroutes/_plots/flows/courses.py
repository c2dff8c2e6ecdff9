"""The course of an infection as a column of boxes, which several diagrams have."""

from collections.abc import Sequence

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._plots.drawing.style import BLUE, GREEN, GREY, compartment_colours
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


def course_arrows(system: System, rows: Sequence[int]) -> Arrows:
    courses = system.courses
    flows = (courses.rate * _reached(system))[..., None] * courses.next
    summed: dict[tuple[int, int], FloatArray] = {}
    for stage, state in np.argwhere(flows.any(axis=0)):
        ends = rows[stage], rows[state]
        summed[ends] = summed.get(ends, 0) + flows[:, stage, state]
    # A box that stands for several stages has no one rate.
    return {
        (source, target): by_group(system, rates) if rows.count(source) == 1 else ""
        for (source, target), rates in summed.items()
        if source != target
    }


def partners_course(
    system: System, route: Route, mark: str
) -> tuple[list[Box], Arrows, dict[int, str]]:
    """A partner's states from susceptible to the end, their arrows, and what each row transmits."""
    courses = system.courses
    boxes, rows = course_boxes(system, courses.stages, mark)
    rows = [1 + row for row in rows] + [1 + len(boxes)] * len(courses.ends)
    boxes = [Box(mark + "S", BLUE), *boxes, Box(mark + name(" or ".join(courses.ends)), GREEN)]
    exits: dict[int, str] = {}
    for stage in np.flatnonzero(route.rates):
        sent = route.rates[stage] * route.infectivity * _reached(system)[:, stage]
        if sent.any():
            exits[rows[stage]] = by_group(system, sent) if rows.count(rows[stage]) == 1 else ""
    return boxes, course_arrows(system, rows), exits


def _reached(system: System) -> BoolArray:
    """[group, stage]: whether a new case or an initial one can come to it."""
    courses, seeding = system.courses, system.seeding
    initial = courses.mean_time_from(seeding.stage) * seeding.chosen.by_group[:, None]
    return np.asarray(courses.mean_time + initial > 0)
