"""A first guess at the posterior, from its modes, in the priors' normal scores."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from epiroutes._base.arrays import FloatArray
from epiroutes._base.progress import task
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import MAX_SCORE, Mixture
from epiroutes._inference.search import diverse, starting_points
from epiroutes._inference.space import Position, SearchSpace
from epiroutes._inference.unknowns import ScoreAxis

_TOLERANCE, _RIDGE_TOLERANCE = 0.02, 0.2  # Of the log density.
_NEGLIGIBLE = 12  # A mode whose mass is so far below the greatest, in logs, is left out.
_LOOSE, _THIN = 0.2, 0.01  # Variances along and across a ridge, where the prior's is 1.
_MOST_LOOSE, _RIDGE_POINTS = 4, 15
_RIDGE_REACH = 2.0  # The spread of those points, in the posterior's standard deviations.
_NOISE_SCORE = 2.0  # A reporting or a dispersion that is on its bound starts here.


def approximation(problem: Problem, rng: np.random.Generator) -> Mixture:
    """Laplace's approximation at each distinct mode, and along any ridge."""
    likelihood = Likelihood(SearchSpace(problem, scored=True))
    with task("Finding the likeliest values") as advance:
        tried = sorted(starting_points(likelihood, rng), key=_log_posterior, reverse=True)
        modes = []
        for start in diverse(tried):
            modes.append(likelihood.maximise(start.position, _TOLERANCE, _scores))
            advance(1)
        modes.sort(key=_log_posterior, reverse=True)
        log_masses: dict[Mixture, float] = {}
        for mode in modes:
            if not any(_within(_scores(mode.position), other) for other in log_masses):
                normal = _normal_at(likelihood, mode, 1)
                log_volume = np.linalg.slogdet(normal.scales[0])[1] / 2
                log_masses[normal] = _log_posterior(mode) + log_volume
        least = max(log_masses.values()) - _NEGLIGIBLE
        heavy = [normal for normal, log_mass in log_masses.items() if log_mass > least]
        return Mixture.joined([*heavy, *_along_a_ridge(likelihood, modes[0], heavy[0], rng)])


def _along_a_ridge(
    likelihood: Likelihood, mode: Point, normal: Mixture, rng: np.random.Generator
) -> Iterator[Mixture]:
    """With the prior's centre moved at random, the mode falls anywhere along a ridge.

    Chains would be slow to find their own way along one that is thin and bent.
    """
    count = len(mode.position)
    variances, axes = np.linalg.eigh(normal.scales[0])
    is_loose = variances > _LOOSE
    if count and 0 < is_loose.sum() <= _MOST_LOOSE and variances[0] < _THIN:
        # Moving the prior's centre moves the mode by that times the posterior's variance.
        reaches = axes[:count, is_loose] * _RIDGE_REACH / np.sqrt(variances[is_loose])
        for centre in _stratified_normals(int(is_loose.sum()), rng) @ reaches.T:
            point = likelihood.maximise(
                mode.position, _RIDGE_TOLERANCE, partial(_scores, centre=centre)
            )
            is_likely = _log_posterior(point) > _log_posterior(mode) - _NEGLIGIBLE
            if is_likely and not _within(_scores(point.position), normal, 3 * count):
                yield _normal_at(likelihood, point, _RIDGE_POINTS / 2)


def _stratified_normals(dimensions: int, rng: np.random.Generator) -> FloatArray:
    quantiles = special.ndtri((np.arange(_RIDGE_POINTS) + 0.5) / _RIDGE_POINTS)
    return rng.permuted(np.tile(quantiles, (dimensions, 1)), axis=1).T


def _scores(position: Position, centre: FloatArray | float = 0) -> FloatArray:
    return np.asarray(ScoreAxis.score(np.array(position)) - centre)


def _log_posterior(point: Point) -> float:
    return point.log_likelihood - float((_scores(point.position) ** 2).sum()) / 2


def _normal_at(likelihood: Likelihood, mode: Point, precision: float) -> Mixture:
    """`precision` is the prior's: 1, or more for a short stretch of a ridge."""
    noise = likelihood.space.unknowns.noise
    shares = [each.position(mode.noise[name]) for name, each in noise.items()]
    of_noise = special.ndtri(np.clip(shares, 1e-4, 1 - 1e-4))
    of_noise[np.isin(shares, (0, 1))] *= _NOISE_SCORE / special.ndtri(1 - 1e-4)
    of_parameters = np.clip(_scores(mode.position), 0.01 - MAX_SCORE, MAX_SCORE - 0.01)
    # How far each position moves with its score.
    slopes = np.append(
        np.full(len(of_parameters), 0.5 / MAX_SCORE),
        np.exp(-(of_noise**2) / 2) / math.sqrt(math.tau),
    )
    sizes, axes = np.linalg.eigh(likelihood.information(mode) * np.outer(slopes, slopes))
    covariance = axes / (precision + np.clip(sizes, 0, 1e12)) @ axes.T
    return Mixture(np.ones(1), np.append(of_parameters, of_noise)[None], covariance[None])


def _within(scores: FloatArray, normal: Mixture, limit: float = 1) -> bool:
    """Whether the parameters' scores are within that squared Mahalanobis distance of its mean."""
    own = slice(len(scores))
    apart = scores - normal.means[0, own]
    return bool(apart @ np.linalg.solve(normal.scales[0, own, own], apart) <= limit)
