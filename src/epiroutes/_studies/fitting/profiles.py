"""Profile-likelihood intervals: the values that the best of the other unknowns can make likely.

With z = √(2 × the fall in log-likelihood), a 95% interval ends where z = 1.96. A penalty pulls a
quantity towards a target while the rest is fitted again. Wherever it comes to rest, no other point
with that value is likelier, so the point is on the profile. This serves R0 as well as a parameter.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

from epiroutes._base.arrays import FloatArray
from epiroutes._base.progress import task
from epiroutes._studies.fitting.curves import Position, slopes
from epiroutes._studies.fitting.likelihood import Likelihood, Point
from epiroutes._studies.fitting.search import SAME_HEIGHT, polish

R0 = "R0 "  # No parameter can have this name.
Z = 1.959964
_CLOSE_ENOUGH = 0.02  # In z. The rest of the way is interpolated.
_TOLERANCE = 5e-3
_STIFFNESS = 10.0
_SLACK = 1 + (Z / _STIFFNESS) ** 2  # By which a quadratic likelihood falls short of the target.
_LONGEST_FIRST_STEP = 0.25
_MOST_STEPS = 15
_MOST_RESTARTS = 5
_R0_OFFSET = 0.01  # R0 is followed on a log scale, and may be 0.


@dataclass(frozen=True)
class End:
    value: float
    point: Point
    is_open: bool  # The bounds, or the edge of valid models, came before the likelihood fell.


Intervals = dict[str, tuple[End, End]]


def find_intervals(likelihood: Likelihood, summits: list[Point]) -> tuple[Point, Intervals]:
    """The maximum and the intervals. A profile that finds a higher point starts them again."""
    known, names = list(summits), [*likelihood.curves.unknowns.ranges, R0]
    for restarts_left in reversed(range(_MOST_RESTARTS)):
        best = polish(likelihood, max(known, key=lambda point: point.log_likelihood))
        known.append(best)
        intervals: Intervals = {}
        with task("Finding intervals", len(names)) as advance:
            for name in names:
                profile = _Profile(likelihood, best, known, name)
                intervals[name] = profile.end(-1), profile.end(1)
                advance(1)
                gain = max(point.log_likelihood for point in known) - best.log_likelihood
                if gain > SAME_HEIGHT and restarts_left:
                    break
            else:
                break
    return best, intervals


def covariance(information: FloatArray) -> FloatArray:
    """Of the positions. The bounds add the information of a uniform spread, so it exists."""
    return np.asarray(np.linalg.inv(information + 12 * np.eye(len(information))), float)


class _Profile:
    """One quantity, by its level: the position within its bounds, or the logarithm of R0."""

    def __init__(self, likelihood: Likelihood, best: Point, known: list[Point], name: str) -> None:
        self._likelihood, self._curves = likelihood, likelihood.curves
        self._best, self._known, self._name = best, known, name
        self._bounds = self._curves.unknowns.ranges.get(name)
        self._centre = self._level(best)

    def end(self, side: int) -> End:
        """The lower end for side −1, the upper for 1."""

        def reach(point: Point) -> float:
            return side * (self._level(point) - self._centre)

        @cache
        def pulled(distance: float) -> Point:
            return self._pull(self._centre + side * distance) if distance else self._best

        def miss(distance: float) -> float:
            excess = min(self._z(pulled(distance)), 10 * Z) - Z
            return excess if abs(excess) > _CLOSE_ENOUGH else 0.0

        room = abs((side > 0) - self._centre) if self._bounds else math.inf
        farthest = max((p for p in self._known if self._z(p) < Z), key=reach)
        near, far = 0.0, _SLACK * max(self._first_step(), reach(farthest))
        for _ in range(_MOST_STEPS):
            if reach(farthest) >= 0.999 * room:
                return End(self._value(side > 0), farthest, is_open=True)
            if miss(far) >= 0:
                point = pulled(optimize.brentq(miss, near, far, rtol=2e-3, disp=False))
                rest = Z / self._z(point) if abs(self._z(point) - Z) <= _CLOSE_ENOUGH else 1
                distance = min(max(rest * reach(point), reach(farthest)), room)
                return End(self._value(self._centre + side * distance), point, is_open=False)
            farthest = max(farthest, pulled(far), key=reach)
            if far >= 4 * reach(farthest):  # However hard it is pulled, it goes no farther.
                break
            near, far = (
                far,
                far * min(Z / max(self._z(pulled(far)), 1e-9) * (1 + bool(near) / 4), 3),
            )
        return End(self._value(self._level(farthest)), farthest, is_open=True)

    def _pull(self, target: float) -> Point:
        """The likeliest point at or near a level, from the best start that is known."""

        def penalty(position: Position) -> FloatArray:
            return _STIFFNESS * (self._levels(position) - target) / (target - self._centre)

        def cost(point: Point) -> float:
            gap = (self._level(point) - target) / (target - self._centre)
            return (_STIFFNESS * gap) ** 2 / 2 - point.log_likelihood

        start = min(self._known, key=cost).position
        if self._name in self._curves.unknowns.noise:
            held = Likelihood(self._curves, {self._name: self._value(target)})
            point = held.climb(start, _TOLERANCE)
        else:
            point = self._likelihood.climb(start, _TOLERANCE, penalty)
        self._known.append(point)
        return point

    def _first_step(self) -> float:
        """The half-width of the interval if the likelihood were quadratic."""
        if self._name == "dispersion":
            assert self._bounds
            error = math.sqrt(3 / len(self._curves.observations.counts))  # Of log k, roughly.
            return Z * error / math.log(self._bounds.high / self._bounds.low)
        spread = covariance(self._likelihood.information(self._best))
        if self._name == "reporting":
            variance = spread[-1, -1]
        else:
            slope = slopes(self._levels, self._best.position)[0]
            variance = slope @ spread[: len(slope), : len(slope)] @ slope
        return min(max(Z * math.sqrt(max(variance, 0)), 1e-7), _LONGEST_FIRST_STEP)

    def _z(self, point: Point) -> float:
        return math.sqrt(2 * max(self._best.log_likelihood - point.log_likelihood, 0))

    def _levels(self, position: Position) -> FloatArray:
        if self._name == R0:
            return np.log([self._curves.r0(position) + _R0_OFFSET])
        return np.array([position[list(self._curves.unknowns.curve).index(self._name)]])

    def _level(self, point: Point) -> float:
        if bounds := self._curves.unknowns.noise.get(self._name):
            return bounds.position(getattr(point, self._name))
        return float(self._levels(point.position)[0])

    def _value(self, level: float) -> float:
        return self._bounds.value(level) if self._bounds else max(math.exp(level) - _R0_OFFSET, 0)
