"""Tracing, isolation and ring vaccination."""

import heapq
import math

import networkx as nx
import numpy as np
import pytest

import epiroutes as er
from tests.simulation.kinds import KINDS, SIZE, households
from tests.simulation.paused import simulate_paused
from tests.simulation.test_pausing import STAGES, TIMES, assert_same_distribution, small
from tests.support import assert_mean_is, assert_same_mean, build, mass_action, network, series

pytestmark = pytest.mark.filterwarnings("ignore:.*stubs")


def tracing(detection, delay, isolation, coverage, **more):
    keys = {"detection": detection, "delay": delay, "isolation": isolation, "coverage": coverage}
    return {"kind": "tracing", "stage": "I", "start": 0, **keys, **more}


@pytest.mark.parametrize(
    ("keys", "further", "error"),
    [
        ((0.6, 3, 0.9, 0.7), 5.37, 0.05),
        ((0.8, 2, 0.9, 0.8), 1.534, 0.009),
        ((0.8, 2, 0.9, 0), 2.66, 0.02),
    ],
)
def test_further_cases_agree_with_a_branching_simulation(simulate, keys, further, error):
    stages = [{"name": "E", "mean": 5}, {"name": "I", "mean": 6}]
    population = {"size": 10**7, "initial_cases": 1}
    model = build({"m": mass_action(0.25)}, stages, population, interventions=[tracing(*keys)])
    runs = simulate(model, runs=100_000, seed=1, times=[8, 20, math.inf])
    assert_mean_is(10**7 * runs.final_size - 1, further, slack=2 * error)


@pytest.mark.parametrize(
    "route",
    [network(2, 1), network(2, edges=[(0, 1)]), network(2, 1, turnover=1), households(2, 2)],
)
def test_isolation_lowers_the_rate_on_a_partnership_and_not_the_chance(simulate, route):
    population, control = {"size": 2, "initial_cases": 1}, [tracing(1, 0, 0.9, 0)]
    model = build({"r": route}, population=population, interventions=control)
    assert_mean_is(2 * simulate(model, runs=50_000, seed=1, times=[math.inf]).final_size - 1, 1 / 6)


@pytest.mark.parametrize("kind", KINDS)
def test_finding_nobody_changes_nothing_and_finding_all_at_once_scales_transmission(kind):
    options = {"runs": 2000, "seed": 1, "times": TIMES}
    for detection, factor in ((0, 1), (1, 1 if kind == "imports" else 0.6)):
        traced = small(kind, interventions=[tracing(detection, 0, 0.4, 0.5)])
        plain = small(kind, factor)
        if kind == "vector":  # Isolation acts on the bites that infect mosquitoes.
            plain = small(kind).with_parameters(**{"routes.r.rates.I": 2 * factor})
        assert_same_distribution(er.simulate(traced, **options), er.simulate(plain, **options))


@pytest.mark.parametrize("kind", KINDS)
def test_tracing_survives_a_pause_and_a_copy(kind):
    rings = {"efficacy": 0.8, "protection_delay": 0.2, "doses": 10}
    model = build(
        {"r": KINDS[kind](1), "n": network(0.5, 2)},
        STAGES,
        {"size": SIZE, "initial_cases": 10, "initial_immune": 0.1},
        interventions=[
            tracing(0.5, 0.4, 0.7, 0.6, **rings),
            {"kind": "vaccination", "doses": 40, "start": 0.3, "end": 2},
        ],
    )
    options = {"runs": 1500, "seed": 1, "times": TIMES}
    paused, whole = simulate_paused(model, **options), er.simulate(model, **options)
    assert_same_distribution(paused, whole)
    for name in whole.work:
        assert_same_mean(paused.work[name], whole.work[name], name)
    assert whole.work["doses"].max() == paused.work["doses"].max() == 10 + 40


def event_by_event(graph, until, rng):  # noqa: C901
    """One run of the model in the test below, with each event drawn only when it comes."""
    people = len(graph)
    state, protected = ["E"] + ["S"] * (people - 1), {}
    infectees = [set() for _ in graph]
    found, reached, timers, now, work = set(), set(), [], 0.0, {"reached": 0, "doses": 0}
    while True:
        moves = [
            ((case, None), 2 if own == "E" else 1) for case, own in enumerate(state) if own in "EI"
        ]
        for case in (case for case in graph if state[case] == "I"):
            share = 0.2 if case in found else 1
            moves += [
                ((case, to), share * (1.5 * (to in graph[case]) + 1.2 / people)) for to in graph
            ]
        rates = np.cumsum([0, *(rate for _, rate in moves)])
        following = now + rng.exponential() / rates[-1] if moves else math.inf
        if min(following, timers[0][0] if timers else math.inf) > until:
            immune = sum(state[each] == "S" and since <= until for each, since in protected.items())
            return people - state.count("S"), immune, len(found), *work.values()
        if timers and timers[0][0] <= following:
            now, case = heapq.heappop(timers)
            contacts = () if case in found else infectees[case] | set(graph[case])
            found.add(case)
            for contact in (each for each in sorted(contacts) if rng.random() < 0.7):
                work["reached"] += 1
                if state[contact] == "E":
                    reached.add(contact)
                elif state[contact] != "S":
                    heapq.heappush(timers, (now, contact))
                elif contact not in protected and work["doses"] < 2:
                    work["doses"] += 1
                    protected[contact] = now + 0.2 if rng.random() < 0.8 else math.inf
            continue
        now, (case, to) = following, moves[rates.searchsorted(rng.random() * rates[-1]) - 1][0]
        if to is None:
            state[case] = "I" if state[case] == "E" else "R"
            if state[case] == "I" and case in reached:
                heapq.heappush(timers, (now, case))
            elif state[case] == "I" and 0.2 <= now < 2 and rng.random() < 0.6:
                heapq.heappush(timers, (now + 0.3, case))
        elif state[to] == "S" and now < protected.get(to, math.inf):
            state[to] = "E"
            infectees[case].add(to)


PAIRS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (4, 5)]


@pytest.fixture(scope="module")
def plain_runs():
    rng = np.random.default_rng(1)
    return np.array([event_by_event(nx.Graph(PAIRS), 4, rng) for _ in range(6000)])


def test_a_small_network_agrees_with_a_plain_simulation(simulate, plain_runs):
    rings = {"efficacy": 0.8, "protection_delay": 0.2, "doses": 2, "start": 0.2, "end": 2}
    model = build(
        {"n": network(1.5, edges=PAIRS), "m": mass_action(1.2)},
        [{"name": "E", "rate": 2}, {"name": "I", "rate": 1}],
        {"size": 6},
        seeding={"people": ["0"]},
        interventions=[tracing(0.6, 0.3, 0.8, 0.7) | rings],
    )
    runs = simulate(model, runs=100_000, seed=1, times=[4])
    work = (runs.work[name][:, 0] for name in ("found", "reached", "doses"))
    ours = np.column_stack([6 * runs.final_size, 6 * runs["immune"][:, 0], *work])
    assert_same_mean(ours, plain_runs)
    assert_same_mean(ours**2, plain_runs**2)


@pytest.mark.parametrize("route", [network(0, 3), network(0, 3, turnover=2), households(0, 4)])
def test_present_partners_are_reached_though_nothing_is_transmitted(simulate, route):
    population, rings = {"size": 10**4, "initial_cases": 1}, tracing(1, 1, 0, 0.5, efficacy=0.8)
    runs = simulate(
        build({"r": route}, None, population, interventions=[rings]),
        runs=400,
        seed=1,
        times=[0.9, 1],
    )
    assert (runs.work["found"] == [0, 1]).all()
    assert_mean_is(runs.work["reached"], [0, 1.5])
    assert_mean_is(10**4 * runs["immune"], [0, 1.2])


def test_the_log_names_people_and_changes_no_run():
    routes = {"v": KINDS["vector"](1), "n": KINDS["given network"](1)}
    model = build(
        routes, STAGES, {"initial_cases": 5}, interventions=[tracing(1, 0, 1, 0.5, start=1)]
    )
    logged, plain = (er.simulate(model, runs=3, seed=1, times=[9], events=e) for e in (True, False))
    np.testing.assert_equal(series(logged), series(plain))
    events = logged.events(0)
    along = events[events["route"] == "n"]
    assert len(along) > 3
    assert all(
        map(
            routes["n"]["edges"].has_edge, *(along[k].astype(int) for k in ("infector", "infected"))
        )
    )
    assert events["infector"].dropna().isin(events["infected"]).all()
