"""Forecasts, against the negative binomial's own quantiles."""

import numpy as np
import pandas as pd
import pytest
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
