import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import epiroutes as er
from epiroutes._simulation.ensembles import budget
from tests.support import (
    PAPER,
    assert_mean_is,
    build,
    changed,
    example,
    mass_action,
    network,
    series,
    vector,
)


@pytest.mark.parametrize("name", PAPER)
def test_large_runs_follow_the_equations(name):
    runs, curves = (
        er.simulate(example(name), size=200_000, runs=12, seed=1),
        er.solve(example(name)),
    )
    expected = curves.to_xarray()
    for column, values in runs.to_xarray().items():
        assert abs(values.mean("run") - expected[column]).max() < 0.004, column


def test_large_runs_follow_the_equations_with_every_feature():
    model = changed(example("everything"), population__initial_infected=0.02)
    expected = series(er.solve(model))
    for name, values in series(er.simulate(model, size=300_000, runs=10, seed=1)).items():
        assert np.abs(values.mean(axis=0) - expected[name]).max() < 0.005, name


def test_large_runs_follow_the_equations_in_the_city():
    model = changed(example("city"), population__size=400_000)  # Imports are in people.
    runs, curves = er.simulate(model, runs=12, seed=1), er.solve(model)
    for part, expected in [(runs, curves), (runs.group("rest"), curves.group("rest"))]:
        for name, values in series(part).items():
            assert np.abs(values.mean(axis=0) - series(expected)[name]).max() < 0.004, name


def test_real_and_drawn_networks_together_follow_the_equations():
    size = 20_000
    first, second = (nx.gnm_random_graph(size - 2000, size, seed=seed) for seed in (1, 2))
    routes = {
        "drawn": network(0.3, 2, turnover=0.5),
        "static": network(0.4, edges=first),
        "changing": network(0.4, edges=second, turnover=1, degree_mixing="measured"),
    }
    with pytest.warns(UserWarning, match="overlap is the 18,000"):
        model = build(routes, population={"size": size, "initial_infected": 0.05})
    times = [1, 3, math.inf]
    runs, expected = er.simulate(model, runs=20, seed=1, times=times), er.solve(model, times=times)
    for name, values in series(runs).items():
        # One given graph differs from the average over graphs by about 1 / √size.
        assert_mean_is(values, series(expected)[name], slack=0.5 / math.sqrt(size), label=name)


def assert_same_runs(first, second):
    for name, values in series(first).items():
        np.testing.assert_array_equal(values, series(second)[name])
    np.testing.assert_array_equal(first.last_infection, second.last_infection)


@pytest.mark.parametrize("name", ["everything", "preferential", "two-networks", "city"])
def test_a_seed_gives_the_same_runs_however_they_are_made(name, monkeypatch):
    options = {"size": 30_000, "runs": 7, "seed": 3}
    alone = er.simulate(example(name), workers=1, **options)
    assert_same_runs(alone, er.simulate(example(name), workers=3, **options))
    assert_same_runs(alone, er.simulate(example(name), events=True, **options))
    monkeypatch.setattr(budget, "_queue_capacity", lambda *_: -10_000)
    assert_same_runs(alone, er.simulate(example(name), **options))
    assert len(np.unique(alone.final_size)) > 1


def test_a_drawn_seed_repeats_the_runs_and_times_do_not_change_them():
    model = er.load("vector")
    first = er.simulate(model, runs=3, until=0.5)
    longer = er.simulate(model, runs=5, seed=first.seed, times=[0.01, 0.5, math.inf])
    np.testing.assert_array_equal(first["I1"][:, -1], longer["I1"][:3, 1])
    assert np.isnan(first.last_infection).all()
    assert (longer.last_infection > 0.5).all()


def test_events_are_a_tree_that_adds_up_to_the_curves():
    runs = er.simulate(
        example("everything"), size=5000, runs=2, seed=1, times=[50, math.inf], events=True
    )
    events = runs.events(1)
    assert events["t"].is_monotonic_increasing
    assert events["infected"].is_unique
    assert events["t"].max() == runs.last_infection[1]
    assert events["route"].isna().sum() == events["infector"].isna().sum() == 10
    caused = events.dropna()
    infected_at = events.set_index("infected")["t"]
    assert (infected_at[caused["infector"]].to_numpy() < caused["t"].to_numpy()).all()
    for route, shares in runs.group("men").infections.items():
        chosen = (events["route"] == route) & (events["t"] <= 50) & (events["group"] == "men")
        assert chosen.sum() == round(shares[1, 0] * 2000)


def test_events_on_a_real_network_use_its_labels_and_its_pairs():
    graph = nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), lambda node: f"p{node}")
    model = build({"n": network(5, edges=graph)}, population={"initial_cases": 3})
    events = er.simulate(model, runs=1, seed=1, events=True).events(0).dropna()
    assert len(events) > 10
    assert all(map(graph.has_edge, events["infector"], events["infected"]))


def test_mosquitoes_are_traced_to_cases_in_proportion_to_infectivity():
    route = vector(0.01, per_person=50, by_group={"a": {"infectivity": 3}})
    model = build(
        {"v": route}, population={"size": 1000, "initial_cases": 100}, groups={"a": 0.5, "b": 0.5}
    )
    runs = er.simulate(model, runs=200, seed=1, times=[math.inf], events=True)
    excess = []
    for events in map(runs.events, range(200)):
        seeds = events[events["route"].isna()].set_index("infected")["group"]
        caused = events["infector"].map(seeds).value_counts()
        excess.append(caused["a"] - 3 * caused["b"])
    assert_mean_is(excess, 0)


def test_a_course_is_erlang_and_branches():
    stages = [
        {"name": "I", "mean": 2, "shape": 3, "next": {"dead": 0.3, "R": 0.7}},
        {"name": "dead", "final": True},
    ]
    times = np.array([0, 0.01, 0.5, 1, 2, 5])
    runs = er.simulate(build(stages=stages), size=2000, runs=500, seed=1, times=times)
    assert_mean_is(runs["dead"], 0.05 * 0.3 * stats.gamma.cdf(times, 3, scale=2 / 3), slack=1e-7)
    assert (runs.last_infection[runs["I"][:, -1] == 0] == 0).all()


@pytest.mark.parametrize(("share", "cases"), [(0, 0), (1e-9, 1), (0.026, 3), (0.024, 2)])
def test_initial_cases_are_rounded_to_whole_people(share, cases):
    model = build({"n": network(1, 0), "m": mass_action(0)}, population={"initial_infected": share})
    table = er.simulate(model, size=100, runs=2, seed=1, times=[0, math.inf]).to_pandas(counts=True)
    assert table["I"].tolist() == [cases, 0] * 2
    assert table["R"].tolist() == [0, cases] * 2


def test_initial_cases_keep_their_number_at_another_size():
    model = build(population={"size": 100, "initial_cases": 5})
    assert er.simulate(model, size=1000, runs=1)["I"][0, 0] == 0.005


def test_losing_many_stubs_gives_a_warning():
    with pytest.warns(UserWarning, match=r"routes.n: .* of the stubs"):
        er.simulate(build({"n": network(1, 10)}), size=30, runs=20, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 10**11}, "size: the limit"),
        ({"size": 0.5}, "size.*whole"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**7, "points": 10**5}, "runs: this needs about"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(er.InputError, match=message):
        er.simulate(er.load("network"), **options)


@pytest.mark.parametrize("quiet", [0, 0.3, 2])
def test_flare_ups_are_entries_after_a_quiet_time(quiet):
    imports = {"kind": "imports", "rate": 0.4, "end": 6}
    model = build({"i": imports}, population={"size": 50, "initial_cases": 1})
    runs = er.simulate(model, runs=300, seed=1, until=8, points=81)
    seen = []  # The most steps of 0.1 for which the stage was seen empty before an entry.
    for present, entered in zip(runs["I"], runs.entered["I"], strict=True):
        empty_for, longest = -1, -math.inf
        for now in range(1, 81):
            is_new = entered[now] > entered[now - 1]
            longest = max(longest, empty_for) if is_new else longest
            empty_for = -1 if present[now] else 0 if is_new else empty_for + 1
        seen.append(longest)
    # The output times miss less than a step at each end of a quiet time.
    surely, possibly = (np.array(seen) >= round(10 * quiet) - missed for missed in (0, 2))
    flared = runs.flare_ups("I", quiet=quiet)
    assert 0 < surely.sum() <= possibly.sum() < 300
    assert flared[surely].all()
    assert not flared[~possibly].any()
    with pytest.raises(er.InputError, match="stage"):
        runs.flare_ups("R")


def test_events_of_pooled_groups_are_theirs_alone():
    model = build({"m": mass_action(2)}, groups={"a": 0.3, "b": 0.3, "c": 0.4})
    runs = er.simulate(model, size=300, runs=1, seed=1, events=True).group("a", "c")
    assert set(runs.events(0)["group"]) == {"a", "c"}
    assert len(runs.events(0)) == round(210 * runs.final_size[0])
