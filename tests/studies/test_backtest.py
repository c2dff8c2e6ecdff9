"""Backtests: what each forecast may see, its scores, and where it runs."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import scoringrules
from distributed import Client, LocalCluster

import epiroutes as er
from epiroutes._studies.forecasting import scores
from tests.plots.reading import assert_legible
from tests.support import command

COUNTS = [30, 70, 110, 90, 45, 20, 12, 4]
LEVELS = np.array(scores.LEVELS)


def cases(counts=COUNTS):
    return pd.DataFrame({"date": pd.date_range("2024-03-01", periods=len(counts)), "cases": counts})


@pytest.fixture(scope="module")
def quick(make_model):
    """Only its path is unknown."""
    return make_model(
        population={"size": 600, "initial_cases": 15},
        drift={"every": 1, "sd": 0.2},
        observations={"a": {"kind": "counts", "reporting": 1, "dispersion": 10}},
    )


@pytest.fixture(scope="module")
def table(quick):
    return er.backtest(quick, cases(), horizon=2, origins=3, seed=1, workers=1)


def test_there_is_a_row_for_each_origin_and_step(table):
    assert table["origin"].dt.day.tolist() == [4, 4, 6, 6, 7, 7]
    assert table["target_end_date"].dt.day.tolist() == [4, 5, 6, 7, 7, 8]
    assert table["horizon"].tolist() == [1, 2, 1, 2, 1, 2]
    assert table["observed"].tolist() == [90, 45, 20, 12, 12, 4]
    assert table["in_95"].equals(table["observed"].between(table["low"], table["high"]))
    # From the 4th, the changes so far are 40 and 40, so the baseline is 70 or 150, evenly.
    rival = np.where(LEVELS < 0.5, 70.0, 150.0)
    assert table["baseline_score"][0] == pytest.approx(
        scoringrules.crps_quantile(90, rival, LEVELS, backend="numpy"), abs=2
    )


def test_the_pictures_dates_are_short(table):
    figure = er.plot(table).figure
    assert_legible(figure)
    assert "5 Mar" in [label.get_text()[:5] for label in figure.axes[-1].get_xticklabels()]


def test_a_forecast_sees_nothing_after_its_origin(quick, table):
    later = {"kind": "serosurvey", "time": 5.5, "positive": 1, "tested": 500}
    keys = quick.to_dict() | {"drift": {"every": 1, "sd": 0.2, "path": [3, 3, 3, 3, 3]}}
    keys["observations"]["later"] = later
    changed = cases([*COUNTS[:5], 900, 0, 7])
    other = er.backtest(er.Model.from_dict(keys), changed, horizon=2, origins="2024-03-06", seed=1)
    same = table[table["origin"] == "2024-03-06"].reset_index(drop=True)
    assert other[["median", "low", "high"]].equals(same[["median", "low", "high"]])
    assert other["observed"].tolist() == [900, 0]
    assert not other["in_95"].any()


def test_the_score_is_the_weighted_interval_score_of_scoringrules():
    rng = np.random.default_rng(1)
    quantiles, observed = np.sort(rng.gamma(2, 20, (30, 23))), rng.gamma(1, 50, 30)
    ours = scores.interval_score(quantiles, observed)
    np.testing.assert_allclose(
        ours, scoringrules.crps_quantile(observed, quantiles, LEVELS, backend="numpy")
    )
    alpha, lower, upper = 2 * LEVELS[:11], quantiles[:, :11], quantiles[:, :11:-1]
    by_interval = scoringrules.interval_score(observed, lower, upper, alpha, backend="numpy")
    weighted = np.abs(observed - quantiles[:, 11]) / 2 + by_interval @ (alpha / 2)
    np.testing.assert_allclose(ours, weighted / 11.5)


def test_the_picture_has_each_forecast_and_the_scores(table, tmp_path):
    table.to_csv(tmp_path / "backtest.csv")
    for given in (table, pd.read_csv(tmp_path / "backtest.csv")):
        top, bottom = er.plot(given).figure.axes
        assert np.concatenate([line.get_ydata() for line in top.lines[1:]]).tolist() == list(
            table["median"]
        )
        np.testing.assert_allclose(
            bottom.lines[1].get_ydata(), table.groupby("origin")["score"].mean()
        )


@pytest.mark.parametrize(
    ("counts", "origins", "message"),
    [
        (COUNTS[:3], None, "keeps the last row to score"),
        (COUNTS, ["2024-03-02"], "at least 10 cases in 3 rows"),
        (COUNTS, ["2024-03-09"], "from 2024-03-02 to 2024-03-08"),
        (COUNTS, ["soon"], "not a date"),
        (COUNTS, 0, "how many"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cumulative")
def test_origins_that_cannot_be(quick, counts, origins, message):
    with pytest.raises(er.InputError, match=message):
        er.backtest(quick, cases(counts), origins=origins)


def test_one_that_is_killed_on_a_cluster_resumes_to_the_same_table(quick, table, tmp_path):
    quick.save(tmp_path / "m.toml")
    cases().to_csv(tmp_path / "cases.csv", index=False)
    kept, local = tmp_path / "kept", {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **local,
        ) as cluster,
        Client(cluster) as client,
    ):
        arguments = ["backtest", tmp_path / "m.toml", tmp_path / "cases.csv", "--horizon", "2"]
        arguments += ["--origins", "3", "--seed", "1", "--checkpoint", kept]
        arguments += ["--scheduler", client.scheduler.address, "--out", tmp_path / "out.csv"]
        with subprocess.Popen([sys.executable, "-m", "epiroutes", *arguments]) as job:
            while not any(kept.glob("batch-*")) and job.poll() is None:
                time.sleep(0.005)
            job.kill()
        before = len(list(kept.glob("batch-*")))
        outcome = command(*arguments)
    assert 0 < before < len(list(kept.glob("batch-*")))
    resumed = pd.read_csv(tmp_path / "out.csv", parse_dates=["origin", "target_end_date"])
    pd.testing.assert_frame_equal(resumed, table, check_dtype=False, rtol=1e-10)
    ratio = table["score"].sum() / table["baseline_score"].sum()
    assert f"{ratio:.2f} of its score" in " ".join(outcome.out.split())
    with pytest.raises(er.InputError, match="another"):
        er.backtest(quick, cases([31, *COUNTS[1:]]), horizon=2, origins=3, checkpoint=kept)
