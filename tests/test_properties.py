"""What must hold for any model, with the engines as checks on each other."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings

import epiroutes as er
from tests.strategies import models
from tests.support import assert_mean_is, changed, series

TIMES = [0, 0.7, 1.9, 3.3, 6, math.inf]

pytestmark = pytest.mark.filterwarnings("ignore:.*(do not apply|A risk is a chance)")


@settings(max_examples=60)
@given(models(varying=True))
def test_the_mean_of_large_runs_is_the_curve(model):
    size = 10_000
    runs = er.simulate(model, size=size, runs=40, seed=1, times=TIMES)
    curves = er.solve(model, times=TIMES)
    pairs = [(runs, curves)]
    pairs += [(runs.group(g), curves.group(g)) for g in model.to_dict().get("groups", ())]
    for simulated, solved in pairs:
        expected = series(solved)
        for name, values in series(simulated).items():
            # A finite population is biased by a few people, whatever the number of runs.
            assert_mean_is(values, expected[name], slack=10 / size, label=name)
        np.testing.assert_allclose(sum(simulated[name] for name in simulated), 1, atol=1e-12)
        np.testing.assert_allclose(sum(solved[name] for name in solved), 1, atol=1e-7)


@settings(max_examples=60)
@given(models(varying=False))
def test_a_tiny_seeding_grows_exactly_when_r_effective_is_above_one(model):
    tiny = changed(model, population__initial_infected=1e-12)
    r_effective = er.analyze(tiny).r_effective
    assume(abs(r_effective - 1) > 1e-3)
    assert (er.solve(tiny, times=[math.inf]).final_size > 1e-6) == (r_effective > 1)


@settings(max_examples=25)
@given(models(varying=False))
def test_a_positive_growth_rate_is_the_slope_of_incidence(model):
    rate = er.analyze(model).growth_rate
    assume(rate is not None and rate > 0.02)
    # Nearly separate degree classes grow at nearly equal rates, so transients can last long.
    times = np.array([399, 400, 401]) / rate
    curves = er.solve(changed(model, population__initial_infected=1e-200), times=times)
    new = sum(curves.incidence.values())
    assert math.log(new[2] / new[1]) == pytest.approx(1, abs=1e-4)


@settings(max_examples=30)
@given(models(varying=False))
def test_the_final_size_is_the_end_of_the_curve(model):
    facts, end = er.analyze(model), er.solve(model, times=[5000]).final_size
    assert facts.final_size == pytest.approx(end, abs=1e-7)
    assert (facts.generations is not None) == (facts.final_size_method == "relation")
    if facts.generations is not None:
        assert facts.generations[-1] == pytest.approx(end, abs=1e-7)
    if facts.final_size_bound is not None:
        assert facts.final_size_bound >= end
    radius = np.abs(np.linalg.eigvals(facts.next_generation)).max()
    assert radius == pytest.approx(facts.r0, abs=1e-9)


@settings(max_examples=30)
@given(models(varying=True))
def test_shares_sum_to_one_and_peaks_top_the_curves(model):
    facts, curves = er.analyze(model), er.solve(model, points=4001)
    assume(facts.peak_incidence)  # Mosquitoes may live where nobody is infected.
    assert sum(part.share for part in facts.routes.values()) == pytest.approx(1)
    prevalence = sum(curves[name] for name in curves if name in ("latent", "acute", "late"))
    incidence = sum(curves.incidence.values()) / curves.t[1]
    assert prevalence.max() - 1e-7 <= facts.peak <= prevalence.max() * 1.01
    assert incidence.max() - 1e-6 <= facts.peak_incidence <= incidence.max() * 1.1


@pytest.mark.filterwarnings("ignore:.*of the stubs")
@settings(max_examples=8)
@given(models(varying=False))
def test_the_outbreak_chance_is_the_share_of_runs_that_take_off(model):
    one_case = changed(model, population__initial_cases=1, population__size=4000)
    facts = er.analyze(one_case)
    assume(facts.r_effective > 1.6 and facts.final_size > 0.3)
    took_off = er.simulate(one_case, runs=600, seed=1, times=[math.inf]).took_off(100)
    assert_mean_is(took_off, facts.outbreak_probability, slack=0.001)


@settings(max_examples=25)
@given(models(varying=True, groups=False))
def test_two_identical_groups_change_nothing(model):
    keys = model.to_dict()
    assume(not any({"assortativity", "degree_mixing"} & set(r) for r in keys["routes"].values()))
    split = er.Model.from_dict(keys | {"groups": {"x": 0.3, "y": 0.7}})
    whole, parts = er.solve(model, times=TIMES), er.solve(split, times=TIMES)
    for result in (parts, parts.group("x")):
        for name, values in series(result).items():
            np.testing.assert_allclose(values, series(whole)[name], atol=1e-6)
    for figure in ("r0", "growth_rate", "final_size", "peak"):
        expected = getattr(er.analyze(model), figure)
        assert getattr(er.analyze(split), figure) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=15)
@given(models(varying=True))
def test_a_factor_of_one_changes_nothing(model):
    keys = model.to_dict()
    knob = "biting" if keys["routes"]["r0"]["kind"] == "vector" else "transmission"
    keys["interventions"].append(
        {"kind": "scale", "routes": ["r0"], "factors": {knob: 1}, "start": 1, "end": 2, "ramp": 1}
    )
    both = model, er.Model.from_dict(keys)
    assert np.array_equal(*(er.solve(each, times=TIMES)["S"] for each in both))
    options = {"size": 5000, "runs": 2, "seed": 1, "times": TIMES}
    assert np.array_equal(*(er.simulate(each, **options)["S"] for each in both))


@settings(max_examples=15)
@given(models(varying=True))
def test_choosing_the_whole_top_changes_nothing(model):
    keys = model.to_dict()
    ranked = [name for name, r in keys["routes"].items() if r["kind"] in ("network", "encounters")]
    assume(ranked)
    doses = [each for each in keys["interventions"] if each["kind"] == "vaccination"]
    for choice in (keys["seeding"], keys["routes"].get("travel", {}), *doses):
        choice.setdefault("top", {ranked[0]: 1})
    both = model, er.Model.from_dict(keys)
    assert np.array_equal(*(er.solve(each, times=TIMES)["S"] for each in both))
