"""Draws of the unknowns and the path together, by importance sampling at two levels.

The unknowns are sampled as they are with chance, where a filter estimates their likelihood. Here
the estimate is the mean weight of some paths from Laplace's approximation. It has no bias, so the
approximation costs effective draws, and not accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from epiroutes._base.arrays import FloatArray
from epiroutes._base.progress import task
from epiroutes._inference.drift.search import find_mode
from epiroutes._inference.drift.target import Target, values_at
from epiroutes._inference.filtering.importance import (
    Round,
    Weighted,
    proposal_from,
    refitted,
    weighted,
)
from epiroutes._inference.posterior import Posterior
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import ENOUGH, Mixture
from epiroutes._system.drift import step_name

_DRAWS = 1_000
_ROUND, _MOST_ROUNDS = 100, 30  # Draws of the unknowns in a round, and rounds.
_PATHS = 12  # For each of those draws.
_FEWEST_TO_FIT = 30  # Effective draws. The likelihood is tempered until they are worth so many.


class _Paths(NamedTuple):
    """Those of one draw of the unknowns. Each has a leading axis of paths."""

    log_weights: FloatArray
    z: FloatArray
    log_likelihoods: FloatArray


def sample_posterior(problem: Problem, rng: np.random.Generator) -> Posterior:
    """Draw until there are enough effective draws, or the budget is spent."""
    with np.errstate(all="ignore"):  # A path that cannot be is NaN, and has no weight.
        target, covariance = find_mode(problem, rng)
        mixture = Mixture(np.ones(1), target.centre[None], covariance[None])
        rounds: list[Round] = []
        paths: list[_Paths] = []
        with task("Sampling", wanted := int(ENOUGH.effective)) as advance:
            done = 0
            while done < wanted and len(rounds) < _MOST_ROUNDS:
                if rounds and len(covariance):
                    mixture = refitted(mixture, _capped(weighted(rounds, _FEWEST_TO_FIT)), rng)
                proposal = proposal_from(mixture)
                points = proposal.draw(_ROUND, rng)
                paths += [_paths_at(target, scores, rng) for scores in points]
                estimates = logsumexp([each.log_weights for each in paths[-_ROUND:]], axis=1)
                rounds.append(Round(proposal, points, estimates))
                sample = _capped(weighted(rounds, 0))
                advance(gain := max(0, min(int(sample.effective), wanted) - done))
                done += gain
        return _posterior(target, sample, paths, rng)


def _paths_at(target: Target, scores: FloatArray, rng: np.random.Generator) -> _Paths:
    noise = rng.standard_normal((_PATHS, len(target.levels)))
    if (point := target.at(scores)) is None:
        return _Paths(np.full(_PATHS, -math.inf), noise, np.full(_PATHS, -math.inf))
    log_weights, found = point.weigh(noise)
    return _Paths(log_weights, found.z, found.log_likelihood)


def _capped(sample: Weighted) -> Weighted:
    """No weight may pass √n times the mean (Ionides 2008, J Comput Graph Stat 17:295)."""
    most = sample.weights.sum() / math.sqrt(len(sample.weights))
    return sample._replace(weights=np.minimum(sample.weights, most))


def _posterior(
    target: Target, sample: Weighted, paths: list[_Paths], rng: np.random.Generator
) -> Posterior:
    """Each draw of the unknowns takes one of its paths, by their weights."""
    draws = sample.resampled(_DRAWS, rng)
    own = [paths[draw] for draw in draws]
    picked = [(each.log_weights + rng.gumbel(size=_PATHS)).argmax() for each in own]
    z = np.array([each.z[path] for each, path in zip(own, picked, strict=True)])
    return Posterior(
        draws=values_at(target.problem, sample.points[draws]),
        log_likelihoods=np.array([e.log_likelihoods[p] for e, p in zip(own, picked, strict=True)]),
        effective=sample.effective,
        path={step_name(step): column for step, column in enumerate(z.T, 1)},
        centre=target.likeliest_at(np.median(sample.points[draws], axis=0)),
    )
