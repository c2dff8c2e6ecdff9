"""Estimates and intervals, against a likelihood and an optimiser that share no code with them."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import epiroutes as er
from tests.inference.support import fitted

BOUNDS = {"beta": (0.1, 3), "gamma": (0.02, 2)}
FALL = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def fit(outbreak):
    return outbreak.fit(estimate=BOUNDS)[0]


def highest(outbreak, start, held):
    """The likelihood's maximum over all that is not held. R0 may stand in for beta."""
    free = [name for name in start if name not in held and (name, "r0") != ("beta", *held)]

    def depth(logs):
        at = dict(zip(free, np.exp(logs), strict=True)) | held
        entries = outbreak.entries(at.get("beta") or at["r0"] * at["gamma"], at["gamma"])
        return -outbreak.log_likelihood(at["reporting"] * entries, at["dispersion"])

    first = np.log([start[name] for name in free])
    bounds = np.column_stack([first - 1, first + 1])
    found = optimize.minimize(depth, first, jac="3-point", bounds=bounds, tol=1e-12)
    return -found.fun, dict(zip(free, np.exp(found.x), strict=True))


def test_the_estimates_are_the_maximum(outbreak, fit):
    truth = {"beta": 0.6, "gamma": 0.25, "reporting": 0.4, "dispersion": 15}
    height, estimates = highest(outbreak, truth, {})
    assert fit.log_likelihood == pytest.approx(height, abs=1e-3)
    assert fit.estimates == pytest.approx(estimates, rel=3e-3)
    assert fit.aic == pytest.approx(8 - 2 * height, abs=2e-3)
    assert fit.r0 == pytest.approx(fit.estimates["beta"] / fit.estimates["gamma"])
    for name, (low, high) in fit.intervals.items():
        standard_error = math.log(high / low) / (2 * 1.96)
        assert abs(math.log(fit.estimates[name] / truth[name])) < 4 * standard_error


@pytest.mark.parametrize("name", ["beta", "gamma", "reporting", "dispersion", "r0"])
def test_an_interval_ends_where_the_profile_has_fallen(outbreak, fit, name):
    low, high = {**fit.intervals, "r0": fit.r0_interval}[name]
    assert low < {**fit.estimates, "r0": fit.r0}[name] < high
    for end in (low, high):
        height, _ = highest(outbreak, fit.estimates, {name: end})
        assert fit.log_likelihood - height == pytest.approx(FALL, abs=0.04)


def test_the_table_holds_the_mean_and_its_band(outbreak, fit):
    beta, gamma, reporting, k = fit.estimates.values()
    table = fit.to_pandas()
    assert list(table) == ["t", "date", "observed", "expected", "low", "high"]
    assert table["date"].isna().all()
    np.testing.assert_array_equal(table["t"], range(outbreak.days))
    np.testing.assert_array_equal(table["observed"], outbreak.counts)
    mean = reporting * outbreak.entries(beta, gamma)
    np.testing.assert_allclose(table["expected"], mean, rtol=1e-5)
    band = stats.nbinom.interval(0.95, k, k / (k + mean))
    np.testing.assert_array_equal(table[["low", "high"]].T, band)
    assert fit.posterior is None


def test_a_seed_repeats_and_another_agrees(outbreak):
    first, again, other = outbreak.usual[0], outbreak.fit(seed=0)[0], outbreak.fit(seed=4)[0]
    assert (first.estimates, first.intervals) == (again.estimates, again.intervals)
    assert other.estimates == pytest.approx(first.estimates, rel=1e-3)


def test_fixed_values_are_used_and_not_counted(outbreak):
    fixed = {"beta": 0.7, "stages.I.rate": 0.3, "reporting": 0.5, "dispersion": 8, "lead": 1.5}
    fit, _ = outbreak.fit(estimate={}, fixed=fixed)
    expected = outbreak.log_likelihood(0.5 * outbreak.entries(0.7, 0.3, lead=1.5), 8)
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-4)
    assert fit.aic == -2 * fit.log_likelihood
    assert fit.intervals == {"reporting": (0.5, 0.5), "dispersion": (8, 8)}
    assert fit.r0_interval == (fit.r0, fit.r0)


def test_an_end_state_can_be_observed(outbreak):
    counts = np.rint(outbreak.entries(0.8, 0.25, stage="R"))
    fit, _ = outbreak.fit(cases=outbreak.table(counts), observe="R", fixed={"reporting": 1})
    low, high = fit.intervals["beta"]
    assert low < 0.8 < high < 1.02 * low


def test_unobserved_counts_are_left_out(outbreak):
    counts = outbreak.counts.astype(float)
    counts[10:20] = np.nan
    fit, said = outbreak.fit(cases=outbreak.table(counts))
    seen = fit.to_pandas().dropna(subset="observed")
    k = fit.estimates["dispersion"]
    expected = stats.nbinom.logpmf(seen["observed"], k, k / (k + seen["expected"])).sum()
    assert fit.log_likelihood == pytest.approx(expected)
    assert len(seen) == 30
    assert fit.to_pandas()["expected"].notna().all()
    assert "unobserved" in said


def test_the_search_goes_round_invalid_models(outbreak):
    usual, _ = outbreak.usual
    fit, _ = outbreak.fit(estimate={"beta": (-5, 5)})
    assert fit.intervals["beta"] == pytest.approx(usual.intervals["beta"], rel=1e-3)


def test_an_interval_takes_in_a_second_peak(outbreak):
    model = outbreak.model(parameters={"beta": "x**2", "x": 1, "gamma": 0.25, "factor": 1})
    high = math.sqrt(outbreak.usual[0].intervals["beta"][1])
    fit, _ = outbreak.fit(model, estimate={"x": (-1.5, 1.5)})
    assert fit.intervals["x"] == pytest.approx((-high, high), rel=1e-3)


def test_one_late_case_counts_for_what_it_is():
    """The right interval comes from integrating the logarithm of the infected."""
    path = Path(__file__).with_name("stray-case.toml")
    bounds = {"b": (0.4, 3), "n0": (1, 100)}
    fit, _ = fitted(er.load(path), path.with_suffix(".csv"), estimate=bounds, observe="I")
    assert fit.r0_interval == pytest.approx((2.938, 3.086), abs=2e-3)
