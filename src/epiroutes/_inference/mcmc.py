"""The posterior by the equations: the chains, with one solve for each likelihood."""

import math
from contextlib import suppress

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._inference import laplace
from epiroutes._inference.posterior import Posterior
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import sample
from epiroutes._inference.solving import predict_at


def sample_posterior(problem: Problem, rng: np.random.Generator) -> Posterior:
    found = sample(_Target(problem), laplace.approximation(problem, rng), rng)
    names = problem.unknowns.priors
    return Posterior(
        draws=dict(zip(names, found.values.T.reshape(len(names), -1), strict=True)),
        log_likelihoods=found.log_likelihood.T.ravel(),
        effective=found.mixing.effective,
        r_hat=found.mixing.r_hat,
        chains=found.values.shape[1],
    )


class _Target:
    def __init__(self, problem: Problem) -> None:
        self._evidence, self._unknowns = problem.evidence, problem.unknowns
        self.priors = list(self._unknowns.priors.values())
        self.costly = len(self._unknowns.parameters)

    def predict(self, values: FloatArray) -> FloatArray:
        predictions = np.full((len(values), self._evidence.size), math.nan)
        for prediction, row in zip(predictions, values[:, : self.costly].tolist(), strict=True):
            with suppress(InputError, ComputationError):
                named = dict(zip(self._unknowns.parameters, row, strict=True))
                prediction[:] = predict_at(self._evidence, named)
        return predictions

    def log_likelihood(self, values: FloatArray, predictions: FloatArray) -> FloatArray:
        noise = dict(zip(self._unknowns.noise, values.T[self.costly :, :, None], strict=True))
        found = self._evidence.log_likelihood(predictions, noise)
        return np.where(np.isnan(found) | np.isnan(predictions[:, 0]), -math.inf, found)
