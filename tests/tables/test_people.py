"""People, weights, timed contacts, and the plain tables of schedules and draws."""

from datetime import date

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import (
    TableOptions,
    as_label,
    edges_csv,
    edges_from_object,
    read_contacts,
    read_draws,
    read_edges,
    read_people,
    read_series,
    stored,
)
from tests.support import unshipped

DETECT = TableOptions()


def listed(log):
    return ["-".join(pair) for pair in log.labels[log.pairs]]


def test_a_label_is_the_same_person_in_every_source(save):
    sources = [
        save("age,ID,Sex\n30,7.0,f\n41,8.0,m\n"),
        save("7 f\n8 m\n"),
        save({"people": [["id", "sex"], [7, "f"], [8, "m"]]}),
        pd.DataFrame({"id": [7.0, 8.0], "sex": ["f", "m"]}),
        {7: "f", " 8": "m"},
    ]
    for source in sources:
        people = read_people(source, None, None, DETECT)
        assert (people.labels.tolist(), people.groups.tolist()) == (["7", "8"], ["f", "m"])
    assert {as_label(x) for x in (7, 7.0, np.int64(7), np.float32(7), "7 ", b"7")} == {"7"}


def test_a_person_has_one_group(save):
    with pytest.warns(InputWarning, match=r"1 repeated row \(line 4\)"):
        assert len(read_people(save("id,sex\na,f\nb,m\na,f\n"), "id", "sex", DETECT).labels) == 2
    for rows, message in [
        ("a,f\nb,m\na,m\n", r'line 4.*"a" is in the group "m", but in "f" on line 2'),
        ("a,f\nb,\n", "line 3.*no group"),
        ("a,f\n,m\n", "line 3.*no label"),
    ]:
        with pytest.raises(InputError, match=message):
            read_people(save("id,sex\n" + rows), "id", "sex", DETECT)


def test_an_unknown_label_is_refused_with_its_line(save):
    path = save("a,b,day\n1,2,0\n2,9,1\n8,1,2\n")
    message = r'line 3, column "b": "9" is not in population\.people'
    with pytest.raises(InputError, match=message):
        read_edges(path, ["a", "b"], DETECT, known=np.array(["1", "2"], dtype=object))
    with pytest.raises(InputError, match=message):
        read_contacts(path, ["a", "b"], "day", DETECT, known={"1", "2"})


def test_repeated_pairs_add_their_weights_and_read_back(save, tmp_path):
    path = save("acts;a;b\n1,5;x;y\n4;y;z\n2;y;x\n0,25;x;y\n;alone;\n")
    with pytest.warns(InputWarning) as caught:
        network = read_edges(path, None, DETECT, weight="acts")
    assert "added up the weights of 2 repeated pairs (from line 4)" in str(caught[-1].message)
    (tmp_path / "again.csv").write_bytes(edges_csv(network))
    with pytest.warns(InputWarning, match="without two labels"):
        again = read_edges(tmp_path / "again.csv", None, DETECT, weight="weight")
    for each in (network, again):
        assert (listed(each), each.weights.tolist()) == (["x-y", "y-z"], [3.75, 4])
        assert each.labels[-1] == "alone"


@pytest.mark.parametrize(
    ("cell", "message"), [("-1", "negative"), ("", "no weight"), ("x", "not a number")]
)
def test_bad_weights_are_refused_with_their_line(save, cell, message):
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        read_edges(save(f"from,to,w\n1,2,1\n2,3,{cell}\n"), None, DETECT, weight="w")


def test_weights_from_python():
    rows = [(0, 1, 2.5), (1, 2, 4)]
    graph = nx.Graph()
    graph.add_weighted_edges_from(rows, weight="acts")
    matrix = nx.to_scipy_sparse_array(graph, weight="acts")
    for network, weight in [
        (graph, "acts"),
        (graph.edges(data=True), "acts"),
        (matrix, True),
        (scipy.sparse.tril(matrix), True),
        (rows, True),
        (np.array(rows), True),
        (pd.DataFrame(rows, columns=["a", "b", "acts"])[["acts", "a", "b"]], "acts"),
    ]:
        found = edges_from_object(network, weight)
        assert (listed(found), found.weights.tolist()) == (["0-1", "1-2"], [2.5, 4])
    with pytest.raises(InputError, match='Did you mean "acts"'):
        edges_from_object(graph, "act")
    for network in (-matrix, [(0, 1, -1)], [(0, 1, None)], [(0, 1, np.inf)]):
        with pytest.raises(InputError, match='the pair "0" and "1" has the weight'):
            edges_from_object(network, True)


def test_what_a_graph_loses_is_reported():
    with pytest.warns(InputWarning, match="directed"):
        edges_from_object(nx.DiGraph([(1, 2)]))
    with pytest.warns(InputWarning, match="weights, which are ignored"):
        edges_from_object(nx.Graph([(1, 2, {"weight": 3})]))


@pytest.mark.parametrize("twin", ["Anna.", "Ａｎｎａ", "anna", "Ánna", "An\u00adna"])
def test_labels_that_look_alike(save, twin):
    with pytest.warns(InputWarning, match="two people"):
        assert len(read_edges(save(f"from,to\nAnna,Bo\n{twin},Cy\n"), None, DETECT).labels) == 4
    with pytest.warns(InputWarning, match="two people"):
        edges_from_object([("Anna", "Bo"), (twin, "Cy")])


def test_each_column_may_number_its_own_people(save):
    path = save("1 1\n1 2\n")
    assert listed(read_edges(path, None, DETECT, bipartite=True)) == ["1:1-2:1", "1:1-2:2"]
    with pytest.raises(InputError, match='goes by "1:1"'):
        read_edges(path, None, DETECT, bipartite=True, known=["1", "2"])
    assert listed(read_edges(save("1 2\n"), None, DETECT, bipartite=True, known=["1", "2"])) == [
        "1-2"
    ]


def test_repeated_contacts_each_count(save):
    with pytest.warns(InputWarning, match="line 1.*long after time 0"):
        log = read_contacts(save("5 6 31220\n6 5 31220\n5 7 31000.5\n"), None, None, DETECT)
    assert (listed(log), log.origin) == (["5-6", "6-5", "5-7"], None)
    assert log.times.tolist() == [31220, 31220, 31000.5]


@pytest.mark.parametrize(
    "times",
    [
        ("2031-03-02 18:00", "2031-03-01"),
        ("3/2/2031 6:00 PM", "3/1/2031 12:00 AM"),
        ("2031-03-02T18:00+01:00", "2031-02-28T23:00Z"),
    ],
)
def test_contacts_keep_their_time_of_day(save, times):
    path = save("when,who,whom\n{},a,b\n{},b,c\n".format(*times))
    log = read_contacts(path, None, "when", DETECT, day_first=False)
    assert log.origin == date(2031, 3, 1)
    assert_allclose(log.times, [1.75, 0], atol=1e-9)


def test_konect_has_its_times_in_seconds_after_the_weights(save):
    with pytest.warns(InputWarning) as caught:
        log = read_contacts(
            save("% bip x\n1 1 -1 1033084800\n2 1 1 1033214400\n"), None, None, DETECT
        )
    assert "seconds since 1970" in str(caught[-1].message)
    assert (log.origin, log.times.tolist(), len(log.labels)) == (date(2002, 9, 27), [0, 1.5], 3)


@pytest.mark.parametrize(
    "times", [("1", "soon", "2"), ("1", "", "2"), ("2031-03-01", "2031-02-30", "2031-03-01")]
)
def test_an_unreadable_time_is_refused_with_its_line(save, times):
    with pytest.raises(InputError, match='line 3, column "day"'):
        read_contacts(save("a,b,day\n1,2,{}\n2,3,{}\n1,3,{}\n".format(*times)), None, "day", DETECT)


def test_escorts():
    log = read_contacts(unshipped("data/escort_contacts.txt"), None, None, DETECT)
    assert (len(log.pairs), len(log.labels), log.times.max()) == (50_632, 16_730, 2232)


def test_a_series_is_sorted_and_its_blanks_are_interpolated(save):
    path = save("town,date,rain\nA,2031-03-05,8\nA,2031-03-01,0\nA,2031-03-02,\nB,2031-03-01,1\n")
    with pytest.raises(InputError, match='differ in "town"'):
        read_series(path, "date", ["rain"], DETECT)
    with pytest.warns(InputWarning, match=r"1 blank \(line 4\)"):
        series = read_series(path, None, ["rain"], TableOptions(where={"town": ["a"]}))
    assert (series.origin, series.times.tolist()) == (date(2031, 3, 1), [0, 1, 4])
    assert series.values["rain"].tolist() == [0, 2, 8]


def test_draws_read_back_to_the_last_digit(save, tmp_path):
    draws = pd.DataFrame(
        {"a.reporting": np.random.default_rng(1).lognormal(0, 9, 3) % 1e6, "b": [1.234, -2, 1e-30]}
    )
    (tmp_path / "ours.csv").write_bytes(stored(draws).data)
    for path in (tmp_path / "ours.csv", save(draws.to_csv()), draws):
        assert pd.DataFrame(read_draws(path, DETECT)).equals(draws)
    with pytest.raises(InputError, match=r"line 3.*no number"):
        read_draws(save("a,b\n1,2\n3,\n"), DETECT)


def test_konect_mixes_spaces_and_tabs(save):
    path = save("% sym positive\n1 2  1\t1033084800\n2 3  1\t1033214400\n")
    with pytest.warns(InputWarning):
        log = read_contacts(path, None, None, DETECT)
    assert (log.labels.tolist(), log.times.tolist()) == (["1", "2", "3"], [0, 1.5])


def test_a_log_whose_times_may_come_first_is_doubted(save):
    path = save("0,51,93\n2,57,90\n2,51,91\n")
    with pytest.warns(InputWarning, match=r'time from "3"\. Set `columns` and `time`'):
        read_contacts(path, None, None, DETECT)
    assert read_contacts(path, None, "1", DETECT).times.tolist() == [0, 2, 2]


def test_seconds_from_the_start_of_a_study_are_doubted(save):
    with pytest.warns(InputWarning, match=r'"347640" is the last time.*seconds'):
        read_contacts(save("140\t11\t12\n347640\t12\t13\n"), ["2", "3"], "1", DETECT)


def test_an_empty_column_of_times_names_its_option(save):
    with pytest.raises(InputError, match=r"is empty\. Check `time`"):
        read_contacts(save("from,to,date\n1,2,\n"), None, None, DETECT)


@pytest.mark.parametrize(
    "text", ['"beta" "k"\n"1" 0.25 2\n"2" 0.5 3\n', "# beta k\n2.5e-01 2.0e+00\n5.0e-01 3.0e+00\n"]
)
def test_draws_from_r_and_numpy(save, text):
    draws = read_draws(save(text), DETECT)
    assert {k: v.tolist() for k, v in draws.items()} == {"beta": [0.25, 0.5], "k": [2, 3]}
