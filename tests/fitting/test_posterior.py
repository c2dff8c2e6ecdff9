"""`method="mcmc"`, against the posterior on a grid."""

import sys

import numpy as np
import pytest

import epiroutes as er
from epiroutes._studies.fitting import posterior

arviz = pytest.importorskip("arviz")
pytest.importorskip("emcee")


def test_the_draws_follow_the_posterior(outbreak):
    fit, said = outbreak.fit(estimate={}, method="mcmc", seed=1)
    assert "converged" not in said
    grids = {"reporting": np.geomspace(0.25, 0.6, 200), "dispersion": np.geomspace(2, 1e6, 600)}
    mean = grids["reporting"][:, None, None] * outbreak.entries(0.6, 0.25)
    density = np.exp(outbreak.log_likelihood(mean, grids["dispersion"][:, None]))
    effective = arviz.ess(fit.posterior, method="tail")
    for axis, (name, grid) in enumerate(grids.items()):
        weights = density.sum(axis=1 - axis) / density.sum()
        below = np.interp(fit.intervals[name], grid, weights.cumsum() - weights / 2)
        standard_error = np.sqrt(0.025 * 0.975 / float(effective[name]))
        assert below == pytest.approx([0.025, 0.975], abs=4 * standard_error)
    table = fit.to_pandas()
    inside = table["observed"].between(table["low"], table["high"]).mean()
    assert inside > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(table))


def test_short_chains_warn_and_repeat(outbreak, monkeypatch):
    for name in ("_MOST_STEPS", "_STEPS_PER_CHECK", "_CURVES_IN_THE_BAND"):
        monkeypatch.setattr(posterior, name, 4)
    (fit, said), (again, _) = (outbreak.fit(method="mcmc", seed=2) for _ in range(2))
    assert "have not converged after 4 steps" in said
    draws = fit.posterior.posterior
    assert draws.equals(again.posterior.posterior)
    assert set(draws) == {"beta", "reporting", "dispersion", "r0"}
    np.testing.assert_allclose(draws["r0"], draws["beta"] / 0.25)


def test_the_missing_extra_is_named(outbreak, monkeypatch):
    monkeypatch.setitem(sys.modules, "emcee", None)
    with pytest.raises(er.InputError, match=r"pip install .*\[bayes\]"):
        outbreak.fit(method="mcmc")
