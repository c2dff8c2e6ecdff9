"""A forecast from a table alone, and the hubs' form of any forecast."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import epiroutes as er
from epiroutes._inference.placing import with_table
from epiroutes._model.inner import cases_in
from tests.support import command

# From FluSight's hub-config/tasks.json (cdcepi/FluSight-forecast-hub, commit 15ed051).
TASK_IDS = ["reference_date", "target", "horizon", "location", "target_end_date"]
QUANTILES = ["0.01", "0.025", *(f"{level / 100:g}" for level in range(5, 96, 5)), "0.975", "0.99"]
HUB = {"target": "wk inc flu hosp", "location": "06", "reference_date": "2024-11-23"}


def dated(counts, step="7D", start="2024-10-06"):
    return pd.DataFrame(
        {"date": pd.date_range(start, periods=len(counts), freq=step), "cases": counts}
    )


def test_the_command_says_what_it_read_the_trend_and_the_weeks_to_come(tmp_path):
    growing = np.random.default_rng(1).poisson(3 * 1.1 ** np.arange(28))
    dated(growing, "D").to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--seed", 1, "--draws", 200, "--out", tmp_path / "f.csv", "--plot", tmp_path / "f.svg"]
    outcome = command("forecast", "mpox-forecast", tmp_path / "cases.csv", *flags)
    assert "28 days" in outcome.err
    assert "Warning" not in outcome.err
    assert re.match(r"The outbreak is (probably )?growing\. R is now", outcome.out)
    weeks = re.findall(r"^(2024-\S+) +(2024-\S+) +([\d,]+)", outcome.out, re.MULTILINE)
    assert [week[:2] for week in weeks][::3] == [
        ("2024-11-03", "2024-11-09"),
        ("2024-11-24", "2024-11-30"),
    ]
    assert 1 < int(weeks[0][2]) / growing[-7:].sum() < 1.1**7 * 1.2
    assert pd.read_csv(tmp_path / "f.csv")["horizon"].max() == 28
    assert "R, with 95%" in (tmp_path / "f.svg").read_text()


def test_a_forecast_that_levels_off_while_the_outbreak_grows_says_why(tmp_path):
    dated([3, 5, 4, 11, 19, 26, 48]).to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--seed", 1, "--horizon", "8 weeks", "--out", tmp_path / "f.csv"]
    said = command("forecast", "zika-forecast", tmp_path / "cases.csv", *flags).out
    assert "growing. R is now" in said
    assert "The counts level off because" in said


@pytest.mark.parametrize(
    ("starter", "counts"),
    [
        ("zika", [9_000, 41_000, 160_000, 250_000, 230_000, 150_000]),
        ("ebola", [4, 9, 3, 1, *[0] * 12, 2, None, 11, 19]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*unobserved")
def test_odd_series_go_on_from_their_last_count(starter, counts):
    table = er.forecast(er.load(f"{starter}-forecast"), dated(counts), horizon=7, draws=200, seed=1)
    low, high = table.set_index("output_type_id")["value"][[0.025, 0.975]]
    assert counts[-1] / 10 < low < counts[-1] * 0.9
    assert counts[-1] * 0.8 < high < counts[-1] * 10


@pytest.mark.parametrize("counts", [[40, 90], [1, 0, 2, 1, 0, 1]])
def test_too_little_data_is_told_how_much_is_needed(counts):
    with pytest.raises(
        er.InputError, match=f"10 cases in 3 rows, over 14 days.*{sum(counts)} cases"
    ):
        er.forecast(er.load("ebola-forecast"), dated(counts))


def test_the_outbreak_starts_with_the_first_dated_case():
    model = er.load("mpox-forecast")
    with pytest.warns(er.InputWarning, match="9 rows before the first case"):
        late = with_table(model, dated([0] * 9 + [3, 0, 2], start="2024-10-06"))
    assert list(cases_in(late, "cases").counts) == [3, 0, 2]
    assert str(late.to_dict()["start_date"]) == "2024-12-08"
    with pytest.warns(er.InputWarning, match="first running total"):
        totals = with_table(model, er.read(dated([500, 520, 560]), cumulative=True))
    assert list(cases_in(totals, "cases").counts) == [20, 40]
    with pytest.raises(er.InputError, match="mpox-forecast"):
        er.forecast(er.load("mpox"), dated([1, 2, 3]))


def test_months_are_followed_by_calendar_months():
    months = er.read(dated([9, 30, 70, 60, 40], "MS", "2023-08-01"), period="month")
    table = er.forecast(er.load("mpox-forecast"), months, horizon="3 intervals", draws=20, seed=1)
    ends = [str(end)[:10] for end in table["target_end_date"].unique()]
    assert ends == ["2024-01-31", "2024-02-29", "2024-03-31"]


def test_a_backlog_does_not_read_as_a_decline(make_model):
    """A steady 100 a day, of which the share exp(−age / 4) is not yet listed."""
    ages = np.arange(20, 0, -1)
    listed = np.round(100 * (1 - 4 * (np.exp(-(ages - 1) / 4) - np.exp(-ages / 4))))
    cases = pd.DataFrame({"t": np.arange(20), "cases": listed})

    def forecast(**keys):
        model = make_model(
            parameters={"beta": 0.25, "gamma": 0.25},
            population={"size": 10**7, "initial_cases": 400},
            drift={"every": 2, "sd": 0.15},
            observations={"a": {"kind": "counts", "reporting": 1, "dispersion": 200, **keys}},
        )
        return er.forecast(model, cases, horizon=2, draws=200, seed=1, workers=1)

    naive, told = forecast(), forecast(as_of=20, backlog={"mean": 4, "shape": 1})
    assert naive.attrs["forecast"]["reproduction"]["high"][-1] < 0.8
    assert 0.25 < told.attrs["forecast"]["reproduction"]["growing"] < 0.75
    bands = told.pivot(index="horizon", columns="output_type_id", values="value")
    assert bands.index.min() < -10
    assert (bands[0.5].between(90, 110)).all()
    assert (bands[0.01].loc[:0] >= listed[bands.index.min() - 1 :]).all()


@pytest.fixture
def known(outbreak):
    series = {"kind": "counts", "file": dated([9, 30, 80, 60, 70, 40]), "reporting": 0.4}
    return outbreak.model(
        start_date="2024-10-06",
        parameters={"beta": 0.35, "gamma": 0.25, "factor": 1},
        observations={"a": series | {"dispersion": 1e4}},
        draws={"file": pd.DataFrame({"beta": np.linspace(0.27, 0.33, 9)})},
    )


@pytest.mark.filterwarnings("ignore:the model misses")
class TestHub:
    def test_quantiles(self, known, tmp_path):
        known.save(tmp_path / "m.toml")
        flags = [
            part for key, value in HUB.items() for part in (f"--{key.replace('_', '-')}", value)
        ]
        table = pd.read_csv(
            io.StringIO(command("forecast", tmp_path / "m.toml", *flags).out), dtype=str
        )
        assert list(table) == [*TASK_IDS, "output_type", "output_type_id", "value"]
        assert all(set(table[key]) == {value} for key, value in HUB.items())
        assert table[["horizon", "target_end_date"]].drop_duplicates().to_numpy().tolist() == [
            ["0", "2024-11-23"],
            ["1", "2024-11-30"],
            ["2", "2024-12-07"],
            ["3", "2024-12-14"],
        ]
        for _, rows in table.groupby("horizon"):
            assert list(rows["output_type_id"]) == QUANTILES
            assert set(rows["output_type"]) == {"quantile"}
            assert rows["value"].astype(float).is_monotonic_increasing

    def test_samples_are_whole_paths(self, known):
        table = er.forecast(known, horizon=14, draws=9, seed=1, location="US", samples=True)
        assert set(table["reference_date"].astype(str)) == {"2024-11-16"}
        assert set(table["output_type"]) == {"sample"}
        assert table["value"].dtype == table["output_type_id"].dtype == np.int64
        paths = table.pivot(index="output_type_id", columns="horizon", values="value")
        assert paths.shape == (100, 2)
        assert paths[1].corr(paths[2]) > 0.6  # They share their draw.
        assert er.plot(table).get_ylim()[1] < 2 * table["value"].max()

    def test_what_a_hub_would_refuse(self, known):
        with pytest.warns(er.InputWarning, match="not the last day of an interval"):
            er.forecast(known, draws=2, reference_date="2024-11-18")
        for keywords in (
            {"reference_date": "2025-11-22"},
            {"reference_date": "x"},
            {"location": 6},
        ):
            with pytest.raises(er.InputError, match=next(iter(keywords))):
                er.forecast(known, **keywords)

    def test_a_horizon_may_be_worded_and_a_short_one_is_explained(self, known):
        for horizon in ("4 weeks", "28 days", "4 intervals", "28"):
            assert er.forecast(known, horizon=horizon, draws=2)["horizon"].max() == 4
        with pytest.warns(
            er.InputWarning, match=r'read as 4 days.*1 interval of 7 days.*"4 weeks"'
        ):
            assert er.forecast(known, horizon=4, draws=2)["horizon"].max() == 1
        with pytest.raises(er.InputError, match=r"horizon.*weeks"):
            er.forecast(known, horizon="4 fortnights")
