"""A drift's posterior, against draws from its prior that NumPy alone solves and weighs."""

import numpy as np
import pytest
from scipy import stats

import epiroutes as er
from epiroutes._inference.drift import sample_posterior
from epiroutes._inference.problem import problem_of
from tests.inference.support import counts
from tests.support import SIGMAS

COUNTS = [30, 75, 50, 12, 0]
SIZE, MEMORY, TOWARD, K = 600, 4, 0.6, 5


def model(make_model, drift=None, **keys):
    return make_model(
        population={"size": SIZE, "initial_cases": 15},
        drift={"every": 1, "memory": MEMORY, "toward": TOWARD} | (drift or {}),
        observations={"a": counts(COUNTS, reporting=1, dispersion=K)},
        **keys,
    )


def weighed_prior(beta, sd, rng, count=100_000):
    """[draw, step] of z, and the weights."""
    z, log_weights = np.zeros((count, len(COUNTS))), np.zeros(count)
    s, i = np.full(count, SIZE - 15.0), np.full(count, 15.0)
    for step, observed in enumerate(COUNTS):
        if step:
            pull = (1 - np.exp(-1 / MEMORY)) * (np.log(TOWARD) - z[:, step - 1])
            z[:, step] = z[:, step - 1] + pull + sd * rng.standard_normal(count)
        rate, before = beta * np.exp(z[:, step]) / SIZE, s
        for _ in range(20):  # The midpoint method, with S kept positive.
            middle = i + 0.025 * (rate * s * i - i)
            new = s * -np.expm1(-0.05 * rate * middle)
            s, i = s - new, i + new - 0.05 * middle
        log_weights += stats.nbinom.logpmf(observed, K, K / (K + before - s + 1e-9))
    weights = np.exp(log_weights - log_weights.max())
    return z, weights / weights.sum()


def assert_agree(posterior, name, values, weights):
    """The posterior's draws fall in the reference's tails and halves as often as they should."""
    order = values.argsort()
    error = np.sqrt(1 / posterior.effective + 1 / len(posterior) + weights @ weights)
    for level in (0.1, 0.5, 0.9):
        quantile = values[order][weights[order].cumsum().searchsorted(level)]
        share = np.mean(posterior.columns[name] <= quantile)
        assert abs(share - level) < SIGMAS * error * np.sqrt(level * (1 - level)), (name, level)


def test_the_path_its_sd_and_a_rate_have_their_exact_posterior(make_model):
    rng = np.random.default_rng(1)
    posterior = sample_posterior(problem_of(model(make_model, priors={"beta": [1, 3]})), rng)
    beta, sd = rng.uniform(1, 3, 100_000), 0.02 * 50 ** rng.random(100_000)
    z, weights = weighed_prior(beta, sd, rng)
    assert posterior.has_converged
    assert list(posterior.columns) == ["beta", "drift.sd", *(f"drift.{k}" for k in range(1, 5))]
    for name, values in {
        "beta": beta,
        "drift.sd": sd,
        "drift.2": z[:, 2],
        "drift.4": z[:, 4],
    }.items():
        assert_agree(posterior, name, values, weights)


def test_the_path_may_be_all_that_is_unknown(make_model):
    rng = np.random.default_rng(2)
    fit = er.fit(model(make_model, {"sd": 0.5}), seed=1)
    z, weights = weighed_prior(2, 0.5, rng)
    for step in (1, 3):
        assert_agree(fit._posterior, f"drift.{step}", z[:, step], weights)
    # The fitted model keeps to the estimated path, which follows the fall in the counts.
    infections = np.diff(SIZE * (1 - er.solve(fit.model, times=range(6))["S"]))
    assert infections[4] < 0.3 * infections[1]


@pytest.mark.parametrize(("every", "remedy"), [(10, "shorter step"), (0.001, "longer step")])
def test_too_few_or_too_many_steps_are_refused(make_model, every, remedy):
    with pytest.raises(er.InputError, match=f"drift.every.*{remedy}"):
        er.fit(model(make_model, {"every": every}))
