"""A schedule's factors and times as unknowns, against SciPy's own solution and maximum."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from tests.support import SIGMAS, command

TRUTH = {"low": 0.4, "later": 0.8, "turn": 18.0}
DAYS = 36


def infections(low, later, turn, days=DAYS):
    def slope(state, t):
        new = 0.6 * np.interp(t, [8, turn, 30], [1, low, later]) * state[0] * state[1]
        return -new, new - 0.25 * state[1]

    path = integrate.odeint(slope, [0.998, 0.002], np.arange(days + 1), rtol=1e-10, atol=1e-13)
    return -10_000 * np.diff(path[:, 0])


COUNTS = np.random.default_rng(1).poisson(infections(**TRUTH))


def depth(values):
    return -stats.poisson.logpmf(COUNTS, infections(*values)).sum()


@pytest.fixture
def fit(outbreak, tmp_path, monkeypatch):
    """Runs the command, and leaves only its results, moved to the folder `elsewhere`."""
    monkeypatch.chdir(tmp_path)
    outbreak.table(COUNTS).to_csv("cases.csv", index=False)
    path = {"times": [8, "turn", 30], "factors": {"transmission": [1, "low", "later"]}}
    series = {"kind": "counts", "file": str(tmp_path / "cases.csv"), "cumulative": False}
    outbreak.model(
        parameters={"beta": 0.6, "gamma": 0.25, "factor": 1, "low": 1, "later": 1, "turn": 12},
        interventions=[{"name": "care", "kind": "schedule", "routes": ["contact"], **path}],
        priors={"low": [0, 1.5], "later": [0, 1.5], "turn": [9, 29]},
        observations={"cases": series | {"reporting": 1, "noise": "poisson"}},
        scenarios={"careless": {"without": ["care"]}},
    ).save("waves.toml")

    def fit(method):
        printed = command("fit", "waves.toml", "--method", method, "--json").out
        Path("waves-fit-results").rename("elsewhere")
        for file in tmp_path.glob("*.*"):
            file.unlink()
        return json.loads(printed)

    return fit


def test_the_maximum_is_scipy_s(fit):
    found = fit("mle")
    best = optimize.minimize(depth, list(TRUTH.values()), method="Nelder-Mead", tol=1e-5)
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-3)
    assert list(found["estimates"].values()) == pytest.approx(best.x, rel=2e-3)
    assert 'A fit by "mle" fixes' in command("uncertainty", "elsewhere/fitted.toml").err


def test_the_posterior_holds_the_truth_and_studies_go_on_from_it(fit):
    # The counts come from the equations, but a real outbreak from 20 cases would need chance.
    assert all("--chance" in text for text in fit("mcmc")["warnings"])
    draws = pd.read_csv("elsewhere/posterior.csv")
    assert ((draws.mean() - pd.Series(TRUTH)).abs() < SIGMAS * draws.std()).all()
    flags = ["elsewhere/fitted.toml", "--draws", 32, "--seed", 1, "--workers", 1]
    command("forecast", *flags, "--horizon", 5, "--out", "ahead.csv")
    ahead = pd.read_csv("ahead.csv").groupby("output_type_id")["value"]
    expected = infections(*draws.mean(), DAYS + 5)[DAYS:]
    np.testing.assert_allclose(ahead.get_group(0.5), expected, rtol=0.02)
    for study, text in {"compare": '"careless" adds infections', "uncertainty": "turn"}.items():
        assert text in command(study, *flags).out
