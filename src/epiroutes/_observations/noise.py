"""How a count scatters about its mean μ. Some kinds of noise have a second parameter, k."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from epiroutes._base.arrays import FloatArray

Dispersion = float | FloatArray
_TAILS = [[0.025], [0.975]]
_NEARLY_ONE = 1 - 1e-15  # A negative where the model has none is unlikely, not impossible.
_FIXED_POINT_STEPS = 30


class Noise(ABC):
    @abstractmethod
    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray: ...

    @abstractmethod
    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray: ...

    @abstractmethod
    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """[low or high, count]: the central 95%."""

    @abstractmethod
    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The variance over the mean."""

    def score(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The slope of each count's log-likelihood by log μ."""
        return (counts - mean) / self.spread(mean, k)

    def information(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """Each count's Fisher information about log μ."""
        return mean / self.spread(mean, k)

    def about_dispersion(
        self, counts: FloatArray, mean: FloatArray, k: float
    ) -> tuple[float, float]:
        """The slope of the log-likelihood by log k, and roughly the information about log k."""
        return 0.0, 0.0

    def of_rows(self, rows: slice) -> "Noise":
        """The noise of some of the observed rows."""
        return self

    def half_deviance(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The log-likelihood that is lost by μ not being the best for each count."""
        best = np.maximum(self._best_mean(counts, k), 1e-100)
        return self.log_pmf(counts, best, k) - self.log_pmf(counts, mean, k)

    def residuals(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """Deviance residuals, which are positive where μ is too high."""
        lost = np.maximum(self.half_deviance(counts, mean, k), 0)
        return np.asarray(np.sign(mean - self._best_mean(counts, k)) * np.sqrt(2 * lost))

    def residual_slopes(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The derivative of each residual by log μ."""
        residuals = self.residuals(counts, mean, k)
        slopes = np.sqrt(self.information(mean, k))  # The limit where the residual vanishes.
        score = self.score(counts, mean, k)
        return np.divide(-score, residuals, out=slopes, where=np.abs(residuals) > 1e-4)

    def _best_mean(self, counts: FloatArray, k: Dispersion) -> FloatArray:
        return counts


class NegativeBinomial(Noise):
    """With the variance μ + μ²/k."""

    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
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

    def half_deviance(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        widening = (counts + k) * np.log1p((mean - counts) / (counts + k))
        return np.asarray(widening + special.xlogy(counts, counts / mean))


class Poisson(Noise):
    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.asarray(counts * np.log(mean) - mean - special.gammaln(counts + 1))

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.poisson(mean), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        return np.asarray(stats.poisson.ppf(_TAILS, mean))

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.ones_like(mean)

    def half_deviance(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.asarray(special.kl_div(counts, mean))


class Thinning(Noise):
    """Each of a run's μ/k entries is reported with the chance k."""

    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        missed = self._entries(mean, k) - counts
        possible = np.maximum(missed, 0)
        chances = special.xlogy(counts, k) + special.xlog1py(possible, -k)
        return np.where(missed < 0, -np.inf, _log_choose(counts, possible) + chances)

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.binomial(self._entries(mean, k).astype(np.int64), k), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        return np.asarray(stats.binom.ppf(_TAILS, self._entries(mean, k), k))

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.ones_like(mean) - np.minimum(k, _NEARLY_ONE)

    def _entries(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.asarray(np.rint(mean / np.maximum(k, 1e-100)))


@dataclass(frozen=True)
class Binomial(Noise):
    tested: int

    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        others, chance = self.tested - counts, self._chance(mean)
        ways = _log_choose(counts, others)
        return np.asarray(ways + counts * np.log(chance) + others * np.log1p(-chance))

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.binomial(self.tested, self._chance(mean)), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        return np.asarray(stats.binom.ppf(_TAILS, self.tested, self._chance(mean)))

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return 1 - self._chance(mean)

    def _chance(self, mean: FloatArray) -> FloatArray:
        return np.minimum(mean / max(self.tested, 1), _NEARLY_ONE)


class BetaBinomial(Binomial):
    """The chance p is itself drawn, from a beta distribution with the shapes k p and k (1 − p)."""

    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        (a, b), others = self._shapes(mean, k), self.tested - counts
        ratio = special.betaln(a + counts, b + others) - special.betaln(a, b)
        return np.asarray(_log_choose(counts, others) + ratio)

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.binomial(self.tested, rng.beta(*self._shapes(mean, k))), float)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        from scipy import stats

        return np.asarray(stats.betabinom.ppf(_TAILS, self.tested, *self._shapes(mean, k)))

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return (1 - self._chance(mean)) * (k + self.tested) / (k + 1)

    def score(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        a, b = self._shapes(mean, k)
        return np.asarray(a * (_rise(a, counts) - _rise(b, self.tested - counts)))

    def about_dispersion(
        self, counts: FloatArray, mean: FloatArray, k: float
    ) -> tuple[float, float]:
        a, b = self._shapes(mean, k)
        slopes = a * _rise(a, counts) + b * _rise(b, self.tested - counts)
        slopes -= k * _rise(k, self.tested)
        return float(slopes.sum()), (self.tested / (k + self.tested)) ** 2 / 2

    def _shapes(self, mean: FloatArray, k: Dispersion) -> tuple[FloatArray, FloatArray]:
        return k * self._chance(mean), k * (1 - self._chance(mean))

    def _best_mean(self, counts: FloatArray, k: Dispersion) -> FloatArray:
        """Where the score vanishes, as a fixed point. It is near the count."""
        share = counts / max(self.tested, 1)
        for _ in range(_FIXED_POINT_STEPS):
            a, b = k * np.maximum(share, 1e-100), k * np.maximum(1 - share, 1e-100)
            positive, negative = a * _rise(a, counts), b * _rise(b, self.tested - counts)
            share = positive / np.maximum(positive + negative, 1e-100)
        return np.asarray(self.tested * share)


@dataclass(frozen=True, eq=False)
class Censored(Noise):
    """Another noise, for counts that are known only to lie from `least` to `most`, as `<5` does.

    Both have an entry for each observed row, and are equal where it is exact.
    """

    exact: Noise
    least: FloatArray
    most: FloatArray

    def log_pmf(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        return np.asarray(np.logaddexp.reduce(self._log_terms(mean, k), axis=-1))

    def draw(self, mean: FloatArray, k: Dispersion, rng: np.random.Generator) -> FloatArray:
        return self.exact.draw(mean, k, rng)

    def band(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return self.exact.band(mean, k)

    def spread(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        return self.exact.spread(mean, k)

    def score(self, counts: FloatArray, mean: FloatArray, k: Dispersion) -> FloatArray:
        # The exact score is linear in the count, so its mean is that of the mean count.
        return self.exact.score((self._chances(mean, k) * self._values).sum(axis=-1), mean, k)

    def information(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """The exact count's, less what is missing for not knowing it (Louis 1982)."""
        chances = self._chances(mean, k)
        apart = self._values - (chances * self._values).sum(axis=-1, keepdims=True)
        missing = (chances * apart**2).sum(axis=-1) / self.spread(mean, k) ** 2
        return np.asarray(np.maximum(self.exact.information(mean, k) - missing, 0))

    def about_dispersion(
        self, counts: FloatArray, mean: FloatArray, k: float
    ) -> tuple[float, float]:
        below, above = (self.log_pmf(counts, mean, k * np.exp(h)).sum() for h in (-1e-3, 1e-3))
        return float(above - below) / 2e-3, self.exact.about_dispersion(counts, mean, k)[1]

    def of_rows(self, rows: slice) -> Noise:
        least, most = self.least[rows], self.most[rows]
        return self.exact if (least == most).all() else Censored(self.exact, least, most)

    @property
    def _values(self) -> FloatArray:
        """[row, value], padded to the widest range."""
        widest = int((self.most - self.least).max(initial=0))
        return np.asarray(self.least[:, None] + np.arange(widest + 1.0))

    def _log_terms(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        terms = self.exact.log_pmf(self._values, mean[..., None], np.asarray(k)[..., None])
        return np.where(self._values <= self.most[:, None], terms, -np.inf)

    def _chances(self, mean: FloatArray, k: Dispersion) -> FloatArray:
        """[..., row, value]: of each count, given its range."""
        return np.asarray(special.softmax(self._log_terms(mean, k), axis=-1))

    def _best_mean(self, counts: FloatArray, k: Dispersion) -> FloatArray:
        """The range's geometric mean. That is exact for Poisson counts, and else very near."""
        logs = special.gammaln(self.most + 1) - special.gammaln(self.least)
        return np.asarray(np.exp(logs / (self.most - self.least + 1)))


def _log_choose(some: FloatArray, others: FloatArray) -> FloatArray:
    return np.asarray(-special.betaln(some + 1, others + 1) - np.log(some + others + 1))


def _rise(shape: Dispersion, count: Dispersion) -> FloatArray:
    """The slope of log Γ(shape + count) − log Γ(shape), by the shape."""
    return np.asarray(special.digamma(shape + count) - special.digamma(shape))
