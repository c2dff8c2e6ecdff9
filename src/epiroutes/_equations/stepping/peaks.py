"""The highest points of prevalence and incidence, sought within every step."""

from typing import NamedTuple

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, Records, inlined, outlined, record
from epiroutes._equations.layout import Places
from epiroutes._equations.stepping.integration import TERMS

PEAK = record(height=float, time=float)
PREVALENCE, INCIDENCE, FIRST_STAGE = range(3)
_PARTS = 8  # Of a step, in each of which a curve is taken to turn at most once.
_HALVINGS = 40


class PeakSearch(NamedTuple):
    """A *view* is some groups, pooled. With no views, no peaks are sought."""

    members: FloatArray  # [view, group]: 1 or 0
    best: Records  # [view, curve]
    curves: FloatArray  # Work space: [curve, power]


@inlined
def find_peaks(
    peaks: PeakSearch, clock: Record, polynomial: FloatArray, at: Places, phases: Records
) -> None:
    curves, (groups, count) = peaks.curves, phases.shape
    routes = (at.infected - at.via) // groups
    for view in range(len(peaks.best)):
        for power in range(TERMS):
            for index in range(len(curves)):
                curves[index, power] = 0.0
            for group in range(groups):
                if not peaks.members[view, group]:
                    continue
                for j in range(count):
                    people = polynomial[power, at.infected + group * count + j]
                    curves[FIRST_STAGE + phases[group, j].stage, power] += people
                    curves[PREVALENCE, power] += people
                for route in range(routes if power else 0):
                    cases = polynomial[power, at.via + group * routes + route]
                    curves[INCIDENCE, power - 1] += power * cases / clock.length
        for index in range(len(curves)):
            start = clock.since + clock.start
            _maximise(curves[index], peaks.best[view, index], start, clock.length)


@inlined
def note(best: Record, height: float, time: float) -> None:
    if height > best.height:
        best.height, best.time = height, time


@outlined
def _value_and_slope(curve: FloatArray, along: float) -> tuple[float, float]:
    value = slope = 0.0
    for power in range(TERMS):
        slope = slope * along + value
        value = value * along + curve[TERMS - 1 - power]
    return value, slope


@inlined
def _maximise(curve: FloatArray, best: Record, start: float, length: float) -> None:
    bound = curve[0]
    for power in range(1, TERMS):
        bound += max(curve[power], 0.0)
    if bound <= best.height:
        return
    was_rising = False
    for part in range(_PARTS + 1):
        along = part / _PARTS
        height, slope = _value_and_slope(curve, along)
        if was_rising and slope < 0:
            move = 0.5 / _PARTS
            for _ in range(_HALVINGS):
                along += move if _value_and_slope(curve, along)[1] > 0 else -move
                move /= 2
            height = _value_and_slope(curve, along)[0]
        was_rising = slope > 0
        note(best, height, start + along * length)
