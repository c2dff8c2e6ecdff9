import pickle

import numpy as np
import pytest

import epiroutes as er
from tests.support import example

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
