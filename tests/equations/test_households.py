"""Households in the equations. All numbers are made up."""

import math

import numpy as np
import pytest
from scipy import optimize

import epiroutes as er
from epiroutes._equations import Epidemic
from epiroutes._equations.state import Equations
from tests.support import build, changed, example, mass_action, network, reference, series

TIMES = [0.5, 2, 5, math.inf]


def households(rate, sizes, **more):
    return {"kind": "households", "rates": {"I": rate}, "sizes": sizes, **more}


def assert_same_curves(first, second, atol):
    expected = series(er.solve(second, times=TIMES))
    for name, values in series(er.solve(first, times=TIMES)).items():
        np.testing.assert_allclose(values, expected[name], atol=atol, err_msg=name)


def states(model):
    return len(Equations(model._system).plan.routes.homes.dilutions)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.parametrize("name", ["homes", "village"])
def test_the_curves_are_the_reference(name, method, monkeypatch):
    if method == "implicit":
        monkeypatch.setattr("epiroutes._equations.integrate._STIFF_STEPS", 0)
    expected = reference(name)
    table = er.solve(example(name), times=expected["t"]).to_pandas()
    for column in table:
        np.testing.assert_allclose(table[column], expected[column], atol=1e-6, err_msg=column)
    assert Epidemic(example(name)._system).final_size == pytest.approx(expected["final_size"])


def test_households_of_two_are_lasting_couples():
    """With immunity, a campaign, and a change in one group's knobs."""

    def model(route):
        route["by_group"] = {"b": {"susceptibility": 0.5, "infectivity": 2}}
        own = {"kind": "scale", "groups": ["a"], "start": 1}
        interventions = [
            {"kind": "vaccination", "coverage": 0.4, "groups": ["b"], "start": 1.5},
            own | {"routes": ["home"], "factors": {"susceptibility": 3, "infectivity": 0.2}},
            own | {"stages": ["I"], "factors": {"leaving": 0.5}},
        ]
        return build(
            {"home": route, "contact": mass_action(1.2)},
            [{"name": "E", "mean": 0.5}, {"name": "I", "mean": 1, "shape": 2}],
            {"initial_infected": 0.03, "initial_immune": 0.2},
            groups={"a": 0.3, "b": 0.7},
            seeding={"groups": ["a"], "stage": {"E": 0.4, "I": 0.6}, "time": 0.25},
            interventions=interventions,
        )

    assert_same_curves(model(households(1.5, 2)), model(network(1.5, 1)), 1e-7)


def test_dilution_divides_the_rate_among_the_housemates():
    diluted = build({"home": households(2, 5, dilution=0.5), "contact": mass_action(0.7)})
    assert_same_curves(
        diluted, build({"home": households(1, 5), "contact": mass_action(0.7)}), 1e-8
    )


def test_people_who_live_alone_infect_nobody_at_home():
    model = build({"home": households(2, 1), "contact": mass_action(2)})
    assert_same_curves(model, build({"home": mass_action(0), "contact": mass_action(2)}), 1e-8)
    facts = er.analyze(model)
    assert (facts.r0, facts.growth_rate) == pytest.approx((2, 1))
    assert facts.outbreak_probability == pytest.approx(0.5, abs=1e-3)
    assert facts.routes["home"].secondary_attack_rate == 0


@pytest.mark.filterwarnings("ignore:.*do not apply")
def test_households_alone_end_with_their_first_outbreaks():
    model = build({"home": households(0.5, 5)}, population={"initial_infected": 1e-6})
    facts = er.analyze(model)
    assert (facts.r0, facts.growth_rate, facts.outbreak_probability) == (0, None, 0)
    assert facts.final_size == pytest.approx(3.033827e-6, rel=1e-4)
    assert er.solve(model, times=[0, math.inf]).reproduction.tolist() == [0, 0]


def test_everyone_can_be_infected():
    model = build({"home": households(500, 4), "contact": mass_action(60)})
    curves = er.solve(model, times=TIMES)
    assert curves.final_size == pytest.approx(1, abs=1e-7)
    assert sum(curves.infections.values())[-1] == pytest.approx(0.95, abs=1e-7)


def test_groups_are_told_apart_only_by_what_acts_at_home():
    routes = {"home": households(1, 6), "contact": mass_action(1)}
    routes["contact"]["by_group"] = {"b": {"susceptibility": 2}}
    ill = {"name": "I", "mean": 1, "next": {"dead": 0.1, "late": 0.9}}
    ill["by_group"] = {"b": {"next": {"dead": 0.5, "late": 0.5}}}
    stages = [ill, {"name": "late", "mean": 9, "next": "R"}, {"name": "dead", "final": True}]
    model = build(routes, stages, groups={"a": 0.5, "b": 0.5})
    assert states(model) == states(build({"home": households(1, 6)})) == math.comb(7, 2)
    assert states(changed(model, stages__I__by_group__b__mean=2)) == math.comb(8, 3)


def test_too_many_states_are_refused_but_not_r0():
    stages = [{"name": "I", "mean": 1, "shape": 12}]
    model = build({"home": households(0.1, 17), "contact": mass_action(1)}, stages)
    with pytest.raises(er.InputError, match=r"routes\.home: .* states .* lower shape.*simulate"):
        er.solve(model, until=10)
    facts = er.analyze(model)
    assert 0 < facts.routes["home"].secondary_attack_rate < 1 < facts.r0
    with pytest.raises(er.InputError, match="states"):
        facts._as_json()


@pytest.mark.filterwarnings("ignore:.*do not apply")
def test_r_over_time_starts_at_the_effective_r():
    model = changed(example("village"), population__initial_infected=1e-10)
    start = er.solve(model, times=[0]).reproduction[0]
    assert start == pytest.approx(er.analyze(model).r_effective, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*do not apply")
def test_r_over_time_is_one_where_a_small_outbreak_neither_grows_nor_falls():
    """After a first wave has used up many households, and has all but ended."""

    def model(factor):
        rise = {"kind": "scale", "routes": ["contact"], "factors": {"transmission": factor}}
        return er.Model.from_dict(
            example("homes").to_dict() | {"interventions": [rise | {"start": 60}]}
        )

    def slope(factor):
        prevalence = er.solve(model(factor), times=[90, 100])["I"]
        return math.log(prevalence[1] / prevalence[0]) / 10

    steady = optimize.brentq(slope, 1, 3.6, xtol=1e-7)
    assert er.solve(model(steady), times=[95]).reproduction[0] == pytest.approx(1, abs=1e-5)
