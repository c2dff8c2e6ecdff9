"""Profile-likelihood intervals: the values that the best of the other unknowns can make likely.

With z = √(2 × the fall in log-likelihood), a 95% interval ends where z = 1.96. A penalty pulls a
quantity towards a target while the rest is fitted again. Wherever it comes to rest, no other point
with that value is likelier, so the point is on the profile. This serves R0 and shares too.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
from scipy import optimize

from epiroutes._base.arrays import FloatArray
from epiroutes._base.progress import task
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.search import SAME_MAXIMUM, refine
from epiroutes._inference.space import R0, Position, finite_differences, shares_of

_Z = 1.959964
_CLOSE_ENOUGH = 0.02  # In z. The rest of the way is interpolated.
_TOLERANCE = 3e-3
_PENALTY = 10.0  # The penalty's residual before any move is made.
_SLACK = 1 + (_Z / _PENALTY) ** 2  # By which a quadratic likelihood falls short of the target.
_LONGEST_FIRST_STEP = 0.25
_MOST_STEPS = 25
_MOST_STALLS = 2
_CLOSER = 30  # A cliff that stalls the profile is at least this much narrower than the step.
_MOST_RESTARTS, _MOST_PARTS = 5, 6
_OFFSET = 0.01  # R0 and shares are followed on a log scale, and may be 0.


@dataclass(frozen=True)
class End:
    value: float
    point: Point
    is_open: bool  # A bound, or the edge of the valid models, came before the likelihood fell.


@dataclass(frozen=True)
class Region:
    """The values that fit: a part for each peak that stands apart, in order."""

    parts: list[tuple[End, End]]

    @property
    def low(self) -> End:
        return self.parts[0][0]

    @property
    def high(self) -> End:
        return self.parts[-1][1]

    def joined(self, part: tuple[End, End]) -> "Region":
        parts: list[tuple[End, End]] = []
        for low, high in sorted([*self.parts, part], key=lambda part: part[0].value):
            if parts and not low.value > parts[-1][1].value:
                low, before = parts.pop()
                high = max(before, high, key=lambda end: end.value)
            parts.append((low, high))
        return Region(parts)


Intervals = dict[str, Region]


def find_intervals(likelihood: Likelihood, maxima: list[Point]) -> tuple[Point, Intervals]:
    """The maximum and the intervals. A profile that finds a higher point starts them again."""
    names = [*likelihood.space.ranges, R0, *shares_of(likelihood.space.problem)]
    maxima, known = list(maxima), list(maxima)
    for restarts_left in reversed(range(_MOST_RESTARTS)):
        best = refine(likelihood, _likeliest(known))
        maxima.append(best)
        profiles = [_Profile(likelihood, best, known, name) for name in names]
        regions = {}
        with task("Finding intervals", len(names)) as advance:
            for profile in profiles:
                regions[profile] = reduce(
                    profile.extended, _likely_maxima(best, maxima), Region([])
                )
                advance(1)
                gain = _likeliest(known).log_likelihood - best.log_likelihood
                if gain > SAME_MAXIMUM and restarts_left:
                    break
            else:
                break
    return best, {profile.name: profile.completed(regions[profile]) for profile in profiles}


def _likeliest(points: list[Point]) -> Point:
    return max(points, key=lambda point: point.log_likelihood)


def _likely_maxima(best: Point, maxima: list[Point]) -> list[Point]:
    """The best, and one for each lower value that is still within the intervals."""
    likely, lowest = [best], best.log_likelihood - (_Z - _CLOSE_ENOUGH) ** 2 / 2
    for point in sorted(maxima, key=lambda point: -point.log_likelihood):
        if lowest < point.log_likelihood < likely[-1].log_likelihood - SAME_MAXIMUM:
            likely.append(point)
    return likely


class _Profile:
    """One quantity, by its level: the position within its bounds, or a figure's logarithm."""

    def __init__(self, likelihood: Likelihood, best: Point, known: list[Point], name: str) -> None:
        self.name = name
        self._likelihood, self._space = likelihood, likelihood.space
        self._best, self._known = best, known
        self._bounds = self._space.ranges.get(name)

    def extended(self, region: Region, start: Point) -> Region:
        """With all that can be reached from a likely point."""
        if math.isnan(self._level(start)):  # As for a share, where nobody is infected.
            end = End(math.nan, start, is_open=True)
            return region if region.parts else Region([(end, end)])
        low, high = (self._follow(start, side, self._first_step, stalls=0) for side in (-1, 1))
        return region.joined((low, high))

    def completed(self, region: Region) -> Region:
        """Take in the likely points met outside it, as on a peak that no start found."""
        likely = [point for point in self._known if self._z(point) <= _Z + _CLOSE_ENOUGH]
        for _ in range(_MOST_PARTS):
            farthest = max(likely, key=lambda point: self._outside(region, point))
            if not self._outside(region, farthest):
                break
            likely.remove(farthest)
            region = self.extended(region, farthest)
        return region

    def _outside(self, region: Region, point: Point) -> float:
        """By how much a point's level misses every part, beyond the precision of their ends."""
        level, distances = self._level(point), []
        for part in region.parts:
            low, high = (self._level(end.point) for end in part)
            distances.append(max(low - level, level - high) - _CLOSE_ENOUGH * (high - low))
        return min(distances) if min(distances) > 1e-9 else 0.0

    def _follow(self, start: Point, side: int, step: float, stalls: int) -> End:
        origin, path = self._level(start), [start]

        def progress(point: Point) -> float:
            return side * (self._level(point) - origin)

        @cache
        def constrained(distance: float) -> Point:
            return self._constrained(path, origin + side * distance) if distance else start

        def excess_z(distance: float) -> float:
            excess = min(self._z(constrained(distance)), 10 * _Z) - _Z
            return excess if abs(excess) > _CLOSE_ENOUGH else 0.0

        room = abs((side > 0) - origin) if self._bounds else math.inf
        near, far = 0.0, _SLACK * step
        for _ in range(_MOST_STEPS):
            if progress(constrained(near)) >= 0.999 * room:
                return End(self._value(side > 0), constrained(near), is_open=True)
            far = min(far, max(1.2 * room, 1.1 * near))
            if excess_z(far) >= 0:
                distance = optimize.brentq(excess_z, near, far, rtol=2e-3, disp=False)
                point = constrained(distance)
                rest = 1 if excess_z(distance) else _Z / self._z(point)
                return End(
                    self._value(origin + side * rest * progress(point)), point, is_open=False
                )
            if progress(constrained(far)) < far / 2:
                # A nearer target has a steeper penalty, which tells a cliff from a bound.
                if stalls < _MOST_STALLS:
                    return self._follow(max(path, key=progress), side, far / _CLOSER, stalls + 1)
                break
            growth = _Z / max(self._z(constrained(far)), _Z / 3)
            near, far = far, far * (max(growth, 1.25) if near else growth)
        farthest = max(path, key=progress)
        return End(self._value(self._level(farthest)), farthest, is_open=True)

    def _constrained(self, path: list[Point], target: float) -> Point:
        """The likeliest point at or near a level, found from the nearest on the path."""
        distance = target - self._level(path[0])

        def penalty(position: Position) -> FloatArray:
            return _PENALTY * (self._levels(position) - target) / distance

        point = min(path, key=lambda point: abs(self._level(point) - target))
        if self.name in self._space.unknowns.noise:
            held = Likelihood(self._space, {self.name: self._value(target)})
            point = held.maximise(point.position, _TOLERANCE)
        else:
            point = self._likelihood.maximise(point.position, _TOLERANCE, penalty)
        path.append(point)
        self._known.append(point)
        return point

    @cached_property
    def _first_step(self) -> float:
        """The half-width of the interval if the likelihood were quadratic."""
        information = self._likelihood.information(self._best)
        # The bounds add the information of a uniform spread, so there is always an inverse.
        covariance = np.linalg.pinv(information + 12 * np.eye(len(information)), hermitian=True)
        if self._bounds:
            variance = covariance.diagonal()[list(self._space.ranges).index(self.name)]
        else:
            slope = finite_differences(self._levels, self._best.position)[0]
            variance = slope @ covariance[: len(slope), : len(slope)] @ slope
        return min(max(_Z * math.sqrt(max(variance, 0)), 1e-7), _LONGEST_FIRST_STEP)

    def _z(self, point: Point) -> float:
        return math.sqrt(2 * max(self._best.log_likelihood - point.log_likelihood, 0))

    def _levels(self, position: Position) -> FloatArray:
        if not self._bounds:
            return np.log([self._space.figure(self.name, position) + _OFFSET])
        return np.array([position[list(self._space.unknowns.parameters).index(self.name)]])

    def _level(self, point: Point) -> float:
        if bounds := self._space.unknowns.noise.get(self.name):
            return bounds.position(point.noise[self.name])
        return float(self._levels(point.position)[0])

    def _value(self, level: float) -> float:
        if self._bounds:
            return self._bounds.value(level)
        # Measured from the estimate, so that rounding cannot open an interval of no width.
        best = self._space.figure(self.name, self._best.position)
        value = max(best + (best + _OFFSET) * math.expm1(level - self._level(self._best)), 0.0)
        return value if self.name == R0 else min(value, 1.0)
