"""Finding cases, isolating them, and reaching their contacts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base.errors import InputError, located
from epiroutes._base.text import quoted
from epiroutes._schema import interventions as written
from epiroutes._system.choice import Seeding
from epiroutes._system.courses import Courses
from epiroutes._system.names import check_names
from epiroutes._system.routes import Route


class Tracing(NamedTuple):
    stage: int
    detection: float
    delay: float
    isolation: float
    coverage: float
    routes: tuple[int, ...]  # Those on which contacts are reached.
    start: float
    end: float
    efficacy: float | None  # None if nobody is vaccinated.
    protection_delay: float
    doses: float


def build_tracing(
    keys: written.Tracing, routes: Sequence[Route], courses: Courses, seeding: Seeding
) -> Tracing:
    with located("stage"):
        stage = _stage(keys.stage, courses, seeding)
    with located("routes"):
        traced = _routes(keys.routes, routes)
    if keys.efficacy is not None and not any(routes[i].has_lasting_contacts for i in traced):
        raise InputError(
            "efficacy: only a network or households give contacts who are still susceptible, and "
            "this traces on neither. Add such a route, or remove efficacy."
        )
    return Tracing(
        stage=stage,
        detection=keys.detection,
        delay=keys.delay,
        isolation=keys.isolation,
        coverage=keys.coverage,
        routes=traced,
        start=keys.start,
        end=keys.end or math.inf,
        efficacy=keys.efficacy,
        protection_delay=keys.protection_delay,
        doses=math.inf if keys.doses is None else math.floor(keys.doses),
    )


def _stage(name: str, courses: Courses, seeding: Seeding) -> int:
    if name in courses.ends:
        raise InputError(f"{quoted(name)} is an end state. Name a stage of infection.")
    check_names("stage", [name], courses.stages)
    stage, firsts = courses.stages.index(name), {0, *np.flatnonzero(seeding.stages).tolist()}
    if not any(courses.mean_time_from(first)[:, stage].any() for first in firsts):
        raise InputError(f"nobody enters {quoted(name)}, so nobody would be found. Name another.")
    return stage


def _routes(names: Sequence[str] | None, routes: Sequence[Route]) -> tuple[int, ...]:
    if names is None:
        return tuple(index for index, route in enumerate(routes) if route.is_traceable)
    known = [route.name for route in routes]
    check_names("route", names, known)
    for name in names:
        if not routes[known.index(name)].is_traceable:
            raise InputError(f"a case has no contacts to name on {quoted(name)}. Remove it.")
    return tuple(sorted(map(known.index, names)))
