"""Where time 0 lies, and the fitted model as a file."""

import datetime

import numpy as np
import pandas as pd
import pytest

import epiroutes as er

KNOWN = {"estimate": {}, "fixed": {"reporting": 1, "dispersion": 10}}


def test_a_start_date_is_time_zero(outbreak):
    model = outbreak.model(start_date="2024-02-25")
    table = outbreak.fit(model, outbreak.table(dated=True), **KNOWN)[0].to_pandas()
    assert (table["t"][0], table["date"][0]) == (5, pd.Timestamp("2024-03-01"))
    np.testing.assert_allclose(table["expected"], outbreak.entries(0.6, 0.25, 5), rtol=1e-5)


def test_no_cases_are_expected_before_the_start_date(outbreak):
    cases = outbreak.table([0, 0, 0, *outbreak.counts], dated=True)
    fit, _ = outbreak.fit(outbreak.model(start_date="2024-03-04"), cases, **KNOWN)
    expected = [0, 0, 0, *outbreak.entries(0.6, 0.25)]
    np.testing.assert_allclose(fit.to_pandas()["expected"], expected, rtol=1e-5, atol=1e-9)
    assert fit.to_pandas()["high"][0] == 0


def test_a_model_in_weeks_reads_days(outbreak):
    model = outbreak.model(time_unit="week").with_parameters(beta=7 * 0.6, gamma=7 * 0.25)
    table = outbreak.fit(model, outbreak.table(dated=True), **KNOWN)[0].to_pandas()
    np.testing.assert_allclose(table["t"], np.arange(40) / 7)
    np.testing.assert_allclose(table["expected"], outbreak.entries(0.6, 0.25), rtol=1e-5)


def test_numbered_weeks_are_not_taken_for_days(outbreak):
    fit, said = outbreak.fit(cases=pd.DataFrame({"week": range(4), "cases": [9, 8, 9, 3]}), **KNOWN)
    assert list(fit.to_pandas()["t"]) == [0, 7, 14, 21]
    assert "their times are converted" in said
    with pytest.raises(er.InputError, match="numbered by month"):
        outbreak.fit(cases=pd.DataFrame({"month": range(4), "cases": [9, 8, 9, 3]}), **KNOWN)


def test_a_line_list_gives_the_fit_of_its_counts(outbreak):
    counts = outbreak.table(dated=True)
    line_list = pd.DataFrame({"date": counts["date"].repeat(counts["cases"])})
    fits = [outbreak.fit(cases=cases, estimate={})[0] for cases in (counts, line_list)]
    assert fits[0].estimates == fits[1].estimates


def test_plain_times_start_at_the_first_row(outbreak):
    fit, said = outbreak.fit(cases=outbreak.table().assign(day=range(5, 45)), **KNOWN)
    assert fit.to_pandas()["t"][0] == 0
    assert "at time 5, is taken as the model's time 0" in said


@pytest.mark.parametrize(
    ("keywords", "start_date"),
    [
        ({"estimate": {"beta": (0.1, 3), "lead": (0, 20)}}, None),
        ({"fixed": {"lead": 3}}, datetime.date(2024, 2, 27)),
    ],
)
def test_the_saved_model_reproduces_the_fit(outbreak, tmp_path, keywords, start_date):
    cases = outbreak.table(outbreak.draw(outbreak.entries(0.6, 0.25, lead=3.4)), dated=True)
    fit, _ = outbreak.fit(cases=cases, **keywords)
    if "lead" in fit.estimates:
        low, high = fit.intervals["lead"]
        assert abs(fit.estimates["lead"] - 3.4) < 4 * (high - low) / (2 * 1.96)
    fit.model.save(tmp_path / "fitted.toml")
    saved = er.load(tmp_path / "fitted.toml")
    assert saved.to_dict().get("start_date") == start_date
    assert saved.parameters["beta"] == fit.estimates["beta"]
    assert er.log_likelihood(saved) == pytest.approx(fit.log_likelihood, abs=1e-9)
    again, _ = outbreak.fit(saved, cases, estimate={}, **saved.to_dict()["meta"]["fit"])
    assert again.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-9)
    pd.testing.assert_frame_equal(again.to_pandas(), fit.to_pandas())
