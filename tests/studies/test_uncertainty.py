import gc
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import epiroutes as er
from epiroutes._evaluation import scheduling
from epiroutes._evaluation.draws import draw

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


@pytest.fixture(scope="module")
def results(two_routes):
    model = two_routes(priors={"a": [1, 3], "b": [0, 1]})
    return er.uncertainty(model, draws=32, seed=1, times=[0, 2, 5, np.inf])


def test_each_draw_has_its_closed_forms(results, final_size):
    a, b = results["value"].sel(parameter=["a", "b"]).values.T
    infected = final_size(a + b) - 1e-3
    np.testing.assert_allclose(results["r0"], a + b)
    np.testing.assert_allclose(results["final_size"], final_size(a + b), rtol=1e-7)
    np.testing.assert_allclose(results["peak"], 1 - (1 + np.log(0.999 * (a + b))) / (a + b), 1e-5)
    second = results.sel(route="second")
    np.testing.assert_allclose(second["share"], b / (a + b), rtol=1e-6)
    np.testing.assert_allclose(second["prevented"], 1 - (final_size(a) - 1e-3) / infected, 1e-5)
    np.testing.assert_allclose(second["incidence"].sum("t"), 1e4 * infected * b / (a + b), 1e-5)


def test_incidence_is_that_draws_solution_in_people(results, two_routes):
    last = results.isel(draw=-1)
    model = two_routes().with_parameters(**last["value"].to_pandas())
    expected = 1e4 * er.solve(model, times=results["t"].values).incidence["first"]
    np.testing.assert_allclose(last["incidence"].sel(route="first"), expected, rtol=1e-5)
    assert results["incidence"].dims == ("draw", "route", "t")


def test_quantiles_are_those_of_the_prior_to_within_a_draw(two_routes, final_size):
    """Each 128th of the prior has one draw. Random draws would be several times further off."""
    model = two_routes(priors={"days": {"family": "lognormal", "interval": [0.5, 2]}})
    found = er.uncertainty(model, draws=128, seed=2, points=2)
    r0 = stats.lognorm(np.log(2) / stats.norm.ppf(0.975), scale=2)
    low, high = r0.ppf(LEVELS - 1.5 / 128), r0.ppf(LEVELS + 1.5 / 128)
    for name, of_r0 in (("r0", np.asarray), ("final_size", final_size)):
        quantiles = found[name].quantile(LEVELS).values
        assert np.all((of_r0(low) < quantiles) & (quantiles < of_r0(high)))


def test_a_table_of_draws_comes_first_in_whole_rows_used_equally(two_routes, tmp_path):
    (tmp_path / "d.csv").write_text("a,b\n" + "".join(f"{i},{i / 10}\n" for i in range(5, 9)))
    priors = {"a": [1, 2], "days": [1, 2]}
    model = two_routes(priors=priors, draws={"file": tmp_path / "d.csv"})
    names, values, _ = draw(model, 4000, seed=1)
    a, b, days = (values[:, names.index(name)] for name in ("a", "b", "days"))
    assert np.bincount(a.astype(int))[5:].tolist() == [1000] * 4
    np.testing.assert_allclose(b, a / 10)
    assert abs(np.corrcoef(a, days)[0, 1]) < 4.5 / np.sqrt(4000)
    assert draw(model.with_parameters(a=1), 3, seed=1).names == ("days", "b")


def test_invalid_draws_are_nan_and_counted_once_also_on_resuming(two_routes, tmp_path):
    model = two_routes(priors={"b": [-1, 3]})
    for _ in range(2):
        with pytest.warns(UserWarning, match="^4 of 16 draws are NaN.* b=-.*rates.I") as heard:
            found = er.uncertainty(model, draws=16, seed=1, points=3, checkpoint=tmp_path)
        assert len(heard) == 1
    invalid = found["value"].sel(parameter="b") < 0
    assert (found.drop_vars("value").isnull() == invalid).all().to_dataarray().all()


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"seed": 2}, "another seed"),
        ({"draws": 3}, "another number of draws"),
        ({"until": 3}, "other times"),
        ({"priors": {"a": [1, 2.1]}}, "other priors"),
    ],
)
def test_a_checkpoint_of_other_draws_is_refused(two_routes, tmp_path, change, word):
    def study(priors, **keywords):
        return er.uncertainty(two_routes(priors=priors), checkpoint=tmp_path, **keywords)

    keywords = {"priors": {"a": [1, 2]}, "draws": 2, "seed": 1}
    xr.testing.assert_identical(study(**keywords), study(**keywords | {"seed": None}))
    with pytest.raises(er.InputError, match=word):
        study(**keywords | change)
    with pytest.raises(er.InputError, match="another kind of study"):
        er.sweep(two_routes(), {"a": [1]}, checkpoint=tmp_path)


def test_only_the_output_is_held_in_memory(two_routes, monkeypatch):
    # A batch is held too, and its size would otherwise go with the machine's speed.
    monkeypatch.setattr(scheduling, "_BATCH_SECONDS", 0)
    model = two_routes(priors={"b": [-9, 0.1]})  # Most are invalid, and so quick.

    def peak_bytes(draws):
        gc.collect()
        tracemalloc.start()
        with pytest.warns(UserWarning, match="NaN"):
            er.uncertainty(model, draws, points=2, seed=1, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    _, few, many = map(peak_bytes, (4, 256, 1024))
    assert many - few < 400 * (1024 - 256)  # A model takes tens of thousands.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda make: er.uncertainty(make()), r"nothing is uncertain.*\[priors\]"),
        (lambda make: er.sensitivity(make()), r"\[priors\]"),
        (lambda make: er.compare(make()), r"no scenarios"),
        (lambda make: er.uncertainty(make(priors={"a": [1, 2]}), draws=0), "draws: "),
        (lambda make: er.sensitivity(make(priors={"a": [1, 2]}), draws=9e6), "limit"),
        (lambda make: er.uncertainty("zika"), "Give a Model"),
    ],
)
def test_a_study_of_nothing_is_refused(two_routes, call, message):
    with pytest.raises(er.InputError, match=message):
        call(two_routes)
