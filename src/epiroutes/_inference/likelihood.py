"""The likelihood as a sum of squares, so that a Gauss–Newton method maximises it quickly.

Minus twice the log-likelihood is the sum of the squared deviance residuals, plus a positive term
in the dispersions alone. An observation's own reporting and dispersion take their best values for
each curve, which needs no solve, and so they add nothing to the gradient.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from epiroutes._base.arrays import FloatArray
from epiroutes._inference.space import Position, SearchSpace, finite_differences
from epiroutes._inference.unknowns import Range
from epiroutes._observations.evidence import Expected

Penalty = Callable[[Position], FloatArray]  # Further residuals.

_FIRST_STEP = 0.25
_MOST_STEPS = 60
_INSIDE = 1e-9  # SciPy takes a tiny first step from a start that is on a bound.
_MOST_ROUNDS = 30
_SETTLED = 1e-4
_GRID = np.linspace(0, 1, 17)  # The positions at which a dispersion is first tried.


@dataclass(frozen=True)
class Point:
    position: Position
    noise: Mapping[str, float]  # The observations' own unknowns.
    log_likelihood: float  # Minus infinity where there is no curve.


class Likelihood:
    def __init__(self, space: SearchSpace, held: Mapping[str, float] | None = None) -> None:
        """`held` fixes a reporting or a dispersion, beyond what the user fixed."""
        self.space, self._evidence, self._held = space, space.evidence, held or {}
        self._free = {n: r for n, r in space.unknowns.noise.items() if n not in self._held}
        self.at = lru_cache(4)(self._at)

    def maximise(self, start: Position, tolerance: float, penalty: Penalty | None = None) -> Point:
        """Optimise until a step gains less log-likelihood than `tolerance`."""
        origin = np.clip(start, _INSIDE, 1 - _INSIDE)
        extra = penalty or (lambda position: np.empty(0))

        def place(shift: FloatArray) -> Position:
            return tuple((origin + shift).tolist())

        def residuals(shift: FloatArray) -> FloatArray:
            return np.append(self._residuals(place(shift)), extra(place(shift)))

        def jacobian(shift: FloatArray) -> FloatArray:
            return np.vstack(
                [self._jacobian(place(shift)), finite_differences(extra, place(shift))]
            )

        zero = np.zeros(len(start))
        if not start or not np.isfinite(residuals(zero)).all():
            return self.at(start)
        with np.errstate(divide="ignore", invalid="ignore"):  # SciPy's, where all is flat.
            found = optimize.least_squares(
                residuals,
                zero,
                jacobian,
                bounds=(-origin, 1 - origin),
                x_scale=_FIRST_STEP,
                ftol=tolerance / (1 - self.at(place(zero)).log_likelihood),
                xtol=1e-5,
                gtol=tolerance / 10,
                max_nfev=_MOST_STEPS,
            )
        return self.at(place(found.x))

    def expected(self, point: Point) -> Iterator[Expected]:
        return self._evidence.expected(self.space.prediction(point.position), point.noise)

    def information(self, point: Point) -> FloatArray:
        """Fisher's, about the positions of the unknowns: the parameters, and then the noise."""
        noise = self.space.unknowns.noise
        total = np.zeros((len(self.space.ranges),) * 2)
        for each, of_means, of_k in self._log_gradients(point):
            # The change in the logarithm of its own reporting or dispersion, by each position.
            reporting, dispersion = (
                [
                    math.log(r.high / r.low) * (name == each.of.own.get(key))
                    for name, r in noise.items()
                ]
                for key in ("reporting", "dispersion")
            )
            columns = np.hstack([of_means, np.tile(reporting, (len(of_means), 1))])
            weights = each.of.noise.information(each.mean, each.dispersion)
            _, weight = each.of.noise.about_dispersion(each.of.counts, each.mean, each.dispersion)
            row = np.append(of_k, dispersion)
            total += columns.T @ (weights[:, None] * columns) + weight * np.outer(row, row)
        return total

    def _at(self, position: Position) -> Point:
        prediction = self.space.prediction(position)
        if np.isnan(prediction).any():
            return Point(position, dict.fromkeys(self.space.unknowns.noise, math.nan), -math.inf)
        noise = dict(self._held)
        for each in self._evidence.expected(prediction, self._held):
            noise |= best_noise(each, self._free)
        return Point(position, noise, float(self._evidence.log_likelihood(prediction, noise)))

    def _log_gradients(self, point: Point) -> Iterator[tuple[Expected, FloatArray, FloatArray]]:
        """Each observation, with the gradients of its log means and of its log dispersion."""
        columns = finite_differences(self.space.log_prediction, point.position)
        for each, part in zip(self.expected(point), self._evidence.parts, strict=True):
            yield each, columns[part][each.of.seen], columns[part.stop]

    def _residuals(self, position: Position) -> FloatArray:
        """The vector whose sum of squares is minus twice the log-likelihood.

        For each observation it has the deviance residuals, and a 0 in the row where the Jacobian
        has the curvature of its dispersion. The last entry is the root of what the sum still lacks.
        """
        point = self.at(position)
        if point.log_likelihood == -math.inf:
            return np.full(sum(len(o.counts) + 1 for o in self._evidence.observations) + 1, np.inf)
        parts = [
            np.append(each.of.noise.residuals(each.of.counts, each.mean, each.dispersion), 0)
            for each in self.expected(point)
        ]
        deviations = np.concatenate(parts)
        rest = -2 * point.log_likelihood - float(deviations @ deviations)
        return np.append(deviations, math.sqrt(max(rest, 0)))

    def _jacobian(self, position: Position) -> FloatArray:
        """Of the residuals. A dispersion that is a formula has its gradient in the last row."""
        point, rows, last = self.at(position), [], np.zeros(len(position))
        for each, of_means, of_k in self._log_gradients(point):
            noise, about = each.of.noise, (each.of.counts, each.mean, each.dispersion)
            scale, own = noise.residual_slopes(*about), each.of.own.get("reporting", "")
            bounds = self._free.get(own)
            if bounds and bounds.low < point.noise[own] < bounds.high:
                # Reporting takes up any change in the curve's scale (variable projection).
                of_means = of_means - np.average(of_means, axis=0, weights=scale**2)
            slope, weight = noise.about_dispersion(*about) if of_k.any() else (0, 0)
            rows += [scale[:, None] * of_means, math.sqrt(weight) * of_k]
            last -= slope * of_k
        if last.any():
            last /= self._residuals(position)[-1]
        return np.vstack([*rows, last])


def best_noise(expected: Expected, free: Mapping[str, Range]) -> dict[str, float]:
    """The likeliest values of those of an observation's own unknowns that are free, by name.

    `expected` takes each of them as 1.
    """
    own = expected.of.own
    found = likeliest_noise(
        expected, {key: free[name] for key, name in own.items() if name in free}
    )
    return {own[key]: value for key, value in found.items()}


def likeliest_noise(expected: Expected, bounds: Mapping[str, Range]) -> dict[str, float]:
    """A "reporting" that multiplies the means, and a "dispersion", each found in turn."""
    noise, counts, entries = expected.of.noise, expected.of.counts, expected.mean

    def reporting_score(reporting: float) -> float:
        return float(noise.score(counts, reporting * entries, k).sum())

    def dispersion_score(k: float) -> float:
        return noise.about_dispersion(counts, reporting * entries, k)[0]

    reporting, k = 1.0, 5.0 if "dispersion" in bounds else expected.dispersion
    before = math.inf
    for _ in range(_MOST_ROUNDS):
        if "reporting" in bounds:
            reporting = _argmax(reporting_score, bounds["reporting"])
        if math.isclose(reporting, before, rel_tol=_SETTLED):
            break
        if "dispersion" in bounds:
            scaled = expected._replace(rows=reporting * expected.rows)
            k = _argmax(dispersion_score, _around_the_best(scaled, bounds["dispersion"]))
        before = reporting
    found = {"reporting": reporting, "dispersion": k}
    return {key: found[key] for key in bounds}


def _around_the_best(expected: Expected, bounds: Range) -> Range:
    """There can be two peaks, if large counts are as tight as Poisson and small ones are not."""
    best = int(expected._replace(dispersion=bounds.ppf(_GRID)[:, None]).log_likelihood.argmax())
    return Range(*map(bounds.value, _GRID.take([best - 1, best + 1], mode="clip")))


def _argmax(score: Callable[[float], float], bounds: Range) -> float:
    """The maximum of a unimodal likelihood, given a function with the sign of its score."""
    if score(bounds.high) >= 0:
        return bounds.high
    if score(bounds.low) <= 0:
        return bounds.low
    return bounds.value(optimize.brentq(lambda at: score(bounds.value(at)), 0, 1, xtol=1e-8))
