"""Seeding, doses, knobs for groups, the cap on a risk, and flare-ups."""

import math
import pickle

import numpy as np
import pytest

import epiroutes as er
from tests.simulation.chain import assert_drawn_from, distribution, replaced
from tests.simulation.kinds import KINDS, timed_contacts
from tests.simulation.test_few_people import HALVES, UNTIL, ever_by_half, one_case
from tests.support import (
    assert_mean_is,
    assert_same_mean,
    build,
    encounters,
    mass_action,
    network,
    series,
    vector,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*stubs", "ignore:.*risk")
STAGES = [{"name": "E", "mean": 0.5}, {"name": "I", "mean": 1}]


def scale(factors, start, routes=("r",), **more):
    owner = {"stages": ["I"]} if "leaving" in factors else {"routes": list(routes)}
    return {"kind": "scale", "factors": factors, "start": start, **owner, **more}


def assert_follows_equations(simulate, model, times):
    runs, expected = simulate(model, runs=30, seed=1, times=times), er.solve(model, times=times)
    for group in HALVES:
        for name, values in series(runs.group(group)).items():
            # The mean of runs differs from the equations by about 10 / size.
            assert_mean_is(values, series(expected.group(group))[name], 5e-4, (group, name))


@pytest.mark.parametrize("kind", [k for k in KINDS if "given" not in k and "timed" not in k])
def test_control_of_one_group_follows_the_equations(simulate, kind):
    route = KINDS[kind](300 if kind == "imports" else 1)
    changes = [
        scale({"susceptibility": 0.2}, 0.5, groups=["a"], ramp=0.3),
        scale({"susceptibility": 1.5}, 0.2, groups=["b"], end=1),
        scale({"leaving": 2}, 1, groups=["a"]),
        *[scale({"infectivity": 2}, 0.7, groups=["b"], end=2, ramp=0.2)] * (kind != "imports"),
    ]
    population = {"size": 20_000, "initial_infected": 0.05}
    model = build({"r": route}, STAGES, population, groups=HALVES, interventions=changes)
    assert_follows_equations(simulate, model, [1, 2, 4])


def test_doses_late_seeding_and_local_mosquitoes_follow_the_equations(simulate):
    doses = {"kind": "vaccination", "efficacy": 0.8, "start": 0.5, "end": 2}
    model = build(
        {
            "r": network(1, {1: 0.5, 5: 0.5}),
            "v": vector(1, groups=["b"]),
            "i": {"kind": "imports", "rate": 500, "end": 1},
        },
        STAGES,
        {"size": 20_000, "initial_infected": 0.05, "initial_immune": 0.1},
        groups=HALVES,
        seeding={"time": 1.2, "stage": {"E": 0.3, "I": 0.7}},
        interventions=[
            doses | {"doses": 12_000, "groups": ["b", "a"], "priority": True, "delay": 0.4},
            doses | {"doses": 2000, "top": {"r": 0.25}},
            doses | {"coverage": 0.2},
        ],
    )
    assert_follows_equations(simulate, model, [1, 1.2, 2, 5])


def test_initial_cases_appear_at_their_time_in_their_shares(simulate):
    seeding = {"time": 1, "stage": {"E": 0.3, "I": 0.7}}
    model = build({"r": mass_action(2)}, STAGES, {"size": 50, "initial_cases": 10}, seeding=seeding)
    runs = simulate(model, runs=20, seed=1, times=[0.99, 1])
    for name, expected in {"S": [50, 40], "E": [0, 3], "I": [0, 7]}.items():
        assert (np.rint(50 * runs[name]) == expected).all()
    assert np.isnan(simulate(model, runs=2, seed=1, times=[0.5]).last_infection).all()


def test_late_initial_cases_take_their_place_in_the_log_and_among_timed_contacts():
    routes = {
        "c": timed_contacts(1, [("p", "early", 1), ("p", "q", 2), ("q", "r", 2)]),
        "i": {"kind": "imports", "rate": 3, "end": 2},
    }
    model = build(routes, population={"size": 10**5}, seeding={"people": ["p"], "time": 2})
    events = er.simulate(model, runs=1, seed=1, times=[5], events=True).events(0)
    assert events["t"].is_monotonic_increasing
    assert len(events) > 2
    assert sorted(events["infected"][events["t"] == 2]) == ["p", "q"]


@pytest.mark.parametrize("doses", [0, 3, 50])
def test_doses_are_drawn_without_replacement(simulate, doses):
    """All are exposed, or none is: either way the doses go to as many people."""
    campaign = {"kind": "vaccination", "doses": doses, "start": 0.5, "end": 1}
    for rate in (0, 1000):
        routes = {"i": {"kind": "imports", "rate": rate, "start": 1, "end": 2}}
        population = {"size": 10, "initial_cases": 0}
        model = build(routes, None, population, groups=HALVES, interventions=[campaign])
        runs = simulate(model, runs=200, seed=1, times=[3])
        assert (np.rint(10 * runs["immune"]) == min(doses, 10)).all()


def test_a_risk_is_capped_at_each_stage_group_and_time(simulate):
    def risk(own, target):
        """As the name of a factor in time."""
        return own * (3 if target >= 2 else 1), target >= 2

    def capped(base, in_b):
        return lambda t: min(1, base * (2 if t >= 1 else 1) * (0.3 if in_b and t >= 1.5 else 1))

    def moves(status):
        for person, stage in enumerate(status):
            if stage in "IJ":
                yield replaced(status, person, {"I": "J", "J": "R"}[stage]), 1, None
            for own, chance in {"I": 0.7, "J": 0.2}.items() if stage == "S" else ():
                yield (
                    replaced(status, person, "I"),
                    1.5 * status.count(own) / 4,
                    risk(chance, person),
                )

    route = encounters(0.7, 1.5, by_group={"b": {"susceptibility": 3}})
    route["risks"]["J"] = 0.2
    model = build(
        {"r": route},
        [{"name": "I", "rate": 1}, {"name": "J", "rate": 1}],
        {"size": 4, "initial_cases": 1},
        groups=HALVES,
        interventions=[
            scale({"transmission": 2}, 1),
            scale({"susceptibility": 0.3}, 1.5, groups=["b"]),
        ],
    )
    factors = {key: capped(*key) for key in (risk(r, p) for r in (0.7, 0.2) for p in (0, 2))}
    chances = distribution(one_case(4), moves, UNTIL, ever_by_half, factors)
    runs = simulate(model, runs=200_000, seed=1, times=[UNTIL])
    assert_drawn_from(chances, *(2 * runs.group(name).final_size for name in HALVES))


@pytest.mark.parametrize(("factor", "chance"), [(0.25, 0.5), (0.9, 1)])
def test_a_timed_contact_is_capped_after_its_groups_knobs(simulate, factor, chance):
    route = timed_contacts(0.5, [("p", "q", 1)]) | {"by_group": {"b": {"susceptibility": 4}}}
    model = build(
        {"r": route},
        [{"name": "I", "mean": 1e9}],
        {"people": {"p": "a", "q": "b"}},
        seeding={"people": ["p"]},
        interventions=[scale({"infectivity": factor}, 0.5, groups=["a"])],
    )
    assert_mean_is(simulate(model, runs=5000, seed=1, times=[2]).group("b").final_size, chance)


def test_flare_ups_do_not_depend_on_the_output_times(simulate):
    routes = {"i": {"kind": "imports", "rate": 0.16, "end": 365}}
    model = build(routes, [{"name": "I", "mean": 7}], {"initial_cases": 0}, groups=HALVES)
    rng, expected = np.random.default_rng(0), []
    for _ in range(3000):  # Poisson arrivals in one group, and exponential stays.
        entries = np.sort(rng.uniform(0, 365, rng.poisson(0.08 * 365)))
        exits = np.maximum.accumulate(np.r_[0, entries + rng.exponential(7, len(entries))])
        expected.append((entries - exits[:-1] >= 42).any())
    for times in (np.arange(0, 372, 53), [math.inf]):
        runs = pickle.loads(pickle.dumps(simulate(model, runs=3000, seed=2, times=times)))
        assert_same_mean(runs.group("a").flare_ups("I"), expected)
        assert runs.flare_ups("I").mean() < 0.2
