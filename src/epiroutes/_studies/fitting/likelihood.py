"""The likelihood as a sum of squares, so that a Gauss–Newton method climbs it in few solves.

Minus twice the log-likelihood is the sum of the squared deviance residuals, plus a positive term
in the dispersion alone. Reporting and dispersion take their best values for each curve, which
needs no solve, and so they add nothing to the gradient.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from epiroutes._base.arrays import FloatArray
from epiroutes._studies.fitting import noise
from epiroutes._studies.fitting.curves import Curves, Position, slopes

Penalty = Callable[[Position], FloatArray]  # Further residuals.

_FIRST_STRIDE = 0.25
_MOST_STEPS = 60
_INSIDE = 1e-9  # SciPy takes a tiny first stride from a start that is on a bound.


@dataclass(frozen=True)
class Point:
    position: Position
    reporting: float
    dispersion: float
    log_likelihood: float  # Minus infinity where there is no curve.


class Likelihood:
    def __init__(self, curves: Curves, held: Mapping[str, float] | None = None) -> None:
        """`held` fixes reporting or dispersion, beyond what the user fixed."""
        self.curves = curves
        self._counts = curves.observations.counts
        self._fixed = {**curves.unknowns.fixed, **(held or {})}
        self.at = lru_cache(4)(self._at)

    def climb(self, start: Position, tolerance: float, penalty: Penalty | None = None) -> Point:
        """Go uphill until a step gains less log-likelihood than `tolerance`."""
        origin = np.clip(start, _INSIDE, 1 - _INSIDE)
        extra = penalty or (lambda position: np.empty(0))

        def place(shift: FloatArray) -> Position:
            return tuple((origin + shift).tolist())

        def residuals(shift: FloatArray) -> FloatArray:
            return np.append(self._residuals(place(shift)), extra(place(shift)))

        def jacobian(shift: FloatArray) -> FloatArray:
            return np.vstack([self._jacobian(place(shift)), slopes(extra, place(shift))])

        still = np.zeros(len(start))
        if not start or not np.isfinite(residuals(still)).all():
            return self.at(start)
        with np.errstate(divide="ignore", invalid="ignore"):  # SciPy's, where all is flat.
            found = optimize.least_squares(
                residuals,
                still,
                jacobian,
                bounds=(-origin, 1 - origin),
                x_scale=_FIRST_STRIDE,
                ftol=tolerance / (1 - self.at(place(still)).log_likelihood),
                xtol=1e-5,
                gtol=tolerance / 10,
                max_nfev=_MOST_STEPS,
            )
        return self.at(place(found.x))

    def information(self, point: Point) -> FloatArray:
        """Fisher's, about the positions of the curve's unknowns and, if free, of reporting."""
        columns = slopes(self.curves.log_entries, point.position)
        if bounds := self.curves.unknowns.noise.get("reporting"):
            span = math.log(bounds.high / bounds.low)
            columns = np.column_stack([columns, np.full(len(columns), span)])
        weights = noise.information(self._mean(point), point.dispersion)
        return columns.T @ (weights[:, None] * columns)

    def _at(self, position: Position) -> Point:
        entries = self.curves.entries(position)[self.curves.observations.seen]
        if np.isnan(entries).any():
            return Point(position, math.nan, math.nan, -math.inf)
        free = self.curves.unknowns.noise
        reporting, k = noise.best_noise(self._counts, entries, free, self._fixed)
        height = noise.log_likelihood(self._counts, reporting * entries, k)
        return Point(position, reporting, k, height)

    def _mean(self, point: Point) -> FloatArray:
        return point.reporting * self.curves.entries(point.position)[self.curves.observations.seen]

    def _residuals(self, position: Position) -> FloatArray:
        point = self.at(position)
        if point.log_likelihood == -math.inf:
            return np.full(len(self._counts) + 1, math.inf)
        deviations = noise.residuals(self._counts, self._mean(point), point.dispersion)
        rest = -2 * point.log_likelihood - float(deviations @ deviations)
        return np.append(deviations, math.sqrt(max(rest, 0)))

    def _jacobian(self, position: Position) -> FloatArray:
        point = self.at(position)
        scale = noise.residual_slopes(self._counts, self._mean(point), point.dispersion)
        columns = slopes(self.curves.log_entries, position)
        bounds = self.curves.unknowns.noise.get("reporting")
        if bounds and "reporting" not in self._fixed and bounds.low < point.reporting < bounds.high:
            # Reporting takes up any change in the curve's height (variable projection).
            columns -= np.average(columns, axis=0, weights=scale**2)
        return np.vstack([scale[:, None] * columns, np.zeros(len(position))])
