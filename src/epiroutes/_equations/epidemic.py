"""The whole epidemic of the equations: its end, its peaks and its length."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError
from epiroutes._equations.integrate import advance
from epiroutes._equations.state import equations_of
from epiroutes._system import System, Vector

_OVER = 1e-9  # Of the peak.
_NOISE = 1e-8  # Of the carriers.
_POINTS = 128
_POINTS_PER_SEASON = 32
_MOST_POINTS = 1_000_000
_LONGEST = 1e30
_TIME_CONSTANTS_TO_SETTLE = 20
_ZOOMS = 10


class Piece(NamedTuple):
    """States on an even grid, with no intervention's edge inside it."""

    times: FloatArray
    states: FloatArray


class Peak(NamedTuple):
    height: float
    time: float


class Epidemic:
    def __init__(self, system: System) -> None:
        self.equations = equations_of(system)
        self._pieces = list(self._until_over())

    @property
    def last_state(self) -> FloatArray:
        return np.where(self.equations.infected, 0, self._pieces[-1].states[-1])

    @property
    def infections(self) -> FloatArray:
        """[route]"""
        return np.maximum(self.equations.infections(self.last_state), 0)

    @property
    def final_size(self) -> float:
        return min(1.0, self.equations.system.initial_infected + float(self.infections.sum()))

    def peak_prevalence(self) -> Peak:
        return self._peak(lambda piece: self.equations.prevalence(piece.states))

    def peak_incidence(self) -> Peak:
        return self._peak(self._incidence)

    def time_until_ended(self, share: float) -> float:
        """When that share of all cases is in an end state."""
        target = share * self.final_size
        piece = next(p for p in self._pieces if self.equations.ended(p.states[-1]) >= target)
        after = int(np.argmax(self.equations.ended(piece.states) >= target))
        fine = self._zoom(piece, max(after - 1, 0), max(after, 1))
        return float(np.interp(target, self.equations.ended(fine.states), fine.times))

    def _until_over(self) -> Iterator[Piece]:
        equations, system = self.equations, self.equations.system
        start, state = 0.0, equations.initial
        length, peak, settled = self._first_length(state), 0.0, _settled(system)
        while True:
            if not state[equations.carriers].any():
                settled = min(settled, _last_dose(system))  # There is nothing left to scale.
            end = start + length
            if start >= settled and (period := system.longest_season):
                end = start + period * math.ceil(length / period)
            end = min([end, *(time for time in system.breaks if time > start)])
            piece = self._piece(state, start, end, _points(system, start, end))
            yield piece
            infected = piece.states[:, equations.infected].sum(axis=1)
            peak = max(peak, infected.max())
            if start >= settled and infected[-1] <= _OVER * peak and self._is_falling(piece):
                return
            start, state = end, equations.after_doses(piece.states[-1], end)
            length = max(length, start)

    def _first_length(self, state: FloatArray) -> float:
        """Short enough to resolve the fastest start. Later pieces double in length."""
        system = self.equations.system
        incidence = self.equations.infections(self.equations.slope(0.0)(state, 0.0)).sum()
        growth = incidence / (system.initial_infected or 1)
        return float(8 / (growth + 1 / system.courses.mean_time.sum(axis=1).max()))

    def _is_falling(self, piece: Piece) -> bool:
        """Whether those still susceptible fail to sustain spread, over whole seasons.

        Carriers keep their relative accuracy in any trough, so this shows any return. Each part of
        them must fall, since a slow epidemic in one group can hide behind the end of a fast one.
        """
        first = 0 if self.equations.system.longest_season else len(piece.times) // 2
        before, after = piece.states[[first, -1]][:, self.equations.sources]
        noise = _NOISE * abs(before.sum())
        return bool(after.sum() <= before.sum() and np.all(after <= before + noise))

    def _piece(self, state: FloatArray, start: float, end: float, points: int) -> Piece:
        times = np.linspace(start, end, points + 1)
        return Piece(times, advance(self.equations, state, start, times))

    def _zoom(self, piece: Piece, first: int, last: int) -> Piece:
        return self._piece(piece.states[first], piece.times[first], piece.times[last], _POINTS)

    def _incidence(self, piece: Piece) -> FloatArray:
        since, slopes = piece.times[0], np.empty_like(piece.states)
        slope = self.equations.slope(since)
        for index, (time, state) in enumerate(zip(*piece, strict=True)):
            slopes[index] = slope(state, time - since)
        return np.asarray(self.equations.infections(slopes).sum(axis=-1))

    def _peak(self, measure: Callable[[Piece], FloatArray]) -> Peak:
        heights = [measure(piece).max() for piece in self._pieces]
        if max(heights) <= 0:
            return Peak(0.0, 0.0)
        near = [p for p, h in zip(self._pieces, heights, strict=True) if h >= 0.9 * max(heights)]
        return max((self._summit(piece, measure) for piece in near), key=lambda peak: peak.height)

    def _summit(self, piece: Piece, measure: Callable[[Piece], FloatArray]) -> Peak:
        """Zoom in on the highest point until a parabola fits it, or it is clearly at an edge."""
        for zooms in range(_ZOOMS):
            values = measure(piece)
            top = int(values.argmax())
            first, last = max(top - 1, 0), min(top + 1, len(values) - 1)
            if zooms and values[first : last + 1].min() > (1 - 1e-5) * values[top]:
                break
            if zooms < _ZOOMS - 1:
                piece = self._zoom(piece, first, last)
        before, height, after = values[[first, top, last]]
        bend = 2 * height - before - after
        if not (first < top < last and bend > 0):
            return Peak(float(height), float(piece.times[top]))
        shift = (after - before) / (2 * bend)
        time = piece.times[top] + shift * (piece.times[1] - piece.times[0])
        return Peak(float(height + shift * (after - before) / 4), float(time))


def _settled(system: System) -> float:
    """The time after which nothing but the seasons changes what a case can cause."""
    if not system.intervenes:
        return 0.0
    time_constants = [term.ramp for term in system.terms if term.end == math.inf]
    for vector in system.of_kind(Vector):
        if vector.knobs["births"] or vector.knobs["deaths"]:
            lasting = math.prod(t.factor for t in vector.knobs["deaths"] if t.end == math.inf)
            time_constants.append(1 / (vector.death_rate * lasting))
    return max(system.breaks, default=0) + _TIME_CONSTANTS_TO_SETTLE * max(
        time_constants, default=0
    )


def _last_dose(system: System) -> float:
    return max((campaign.end for campaign in system.campaigns), default=0.0)


def _points(system: System, start: float, end: float) -> int:
    period = min((term.period for term in system.terms if term.period), default=math.inf)
    points = max(_POINTS, math.ceil(_POINTS_PER_SEASON * (end - start) / period))
    if points > _MOST_POINTS or end > _LONGEST:
        raise ComputationError(
            f"the epidemic is not over by t = {start:g}, and cannot be followed to its end. "
            "Look for a season that is very short, or a time that is very long."
        )
    return points
