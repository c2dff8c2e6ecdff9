"""How a count scatters about its mean μ. Only the negative binomial uses the dispersion k."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from epiroutes._base.arrays import FloatArray

Dispersion = float | FloatArray
_TAILS = [[0.025], [0.975]]


class Noise(ABC):
    @abstractmethod
    def log_chances(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray: ...

    @abstractmethod
    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray: ...

    @abstractmethod
    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """[low or high, count]: the central 95%."""

    @abstractmethod
    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The variance over the mean."""

    @abstractmethod
    def _lost(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The log-likelihood that is lost by μ not being the count."""

    def information(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """Each count's Fisher information about log μ."""
        return mean / self.spread(mean, k)

    def about_dispersion(
        self, counts: FloatArray, mean: FloatArray, k: float
    ) -> tuple[float, float]:
        """The slope of the log-likelihood by log k, and roughly the information about log k."""
        return 0.0, 0.0

    def residuals(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """Deviance residuals: half a square is the log-likelihood lost."""
        lost = np.maximum(self._lost(counts, mean, k), 0)
        return np.asarray(np.sign(mean - counts) * np.sqrt(2 * lost))

    def residual_slopes(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The derivative of each residual by log μ."""
        deviations = self.residuals(counts, mean, k)
        slopes = np.sqrt(self.information(mean, k))  # The limit where the residual vanishes.
        score = (mean - counts) / self.spread(mean, k)
        return np.divide(score, deviations, out=slopes, where=np.abs(deviations) > 1e-4)


class NegativeBinomial(Noise):
    """With the variance μ + μ²/k."""

    def log_chances(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        # The beta function keeps its precision where k is large and the counts are all but Poisson.
        ways = -special.betaln(k, counts + 1) - np.log(k + counts)
        return np.asarray(ways + counts * np.log(mean / (k + mean)) - k * np.log1p(mean / k))

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.poisson(rng.gamma(k, mean / k)), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        # Past 1e10 times the mean, k makes no difference but to round the chance up to 1.
        size = np.minimum(k, 1e10 * mean)
        return np.asarray(stats.nbinom.ppf(_TAILS, size, size / (size + mean)))

    def about_dispersion(
        self, counts: FloatArray, mean: FloatArray, k: float
    ) -> tuple[float, float]:
        ways = special.digamma(counts + k) - special.digamma(k)
        slopes = ways - np.log1p(mean / k) + (mean - counts) / (k + mean)
        return k * float(slopes.sum()), float(((mean / (k + mean)) ** 2).sum() / 2)

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return 1 + mean / k

    def _lost(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        widening = (counts + k) * np.log1p((mean - counts) / (counts + k))
        return np.asarray(widening + special.xlogy(counts, counts / mean))


class Poisson(Noise):
    def log_chances(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.asarray(counts * np.log(mean) - mean - special.gammaln(counts + 1))

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.poisson(mean), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        return np.asarray(stats.poisson.ppf(_TAILS, mean))

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.ones_like(mean)

    def _lost(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.asarray(special.kl_div(counts, mean))


@dataclass(frozen=True)
class Binomial(Noise):
    tested: int

    def log_chances(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        others, chance = self.tested - counts, self._chance(mean)
        ways = -special.betaln(counts + 1, others + 1) - np.log(self.tested + 1)
        return np.asarray(ways + counts * np.log(chance) + others * np.log1p(-chance))

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.binomial(self.tested, self._chance(mean)), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        return np.asarray(stats.binom.ppf(_TAILS, self.tested, self._chance(mean)))

    def _chance(self, mean: FloatArray) -> FloatArray:
        # A negative where the model has none is unlikely, not impossible.
        return np.minimum(mean / max(self.tested, 1), 1 - 1e-15)

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return 1 - self._chance(mean)

    def _lost(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        others = special.kl_div(self.tested - counts, self.tested * self.spread(mean, k))
        return np.asarray(special.kl_div(counts, mean) + others)
