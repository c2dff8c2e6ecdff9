"""The posterior with chance, and runs that agree with the data."""

import warnings
from unittest import mock

import numpy as np
import pytest
from scipy import linalg, stats

import epiroutes as er
from epiroutes._inference import filtering
from epiroutes._inference.filtering import importance, posterior
from epiroutes._inference.problem import problem_of
from epiroutes._observations import Evidence
from tests.inference.support import counts
from tests.support import SIGMAS, assert_mean_is, build, mass_action, unshipped

SIZE, COUNTS, REPORTING = 16, [1, 3, 2, 1], 0.8


def village(**more):
    observations = {"y": counts(COUNTS, reporting=REPORTING, noise="binomial")}
    keys = {"parameters": {"beta": 2}, "priors": {"beta": [0.5, 4]}, "observations": observations}
    people = {"size": SIZE, "initial_cases": 2}
    return build({"r": mass_action("beta")}, population=people, **(keys | more))


STATES = np.array([(s, i) for s in range(SIZE - 1) for i in range(SIZE - s + 1)])


def master_equation(beta):
    """The chance of the counts and of each state (S, I) at their end, and a step's transitions."""
    s, i = STATES.T
    infection = (s[:, None] - 1 == s) & (i[:, None] + 1 == i)
    recovery = (s[:, None] == s) & (i[:, None] - 1 == i)
    rates = infection * (beta * s * i / SIZE)[:, None] + recovery * i[:, None]
    step = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    chances = 1.0 * ((s == SIZE - 2) & (i == 2))
    for count in COUNTS:
        chances = chances @ (
            step * stats.binom.pmf(count, np.maximum(s[:, None] - s, 0), REPORTING)
        )
    return chances, step


def test_the_likelihood_is_that_of_the_master_equation():
    found = filtering.log_likelihood(village(), seed=1)
    assert found == pytest.approx(np.log(master_equation(2)[0].sum()), abs=SIGMAS * 0.1)


@pytest.fixture(scope="module")
def fit():
    return er.fit(village(), chance=True, seed=1, workers=1)


def test_the_posterior_is_that_of_the_master_equation(fit):
    grid = np.linspace(0.5, 4, 36)
    density = np.array([master_equation(beta)[0].sum() for beta in grid])
    below = np.append(0, np.cumsum(density[1:] + density[:-1]))
    shares = np.interp(fit.draws["beta"], grid, below / below[-1])
    assert fit._posterior.effective >= 400
    assert stats.kstest(shares, "uniform").statistic < 2 / np.sqrt(400)
    assert fit.log_likelihood == pytest.approx(np.log(density.max()), abs=0.3)


def test_the_outlook_is_that_of_the_master_equation():
    chances, step = master_equation(2)
    chances /= chances.sum()
    found = filtering.outlook(village(priors={}), draws=150, workers=1)
    s, i = STATES.T
    # No infection follows time 5 if S then stays as it is: each event is a recovery.
    quiet = chances @ step @ (1 / (1 + 2 * s / SIZE)) ** i
    for runs, exact in [
        (found.is_over, chances @ (i == 0)),
        (found.infected, chances @ i),
        (found.cases, chances @ (SIZE - s)),
        (found.last_infection <= 5, quiet),
    ]:
        assert_mean_is(runs.reshape(150, -1).mean(axis=1), exact)
    assert found.reproduction == pytest.approx(2 * (1 - found.cases / SIZE))


def test_a_forecast_goes_on_from_states_that_agree_with_the_data():
    chances, step = master_equation(2)
    s, model, rng = STATES[:, 0], village(priors={}), np.random.default_rng(2)
    exact = REPORTING * (chances @ s - chances @ step @ s) / chances.sum()
    conditioner, ahead = filtering.Conditioner.of(model, 1), Evidence.of(model, 1).with_chance()
    assert_mean_is([conditioner.forecast({}, ahead, rng)[0] for _ in range(250)], exact)


def test_a_past_has_just_the_cases_that_were_counted_in_full():
    model = village(priors={}, observations={"y": counts(COUNTS, reporting=1, noise="binomial")})
    runs = er.simulate(model, conditional=True, runs=5, times=range(7), seed=1, workers=1)
    entries = np.diff(np.rint(SIZE * runs.entered["I"]))
    assert (entries[:, :4] == COUNTS).all()


def short():
    return mock.patch.multiple(posterior, _AIM=40, _ROUND=30, _PAIRS=3)


def draws(model, **options):
    with short():
        return filtering.sample_posterior(problem_of(model), seed=3, **options).columns


def test_workers_and_a_checkpoint_change_nothing(tmp_path):
    model = village(drift={"every": 1.5})
    first = draws(model, workers=1, checkpoint=tmp_path)
    assert list(first) == ["beta", "drift.sd", "drift.1", "drift.2"]
    max(tmp_path.glob("*/batch-*.npz")).unlink()
    np.testing.assert_equal(draws(model, workers=2, checkpoint=tmp_path), first)
    other = village(drift={"every": 1.5}, observations={"y": counts([1, 2, 2, 1], reporting=1)})
    with pytest.raises(er.InputError, match="this checkpoint is for"):
        draws(other, workers=1, checkpoint=tmp_path)


def test_data_that_no_values_could_give_are_named():
    observations = {"y": counts([1, 3, 40, 1], reporting=1, noise="binomial")}
    with pytest.raises(er.ComputationError, match=r"row 3 .* count of 40: the filter collapses"):
        draws(village(observations=observations), workers=1)


def test_a_large_outbreak_is_told_of_before_the_wait():
    observations = {"y": counts([4000, 9000, 20_000], reporting=0.5, dispersion=10)}
    keys = {"parameters": {"b": 2}, "priors": {"b": [1, 3]}, "observations": observations}
    model = build(
        {"r": mass_action("b")}, population={"size": 10**6, "initial_cases": 2000}, **keys
    )
    said = r"68,000 infections .* wait \d+ .* equations will do"
    with warnings.catch_warnings(action="error"), pytest.raises(er.InputWarning, match=said):
        er.fit(model, chance=True)


def test_importance_sampling_finds_a_narrow_bent_posterior_through_noise():
    def log_likelihood(x):
        return -(((x[..., 1] - x[..., 0] ** 2 + 1) / 0.1) ** 2 + ((x[..., 0] - 1) / 0.3) ** 2) / 2

    rng, rounds = np.random.default_rng(5), []
    fitted = proposal = importance.standard_normal(2)
    for _ in range(8):
        points = proposal.draw(300, rng)
        noisy = log_likelihood(points) + rng.normal(-0.25, 0.5**0.5, 300)
        rounds.append(importance.Round(proposal, points, noisy))
        sample = importance.weighted(rounds, 40)
        proposal = importance.proposal_from(fitted := importance.refitted(fitted, sample, rng))
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 400)] * 2), axis=-1).reshape(-1, 2)
    density = np.exp(log_likelihood(grid) - (grid**2).sum(axis=1) / 2)
    mean = np.average(grid, axis=0, weights=density)
    deviation = np.average((grid - mean) ** 2, axis=0, weights=density) ** 0.5
    assert sample.power == 1
    assert sample.effective > 400
    found = np.average(sample.points, axis=0, weights=sample.weights)
    assert np.all(np.abs(found - mean) < SIGMAS * deviation / sample.effective**0.5)


def test_kikwit():
    model = er.load(unshipped("models/kikwit.toml"))
    assert er.log_likelihood(model, chance=True, seed=1) == pytest.approx(-53.04, abs=SIGMAS * 0.1)
    warning = filtering.chance_would_matter(problem_of(model), {"r0": 1.95, "left": 0.1})
    assert "--chance" in warning
    # The exact posterior's interval of R0 is 6.4 times as wide as that of the equations.
    assert 4 < float(warning.split("roughly ")[1].split()[0]) < 10


@pytest.mark.parametrize(("initial", "matters"), [(5, True), (5000, False)])
def test_chance_matters_while_cases_are_few(initial, matters):
    people, keys = {"size": 10**6, "initial_cases": initial}, {"parameters": {"b": 2}}
    solution = er.solve(build({"r": mass_action("b")}, population=people, **keys), times=range(9))
    rows = np.rint(10**5 * np.diff(solution.entered["I"]))
    keys |= {
        "priors": {"b": [1, 3]},
        "observations": {"y": counts(rows, reporting=0.1, dispersion=20)},
    }
    model = build({"r": mass_action("b")}, population=people, **keys)
    assert bool(filtering.chance_would_matter(problem_of(model), {"b": 2})) == matters
