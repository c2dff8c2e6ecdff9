"""Studies in which a draw is a run too."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import epiroutes as er
from epiroutes._studies.engines.sharing import first_difference
from tests.support import assert_mean_is, assert_same_mean, build, mass_action

QUICK = {"seed": 1, "workers": 1}
TRACING = {"kind": "tracing", "stage": "I", "detection": 1, "isolation": 1, "coverage": 0}


def scale(factor, start, **more):
    factors = {"transmission": factor}
    return {"kind": "scale", "routes": ["m"], "factors": factors, "start": start, **more}


def doses(count, start, **more):
    return {"kind": "vaccination", "doses": count, "start": start, **more}


def town(rate=2, cases=20, size=2000, **more):
    population = {"size": size, "initial_cases": cases}
    return build({"m": mass_action("b")}, None, population, parameters={"b": rate}, **more)


def test_runs_avert_what_the_equations_miss_in_a_trough_and_those_say_so():
    control = {"control": {"interventions": [scale(0.2, 2, end=38)]}}
    model = town(cases=100, size=100_000, scenarios=control)
    with pytest.warns(er.InputWarning, match='"control": the epidemic returns.*chance=True'):
        assert er.compare(model)["averted"][1] < 1000
    found = er.compare(model, 20, chance=True, **QUICK)
    assert (found["averted"][1] / found["infections"][0]).mean() == pytest.approx(0.977, abs=0.005)
    assert found["over"][1].max() < 38


def test_a_scenario_shares_the_run_until_it_differs_and_has_its_own_distribution():
    scenarios = {
        "late": {"interventions": [scale(0.3, 2)]},
        "early": {"interventions": [doses(800, 1)]},
        "other": {"set": {"b": 1.5}},
        "same": {"set": {"b": 2}},
    }
    model = town(scenarios=scenarios)
    found = er.compare(model, 60, chance=True, times=[0.99, 1.99, 4], **QUICK)
    same_as_baseline = (found["incidence"] == found["incidence"][0]).all("draw")
    assert same_as_baseline.values.sum(axis=1).tolist() == [3, 2, 1, 0, 3]
    for name in ["baseline", *scenarios]:
        runs = er.simulate(model.scenario(name), runs=400, times=[math.inf], **QUICK)
        assert_same_mean(found["infections"].sel(scenario=name).values, 2000 * runs.final_size - 20)
    assert found["doses"].max("draw").values.tolist() == [0, 0, 800, 0, 0]


@pytest.mark.parametrize(
    ("scenario", "time"),
    [
        ({"set": {"interventions.0.end": 7}}, 7),
        ({"set": {"interventions.0.start": 1}}, 1),
        ({"interventions": [doses(9, 5, delay=3)]}, 5),
        ({"interventions": [TRACING | {"start": 4}]}, 4),
        ({"interventions": [scale(1, 2)]}, math.inf),
        ({"set": {"population.size": 99}}, 0),
        ({"without": ["m"]}, 0),
    ],
)
def test_the_first_difference(scenario, time):
    model = town(interventions=[scale(0.5, 3)], scenarios={"s": scenario})
    assert first_difference(model, model.scenario("s")) == time


def test_tracing_in_one_scenario_takes_chance_unasked_and_counts_the_work():
    model = town(scenarios={"trace": {"interventions": [TRACING | {"start": 0}]}})
    found = er.compare(model, 10, **QUICK).sel(scenario="trace")
    assert (found["infections"] == 0).all()  # Everyone is isolated at once.
    assert (found["found"] == 20).all()
    assert (found["work"].sel(task="found")[:, -1] == 20).all()
    with pytest.raises(er.InputError, match="cannot follow who infected whom"):
        er.compare(model, chance=False)
    assert "over" not in er.uncertainty(
        town(priors={"b": [2, 3]}, scenarios=model.to_dict()["scenarios"]), 2, **QUICK
    )


def test_uncertainty_with_chance_has_the_outcomes_of_runs():
    found = er.uncertainty(town(run={"chance": True}), 80, times=[1], **QUICK)
    runs = er.simulate(town(), runs=600, times=[*np.linspace(0, 20, 401), math.inf], **QUICK)
    assert_same_mean(found["final_size"].values, runs.final_size)
    assert_same_mean(found["over"].values, runs.last_infection)
    assert_same_mean(found["peak"].values, runs["I"].max(axis=1))


def test_chance_and_groups_are_part_of_a_checkpoint_and_the_report_table_is_not(tmp_path):
    keys = {"groups": {"a": 0.5, "b": 0.5}, "scenarios": {"s": {"set": {"b": 3}}}}
    options = {"draws": 3, "checkpoint": tmp_path, **QUICK}
    first = er.compare(town(**keys), chance=True, groups=["a"], **options)
    from_the_file = town(**keys, run={"chance": True}, report={"groups": ["b"]})
    xr.testing.assert_identical(er.compare(from_the_file, groups="a", **options), first)
    with pytest.raises(er.InputError, match="another choice of chance"):
        er.compare(town(**keys), groups=["a"], **options)
    with pytest.raises(er.InputError, match="other groups"):
        er.compare(from_the_file, **options)


# One case, who transmits at the rate 1 and recovers at the rate 1, and has infected nobody by 1.
QUIET = {"kind": "counts", "file": pd.DataFrame({"t": [0, 0.5], "cases": [0, 0]})}
QUIET |= {"noise": "binomial", "reporting": 1}
STILL_ILL = math.exp(-2) / (math.exp(-2) + (1 - math.exp(-2)) / 2)


def quiet_town(**more):
    return town(1, 1, 1000, observations={"seen": QUIET}, run={"until": 5}, **more)


def test_conditional_runs_agree_with_the_data_and_have_the_posterior_state():
    runs = er.simulate(quiet_town(), runs=120, times=[0, 0.999, 1, 4], conditional=True, **QUICK)
    assert not runs.infections["m"][:, 1].any()
    assert runs.infections["m"][:, 3].any()
    assert_mean_is(1000 * runs["I"][:, 2], STILL_ILL)


def test_conditional_runs_take_a_draw_each_and_know_their_flare_ups():
    draws = {"file": pd.DataFrame({"n": [1000, 2000]})}
    imports = {"i": {"kind": "imports", "rate": 0.5, "end": 9}}
    population = {"size": "n", "initial_cases": 0}
    model = build(
        imports, None, population, parameters={"n": 1500}, draws=draws, observations={"seen": QUIET}
    )
    runs = er.simulate(model, runs=12, times=[1.5, 3], conditional=True, **QUICK)
    people = runs.to_xarray(counts=True)
    assert sorted((people["S"] + people["I"] + people["R"])[:, 0]) == [1000] * 6 + [2000] * 6
    np.testing.assert_array_equal(runs.flare_ups("I", 1), people["via:i"][:, 1] > 0)


def test_a_fitted_past_gives_the_state_now():
    found = er.uncertainty(quiet_town(), 120, chance=True, **QUICK)
    assert (found["infected_so_far"] == 1).all()
    assert_mean_is(found["infected_now"].values, STILL_ILL)
    np.testing.assert_array_equal(found["over_now"], 1 - found["infected_now"])
    # A case who is still ill infects nobody with the chance 1/2.
    assert_mean_is((found["over"] <= 1).values, 1 - STILL_ILL / 2)


def test_a_change_dated_before_the_last_data_takes_effect_from_then():
    scenarios = {"stop": {"without": ["m"]}, "doses": {"interventions": [doses(1000, 0.2)]}}
    with pytest.warns(er.InputWarning, match='"stop" and "doses".*takes effect from the last data'):
        found = er.compare(
            quiet_town(scenarios=scenarios), 60, chance=True, times=[0.5, 2], **QUICK
        )
    assert found["infections"].any("draw").values.tolist() == [True, False, False]
    assert found["work"].sel(scenario="doses", task="doses", draw=0).values.tolist() == [0, 1000]


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ({"set": {"interventions.0.start": 0.1}}, "differs only before the last data"),
        ({"set": {"interventions.1.doses": 20}}, "changes a campaign that began"),
        ({"set": {"stages.I.rate": 2}}, "changes the stages"),
        ({"set": {"population.size": 500}}, "changes the population"),
    ],
)
def test_a_scenario_with_another_past_is_refused(scenario, reason):
    model = quiet_town(interventions=[scale(0.5, 0.5), doses(9, 0.5)], scenarios={"s": scenario})
    with pytest.raises(er.InputError, match=f'"s" cannot share.*{reason}.*chance=False'):
        er.compare(model, chance=True, **QUICK)


def test_it_is_over_while_nobody_is_infected_though_imports_go_on():
    imports = {"i": {"kind": "imports", "rate": 0.5, "end": 30}}
    model = build(imports, None, {"size": 1000, "initial_cases": 0}, observations={"seen": QUIET})
    found = er.uncertainty(model, 8, chance=True, **QUICK)
    assert (found["over"] > 1).all()
    assert (found["over_now"] == 1).all()


def test_a_forecast_follows_a_scenario_that_brings_the_first_vaccine():
    model = quiet_town(scenarios={"all": {"interventions": [doses(1000, 1)]}})
    usual, vaccinated = (
        er.forecast(model, horizon=3, draws=100, chance=True, scenario=name, **QUICK)["value"]
        for name in (None, "all")
    )
    assert vaccinated.max() == 0 < usual.max()
