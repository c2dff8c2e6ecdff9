"""Encounters, gaps, choices and factors among a few people, against their master equations."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import epiroutes as er
from tests.simulation.chain import assert_drawn_from, distribution, replaced
from tests.simulation.master_equation import pairings, simple
from tests.support import assert_mean_is, build, mass_action, network

pytestmark = pytest.mark.filterwarnings("ignore:.*stubs")
RUNS, UNTIL = 300_000, 2.5
HALVES = {"a": 0.5, "b": 0.5}


def one_case(people, among=None):
    return {replaced(("S",) * people, case, "I"): 1 for case in among or range(people)}


def sir(hazard):
    """The moves when `hazard(target, source)` is the rate of transmission."""

    def moves(status):
        for person, stage in enumerate(status):
            if stage == "I":
                yield replaced(status, person, "R"), 1, None
            elif stage == "S":
                cases = [other for other, each in enumerate(status) if each == "I"]
                rate = sum(hazard(person, case) for case in cases)
                yield replaced(status, person, "I"), rate, None

    return moves


def ever_by_half(status):
    half = len(status) // 2
    return tuple(len(part) - part.count("S") for part in (status[:half], status[half:]))


def assert_halves(simulate, model, chances):
    runs = simulate(model, runs=RUNS, seed=1, times=[UNTIL])
    half = model._system.size / 2
    assert_drawn_from(chances, *(half * runs.group(name).final_size for name in HALVES))


@pytest.mark.parametrize("pace", [1, 40])  # At 40 a case has too many to draw at once.
def test_encounters_between_groups(simulate, pace):
    activity, mixing = pace * np.array([1, 1, 4, 0, 3, 3]), [[0.25, 0.75], [0.75, 0.25]]
    susceptibility, infectivity = [1, 0.5 / pace], [0.8, 1]

    def hazard(target, source):
        u, g = target // 3, source // 3
        share = mixing[g][u] * activity[target] / (6 * pace)
        return 0.7 * activity[source] * infectivity[g] * share * susceptibility[u]

    route = {
        "kind": "encounters",
        "risks": {"I": 0.7},
        "mixing": {"a": {"a": 0.25, "b": 0.75}, "b": {"a": 0.75, "b": 0.25}},
        "by_group": {
            "a": {"activity": {"values": [pace, 4 * pace], "shares": [2 / 3, 1 / 3]}},
            "b": {"activity": {"values": [0, 3 * pace], "shares": [1 / 3, 2 / 3]}},
        },
    }
    route["by_group"]["a"]["infectivity"] = 0.8
    route["by_group"]["b"]["susceptibility"] = 0.5 / pace
    model = build({"e": route}, population={"size": 6, "initial_cases": 1}, groups=HALVES)
    assert_halves(simulate, model, distribution(one_case(6), sir(hazard), UNTIL, ever_by_half))


def test_mass_action_that_goes_on_after_one_group_is_all_infected(simulate):
    route = mass_action(300, by_group={"b": {"susceptibility": 0.004}})
    model = build({"m": route}, population={"size": 6, "initial_cases": 1}, groups=HALVES)
    moves = sir(lambda target, _: 300 / 6 * (1 if target < 3 else 0.004))
    assert_halves(simulate, model, distribution(one_case(6), moves, UNTIL, ever_by_half))


def test_activity_that_goes_with_degree_and_a_seed_among_the_most_active(simulate):
    activity, starts = [3, 3, 0.5, 0.5], {(status, (0, 1)): 1 for status in one_case(4, [0, 1])}

    def moves(state):
        status, pair = state
        for following, rate, _ in sir(
            lambda to, by: 0.5 * activity[by] * activity[to] / 7 + 2 * ({to, by} == set(pair))
        )(status):
            yield (following, pair), rate, None

    model = build(
        {"n": network(2), "e": {"kind": "encounters", "risks": {"I": 0.5}}},
        population={"size": 4, "initial_cases": 1},
        joint_degrees=[{"routes": ["n", "e"], "table": [[1, 3, 0.5], [0, 0.5, 0.5]]}],
        seeding={"top": {"e": 0.5}},
    )
    chances = distribution(starts, moves, UNTIL, lambda state: (4 - state[0].count("S"),))
    assert_drawn_from(chances, 4 * simulate(model, runs=RUNS, seed=1, times=[UNTIL]).final_size)


def test_weights_and_groups_on_a_real_network(simulate):
    weights = {(0, 3): 2.0, (0, 4): 0.3, (1, 4): 1.0, (2, 5): 4.0, (1, 2): 0.7, (4, 5): 0.0}

    def hazard(target, source):
        weight = weights.get((min(target, source), max(target, source)), 0)
        return 1.5 * weight * (2 if source < 3 else 1) * (1 if target < 3 else 0.4)

    graph = nx.Graph((f"p{a}", f"p{b}", {"acts": weight}) for (a, b), weight in weights.items())
    by_group = {"a": {"infectivity": 2}, "b": {"susceptibility": 0.4}}
    model = build(
        {"n": network(1.5, edges=graph, weight="acts", by_group=by_group)},
        population={"people": {f"p{k}": "ab"[k // 3] for k in (0, 5, 1, 4, 2, 3)}},
        seeding={"people": ["p4"]},
    )
    assert_halves(simulate, model, distribution(one_case(6, [4]), sir(hazard), UNTIL, ever_by_half))


@pytest.mark.parametrize("between_groups", [False, True])
def test_gaps_between_partners(simulate, between_groups):
    turnover, gap, paired = 1.5, 0.5, 1 / (1 + 1.5 * 0.5)
    if between_groups:
        networks = [zip([0, 0, 1, 1], o, strict=True) for o in itertools.permutations([2, 2, 3, 3])]
    else:
        networks = pairings([0, 1, 2, 3] * 2)
    starts = Counter()
    for pairs, status in itertools.product(list(map(simple, networks)), one_case(4)):
        for present in itertools.product([True, False], repeat=len(pairs)):
            kept = tuple(itertools.compress(pairs, present))
            free = tuple(sorted(end for pair in pairs if pair not in kept for end in pair))
            starts[status, kept, free] += math.prod(paired if p else 1 - paired for p in present)

    def moves(state):
        status, pairs, free = state
        for following, rate, _ in sir(lambda *two: 3 * pairs.count(tuple(sorted(two))))(status):
            yield (following, pairs, free), rate, None
        for index, pair in enumerate(pairs):
            rest = pairs[:index] + pairs[index + 1 :]
            yield (status, rest, tuple(sorted(free + pair))), turnover, None
        for i, j in itertools.combinations(range(len(free)), 2):
            if free[i] < 2 <= free[j] if between_groups else free[i] != free[j]:
                choices = len(free) / 2 if between_groups else len(free) - 1
                left = tuple(end for k, end in enumerate(free) if k not in (i, j))
                formed = tuple(sorted([*pairs, (free[i], free[j])]))
                yield (status, formed, left), 1 / gap / choices, None

    route = network(3, 2, turnover=turnover, gap=gap)
    more = {}
    if between_groups:
        route["mixing"], more = {"a": {"b": 1}, "b": {"a": 1}}, {"groups": HALVES}
    model = build({"n": route}, population={"size": 4, "initial_cases": 1}, **more)
    chances = distribution(starts, moves, UNTIL, lambda state: (4 - state[0].count("S"),))
    assert_drawn_from(chances, 4 * simulate(model, runs=RUNS, seed=1, times=[UNTIL]).final_size)


def test_leaving_a_schedule_imports_and_a_later_first_stage(simulate):
    factors = {
        "leaving": lambda t: 1 + 3 * -math.expm1(-(t - 0.5) / 0.4) * (0.5 <= t < 1.8),
        "contact": lambda t: np.interp(t, [0.3, 1, 2], [1, 0, 2]),
        "imports": lambda t: float(0.7 <= t < 1.5),
    }

    def moves(status):
        for person, stage in enumerate(status):
            if stage == "S":
                infectious = status.count("I1") + status.count("I2")
                yield replaced(status, person, "E"), 3 * infectious / 4, "contact"
                yield replaced(status, person, "E"), 1.2 / 2 * (person >= 2), "imports"
            elif stage == "E":
                yield replaced(status, person, "I1"), 4, None
            elif stage != "R":
                yield replaced(status, person, {"I1": "I2", "I2": "R"}[stage]), 1.6, "leaving"

    scale = {"kind": "scale", "stages": ["I"], "factors": {"leaving": 4}}
    path = {"times": [0.3, 1, 2], "factors": {"transmission": [1, 0, 2]}}
    imports = {"kind": "imports", "rate": 1.2, "start": 0.7, "end": 1.5, "groups": ["b"]}
    model = build(
        {"m": mass_action(3), "i": imports},
        [{"name": "E", "rate": 4}, {"name": "I", "rate": 0.8, "shape": 2}],
        {"size": 4, "initial_cases": 1},
        groups=HALVES,
        seeding={"stage": "I", "groups": ["a"]},
        interventions=[
            scale | {"start": 0.5, "end": 1.8, "ramp": 0.4},
            {"kind": "schedule", "routes": ["m"], **path},
        ],
    )
    chances = distribution(
        {("I1", "S", "S", "S"): 1},
        moves,
        UNTIL,
        lambda status: (*ever_by_half(status), status.count("R")),
        factors,
    )
    runs = simulate(model, runs=RUNS, seed=1, times=[0, UNTIL])
    ever = (2 * runs.group(name).final_size for name in HALVES)
    assert_drawn_from(chances, *ever, 4 * runs["R"][:, 1])
    assert (runs["I"][:, 0] == 0.25).all()
    assert not runs.entered["I"][:, 0].any()


def test_campaigns_on_the_tops_of_two_routes_overlap_by_chance(simulate):
    """Nothing transmits, so all of this immunity is drawn by the number."""
    routes = {
        "n": network(0, {1: 0.5, 3: 0.5}),
        "e": {
            "kind": "encounters",
            "risks": {},
            "activity": {"values": [1, 2], "shares": [0.5] * 2},
        },
    }
    campaigns = [
        {"kind": "vaccination", "coverage": 0.9, "start": 0, "end": 2, "top": {"n": 0.5}},
        {"kind": "vaccination", "coverage": 1, "efficacy": 0.8, "start": 1, "top": {"e": 0.75}},
        {"kind": "vaccination", "coverage": 0.2, "start": 1.5},
    ]
    population = {"size": 4, "initial_cases": 0, "initial_immune": 0.25}
    runs = simulate(
        build(routes, population=population, interventions=campaigns),
        runs=RUNS,
        seed=1,
        times=[1, 3],
    )
    chances = Counter()
    for order, immune in itertools.product(itertools.permutations([1, 1, 0.5, 0.5]), range(4)):
        missed = [
            [
                (person != immune) * (1 - first * (person < 2)) * (1 - 0.8 * m) * rest
                for first, rest in ((0.45, 1), (0.9, 0.8))
            ]
            for person, m in enumerate(order)
        ]
        options = [{(1, 1): 1 - a, (0, 1): a - b, (0, 0): b}.items() for a, b in missed]
        for each in itertools.product(*options):
            counts = tuple(np.sum([states for states, _ in each], axis=0).tolist())
            chances[counts] += math.prod(chance for _, chance in each) / 96
    assert_drawn_from(chances, *(4 * runs["immune"].T))


def test_the_top_of_a_real_network_is_seeded_vaccinated_and_reached_by_imports():
    star = [("hub", leaf) for leaf in "abcd"]
    top = {"top": {"n": 0.3}}  # Of 10, the hub and half of each leaf. Five have no label.
    routes = {"n": network(0, edges=star)}
    seeded = build(routes, population={"size": 10, "initial_cases": 3}, seeding=top)
    risk = er.simulate(seeded, runs=20_000, seed=1, times=[1], people=True).people()["risk"]
    assert risk[0] == 1
    np.testing.assert_allclose(risk[1:], 0.5, atol=0.016)

    routes["i"] = {"kind": "imports", "rate": 3, "start": 1, "end": 2, **top}
    vaccine = {"kind": "vaccination", "coverage": 0.6, "start": 0, **top}
    model = build(routes, population={"size": 10, "initial_cases": 0}, interventions=[vaccine])
    runs = er.simulate(model, runs=20_000, seed=1, times=[3], people=True)
    weights = np.array([1, 0.5, 0.5, 0.5, 0.5])
    expected = (1 - 0.6 * weights) * -np.expm1(-weights)
    np.testing.assert_allclose(runs.people()["risk"], expected, atol=0.015)
    assert_mean_is(10 * runs["immune"], 1.8)


@pytest.mark.parametrize("size", [7, 33, 101])
def test_there_are_always_as_many_initial_cases_as_asked_for(size):
    model = build(
        {"n": network(0, {1: 0.55, 2: 0.3, 3: 0.15})},
        population={"size": size, "initial_infected": 0.1},
        groups=HALVES,
        seeding={"groups": ["b"], "top": {"n": 0.2}},
    )
    runs = er.simulate(model, runs=200, seed=1, times=[0])
    assert (np.rint(size * runs["I"]) == round(size / 10)).all()
    assert not runs.group("a")["I"].any()
