import pickle

import numpy as np
import pytest

import epiroutes as er
from tests.support import assert_mean_is, build, example, mass_action

COLUMNS = ["S", "latent", "acute", "semen", "dead", "R", "immune"]
COLUMNS += ["via:contact", "via:mosquito", "via:sexual", "via:household"]


@pytest.fixture(scope="module", params=["solution", "runs"])
def result(request):
    model = example("everything").with_parameters(**{"population.size": 5000})
    if request.param == "solution":
        return er.solve(model, points=7)
    return er.simulate(model, runs=3, seed=1, points=7)


def test_groups_add_up_to_everyone(result):
    for name in result:
        parts = 0.4 * result.group("men")[name] + 0.6 * result.group("women")[name]
        np.testing.assert_allclose(parts, result[name], atol=1e-12)
    assert not result.group("women")["semen"].any()


def test_cumulative_counts_agree_with_each_other(result):
    infections = sum(result.infections.values())
    np.testing.assert_allclose(result.entered["latent"], infections, atol=1e-9)
    np.testing.assert_allclose(result.entered["dead"], result["dead"])
    np.testing.assert_allclose(result.final_size, 0.002 + infections[..., -1], atol=1e-8)
    np.testing.assert_allclose(
        np.cumsum(result.incidence["sexual"], axis=-1), result.infections["sexual"]
    )


def test_tables_hold_the_same_numbers(result):
    table, dataset = result.to_pandas(), result.to_xarray()
    assert list(table) == [*["run"] * isinstance(result, er.Runs), "t", *COLUMNS]
    assert list(dataset) == COLUMNS
    np.testing.assert_array_equal(table["acute"], result["acute"].ravel())
    np.testing.assert_array_equal(dataset["via:sexual"], result.infections["sexual"])
    people = result.group("men").to_pandas(counts=True)[COLUMNS[:7]].sum(axis=1)
    np.testing.assert_allclose(people, 2000)


def test_an_unknown_name_gets_the_nearest(result):
    with pytest.raises(er.InputError, match='"acute"'):
        result["accute"]
    with pytest.raises(KeyError, match='"sexual"'):
        result.infections["sexal"]
    assert "sexal" not in result.infections


def test_a_result_can_be_pickled(result):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result))["S"], result["S"])


@pytest.mark.parametrize("kind", ["infections", "incidence", "entered", "vectors"])
def test_values_by_name_can_be_pickled(result, kind):
    values = getattr(result.group("men"), kind)
    np.testing.assert_equal(dict(pickle.loads(pickle.dumps(values))), dict(values))


def test_several_groups_are_pooled():
    by_group = {"a": {"susceptibility": 0.2}, "c": {"susceptibility": 2}}
    model = build({"m": mass_action(2, by_group=by_group)}, groups={"a": 0.2, "b": 0.5, "c": 0.3})
    for result in er.solve(model, until=5), er.simulate(model, runs=2, seed=1, until=5, size=1000):
        pooled, a, c = result.group("c", "a", "c"), result.group("a"), result.group("c")
        np.testing.assert_allclose(pooled["I"], 0.4 * a["I"] + 0.6 * c["I"])
        np.testing.assert_allclose(pooled.final_size, 0.4 * a.final_size + 0.6 * c.final_size)
        np.testing.assert_allclose(result.group("a", "b", "c")["S"], result["S"])
    with pytest.raises(er.InputError, match="one by one"):
        result.group(["a", "b"])


def test_a_groups_r_says_that_it_is_everyones():
    curves = er.solve(er.load("zika"), points=3)
    with pytest.warns(er.InputWarning, match="R in the whole population, not in women"):
        np.testing.assert_array_equal(curves.group("women").reproduction, curves.reproduction)


def test_flare_ups_do_not_depend_on_the_output_times():
    imports = {"i": {"kind": "imports", "rate": 0.08, "end": 365}}
    model = build(imports, [{"name": "I", "mean": 7}], {"initial_cases": 0})
    at_the_end, weekly = (
        er.simulate(model, runs=4000, seed=2, times=times, workers=1).flare_ups("I")
        for times in ([np.inf], np.arange(0, 372, 7))
    )
    np.testing.assert_array_equal(at_the_end, weekly)
    assert_mean_is(weekly, 0.432)  # From Poisson arrivals and exponential stays, simulated apart.


def test_work_is_in_people_and_in_the_tables_only_with_doses_or_tracing():
    def runs(**amount):
        campaign = {"kind": "vaccination", "start": 1, "end": 3, **amount}
        model = build({"m": mass_action(2)}, interventions=[campaign])
        return er.simulate(model, size=1000, runs=2, seed=1, times=[1, 2, 5])

    for each in (runs(doses=400), runs(coverage=0.4)):
        assert each.work["doses"].tolist() == [[0, 200, 400]] * 2
    assert runs(doses=400).to_pandas()["work:doses"].max() == 400
    assert "work:doses" not in runs(coverage=0.4).to_pandas()
