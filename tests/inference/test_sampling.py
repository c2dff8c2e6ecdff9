"""The sampler alone, on posteriors that are known, with uniform priors from 0 to 1."""

from contextlib import contextmanager

import numpy as np
import pytest
from scipy import signal, special, stats

from epiroutes._inference.sampling import ENOUGH, Mixture, chains, modes, sample
from epiroutes._inference.sampling.diagnostics import effective, mixing
from epiroutes._inference.sampling.emulator import Emulator
from epiroutes._inference.unknowns import Range
from tests.support import SIGMAS

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


class Toy:
    def __init__(self, log_likelihood, count, costly):
        self.priors, self.costly, self.solves = [Range(0, 1)] * count, costly, 0
        self._log_likelihood = log_likelihood

    def predict(self, values):
        self.solves += len(values)
        return values[:, : self.costly].copy()

    def log_likelihood(self, values, predictions):
        return self._log_likelihood(np.hstack([predictions, values[:, self.costly :]]).T)


def run(toy, peaks, scale):
    means = special.ndtri(np.array(peaks, float))
    scales = np.array(
        [scale * np.eye(means.shape[1]) if np.isscalar(scale) else scale] * len(means)
    )
    guess = Mixture(np.full(len(means), 1 / len(means)), means, scales)
    return sample(toy, guess, np.random.default_rng(1))


def assert_follows(found, coordinate, cdf):
    assert found.reaches(ENOUGH)
    errors = np.sqrt(LEVELS * (1 - LEVELS) / found.mixing.effective)
    below = cdf(np.quantile(found.values[..., coordinate], LEVELS))
    assert np.all(np.abs(below - LEVELS) < SIGMAS * errors)


def test_skewed_and_bounded_coordinates_some_of_which_need_no_solve():
    shapes = np.array([[1, 30], [40, 3], [2, 200], [0.6, 2]])
    toy = Toy(lambda x: stats.beta.logpdf(x.T, *shapes.T).sum(axis=1), 4, costly=2)
    found = run(toy, [[0.03, 0.9, 0.01, 0.2]], 0.2)
    for coordinate, shape in enumerate(shapes):
        assert_follows(found, coordinate, stats.beta(*shape).cdf)
    assert toy.solves < 5 * found.mixing.effective


def test_a_wrong_emulator_biases_nothing(monkeypatch):
    monkeypatch.setattr(Emulator, "__call__", lambda self, values: 0.85 * values)
    toy = Toy(lambda x: stats.beta.logpdf(x[0], 10, 20), 1, costly=1)
    monkeypatch.setattr(chains, "_RARELY", 0.5)
    assert_follows(run(toy, [[0.3]], 0.05), 0, stats.beta(10, 20).cdf)


def test_progress_counts_every_step_towards_a_total(monkeypatch):
    tasks = []

    @contextmanager
    def task(description, total):
        taken = []
        yield taken.append
        assert sum(taken) == total
        tasks.append((description, total))

    monkeypatch.setattr(chains, "task", task)
    monkeypatch.setattr(chains, "_FEWEST_KEPT", 20)
    found = run(Toy(lambda x: stats.beta.logpdf(x[0], 10, 20), 1, costly=1), [[0.3]], 0.05)
    assert sum(total for _, total in tasks) == found.steps
    assert "of 1,000 effective draws" in tasks[1][0]


def test_a_thin_ridge_of_a_sum():
    toy = Toy(lambda x: -(((x[0] + x[1] - 0.6) / 1e-3) ** 2) / 2, 2, costly=2)
    found = run(toy, [[0.3, 0.3]], np.array([[1, -1], [-1, 1]]) / 2 + 4e-6 * np.eye(2))
    assert_follows(found, 0, stats.uniform(0, 0.6).cdf)


def test_a_thin_ridge_of_a_product():
    toy = Toy(lambda x: -((np.log(x[0] * x[1] / 0.09) / 2e-3) ** 2) / 2, 2, costly=2)
    found = run(toy, [[0.3, 0.3]], np.array([[1, -1], [-1, 1]]) / 2 + 2e-6 * np.eye(2))
    assert_follows(found, 0, stats.loguniform(0.09, 1).cdf)


def test_two_modes_get_their_weights():
    one, other = stats.norm(0.2, 0.005), stats.norm(0.7, 0.02)
    toy = Toy(lambda x: np.logaddexp(one.logpdf(x[0]), np.log(4) + other.logpdf(x[0])), 1, 1)
    found = run(toy, [[0.2], [0.7]], 1e-3)
    assert_follows(found, 0, lambda x: 0.2 * one.cdf(x) + 0.8 * other.cdf(x))
    assert [round(np.median(part), 1) for part in modes(found.values.ravel())] == [0.2, 0.7]


def test_two_dozen_unknowns():
    toy = Toy(lambda x: (19 * np.log(x) + 29 * np.log(np.abs(1 - x))).sum(axis=0), 24, costly=24)
    assert_follows(run(toy, [[0.4] * 24], 0.03), 23, stats.beta(20, 30).cdf)


def test_a_hopeless_posterior_ends_and_says_so(monkeypatch):
    monkeypatch.setattr(chains, "_MOST_STEPS", 400)
    toy = Toy(lambda x: -(((x[1] - 0.5 - 0.4 * np.sin(40 * x[0])) / 1e-4) ** 2), 2, costly=2)
    assert not run(toy, [[np.pi / 8, 0.5]], 1e-6).reaches(ENOUGH)
    assert toy.solves <= 401 * chains.CHAINS


@pytest.mark.parametrize("draws", [stats.expon, stats.uniform, stats.cauchy, stats.lognorm(2)])
def test_one_mode_is_not_taken_for_several(draws):
    assert len(modes(draws.rvs(size=2000, random_state=1).repeat(3))) == 1


def test_the_checks_of_chains():
    noise = np.random.default_rng(1).normal(size=(2000, 8))
    path = signal.lfilter([1], [1, -0.8], noise, axis=0)
    assert effective(path) == pytest.approx(path.size * 0.2 / 1.8, rel=0.2)
    arviz = pytest.importorskip("arviz")
    path[:, 0] += 1
    found = mixing(path[..., None])
    assert found.r_hat == pytest.approx(arviz.rhat(path.T), rel=1e-6)
    least = min(arviz.ess(path.T), arviz.ess(path.T, method="tail", prob=(0.05, 0.95)))
    assert found.effective == pytest.approx(least, rel=0.1)


def test_an_accurate_emulator_spares_solves_and_a_rough_one_does_not():
    def run_with(ripple):
        toy = Toy(lambda x: stats.beta.logpdf(x[0], 10, 20), 1, costly=1)
        plain = toy.predict
        toy.predict = lambda values: plain(values) * (1 + ripple * np.sin(1e5 * values))
        return toy, run(toy, [[0.3]], 0.05)

    toy, found = run_with(0)
    assert_follows(found, 0, stats.beta(10, 20).cdf)
    assert toy.solves < 0.5 * found.steps * chains.CHAINS
    toy, found = run_with(0.02)
    assert toy.solves > 0.8 * found.steps * chains.CHAINS
