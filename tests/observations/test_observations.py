"""The likelihood of each kind of observation, against `solve` and SciPy."""

import datetime
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import epiroutes as er
from epiroutes._inference import panels
from tests.inference.support import counts, fitted

DATA = Path(__file__).parents[2] / "docs" / "data"
TOWN = tomllib.loads((DATA / "town.toml").read_text()) | {"priors": {}, "observations": {}}
TOWN["population"] = {"size": 100_000, "initial_cases": 20}
WEEKS = 7.0 * np.arange(31)


def town(observations, **keys):
    return er.Model.from_dict(TOWN | {"observations": observations} | keys)


def entries(model, group, stage, times):
    return 50_000 * np.diff(er.solve(model, times=times).group(group).entered[stage])


def test_one_solve_serves_every_kind():
    rng, model = np.random.default_rng(1), town({})
    onsets, ended = 0.2 * entries(model, "women", "ill", WEEKS), entries(model, "men", "R", WEEKS)
    ever = er.solve(model, times=[100.5]).group("men").final_size
    found = er.solve(model, times=[60, 150]).group("women").infections
    share = np.diff(found["sexual"]) / np.diff(found["sexual"] + found["contact"])
    a, b = rng.poisson(onsets), rng.poisson(ended)
    observations = {
        "a": counts(a, 7, groups=["women"], observe="ill", reporting="2 * reported", dispersion=9),
        "b": counts(b, 7, groups=["men"], observe="R", reporting=1, noise="poisson"),
        "c": {"kind": "serosurvey", "groups": ["men"], "time": 100.5, "positive": 9, "tested": 90}
        | {"sensitivity": 0.8, "specificity": 0.95},
        "d": {"kind": "attribution", "groups": ["women"], "route": "sexual", "positive": 8}
        | {"tested": 30, "start": datetime.date(2024, 3, 1), "end": 150},
    }
    fit, _ = fitted(town(observations), method="mle")
    chance = 0.8 * ever + 0.05 * (1 - ever)
    height = (
        stats.nbinom.logpmf(a, 9, 9 / (9 + onsets)).sum() + stats.poisson.logpmf(b, ended).sum()
    )
    height += stats.binom.logpmf(9, 90, chance) + stats.binom.logpmf(8, 30, share[0])
    assert fit.log_likelihood == pytest.approx(height, abs=1e-3)
    table = fit.to_pandas()
    assert list(table) == ["series", "t", "date", "observed", "expected", "low", "high"]
    assert list(table["series"]) == [*"a" * 30, *"b" * 30, "c", "d"]
    np.testing.assert_allclose(table["expected"], [*onsets, *ended, 90 * chance, *30 * share], 1e-5)
    assert tuple(table.iloc[-1][["low", "high"]]) == stats.binom.interval(0.95, 30, share[0])


@pytest.mark.parametrize(
    ("mean", "shape", "step", "first"), [(4, 2, 1, 0), (9, 0.7, 7, 3), (0.2, 3, 2.5, 40.3)]
)
def test_a_delay_is_a_convolution(mean, shape, step, first):
    edges = first + step * np.arange(25)
    table = pd.DataFrame({"t": edges[:-1], "cases": 1})
    keys = {"kind": "counts", "file": table, "observe": "ill", "reporting": 1, "noise": "poisson"}
    model = town({"a": keys | {"delay": {"mean": mean, "shape": shape}}})
    grid = np.linspace(0, edges[-1], 40_001)
    rate = np.gradient(100_000 * er.solve(model, times=grid).entered["ill"], grid)
    reported = integrate.trapezoid(
        rate * stats.gamma.cdf(edges[:, None] - grid, shape, scale=mean / shape), grid
    )
    np.testing.assert_allclose(panels(model)[0].table["expected"], np.diff(reported), rtol=2e-3)


def test_shared_noise_reaches_the_maximum():
    """Both are formulas, which the climb must follow as it follows the curve."""
    rng, model = np.random.default_rng(2), town({})
    means = {g: entries(model, g, "ill", WEEKS) for g in ("men", "women")}
    drawn = {g: rng.negative_binomial(8, 8 / (8 + 0.1 * mean)) for g, mean in means.items()}
    shared = {"observe": "ill", "reporting": "reported", "dispersion": "k"}
    keys = {
        "parameters": TOWN["parameters"] | {"k": 100},
        "priors": {"reported": [0, 1], "k": {"family": "lognormal", "interval": [50, 200]}},
    }
    observations = {g: counts(drawn[g], 7, groups=[g], **shared) for g in means}
    fit, _ = fitted(town(observations, **keys), method="mle")

    def depth(logs):
        share, k = np.exp(logs)
        return -sum(
            stats.nbinom.logpmf(drawn[g], k, k / (k + share * means[g])).sum() for g in means
        )

    best = optimize.minimize(depth, np.log([0.1, 8]), method="Nelder-Mead", tol=1e-8)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)
    assert list(fit.estimates.values()) == pytest.approx(np.exp(best.x), rel=1e-2)
    for end in fit.intervals["k"]:
        held = optimize.minimize_scalar(lambda x, k=end: depth([x, np.log(k)]), (-3, -2))
        assert held.fun - best.fun == pytest.approx(1.92, abs=0.05)


def test_a_share_has_a_profile():
    traced = {"kind": "attribution", "route": "a", "end": 1000, "positive": 12, "tested": 40}
    routes = {
        "a": {"kind": "mass-action", "rates": {"ill": "0.3 * sex"}},
        "b": {"kind": "mass-action", "rates": {"ill": "0.3 * (1 - sex)"}},
    }
    fit, _ = fitted(town({"traced": traced}, routes=routes, priors={"sex": [0, 1]}), method="mle")
    value, *ends = fit._shares["a"]
    assert value == pytest.approx(0.3, abs=1e-3)
    falls = stats.binom.logpmf(12, 40, 0.3) - stats.binom.logpmf(12, 40, ends)
    assert falls == pytest.approx([1.92, 1.92], abs=0.05)
    assert "none is estimated" in fitted(fit.model, method="mle")[1]
    assert fit.draws is None


def test_a_running_total_starts_at_time_zero():
    table = pd.DataFrame({"date": ["2024-02-01", "2024-02-04", "2024-02-11"], "n": [5, 9, 20]})
    keys = {"kind": "counts", "file": table, "cumulative": True, "observe": "ill", "reporting": 1}
    model = town({"a": keys | {"noise": "poisson"}})
    [panel] = panels(model)
    expected = 100_000 * np.diff(er.solve(model, times=[0, 32, 35, 42]).entered["ill"])
    np.testing.assert_allclose(panel.table["expected"], expected, rtol=1e-5)
    assert list(panel.table["t"]) == [0, 32, 35]


def test_evidence_that_the_model_cannot_meet_is_named():
    survey = {"kind": "serosurvey", "time": 10, "positive": 50, "tested": 100}
    onsets = np.rint(entries(town({}), "men", "ill", WEEKS) * np.tile([0.8, 1.2], 15))
    noisy = counts(onsets, 7, groups=["men"], observe="ill", reporting=1, noise="poisson")
    _, said = fitted(town({"survey": survey, "noisy": noisy}), method="mle")
    assert "observations.survey: 50 of 100 were positive" in said
    assert "observations.noisy: the counts' variance is" in said


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "nothing to fit to"),
        ({"observe": "ill"}, "observe: this goes with a table of cases"),
        ({"estimate": {"sex": (0, 1)}}, r"under \[priors\]"),
        ({"where": {"a": "b"}}, "where: this goes with a table"),
    ],
)
def test_keywords_without_cases(keywords, message):
    with pytest.raises(er.InputError, match=message):
        er.fit(town({}), **keywords)


def test_cases_before_time_zero_are_refused():
    table = pd.DataFrame({"date": pd.date_range("2023-12-30", periods=5), "cases": [1, 2, 3, 2, 1]})
    with pytest.raises(er.InputError, match=r"observations\.a: 3 of the cases come before"):
        er.fit(town({"a": {"kind": "counts", "file": table, "observe": "ill"}}))
