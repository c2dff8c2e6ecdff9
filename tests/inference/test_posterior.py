"""Posteriors, against closed forms and a grid."""

import pickle
import sys

import numpy as np
import pytest
from scipy import stats

import epiroutes as er
from benchmarks.coverage import short_chains
from epiroutes._inference import panels
from epiroutes._inference.derived import interpolated
from epiroutes._inference.problem import problem_of
from epiroutes._inference.sampling import chains
from epiroutes._inference.space import R0
from tests.inference.support import counts, fitted
from tests.support import SIGMAS

LEVELS = np.array([0.025, 0.5, 0.975])


def assert_follows(fit, draws, cdf):
    errors = np.sqrt(LEVELS * (1 - LEVELS) / fit._posterior.effective)
    assert np.all(np.abs(cdf(np.quantile(draws, LEVELS)) - LEVELS) < SIGMAS * errors)


@pytest.fixture(scope="module")
def conjugate(outbreak):
    """Two routes share one rate, so the curve is known, and each unknown has its own evidence."""
    keys = {
        "parameters": {"p": 0.5, "gamma": 0.25, "unused": 1},
        "routes": {
            "a": {"kind": "mass-action", "rates": {"I": "0.6 * p"}},
            "b": {"kind": "mass-action", "rates": {"I": "0.6 * (1 - p)"}},
        },
        "priors": {"p": [0, 1], "unused": {"family": "gamma", "interval": [1, 5]}},
        "observations": {
            "traced": {"kind": "attribution", "route": "a", "end": 30, "positive": 2, "tested": 25},
            "few": counts([0, 0, 1, 0, 2, 1, 3], observe="I", noise="poisson"),
        },
    }
    with short_chains():
        return fitted(outbreak.model(**keys))


def test_closed_forms_are_met(outbreak, conjugate):
    fit, _ = conjugate
    assert list(fit.draws) == ["p", "unused", "few.reporting"]
    assert_follows(fit, fit.draws["p"], stats.beta(3, 24).cdf)
    exposure = outbreak.entries(0.6, 0.25)[:7].sum()
    assert_follows(fit, fit.draws["few.reporting"], stats.gamma(7, scale=1 / exposure).cdf)
    assert fit.estimates == pytest.approx(fit.draws.median().to_dict())
    assert fit.intervals["p"] == pytest.approx(tuple(fit.draws["p"].quantile([0.025, 0.975])))
    below = stats.beta(3, 24).cdf(fit._shares["a"])
    assert below == pytest.approx([0.5, 0.025, 0.975], abs=SIGMAS * np.sqrt(0.25 / 400))
    assert fit.r0_interval == pytest.approx((2.4, 2.4))


def test_only_what_the_data_left_alone_is_doubted(conjugate):
    assert conjugate[1] in conjugate[0].model._spec.meta["fit"]["doubts"]
    [doubt] = conjugate[1].splitlines()
    assert doubt.startswith("the data taught nothing about unused:")


def test_the_model_carries_the_posterior(conjugate, tmp_path):
    fit = pickle.loads(pickle.dumps(conjugate[0]))
    fit.model.save(tmp_path / "fitted.toml")
    saved = er.load(tmp_path / "fitted.toml")
    assert saved.parameters["p"] == fit.estimates["p"]
    assert set(saved._spec.priors) == {"p", "unused"}
    np.testing.assert_allclose(saved._draws["few.reporting"], fit.draws["few.reporting"], 1e-11)
    traced, few = panels(saved, draws=400)
    # The draws are worth 400, and 400 are taken from them.
    error = 25 * stats.beta(3, 24).std() / 14
    assert traced.table["expected"][0] == pytest.approx(25 * 3 / 27, abs=SIGMAS * error)
    assert few.table["expected"].sum() == pytest.approx(7, abs=SIGMAS * np.sqrt(7) / 14)


def test_two_modes_are_found_and_named(outbreak):
    keys = {
        "parameters": {"x": 1, "beta": "x**2", "gamma": 0.25, "factor": 1},
        "priors": {"x": [-1.5, 1.5]},
        "observations": {"a": counts(outbreak.counts, observe="I", reporting=0.4, dispersion=15)},
    }
    with short_chains():
        fit, said = fitted(outbreak.model(**keys))
    assert "several modes: x is near -0.77" in said
    error = 0.5 / np.sqrt(fit._posterior.effective)
    assert (fit.draws["x"] > 0).mean() == pytest.approx(0.5, abs=SIGMAS * error)
    assert fit.model.parameters["beta"] == pytest.approx(0.6, rel=0.1)


def test_a_table_s_draws_follow_the_posterior(outbreak):
    fit, said = outbreak.fit(estimate={}, method="mcmc", seed=1)
    assert not said
    grids = {"reporting": np.geomspace(0.25, 0.6, 200), "dispersion": np.geomspace(2, 1e6, 600)}
    mean = grids["reporting"][:, None, None] * outbreak.entries(0.6, 0.25)
    density = np.exp(outbreak.log_likelihood(mean, grids["dispersion"][:, None]))
    for axis, (name, grid) in enumerate(grids.items()):
        weights = density.sum(axis=1 - axis) / density.sum()
        below = weights.cumsum() - weights / 2
        assert_follows(fit, fit.draws[name], lambda x, a=grid, b=below: np.interp(x, a, b))
    assert fit.estimates == pytest.approx(outbreak.fit(estimate={})[0].estimates)
    table = fit.to_pandas()
    inside = table["observed"].between(table["low"], table["high"]).mean()
    assert inside > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(table))


@pytest.mark.filterwarnings("ignore:More chains")
def test_short_chains_warn_and_repeat(outbreak, monkeypatch):
    pytest.importorskip("arviz")
    monkeypatch.setattr(chains, "_MOST_STEPS", 12)
    (fit, said), (again, _) = (outbreak.fit(method="mcmc", seed=2) for _ in range(2))
    assert "have not converged: they are worth" in said
    assert "NOT converged" in " ".join(fit._notes())
    draws = fit.posterior.posterior
    assert draws.equals(again.posterior.posterior)
    assert set(draws) == {"beta", "reporting", "dispersion", "r0"}
    np.testing.assert_allclose(draws["r0"], draws["beta"] / 0.25)


def test_only_the_posterior_attribute_needs_arviz(outbreak, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    fit, _ = outbreak.fit(estimate={}, method="mcmc")
    with pytest.raises(er.InputError, match=r"pip install .*\[bayes\]"):
        _ = fit.posterior


@pytest.mark.parametrize(
    ("formula", "is_smooth"), [("x * exp(y)", True), ("x * max(1, 99 * y - 49)", False)]
)
def test_r0_is_interpolated_only_where_that_is_accurate(outbreak, formula, is_smooth):
    keys = {
        "parameters": {"x": 1, "y": 0, "beta": formula, "gamma": 0.25, "factor": 1},
        "priors": {"x": [0, 1], "y": [0, 1]},
        "observations": {"a": counts(outbreak.counts)},
    }
    x, y = np.random.default_rng(1).random((2, 1500))
    exact = 4 * x * (np.exp(y) if is_smooth else np.maximum(1, 99 * y - 49))
    found = interpolated(problem_of(outbreak.model(**keys)), [R0], {"x": x, "y": y})
    assert found is not None or not is_smooth
    if found is not None:
        assert np.std(found[:, 0] - exact) < 0.04 * exact.std()
