"""Seeding, the knobs of groups, and the cap on a risk. All numbers are made up."""

import math

import numpy as np
import pytest

import epiroutes as er
from epiroutes._equations import Epidemic, intervals
from tests.equations.test_households import assert_same_curves, households
from tests.support import TESTS, build, encounters, example, mass_action, network, series, vector

GROUPS = {"a": 0.4, "b": 0.6}
STAGES = [{"name": "E", "mean": 0.5}, {"name": "I", "mean": 1}]
ROUTES = {
    "mass action": mass_action(2),
    "network": network(1, 4, turnover=0.5, gap=0.3),
    "encounters": encounters(0.5, {"values": [1, 5], "shares": [0.7, 0.3]}),
    "vector": vector(1.5),
    "households": households(1, {2: 0.5, 4: 0.5}),
}
each_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def beside_contact(route, stages=STAGES, **more):
    return build({"r": route, "contact": mass_action(0.5)}, stages, groups=GROUPS, **more)


@each_route
def test_a_groups_knobs_from_the_start_are_its_own_values(route):
    factors = {"infectivity": 0.4, "susceptibility": 3}
    own = {"kind": "scale", "groups": ["a"], "start": 0}
    knobs = [
        own | {"routes": ["r"], "factors": factors},
        own | {"stages": ["I"], "factors": {"leaving": 2}},
    ]
    stages = [STAGES[0], STAGES[1] | {"by_group": {"a": {"mean": 0.5}}}]
    written = beside_contact(route | {"by_group": {"a": factors}}, stages)
    assert_same_curves(beside_contact(route, interventions=knobs), written, 1e-7)


def test_imports_have_a_susceptibility():
    travel = {"kind": "imports", "rate": 50_000, "end": 1}
    advice = {"kind": "scale", "routes": ["travel"], "groups": ["a"], "start": 0.5}
    model = build(
        {"travel": travel},
        groups=GROUPS,
        interventions=[advice | {"factors": {"susceptibility": 0.2}}],
    )
    curves = er.solve(model, times=[1])
    left = [curves.group(name)["S"][0] for name in GROUPS]
    assert left == pytest.approx(0.95 * np.exp([-0.3, -0.5]))


def test_mosquitoes_in_one_place_make_that_places_epidemic():
    route = vector(1.5, incubation=0.5)
    whole = er.solve(build({"r": route}), until=10)
    place = er.solve(build({"r": route | {"groups": ["a"]}}, groups=GROUPS), until=10)
    np.testing.assert_allclose(place.group("a")["S"], whole["S"], atol=1e-7)
    np.testing.assert_allclose(place.group("b")["S"], 0.95)


@each_route
def test_a_late_seeding_moves_the_epidemic(route):
    times = np.array([0, 0.5, 3, math.inf])
    early = er.solve(beside_contact(route), times=times)
    model = beside_contact(route, seeding={"time": 40})
    late = er.solve(model, times=[39, *(40 + times)])
    assert (late["S"][0], late["E"][0]) == (1, 0)
    for name, values in series(early).items():
        np.testing.assert_allclose(series(late)[name][1:], values, atol=1e-7, err_msg=name)
    assert late.reproduction[1:] == pytest.approx(early.reproduction, rel=1e-5)
    ever = intervals(model._system, np.array([39.0, 40.0])).ever_infected.sum(axis=1)
    assert ever == pytest.approx([0, 0.05])


@pytest.mark.parametrize("kind", ["network", "households"])
def test_imports_before_a_late_seeding_are_refused_where_they_would_not_be_exact(kind):
    routes = {"r": ROUTES[kind], "travel": {"kind": "imports", "rate": 1, "end": 9}}
    with pytest.raises(er.InputError, match=r"seeding\.time: .* use simulate"):
        er.solve(build(routes, seeding={"time": 2}), until=5)


def test_shares_of_stages():
    stages = [{"name": "I", "mean": 1}, {"name": "late", "mean": 1}]
    model = build({"r": mass_action(2)}, stages, seeding={"stage": {"I": 0.3, "late": 0.7}})
    curves, facts = er.solve(model, times=[0, math.inf]), er.analyze(model)
    assert (curves["I"][0], curves["late"][0]) == pytest.approx((0.015, 0.035))
    assert facts.final_size_method == "relation"
    assert facts.final_size == pytest.approx(curves.final_size)
    assert facts.outbreak_probability == pytest.approx(0.3 * 0.5)


@pytest.mark.filterwarnings("ignore:.*(A risk is a chance|do not apply)")
def test_a_risk_is_at_most_one():
    model = er.load(TESTS / "equations" / "faults" / "risk-above-one.toml")
    assert er.analyze(model).r0 == pytest.approx(0.8 * math.sqrt(0.9))

    def raised(risk, factor):
        route = encounters(risk, {"values": [1, 3], "shares": [0.5, 0.5]})
        return build({"r": route | {"by_group": {"a": {"susceptibility": factor}}}}, groups=GROUPS)

    capped, exact = raised(0.5, 7), raised(0.5, 2)
    assert_same_curves(capped, exact, 1e-8)
    for figure in ("r0", "growth_rate", "final_size", "outbreak_probability"):
        assert getattr(er.analyze(capped), figure) == pytest.approx(
            getattr(er.analyze(exact), figure)
        )


def test_the_peaks_of_groups_are_those_of_a_fine_solve():
    model, times = example("village"), np.linspace(0, 300, 6001)
    curves = er.solve(model, times=times)
    for name, share, peaks in zip(
        ("adults", "children"),
        (0.6, 0.4),
        Epidemic(model._system).peaks_of([[0], [1]]),
        strict=True,
    ):
        own = curves.group(name)
        incidence = sum(own.incidence.values()) / times[1]
        pairs = (
            (peaks.incidence, incidence),
            (peaks.prevalence, own["latent"] + own["ill"]),
            (peaks.stages[1], own["ill"]),
        )
        for peak, curve in pairs:
            assert peak.height == pytest.approx(share * curve.max(), rel=1e-3)
            assert peak.time == pytest.approx(times[curve.argmax()], abs=0.1)


def test_r_in_the_end_is_a_mean_over_short_seasons_too():
    seasons = [
        {"transmission": {"period": period, "peak": 0, "amplitude": 1}} for period in (32, 1)
    ]
    routes = {f"r{i}": mass_action(0.2, season=season) for i, season in enumerate(seasons)}
    curves = er.solve(build(routes), times=[math.inf])
    assert curves.reproduction[0] == pytest.approx(0.4 * curves["S"][0])
