"""Adaptive importance sampling, for a likelihood that is only estimated.

Points are normal scores, so the prior is a standard normal. Each round draws from a mixture that
is fitted to the weighted draws before it. Until those are worth enough, the likelihood is tempered:
raised to a power below 1. Rounds are pooled by weighing each draw against all their proposals
together (Cornuet et al. 2012). An unbiased estimate of the likelihood keeps the posterior exact
(Tran et al. 2013).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._inference.filtering.filter import effective_size, systematic
from epiroutes._inference.sampling import MAX_SCORE, Mixture

_RESAMPLED = 1_000
_REFITS = 3  # Each keeps a memory of the fit before it, and may split its components.
_WIDENING = 1.25  # Of the variance. A proposal that is too narrow costs more than a wide one.
_LOG_POWERS = np.linspace(0, -25, 200).tolist()


class Round(NamedTuple):
    proposal: Mixture
    points: FloatArray  # [draw, coordinate]
    log_likelihoods: FloatArray


class Weighted(NamedTuple):
    """The draws of some rounds, as a sample of the prior times the likelihood to a power."""

    points: FloatArray
    weights: FloatArray
    power: float

    @property
    def effective(self) -> float:
        return effective_size(self.weights)

    def resampled(self, count: int, rng: np.random.Generator) -> IntArray:
        """The indices of equally weighted draws, in random order."""
        return rng.permutation(systematic(self.weights, count, rng))


def standard_normal(dimensions: int) -> Mixture:
    return Mixture(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])


def weighted(rounds: Sequence[Round], wanted: float) -> Weighted:
    """At the greatest power, up to 1, at which the draws are worth as many as are wanted."""
    points = np.concatenate([each.points for each in rounds])
    log_likelihoods = np.concatenate([each.log_likelihoods for each in rounds])
    shares = [math.log(len(r.points)) + r.proposal.log_density(points) for r in rounds]
    log_ratios = -(points**2).sum(axis=1) / 2 - np.logaddexp.reduce(shares, axis=0)
    log_ratios[np.abs(points).max(axis=1, initial=0) > MAX_SCORE] = -np.inf

    def at(log_power: float) -> Weighted:
        log_weights = log_ratios + math.exp(log_power) * log_likelihoods
        return Weighted(points, np.exp(log_weights - log_weights.max()), math.exp(log_power))

    powers = [at(log_power) for log_power in _LOG_POWERS]
    # Where no power will do, the draws are far from the prior and from the posterior alike.
    wanted = min(wanted, max(each.effective for each in powers))
    return next(each for each in powers if each.effective >= wanted)


def refitted(fitted: Mixture, sample: Weighted, rng: np.random.Generator) -> Mixture:
    """From one component, since splits that were kept from round to round would fit the noise."""
    fitted = Mixture(np.ones(1), (fitted.weights @ fitted.means)[None], fitted.covariance[None])
    points = sample.points[sample.resampled(_RESAMPLED, rng)]
    for _ in range(_REFITS):
        fitted = fitted.refitted(points, min(sample.effective / _RESAMPLED, 1))
    return fitted


def proposal_from(fitted: Mixture) -> Mixture:
    widened = Mixture(fitted.weights, fitted.means, _WIDENING * fitted.scales)
    return widened.with_tails(standard_normal(fitted.dimensions))
