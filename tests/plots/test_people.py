"""A real network by risk, and the tree of who infected whom."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.spatial.distance import pdist

import epiroutes as er
from epiroutes._plots.drawing.graphs import places
from tests.plots.reading import assert_legible, legend, notes, texts
from tests.support import build, mass_action, network

PAIRS = [("Al", "$x^$"), ("$x^$", "Cy"), ("Cy", "_Di"), ("Al", "_Di"), ("Ed", "Flo"), ("Cy", "Gil")]
SEXES = {"Al": "m", "Cy": "m", "Ed": "m", "$x^$": "f", "_Di": "f", "Flo": "f", "Gil": "f"}


@pytest.fixture(scope="module")
def runs():
    routes = {"sexual": network(2, edges=PAIRS), "contact": mass_action(0.5)}
    model = build(routes, population={"people": SEXES}, seeding={"people": ["Al"]})
    return er.simulate(model, runs=40, seed=1, people=True, events=True)


def names_by_place(ax):
    return {tuple(text.xy): text.get_text() for text in ax.texts}


@pytest.mark.parametrize("table", [False, True])
def test_each_person_has_their_risk_and_their_links(runs, table):
    ax = er.plot(runs.people() if table else runs)
    *groups, ring, links = ax.collections
    name = names_by_place(ax)
    risks = {
        name[tuple(place)]: risk
        for dots in groups
        for place, risk in zip(dots.get_offsets(), dots.get_array(), strict=True)
    }
    assert risks == runs.people().set_index("label")["risk"].to_dict()
    drawn = {frozenset(name[tuple(end)] for end in link) for link in links.get_segments()}
    assert drawn == set(map(frozenset, PAIRS))
    assert name[tuple(ring.get_offsets()[0])] == "Al"
    assert set(legend(ax)) == {"m", "f", "initial case", "sexual"}
    assert_legible(ax.figure)


def test_some_rows_give_their_part_of_the_network(runs):
    people = runs.people()
    ax = er.plot(people[people["label"].isin(["Cy", "Gil", "Ed"])])
    assert sorted(texts(ax)) == ["Cy", "Ed", "Gil"]
    assert len(ax.collections[-1].get_segments()) == 1


def test_any_keyword_asks_for_curves(runs):
    assert er.plot(runs, bands=True).get_xlabel() == "Time"


def test_a_network_past_the_limit_is_refused_with_a_way_on():
    model = build({"sexual": network(1, edges=nx.cycle_graph(2_501))})
    runs = er.simulate(model, runs=2, seed=1, people=True)
    for call in (lambda: er.plot(runs, show="risk"), lambda: er.plot(runs.people())):
        with pytest.raises(er.InputError, match=r"2,500 people, and this has 2,501.*nlargest"):
            call()
    assert not pyplot.get_fignums()
    assert len(er.plot(runs.people().nlargest(500, "risk")).collections[0].get_offsets()) == 500
    assert er.plot(runs).get_xlabel() == "Time"


def test_places_follow_distances_and_keep_parts_apart():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 9))
    graph = nx.disjoint_union_all([grid, *(nx.path_graph(n) for n in (1, 1, 2, 2, 3, 7, 12))])
    at = places(len(graph), np.array(graph.edges))
    assert np.corrcoef(pdist(at[:54]), pdist(np.argwhere(np.ones((6, 9)))))[0, 1] > 0.99
    parts = [at[list(part)] for part in nx.connected_components(graph)]
    for one, other in combinations(parts, 2):
        gaps = np.maximum(one.min(axis=0) - other.max(axis=0), other.min(axis=0) - one.max(axis=0))
        assert gaps.max() > 0.99


def test_a_tree_joins_each_case_to_its_infector_at_its_time(runs):
    events = runs.events(int(runs.final_size.argmax()))
    ax = er.plot(events)
    name = {text.xy[1]: text.get_text() for text in ax.texts}
    drawn = {
        (t, name[above], name[below])
        for branches in ax.collections[1:]
        for (t, above), (_, below) in branches.get_segments()
    }
    assert len(events) > 4
    assert drawn == set(
        events[["t", "infector", "infected"]][1:].itertuples(index=False, name=None)
    )
    assert legend(ax)[0] == "initial case (1)"
    assert_legible(ax.figure)


def test_no_branch_of_a_tree_crosses_a_line(make_model):
    runs = er.simulate(make_model(), events=True)
    ax = er.plot(runs, show="tree")
    lines, _, branches = (np.array(each.get_segments()) for each in ax.collections)
    grew = np.sort(runs.final_size[runs.took_off(40)])
    assert len(lines) == round(400 * grew[len(grew) // 2])
    assert f"of the {len(grew)} that took off" in notes(ax)
    (first, row), (last, _) = lines.transpose(1, 2, 0)
    for (t, above), (_, below) in branches:
        assert not ((first <= t) & (t <= last) & (above < row) & (row < below)).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: er.plot(er.simulate(r._model, runs=1), show="risk"), "people=True"),
        (lambda r: er.plot(er.simulate(r._model, runs=1), show="tree"), "events=True"),
        (lambda r: er.plot(r, r, show="risk"), "Give them alone"),
        (lambda r: er.plot(r.people(), bands=True), "bands: this does not apply"),
        (lambda r: er.plot(pd.DataFrame(r.people().to_dict())), "lost its network"),
        (lambda r: er.plot(r.people().iloc[[0, 0]]), "a person twice"),
        (lambda r: er.plot(pd.concat([r.events(0), r.events(1)])), "one run"),
        (lambda r: er.plot(r.events(0).iloc[[0] * 2_501]), "2,500 cases"),
        (lambda r: er.plot(r.to_pandas()), "give the solution or the runs"),
    ],
)
def test_bad_arguments_leave_no_figure(runs, call, message):
    with pytest.raises(er.InputError, match=message):
        call(runs)
    assert not pyplot.get_fignums()
