import numpy as np
import pytest
import xarray as xr

import epiroutes as er
from epiroutes._studies.sensitivity import _indices


@pytest.fixture(scope="module")
def results(two_routes):
    """R0 is a * days."""
    model = two_routes(priors={"a": [0, 4], "days": [0.5, 2.5], "unused": [0, 1]})
    return er.sensitivity(model.with_parameters(b=0), draws=250, seed=1, workers=1)


def test_the_indices_of_a_product_have_their_closed_form(results):
    means, variances = np.array([2, 1.5]), np.array([16, 4]) / 12
    alone, together = variances * means[::-1] ** 2, variances.prod()
    whole = alone.sum() + together
    found = results.sel(outcome="r0", parameter=["a", "days"])
    for name, expected in (("first_order", alone / whole), ("total", (alone + together) / whole)):
        # Over 200 seeds the root mean square error is under 0.01.
        np.testing.assert_allclose(found[name], expected, atol=0.035)
        assert ((found[f"{name}_low"] < expected) & (expected < found[f"{name}_high"])).all()
        assert (found[f"{name}_high"] - found[f"{name}_low"] < 0.4).all()
    assert results.attrs["draws"] == 256


def test_a_parameter_that_does_nothing_and_an_outcome_that_never_varies_have_0(results):
    assert (results.sel(parameter="unused").to_dataarray() == 0).all()
    assert (results.sel(outcome=["share:first", "share:second"]).to_dataarray() == 0).all()
    assert list(results["outcome"].values[:3]) == ["r0", "final_size", "peak"]


def test_a_draw_that_is_nan_is_left_out():
    found = np.random.default_rng(1).normal(5, 1, size=(16, 4, 3))
    gapped = np.concatenate([found, np.full_like(found, np.nan)])
    np.testing.assert_allclose(_indices(gapped), _indices(found))


def test_invalid_points_are_counted_and_the_table_of_draws_is_left_aside(two_routes, tmp_path):
    (tmp_path / "d.csv").write_text("a,b\n1,1\n2,2\n")
    keys = {"priors": {"a": [-1, 7]}}
    with pytest.warns(UserWarning, match="6 of the 48 points"):
        expected = er.sensitivity(two_routes(**keys), draws=16, seed=1)
    with pytest.warns(UserWarning, match=r"\[draws\] is left aside|6 of the 48") as heard:
        found = er.sensitivity(two_routes(**keys, draws={"file": tmp_path / "d.csv"}), 16, seed=1)
    assert sum("do not apply" not in str(each.message) for each in heard) == 2
    assert found["total"].notnull().all()
    xr.testing.assert_identical(found, expected)
