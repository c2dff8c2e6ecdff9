"""The posterior of a drift's path when all the other unknowns are given.

A path is held as its levels (see `_equations/paths.py`), in which this posterior is nearly normal.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError
from epiroutes._equations.paths import PathSolver
from epiroutes._model.inner import system_of
from epiroutes._observations import Evidence, Expected, Increments

_DIFFERENCE = 1e-5  # In a level, for a derivative.
_BATCH = 64  # Paths that are solved at once. More would only take memory.
_LONGEST_MOVE = 3.0  # Of any level, in one step of Gauss–Newton.
_LINE_SEARCH = 0.4 ** np.arange(5)
_CONVERGED = 0.05  # A gain in log density.
_MOST_ITERATIONS = 30
_FLAT_STARTS = np.log(np.geomspace(0.1, 1e6, 15))  # Infections in each step.


class Evaluation(NamedTuple):
    """Each has a leading axis of paths."""

    levels: FloatArray
    z: FloatArray
    expected: list[Expected]
    log_likelihood: FloatArray
    log_density: FloatArray  # With the path's prior. Both are −∞ for a path that cannot be.

    @property
    def log_means(self) -> FloatArray:
        """[path, row], of the rows that were observed."""
        return np.asarray(np.log(np.hstack([each.mean for each in self.expected])))


class Jacobian(NamedTuple):
    """Derivatives by the levels."""

    log_means: FloatArray  # [row, step]
    z: FloatArray  # [step, step]


class Normal(NamedTuple):
    mean: FloatArray
    root: FloatArray  # The lower Cholesky factor of the precision.

    def levels(self, noise: FloatArray) -> FloatArray:
        """[path, step], from standard normals of that shape."""
        return np.asarray(self.mean + lapack.dtrtrs(self.root, noise.T, lower=1, trans=1)[0].T)

    @property
    def log_volume(self) -> float:
        """The logarithm of the determinant of `levels`."""
        return -float(np.log(self.root.diagonal()).sum())


class Conditional:
    """Making one may raise an `InputError`, if the values are not a valid model."""

    def __init__(self, evidence: Evidence, values: Mapping[str, float], resolution: float) -> None:
        self._evidence, self.values = evidence, values
        self._model = evidence.model_at(values)
        system = system_of(self._model)
        assert system.drift is not None
        assert system.drift.sd is not None
        self._drift, self._sd = system.drift, system.drift.sd
        self._times = evidence.times(self._model)
        self._solver = PathSolver(system, self._times, resolution)

    @property
    def steps(self) -> int:
        """Those after the first that start before the last observation ends."""
        return math.ceil(float(self._times[-1]) / self._drift.every - 1e-9) - 1

    def evaluate(self, given: FloatArray, *, by_levels: bool = True) -> Evaluation:
        intervals, z, levels = self._solver.solve(given, by_levels=by_levels)
        predictions = self._evidence.predict(self._model, Increments(self._times, *intervals))
        expected = list(self._evidence.expected(predictions, self.values))
        log_likelihood = np.add.reduce([each.log_likelihood for each in expected])
        squares = (self._innovations(z) ** 2).sum(axis=-1)
        log_density = log_likelihood - squares / 2 - z.shape[1] * math.log(self._sd)
        log_density[~np.isfinite(log_density)] = -math.inf
        return Evaluation(levels, z, expected, log_likelihood, log_density)

    def jacobian(self, levels: FloatArray) -> Jacobian:
        nudged = levels + _DIFFERENCE * np.eye(len(levels) + 1, len(levels), -1)
        batches = map(self.evaluate, np.split(nudged, range(_BATCH, len(nudged), _BATCH)))
        parts = zip(*((each.log_means, each.z) for each in batches), strict=True)
        return Jacobian(*((x[1:] - x[0]).T / _DIFFERENCE for x in map(np.vstack, parts)))

    def gauss_newton(self, levels: FloatArray, jacobian: Jacobian) -> Normal:
        """The normal approximation after one step from these levels."""
        found = self.evaluate(levels[None])
        scores, weights = np.concatenate([_score_and_weight(each) for each in found.expected], 1)
        of_prior = self._differences(jacobian.z.T)  # [level, innovation]
        of_counts = jacobian.log_means.T * np.sqrt(weights)
        gradient = scores @ jacobian.log_means - of_prior @ self._innovations(found.z[0])
        root, failed = lapack.dpotrf(of_counts @ of_counts.T + of_prior @ of_prior.T, lower=1)
        move = lapack.dpotrs(root, gradient, lower=1)[0]
        if failed or not np.isfinite(move).all():
            raise ComputationError("no path of the drift comes near the counts.")
        return Normal(levels + np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE), root)

    def mode(self, start: FloatArray) -> tuple[FloatArray, Jacobian]:
        """The likeliest levels, and the derivatives there."""
        levels, log_density = start, self.evaluate(start[None]).log_density[0]
        for _ in range(_MOST_ITERATIONS):
            jacobian = self.jacobian(levels)
            move = self.gauss_newton(levels, jacobian).mean - levels
            tried = self.evaluate(levels + np.outer(_LINE_SEARCH, move))
            best = tried.log_density.argmax()
            gain = tried.log_density[best] - log_density
            if gain > 0:
                levels, log_density = tried.levels[best], tried.log_density[best]
            if not gain > _CONVERGED:
                break
        return levels, jacobian

    def first_guess(self, steps: int) -> tuple[FloatArray, float]:
        """The levels of no drift, or of steady infections if likelier, and their log density."""
        undrifted = self.evaluate(np.zeros((1, steps)), by_levels=False).levels
        tried = self.evaluate(np.vstack([undrifted, np.outer(_FLAT_STARTS, np.ones(steps))]))
        best = tried.log_density.argmax()
        return tried.levels[best], float(tried.log_density[best])

    def _innovations(self, z: FloatArray) -> FloatArray:
        """The standard normals that make these paths."""
        return self._differences(z) - self._drift.pull * self._drift.log_toward / self._sd

    def _differences(self, z: FloatArray) -> FloatArray:
        """The part of the innovations that is linear in z, along its last axis."""
        found = z / self._sd
        found[..., 1:] -= (1 - self._drift.pull) * found[..., :-1]
        return found


def _score_and_weight(expected: Expected) -> FloatArray:
    """[2, row] for one path: the log-likelihood's slope and curvature by the log of each mean.

    The curvature is Fisher's, but raised where a step by it would pass far beyond a high count.
    """
    noise, counts, mean, k = (
        expected.of.noise,
        expected.of.counts,
        expected.mean,
        expected.dispersion,
    )
    score = noise.score(counts, mean, k)
    secant = score / np.log(np.maximum(counts / mean, 2))
    return np.concatenate([score, np.maximum(noise.information(mean, k), secant)])
