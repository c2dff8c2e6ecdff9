"""The keyword `groups`, R over time, drift, and the report's one pass."""

import math

import numpy as np
import pytest
import xarray as xr

import epiroutes as er
from epiroutes._studies import overview
from tests.support import assert_mean_is, build, mass_action

QUICK = {"seed": 1, "workers": 1}
APART = {"north": {"north": 1}, "south": {"south": 1}}


def towns(**more):
    """They never meet. R0 is a + b in the north, and 1.5 times that in the south."""
    each = {"targets": APART, "by_group": {"south": {"infectivity": 1.5}}}
    return build(
        {"first": mass_action("a", **each), "second": mass_action("b", **each)},
        population={"size": 10**6, "initial_cases": 1000},
        groups={"north": 0.25, "south": 0.75},
        parameters={"a": 1.5, "b": 0.5},
        priors={"a": [1.4, 2], "b": [0.2, 0.6]},
        scenarios={"blocked": {"without": ["second"]}},
        **more,
    )


def test_each_study_of_a_group_is_that_of_the_town_alone(final_size):
    found = er.uncertainty(towns(), 4, groups=["north"], **QUICK)
    a, b = found["value"].values.T
    infections = final_size(a + b) - 1e-3
    np.testing.assert_allclose(found["final_size"], final_size(a + b), 1e-6)
    np.testing.assert_allclose(found["peak"], 1 - (1 + np.log(0.999 * (a + b))) / (a + b), 1e-5)
    averted = final_size(a + b) - final_size(a)
    np.testing.assert_allclose(found["prevented"].sel(route="second"), averted / infections, 1e-5)
    np.testing.assert_allclose(found["r0"], 1.5 * (a + b))
    compared = er.compare(towns(), 4, groups="north", **QUICK)
    np.testing.assert_allclose(compared["averted"][1], 250_000 * averted, 1e-5)
    np.testing.assert_allclose(compared["incidence"][0].sum("t"), 250_000 * infections, 2e-3)
    alone = build(
        {"first": mass_action("a"), "second": mass_action("b")},
        population={"size": 250_000, "initial_cases": 250},
        **{key: towns().to_dict()[key] for key in ("parameters", "priors")},
    )
    indices = er.sensitivity(towns(), 4, groups=["north"], **QUICK)
    xr.testing.assert_allclose(indices, er.sensitivity(alone, 4, **QUICK), atol=1e-4)


@pytest.mark.parametrize(
    ("groups", "words"), [(["nort"], 'mean "north"'), ([], "list"), (3, "list")]
)
def test_wrong_groups_are_refused(groups, words):
    with pytest.raises(er.InputError, match=f"groups: .*{words}"):
        er.compare(towns(), groups=groups)


def test_r_over_time_is_each_draws_r0_times_its_susceptibles():
    model = build({"m": mass_action("b")}, parameters={"b": 2}, priors={"b": [2, 3]})
    found = er.uncertainty(model, 4, reproduction=True, until=6, points=4, **QUICK)
    susceptible = 0.95 - found["incidence"].sum("route").cumsum("t") / found.attrs["size"]
    np.testing.assert_allclose(found["reproduction"], found["r0"] * susceptible, 1e-5)


CAMP = {"groups": {"north": 0.04, "south": 0.96}, "seeding": {"groups": ["north"]}}
ONLY_IN_THE_CAMP = mass_action(2, targets=APART, by_group={"south": {"infectivity": 0}})


@pytest.mark.parametrize(
    ("route", "people", "keys"),
    [
        (mass_action(2), {"size": 400}, {}),
        (mass_action(20), {"size": 4000, "initial_immune": 0.9}, {}),
        (ONLY_IN_THE_CAMP, {"size": 10_000}, CAMP),
    ],
)
def test_r_with_chance_is_of_each_runs_own_susceptibles(route, people, keys):
    """Each time, R is 2 among 400 who can be infected."""
    model = build({"m": route}, population=people | {"initial_cases": 1}, **keys)
    found = er.uncertainty(model, 20, chance=True, reproduction=True, until=9, points=4, **QUICK)
    susceptible = 1 - (1 + found["incidence"].sum("route").cumsum("t")) / 400
    assert susceptible.min() < 0.5 < 0.95 < susceptible.isel(t=-1).max()  # Some die out.
    np.testing.assert_allclose(found["reproduction"], 2 * susceptible, 1e-5)


def test_each_draw_carries_the_drift_on_and_its_scenarios_share_the_path():
    population = {"size": 10**12, "initial_cases": 100}
    drift = {"sd": 0.1, "every": 1, "path": [0.3]}
    keys = {"parameters": {"idle": 1}, "scenarios": {"same": {"set": {"idle": 2}}}}
    model = build({"m": mass_action(0.2)}, None, population, drift=drift, **keys)
    found = er.uncertainty(model, 100, times=[1.5, 5.5], reproduction=True, **QUICK)
    known, later = np.log(found["reproduction"].values.T / 0.2)
    np.testing.assert_allclose(known, 0.3, 1e-6)
    assert_mean_is((later - 0.3) ** 2, 4 * 0.1**2)
    compared = er.compare(model, 5, **QUICK)
    assert len(np.unique(compared["infections"])) == 5
    assert not compared["averted"].any()


def test_the_reports_one_pass_gives_what_the_studies_give(monkeypatch, final_size):
    monkeypatch.setattr(overview, "_DRAWS", 4)
    monkeypatch.setattr(overview, "_SOBOL_DRAWS", 4)
    model = towns(report={"totals": {"both": ["first", "second"]}, "groups": ["north"]})
    times = np.linspace(0, 20, 5)
    found = overview.overview(model, times, **QUICK)
    for ours, study in [(found.uncertainty, er.uncertainty), (found.comparison, er.compare)]:
        xr.testing.assert_allclose(ours, study(model, 4, times=times, **QUICK), 1e-6, 1e-3)
    indices = er.sensitivity(model, 4, **QUICK).sel(outcome=found.sensitivity["outcome"])
    xr.testing.assert_allclose(found.sensitivity, indices, atol=1e-4)
    own, drawn = found.outcomes(groups=["north"])
    assert own["infected"] == pytest.approx(250_000 * final_size(2))
    assert (own["share:both"], own["prevented:both"]) == pytest.approx((1, 1))
    assert own["peak:I"] == pytest.approx(250_000 * (1 - (1 + math.log(1.998)) / 2), 1e-5)
    assert len(drawn["peak_time"]) == 4
    averted = found.averted("blocked", ["south"]).own["infections"]
    assert averted == pytest.approx(750_000 * (final_size(3) - final_size(2.25)), 1e-5)
