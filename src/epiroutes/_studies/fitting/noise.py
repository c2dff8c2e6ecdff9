"""Negative-binomial counts, with mean μ and variance μ + μ²/k for the dispersion k."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import optimize, special

from epiroutes._base.arrays import FloatArray
from epiroutes._studies.fitting.unknowns import Range

_MOST_ROUNDS = 30
_SETTLED = 1e-4


def log_likelihood(counts: FloatArray, mean: FloatArray, k: float) -> float:
    # The beta function keeps its precision where k is large and the counts are all but Poisson.
    ways = -special.betaln(k, counts + 1) - np.log(k + counts)
    chances = special.xlogy(counts, mean / (k + mean)) - k * np.log1p(mean / k)
    return float((ways + chances).sum())


def band(mean: FloatArray, k: float) -> FloatArray:
    """[low or high, count]: the central 95%."""
    from scipy import stats

    # Past 1e10 times the mean, k makes no difference but to round the chance up to 1.
    size = np.minimum(k, 1e10 * mean)
    return np.asarray(stats.nbinom.ppf([[0.025], [0.975]], size, size / (size + mean)))


def draw(mean: FloatArray, k: float, rng: np.random.Generator) -> FloatArray:
    return np.asarray(rng.poisson(rng.gamma(k, mean / k)), float)


def information(mean: FloatArray, k: float) -> FloatArray:
    """Each count's Fisher information about log μ."""
    return k * mean / (k + mean)


def residuals(counts: FloatArray, mean: FloatArray, k: float) -> FloatArray:
    """Deviance residuals: half a square is the log-likelihood lost by μ not being the count."""
    excess = mean - counts
    lost = (counts + k) * np.log1p(excess / (counts + k)) + special.xlogy(counts, counts / mean)
    return np.asarray(np.sign(excess) * np.sqrt(2 * np.maximum(lost, 0)))


def residual_slopes(counts: FloatArray, mean: FloatArray, k: float) -> FloatArray:
    """The derivative of each residual by log μ."""
    deviations = residuals(counts, mean, k)
    slopes = np.sqrt(information(mean, k))  # The limit where the residual vanishes.
    score = k * (mean - counts) / (k + mean)
    return np.divide(score, deviations, out=slopes, where=np.abs(deviations) > 1e-4)


def best_noise(
    counts: FloatArray, entries: FloatArray, free: Mapping[str, Range], fixed: Mapping[str, float]
) -> tuple[float, float]:
    """The likeliest reporting and dispersion, found in turn: they are nearly orthogonal."""

    def reporting_score(reporting: float) -> float:
        mean = reporting * entries
        return float(((counts - mean) / (k + mean)).sum())

    def dispersion_score(k: float) -> float:
        mean = reporting * entries
        ways = special.digamma(counts + k) - special.digamma(k)
        return k * float((ways - np.log1p(mean / k) + (mean - counts) / (k + mean)).sum())

    reporting, k = fixed.get("reporting", 1.0), fixed.get("dispersion", 5.0)
    before = math.inf
    for _ in range(_MOST_ROUNDS):
        if "reporting" not in fixed:
            reporting = _summit(reporting_score, free["reporting"])
        if math.isclose(reporting, before, rel_tol=_SETTLED):
            break
        if "dispersion" not in fixed:
            k = _summit(dispersion_score, free["dispersion"])
        before = reporting
    return reporting, k


def _summit(score: Callable[[float], float], bounds: Range) -> float:
    """Where a likelihood with one peak is highest, given something with the sign of its slope."""
    if score(bounds.high) >= 0:
        return bounds.high
    if score(bounds.low) <= 0:
        return bounds.low
    return bounds.value(optimize.brentq(lambda at: score(bounds.value(at)), 0, 1, xtol=1e-8))
