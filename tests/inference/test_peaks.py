"""Likelihoods with more than one peak."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import epiroutes as er
from tests.inference.support import counts, fitted
from tests.support import build, mass_action


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_peak_is_found_beside_a_broad_one(seed):
    model = er.load(Path(__file__).with_name("two-peaks.toml"))
    fit, said = fitted(model, method="mle", seed=seed)
    assert fit.r0 == pytest.approx(1.267, abs=1e-3)
    assert fit.r0_interval == pytest.approx((1.24, 2.20), abs=5e-3)
    assert "two peaks: r fits only from 1.24 to 1.29 and from 2.09 to 2.2." in said


def test_a_season_s_peak_fits_only_at_both_ends_of_its_range():
    season = {"transmission": {"period": 60, "peak": "peak", "amplitude": 0.15}}
    cases = [6, 13, 19, 24, 41, 43, 115, 169, 284, 603, 607, 304, 165, 66]
    model = build(
        {"contact": mass_action("r / 4", season=season)},
        [{"name": "I", "mean": 4}],
        {"size": 50_000, "initial_cases": 10},
        parameters={"r": 2, "peak": 30},
        priors={"r": [1, 3], "peak": [0, 60]},
        observations={"y": counts(cases, step=7, reporting=0.1, dispersion=10)},
    )
    fit, said = fitted(model, method="mle")
    assert "every value" not in said
    for end in re.search(r"peak fits only from 0 to (\S+) and from (\S+) to 60\.", said).groups():
        there, _ = fitted(model, method="mle", fixed={"peak": float(end)})
        assert fit.log_likelihood - there.log_likelihood == pytest.approx(1.92, abs=0.06)


def test_a_dispersion_is_not_left_on_the_peak_of_poisson_counts(outbreak):
    mean = outbreak.entries(0.6, 0.25)
    cases = np.rint(mean * np.where(mean < 20, np.resize([0, 4], len(mean)), 1))
    grid = np.geomspace(1e-2, 1e6, 2000)[:, None]
    profile = stats.nbinom.logpmf(cases, grid, grid / (grid + mean)).sum(axis=1)
    assert profile[-1] > profile[-200]
    fit, _ = outbreak.fit(cases=outbreak.table(cases), estimate={}, fixed={"reporting": 1})
    assert fit.log_likelihood == pytest.approx(profile.max(), abs=1e-2)
    assert fit.estimates["dispersion"] < 100
