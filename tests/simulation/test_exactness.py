"""Among a few people the equations do not apply, and the simulator must still be right."""

import itertools
import math

import numpy as np
import pytest

import epiroutes as er
from tests.simulation import master_equation as exact
from tests.simulation.naive import every_mosquito
from tests.support import SIGMAS, assert_mean_is, assert_same_mean, build, unshipped

pytestmark = pytest.mark.filterwarnings("ignore:.*of the stubs")
RUNS = 400_000
_naive_runs = {}  # They are slow, and serve both whole and paused runs.


def assert_final_sizes(simulate, expected, people, network, beta=0.0, **more):
    routes = {
        "sexual": {"kind": "network", "rates": exact.RATES, **network},
        "contact": {"kind": "mass-action", "rates": {"I1": beta}},
    }
    model = build(routes, exact.STAGES, {"size": people, "initial_cases": 1}, **more)
    sizes = np.rint(simulate(model, runs=RUNS, seed=1, times=[math.inf]).final_size * people)
    observed = np.bincount(sizes.astype(int), minlength=people + 1) / len(sizes)
    error = np.sqrt(expected * (1 - expected) / len(sizes))
    assert expected.sum() == pytest.approx(1)
    assert np.all(np.abs(observed - expected) <= SIGMAS * error), (observed, expected)


def test_a_given_network_with_mass_action(
    simulate,
):
    pairs = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)]
    assert_final_sizes(
        simulate, exact.final_sizes(6, [pairs], beta=1.5), 6, {"edges": pairs}, beta=1.5
    )


@pytest.mark.parametrize(
    ("degrees", "stubs"), [(3, [0, 1, 2, 3] * 3), ({1: 0.6, 3: 0.4}, [0, 1, 2, 3, 3, 3, 4, 4, 4])]
)
def test_pairing_on_demand_drops_loops_repeats_and_leftovers(simulate, degrees, stubs):
    people = max(stubs) + 1
    expected = exact.final_sizes(people, exact.pairings(stubs), beta=0.5)
    assert_final_sizes(simulate, expected, people, {"degrees": degrees}, beta=0.5)


def test_two_groups_of_unequal_susceptibility(
    simulate,
):
    men, women = [0, 0, 1, 1], [2, 2, 3, 3]
    networks = [zip(men, order, strict=True) for order in itertools.permutations(women)]
    expected = exact.final_sizes(4, networks, susceptibility=[0.3, 0.3, 1, 1])
    network = {
        "degrees": 2,
        "mixing": {"m": {"w": 1}, "w": {"m": 1}},
        "by_group": {"m": {"susceptibility": 0.3}},
    }
    assert_final_sizes(simulate, expected, 4, network, groups={"m": 0.5, "w": 0.5})


def test_assortativity_keeps_a_share_of_stubs_for_equal_degrees(
    simulate,
):
    low, high = [0, 1, 2, 3], [4, 4, 4, 4]
    networks = [
        [(low[i], low[j]), *rest]
        for i, j in itertools.combinations(range(4), 2)
        for rest in exact.pairings([low[k] for k in range(4) if k not in (i, j)] + high[:2])
    ]
    network = {"degrees": {1: 0.8, 4: 0.2}, "assortativity": 0.5}
    assert_final_sizes(simulate, exact.final_sizes(5, networks), 5, network)


@pytest.mark.parametrize("mixing", [None, "measured"])
def test_turnover_from_a_given_network(simulate, mixing):
    pairs = [(0, 1), (1, 2), (2, 3), (3, 4)]
    kind = (lambda person: person in (0, 4)) if mixing else (lambda person: 0)
    expected = exact.final_sizes(5, [pairs], turnover=2, kind=kind)
    assert_final_sizes(
        simulate, expected, 5, {"edges": pairs, "turnover": 2, "degree_mixing": mixing}
    )


def test_turnover_on_a_drawn_network(
    simulate,
):
    expected = exact.final_sizes(4, exact.pairings([0, 1, 2, 3] * 2), turnover=1.5)
    assert_final_sizes(simulate, expected, 4, {"degrees": 2, "turnover": 1.5})


@pytest.mark.parametrize("varying", [False, True])
def test_the_mosquito_shortcut_agrees_with_following_every_mosquito(simulate, varying):
    def knob(amplitude, factor):
        def value(t):
            ramp = np.where((t >= 1) & (t < 3), 1 + (factor - 1) * -np.expm1(-(t - 1) / 0.5), 1)
            return (1 + amplitude * np.cos(2 * np.pi * (t - 0.5) / 2)) * ramp

        return value if varying else np.ones_like

    knobs = {"biting": (0.6, 0.5), "births": (1.0, 2.0), "deaths": (0.5, 0.1)}
    route = {"kind": "vector", "rates": {"I": 12}, "to_human": 2, "per_person": 0.7}
    route |= {"death_rate": 1, "incubation": 0.25}
    interventions = [{"kind": "vaccination", "coverage": 0.4, "start": 1, "end": 3}]
    if varying:
        route["season"] = {
            k: {"period": 2, "peak": 0.5, "amplitude": a} for k, (a, _) in knobs.items()
        }
        scale = {"kind": "scale", "routes": ["v"], "start": 1, "end": 3, "ramp": 0.5}
        interventions.append(scale | {"factors": {k: f for k, (_, f) in knobs.items()}})
    population = {"size": 8, "initial_cases": 1, "initial_immune": 0.125}
    model = build({"v": route}, population=population, interventions=interventions)

    for time in (1.5, 4):
        runs = simulate(model, runs=30_000, seed=1, times=[time])
        if (varying, time) not in _naive_runs:
            paths = {k: knob(*pair) for k, pair in knobs.items()}
            _naive_runs[varying, time] = every_mosquito(30_000, time, **paths)
        naive = _naive_runs[varying, time]
        ours = {name: np.rint(8 * runs[name][:, 0]) for name in runs}
        ours["mosquitoes"] = 8 * runs.vectors["v"][:, 0]
        for name, values in ours.items():
            assert_same_mean(values, naive[name], name)
            assert_same_mean(values**2, naive[name] ** 2, f"{name} squared")


def test_the_icelandic_network_gives_the_outbreak_of_an_independent_simulator():
    """32.03 is from 4 million runs of P. Holme's C simulator, and is rounded."""
    model = er.load(unshipped("models/iceland.toml"))
    runs = er.simulate(model, runs=100_000, seed=1, times=[math.inf])
    assert_mean_is(75 * runs.final_size, 32.03, slack=0.005)
