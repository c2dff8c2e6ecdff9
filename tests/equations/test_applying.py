"""The equations know when they do not apply. All numbers are made up."""

import math
import warnings

import numpy as np
import pytest

import epiroutes as er
from epiroutes._base.errors import About, overheard
from epiroutes._equations import Epidemic, Fragility, solved
from tests.support import (
    PAPER,
    TESTS,
    build,
    command,
    encounters,
    example,
    mass_action,
    network,
    vector,
)

FAULTS = TESTS / "equations" / "faults"


def fragility(model):
    return Epidemic(model._system).fragility


def cases(count, size=100_000):
    return {"size": size, "initial_cases": count}


def pause(routes, start, end, factor=0.1, **more):
    return {
        "kind": "scale",
        "routes": routes,
        "start": start,
        "end": end,
        "factors": {"transmission": factor},
    } | more


def towns(leak, **more):
    targets = {"a": {"a": 1 - leak, "b": leak}, "b": {"a": leak, "b": 1 - leak}}
    routes = {"contact": mass_action(2, targets=targets)}
    return build(routes, population=cases(200), groups={"a": 0.5, "b": 0.5}, **more)


@pytest.mark.parametrize("name", [*PAPER, "zika", "ebola", "mpox", "city", "homes", "village"])
def test_it_is_silent_on_the_examples(name):
    model = example(name)
    with overheard(silently=True) as heard:
        er.solve(model), er.analyze(model).peak
    assert not heard


def test_a_return_from_a_trough_is_named_whatever_the_times():
    model = er.load(FAULTS / "trough.toml").scenario("control")
    said = set()
    for times in ([400], np.arange(401), [math.inf], [0, 100, math.inf]):
        with overheard(silently=True) as heard:
            er.solve(model, times=times)
        said |= set(heard)
    (warning,) = said
    assert "2e-07 of a person near time 190" in warning
    assert "simulate" in warning
    assert {About.FINAL_SIZE, About.PEAK} <= warning.about
    assert not solved(model, np.array([150.0])).fragility  # The fall is still right.
    with pytest.warns(er.InputWarning, match="less than one infected person"):
        er.analyze(model)


def test_a_trough_is_not_hidden_by_people_who_hardly_transmit():
    stages = [{"name": "I", "mean": 1}, {"name": "late", "mean": 100}]
    routes = {"contact": mass_action(2), "sex": {"kind": "mass-action", "rates": {"late": 1e-7}}}
    model = build(routes, stages, cases(500), interventions=[pause(["contact"], 1, 30)])
    assert er.solve(model, times=[30])["late"][0] * 100_000 > 1000
    assert fragility(model) == Fragility.TROUGH


def test_mosquitoes_can_carry_an_epidemic_over_a_pause():
    def model(lifespan):
        route = vector(1, death_rate=1 / lifespan, to_human=2 / lifespan, per_person=1)
        stop = pause(["bites"], 1, 20) | {"factors": {"biting": 0}}
        return build({"bites": route}, population=cases(500), interventions=[stop])

    assert (fragility(model(1)), fragility(model(50))) == (Fragility.TROUGH, Fragility.NONE)


def test_steady_imports_bridge_a_trough():
    def model(rate):
        routes = {"contact": mass_action(2), "travel": {"kind": "imports", "rate": rate, "end": 60}}
        return build(routes, population=cases(200), interventions=[pause(["contact"], 1, 30)])

    assert (fragility(model(0.01)), fragility(model(5))) == (Fragility.TROUGH, Fragility.NONE)


def test_a_town_that_is_seldom_reached():
    seeding = {"groups": ["a"]}
    assert fragility(towns(1e-6, seeding=seeding)) == Fragility.CROSSING
    assert not fragility(towns(0.02, seeding=seeding))
    assert not fragility(towns(1e-6))
    assert not fragility(towns(0, seeding=seeding))


def test_a_trough_in_one_town_while_the_other_goes_on():
    stop = pause(["contact"], 0.5, 12, groups=["b"]) | {"factors": {"infectivity": 0}}
    assert '"b"' in Epidemic(towns(0, interventions=[stop])._system).caveat()


@pytest.mark.parametrize(
    "route",
    [
        mass_action(1.3),
        network(1, 4),
        encounters(0.5, {"family": "gamma", "mean": 1, "shape": 0.3}),
        vector(0.8),
    ],
    ids=lambda route: route["kind"],
)
def test_it_warns_where_the_branching_process_often_dies_out(route):
    for count in (1, 2, 4, 8, 16, 32, 64):
        model = build({"r": route}, population=cases(count, 1_000_000))
        dies_out = 1 - er.Analysis(model)._takeoff_probability
        if not 0.04 < dies_out < 0.25:
            assert bool(fragility(model)) == (dies_out > 0.1), (count, dies_out)


def test_the_analysis_warns_once_when_a_size_is_read():
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        facts = er.analyze(build({"r": mass_action(2)}, population=cases(1)))
        assert (facts.r0, heard) == (2, [])
        assert facts.final_size > facts.peak
    (warning,) = heard
    assert "few cases" in str(warning.message)
    assert warning.filename == __file__


def test_a_campaign_that_stops_the_outbreak_stands_by_its_chance():
    with overheard(silently=True) as heard:
        er.analyze(er.load(TESTS / "report" / "vaccinated.toml"))
    (warning,) = (each for each in heard if About.OUTBREAK_CHANCE in each.about)
    assert "if nothing is done" in warning


def test_a_model_too_large_for_the_equations_is_refused_before_any_long_work(monkeypatch):
    monkeypatch.setattr("epiroutes._equations.packing.MOST_VARIABLES", 3)
    monkeypatch.delattr("epiroutes._analysis.analysis.Reproduction")
    refused = command("analyze", "combined")
    assert (refused.status, "variables" in refused.err) == (2, True)


def test_tracing_is_refused_by_the_equations_but_leaves_the_baseline():
    tracing = {"kind": "tracing", "stage": "I", "detection": 0.5, "isolation": 0.9}
    model = build({"r": mass_action(2)}, interventions=[tracing])
    with pytest.raises(er.InputError, match=r"tracing .* Use simulate"):
        er.solve(model)
    with pytest.warns(er.InputWarning, match="leaves tracing out"):
        facts = er.analyze(model)
    for figure in ("final_size", "peak", "peak_incidence"):
        with pytest.raises(er.InputError, match="Use simulate"):
            getattr(facts, figure)
    figures = facts._as_json()
    assert (figures["r0"], figures["final_size"], figures["routes"]["r"]["share"]) == (
        2,
        None,
        None,
    )
    assert "R0" in facts._repr_html_()
