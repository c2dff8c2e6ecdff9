"""The factors by which seasons and interventions scale a route or a stage."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import Record, Records, inlined, outlined, record
from epiroutes._system import Knob, System, Term

# A knob's terms come in runs that follow one another in time, such as the pieces of a schedule.
# So each run has at most one in force, which bisection finds.
_TERM = record(**dict.fromkeys(Term._fields, float), run_end=int)

# A route's knobs are numbered from PER_ROUTE times its own number. Biting is transmission.
# Stages are numbered on from the routes, and their one knob is LEAVING.
# If groups differ in their knobs, each group has all these owners again.
TRANSMISSION, BIRTHS, DEATHS, INFECTIVITY, SUSCEPTIBILITY = range(5)
LEAVING = 0
PER_ROUTE = 5
_RAMPS_TO_SETTLE = 30


class Knobs(NamedTuple):
    terms: Records
    first: IntArray  # [knob + 1]: where its terms start
    stride: int  # The owners in each group, or 0 if all groups have the same knobs.


def pack_knobs(system: System) -> Knobs:
    by_group = [knobs for route in system.routes for knobs in route.group_knobs.values()]
    by_group += system.leaving_by_group
    groups = len(system.shares)
    differ = groups > 1 and any(each.count(each[0]) < groups for each in by_group)
    knobs: list[Knob] = []
    for group in range(groups if differ else 1):
        for route in system.routes:
            own = route.group_knobs
            knobs += [*route.knobs.values(), (), ()][:INFECTIVITY]
            knobs += own["infectivity"][group], own["susceptibility"][group]
        for leaving in system.leaving_by_group:
            knobs += leaving[group], (), (), (), ()
    first = [0, *accumulate(map(len, knobs))]
    rows = [row for knob, at in zip(knobs, first, strict=False) if knob for row in _rows(knob, at)]
    stride = differ * (len(system.routes) + len(system.leaving))
    return Knobs(np.array(rows, _TERM), np.array(first, np.int64), stride)


def _rows(knob: Knob, first: int) -> list[tuple[float, ...]]:
    rows: list[tuple[float, ...]] = []
    run_end = len(knob)
    for index in reversed(range(len(knob))):
        rows.append((*knob[index], first + run_end))
        if knob[index].start < knob[index - 1].end:
            run_end = index
    return rows[::-1]


@inlined
def of_group(knobs: Knobs, owner: int, group: int) -> int:
    """The number under which a route or a stage has its knobs for one group."""
    return owner + group * knobs.stride


@inlined
def _terms(knobs: Knobs, route: int, knob: int) -> tuple[int, int]:
    index = PER_ROUTE * route + knob
    return knobs.first[index], knobs.first[index + 1]


@outlined
def _current(terms: Records, low: int, since: float) -> int:
    """Of the run that starts at `low`, the first term that has not ended, or else the last."""
    high: int = terms[low].run_end - 1
    while low < high:
        middle = (low + high) >> 1
        if terms[middle].end <= since:
            low = middle + 1
        else:
            high = middle
    return low


@outlined
def _value(term: Record, time: float) -> float:
    if term.amplitude > 0:
        return float(1 + term.amplitude * math.cos(2 * math.pi * (time - term.peak) / term.period))
    if term.ramp > 0:
        return float(1 - (term.factor - 1) * math.expm1(-(time - term.start) / term.ramp))
    return float(max(0.0, term.factor + term.slope * (time - term.start)))


@inlined
def is_constant(knobs: Knobs, route: int, knob: int) -> bool:
    first, last = _terms(knobs, route, knob)
    return first == last


@inlined
def factor(knobs: Knobs, route: int, knob: int, time: float, since: float) -> float:
    """The factor at `time`, from the terms that were in force at `since`.

    An integrator that steps past an intervention's edge thus still sees a smooth function.
    """
    product = 1.0
    run, last = _terms(knobs, route, knob)
    while run < last:
        term = knobs.terms[_current(knobs.terms, run, since)]
        run = term.run_end
        if term.start <= since < term.end:
            product *= _value(term, time)
    return product


@inlined
def ceiling(knobs: Knobs, route: int, knob: int, since: float) -> tuple[float, float]:
    """A bound on the factor from `since`, and the time until which that bound holds."""
    product, until = 1.0, math.inf
    run, last = _terms(knobs, route, knob)
    while run < last:
        term = knobs.terms[_current(knobs.terms, run, since)]
        run = term.run_end
        if since < term.start:
            until = min(until, term.start)
        elif since < term.end:
            until = min(until, term.end)
            if term.amplitude > 0:
                product *= 1 + term.amplitude
            elif term.slope != 0:
                product *= max(_value(term, since), _value(term, term.end))
            else:
                product *= max(term.factor, _value(term, since))  # A ramp is monotone.
    return product, until


@inlined
def pace(knobs: Knobs, route: int, knob: int, since: float) -> float:
    """How fast the factor changes between its jumps, as a rate."""
    total = 0.0
    run, last = _terms(knobs, route, knob)
    while run < last:
        term = knobs.terms[_current(knobs.terms, run, since)]
        run = term.run_end
        if term.amplitude > 0:
            total += 2 * math.pi / term.period
        elif term.slope != 0 and term.start <= since < term.end:
            total += abs(term.slope) / max(term.factor, _value(term, term.end))
        elif term.start <= since < min(term.end, term.start + _RAMPS_TO_SETTLE * term.ramp):
            total += math.sqrt(max(1.0, term.factor)) / term.ramp
    return total
