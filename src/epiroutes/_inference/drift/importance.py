"""Draws of the unknowns and the path together, by importance sampling at two levels.

The unknowns come from a mixture, which is fitted again after each round, and every draw so far is
weighed against all the rounds' mixtures (Cornuet et al. 2012, Scand J Stat 39:798). For each, some
paths come from Laplace's approximation there. Their mean weight estimates the posterior of the
unknowns without bias, so the approximations cost effective draws, and not accuracy.
"""

import math

import numpy as np
from scipy.special import logsumexp

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.progress import task
from epiroutes._inference.drift.search import find_mode
from epiroutes._inference.drift.target import Target, values_at
from epiroutes._inference.posterior import Posterior
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import ENOUGH, Mixture
from epiroutes._system.drift import step_name

_DRAWS = 1_000
_ROUND = 100  # Draws of the unknowns.
_MOST_ROUNDS = 30
_PATHS = 12  # For each of those draws.
_FIRST_WIDENING = 1.5  # Of the covariance at the mode, since a skewed tail lies beyond it.
_FEWEST_TO_FIT = 30  # Effective draws. Weights that are worth fewer are flattened for a new fit.


def sample_posterior(problem: Problem, rng: np.random.Generator) -> Posterior:
    """Draw until there are enough effective draws, or the budget is spent."""
    with np.errstate(all="ignore"):  # A path that cannot be is NaN, and has no weight.
        target, covariance = find_mode(problem, rng)
        sample = _Sample(target, _FIRST_WIDENING * covariance, rng)
        with task("Sampling", int(ENOUGH.effective)) as advance:
            shown = 0
            for _ in range(_MOST_ROUNDS):
                sample.extend()
                worth = int(min(effective(sample.log_weights), ENOUGH.effective))
                advance(max(0, worth - shown))
                if (shown := max(shown, worth)) == ENOUGH.effective:
                    break
                if len(covariance):
                    sample.adapt()
        return sample.posterior()


def effective(log_weights: FloatArray) -> float:
    """Kish's effective number of draws."""
    return math.exp(2 * logsumexp(log_weights) - logsumexp(2 * log_weights))


class _Sample:
    def __init__(self, target: Target, covariance: FloatArray, rng: np.random.Generator) -> None:
        self._target, self._rng, count = target, rng, len(target.centre)
        self._mixture = Mixture(np.ones(1), target.centre[None], covariance[None])
        self._prior = Mixture(np.ones(1), np.zeros((1, count)), np.eye(count)[None])
        self._proposals: list[Mixture] = []
        self._scores = np.empty((0, count))
        # For each draw of the unknowns, an array by path.
        self._path_weights: list[FloatArray] = []  # In logs.
        self._z: list[FloatArray] = []
        self._log_likelihoods: list[FloatArray] = []
        self.log_weights = np.empty(0)  # Of the draws of the unknowns.

    def extend(self) -> None:
        rng, shape = self._rng, (_PATHS, len(self._target.levels))
        self._proposals.append(self._mixture.with_tails(self._prior))
        drawn = self._proposals[-1].draw(_ROUND, rng)
        for scores in drawn:
            log_weights = log_likelihoods = np.full(_PATHS, -math.inf)
            z = np.zeros(shape)
            if point := self._target.at(scores):
                log_weights, found = point.weigh(rng.standard_normal(shape))
                z, log_likelihoods = found.z, found.log_likelihood
            self._path_weights.append(log_weights)
            self._z.append(z)
            self._log_likelihoods.append(log_likelihoods)
        self._scores = np.vstack([self._scores, drawn])
        proposed = logsumexp([each.log_density(self._scores) for each in self._proposals], axis=0)
        log_weights = logsumexp(self._path_weights, axis=1) - proposed
        # None may pass √n times the mean (Ionides 2008, J Comput Graph Stat 17:295).
        most = logsumexp(log_weights) - math.log(len(log_weights)) / 2
        self.log_weights = np.minimum(log_weights, most)

    def adapt(self) -> None:
        log_weights = self.log_weights
        for _ in range(20):
            if effective(log_weights) < _FEWEST_TO_FIT:
                log_weights = 0.7 * log_weights
        picked = self._scores[self._resampled(log_weights, 5 * _ROUND)]
        self._mixture = self._mixture.refitted(picked, effective(log_weights) / len(picked))

    def posterior(self) -> Posterior:
        by_path = np.array(self._path_weights)
        by_path += (self.log_weights - logsumexp(by_path, axis=1))[:, None]
        picked = self._resampled(np.nan_to_num(by_path.ravel(), nan=-math.inf), _DRAWS)
        draws, paths = np.divmod(self._rng.permutation(picked), _PATHS)
        z = np.array([self._z[draw][path] for draw, path in zip(draws, paths, strict=True)])
        return Posterior(
            draws=values_at(self._target.problem, self._scores[draws]),
            log_likelihoods=np.array(self._log_likelihoods)[draws, paths],
            effective=effective(self.log_weights),
            path={step_name(step): column for step, column in enumerate(z.T, 1)},
            centre=self._target.likeliest_at(np.median(self._scores[draws], axis=0)),
        )

    def _resampled(self, log_weights: FloatArray, count: int) -> IntArray:
        """Systematic resampling."""
        totals = np.exp(log_weights - log_weights.max()).cumsum()
        places = (np.arange(count) + self._rng.random()) / count * totals[-1]
        return np.asarray(totals.searchsorted(places))
