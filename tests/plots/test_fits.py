"""The pictures of fits and forecasts."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num

import epiroutes as er
from epiroutes._plots import picture
from tests.plots.reading import assert_legible, edges, legend, lines_of, marks, texts, ticks

COUNTS = [2, 5, 14, 30, 60, 70, 55]
CONTROL = {"kind": "scale", "routes": ["contact"], "factors": {"transmission": 0.8}, "start": 4}


@pytest.fixture(scope="module", params=[False, True], ids=["times", "dates"])
def dated(request):
    return request.param


@pytest.fixture(scope="module")
def fit(make_model, dated):
    when = {"date": pd.date_range("2020-03-01", periods=7)} if dated else {"t": range(7)}
    counts = {"kind": "counts", "observe": "I", "reporting": 1, "dispersion": 5}
    counts["file"] = pd.DataFrame(when | {"cases": COUNTS})
    model = make_model(
        priors={"beta": [1, 4]},
        interventions=[{"name": "control", **CONTROL}],
        observations={
            "$x^$": counts,
            "survey": {"kind": "serosurvey", "time": 7, "positive": 30, "tested": 50},
        },
        **{"start_date": date(2020, 3, 1)} if dated else {},
    )
    return er.fit(model, method="mle")


@pytest.fixture(scope="module")
def forecast(fit):
    return er.forecast(fit.model, horizon=3, draws=50, seed=1, workers=1)


def place(time, dated):
    return time + dated * date2num(date(2020, 3, 1))


def test_a_fit_has_a_panel_for_each_source(fit, dated):
    counts, survey = er.plot(fit).figure.axes
    table = fit.to_pandas().set_index("series")
    assert lines_of(counts, COUNTS)
    assert lines_of(counts, table.loc["$x^$", "expected"])
    np.testing.assert_allclose(edges(counts.collections[0]), table.loc["$x^$", ["low", "high"]].T)
    assert marks(counts)[0] == [place(4, dated)]
    assert survey.lines[0].get_xdata() == pytest.approx([0.6])
    assert survey.get_xlabel().endswith("30 of 50")
    assert_legible(counts.figure)
    assert len(er.plot(fit, show="survey").figure.axes) == 1


def test_a_forecast_is_a_fan_after_a_line_at_the_last_data(forecast, dated):
    ax = er.plot(forecast)
    quantiles = forecast.pivot(index="output_type_id", columns="horizon", values="value")
    observed, last, median = ax.lines
    assert observed.get_ydata().tolist() == COUNTS
    assert last.get_xydata()[0, 0] == observed.get_xydata()[-1, 0] == median.get_xydata()[0, 0] - 1
    np.testing.assert_allclose(median.get_ydata(), quantiles.loc[0.5])
    np.testing.assert_allclose(edges(ax.collections[0]), quantiles.loc[[0.025, 0.975]])
    assert "control" in texts(ax)
    assert marks(ax)[0] == [place(4, dated)]
    assert ("Mar" in " ".join(ticks(ax.xaxis))) == dated
    assert_legible(ax.figure)


def test_a_forecast_can_follow_the_fitted_past(fit, forecast):
    [ax] = picture(forecast, evidence=fit._panels).figure().axes
    assert lines_of(ax, fit._panels[0].table["expected"])


def test_a_forecast_from_a_file_still_has_its_fan(forecast, tmp_path):
    forecast.to_csv(tmp_path / "forecast.csv")
    ax = er.plot(pd.read_csv(tmp_path / "forecast.csv"))
    assert legend(ax) == ["forecast", "95%", "80%", "50%"]
    with pytest.raises(er.InputError, match="several forecasts"):
        er.plot(pd.concat([forecast, forecast]))
