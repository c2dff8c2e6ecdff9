"""Forecasts, against the negative binomial's own quantiles."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

import epiroutes as er
from epiroutes._inference import panels
from tests.inference.support import counts
from tests.support import SIGMAS

KNOWN = {"observe": "I", "reporting": 0.4, "dispersion": 15}


def assert_are_quantiles(table, cdf, count=40_000):
    levels = table["output_type_id"].to_numpy()
    slack = SIGMAS * np.sqrt(levels * (1 - levels) / count)
    assert np.all(cdf(table["value"].to_numpy()) >= levels - slack)
    assert np.all(cdf(table["value"].to_numpy() - 1) <= levels + slack)


def test_a_known_model_has_only_the_noise_of_reporting(outbreak):
    model = outbreak.model(observations={"a": counts(outbreak.counts[:10], **KNOWN)})
    table = er.forecast(model, horizon=5, seed=1)
    assert list(table) == ["target", "horizon", "t", "output_type", "output_type_id", "value"]
    assert list(table["t"].unique()) == [11, 12, 13, 14, 15]
    mean = 0.4 * outbreak.entries(0.6, 0.25)[9 + table["horizon"]]
    assert_are_quantiles(table, stats.nbinom(15, 15 / (15 + mean)).cdf)
    assert table.equals(er.forecast(model, horizon=5, seed=1))


@pytest.mark.filterwarnings("ignore:the model misses")
def test_draws_are_mixed_with_their_own_noise(outbreak):
    draws = pd.DataFrame({"beta": [0.5, 0.6], "a.reporting": [0.3, 0.1], "a.dispersion": [40, 4]})
    series = counts(outbreak.counts[:10], observe="I")
    model = outbreak.model(observations={"a": series}, draws={"file": draws})
    table = er.forecast(model, horizon=1, draws=2, seed=1)
    parts = [
        stats.nbinom(k, k / (k + share * outbreak.entries(beta, 0.25)[10]))
        for beta, share, k in draws.to_numpy()
    ]
    assert_are_quantiles(table, lambda x: (parts[0].cdf(x) + parts[1].cdf(x)) / 2)


def test_each_series_goes_on_in_its_own_intervals(outbreak):
    def series(days, **keys):
        table = pd.DataFrame({"date": days, "cases": 3})
        return {"kind": "counts", "file": table, **KNOWN, **keys}

    twice_weekly = pd.Timestamp("2024-03-04") + pd.to_timedelta([0, 3, 7, 10, 14, 17, 21], "D")
    observations = {
        "weekly": series(pd.date_range("2024-03-03", periods=3, freq="7D")),
        "uneven": series(twice_weekly, gaps="included", dates="end"),
        "survey": {"kind": "serosurvey", "time": 9, "positive": 1, "tested": 9},
    }
    model = outbreak.model(start_date="2024-03-01", observations=observations)
    table = er.forecast(model, horizon=14, seed=1)
    ends = table.groupby("target", sort=False)["target_end_date"].unique()
    assert {name: list(days.strftime("%m-%d")) for name, days in ends.items()} == {
        "weekly": ["03-30", "04-06"],
        "uneven": ["03-28", "04-01", "04-04", "04-08"],
    }


@pytest.mark.filterwarnings("ignore:.*downward revision")
def test_a_revision_leaves_the_intervals_as_they_were(outbreak):
    weeks = pd.date_range("2024-05-07", periods=5, freq="7D")
    totals = pd.DataFrame({"date": weeks, "total": [15, 27, 25, 80, 79]})
    series = {"kind": "counts", "file": totals, "cumulative": True, **KNOWN}
    model = outbreak.model(start_date="2024-05-01", observations={"a": series})
    ends = er.forecast(model, horizon=14)["target_end_date"].unique()
    assert list(ends.strftime("%m-%d")) == ["06-11", "06-18"]


def test_a_delay_carries_past_cases_forward(outbreak):
    def model(rows):
        series = counts(outbreak.counts[:rows], **KNOWN, delay={"mean": 5, "shape": 2})
        return outbreak.model(observations={"a": series})

    mean = panels(model(30))[0].table["expected"].to_numpy()
    table = er.forecast(model(20), horizon=10, seed=1)
    assert_are_quantiles(table, stats.nbinom(15, 15 / (15 + mean[19 + table["horizon"]])).cdf)


def test_what_cannot_be_forecast(outbreak):
    with pytest.raises(er.InputError, match="no series to forecast"):
        er.forecast(outbreak.model())
    with pytest.raises(er.InputError, match=r"a\.reporting: this is not known\. Fit the model"):
        er.forecast(outbreak.model(observations={"a": counts([1, 2], observe="I")}))
    model = outbreak.model(observations={"a": counts([1, 2], **KNOWN)}, priors={"beta": [0.5, 1]})
    with pytest.warns(UserWarning, match="has not been fitted"):
        er.forecast(model, horizon=1, draws=4)
    for horizon in (0, 1e9):
        with pytest.raises(er.InputError, match="horizon"):
            er.forecast(model, horizon=horizon)


def test_after_mle_the_forecast_says_that_it_has_only_noise(outbreak):
    fit, _ = outbreak.fit(cases=outbreak.table(outbreak.counts[:15], dated=True))
    with pytest.warns(er.InputWarning, match="only the noise of reporting"):
        table = er.forecast(fit.model, horizon=3, seed=1)
    assert list(table["target_end_date"].dt.day.unique()) == [16, 17, 18]
    found = fit.estimates
    mean = found["reporting"] * outbreak.entries(found["beta"], 0.25)[14 + table["horizon"]]
    k = found["dispersion"]
    assert_are_quantiles(table, stats.nbinom(k, k / (k + mean)).cdf)
    texts = er.plot(table).figure.findobj(Text)
    assert any("only the noise of reporting" in text.get_text() for text in texts)


def test_a_value_set_after_the_fit_is_doubted_if_it_misses_the_data(outbreak):
    model = outbreak.model(
        observations={"a": counts(outbreak.counts[:12], **KNOWN)},
        draws={"file": pd.DataFrame({"beta": [0.59, 0.6, 0.61]})},
        scenarios={"half": {"set": {"factor": 0.5}}},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        er.forecast(model.with_parameters(factor=0.99), draws=3, seed=1)
    with pytest.warns(er.InputWarning, match="misses the data in a: it expects"):
        changed = er.forecast(model.with_parameters(factor=0.5), draws=3, seed=1)
    with pytest.warns(er.InputWarning, match="misses the data"):
        assert changed.equals(er.forecast(model, scenario="half", draws=3, seed=1))


def test_a_drift_goes_on_at_random_from_each_draws_path(outbreak):
    """With a constant force, a count is in proportion to exp(z), and z is normal."""
    model = outbreak.model(
        population={"size": 10**10, "initial_cases": 0},
        routes={"outside": {"kind": "imports", "rate": 1e5, "end": 99}},
        drift={"routes": ["outside"], "every": 1, "sd": 0.3},
        observations={"a": counts([100_000, 200_000], reporting=1, noise="poisson")},
        draws={"file": pd.DataFrame({"drift.1": [np.log(2)]})},
    )
    table = er.forecast(model, horizon=4, draws=400, seed=1, workers=1)
    cdf = stats.lognorm(0.3 * np.sqrt(table["horizon"]), scale=200_000).cdf
    assert_are_quantiles(table, cdf, count=400)


@pytest.fixture(scope="module")
def small(make_model):
    stop = {"kind": "scale", "routes": ["contact"], "factors": {"transmission": 0}, "start": 0.5}
    return make_model(
        population={"size": 30, "initial_cases": 2},
        observations={"a": counts([3, 6], reporting=0.6, noise="binomial")},
        scenarios={"stop": {"interventions": [stop]}, "slow": {"set": {"gamma": 2}}},
    )


def test_with_chance_it_goes_on_from_runs_that_agree_with_the_data(small):
    runs = er.simulate(small, runs=40_000, times=[0, 1, 2, 3], seed=1, workers=1)
    new = np.round(-30 * np.diff(runs["S"], axis=1))
    weights = stats.binom.pmf([3, 6], new[:, :2], 0.6).prod(axis=1)
    table = er.forecast(small, horizon=1, chance=True, draws=300, seed=1, workers=1)

    def cdf(values):
        return stats.binom.cdf(values[:, None], new[:, 2], 0.6) @ weights / weights.sum()

    assert_are_quantiles(table, cdf, count=300)


def test_with_chance_a_scenario_starts_at_the_last_data(small):
    with pytest.warns(er.InputWarning, match="takes effect from the last data"):
        table = er.forecast(small, horizon=2, chance=True, scenario="stop", draws=20, workers=1)
    assert not table["value"].any()
    with pytest.raises(er.InputError, match=r"changes the stages.*chance=False"):
        er.forecast(small, chance=True, scenario="slow")
