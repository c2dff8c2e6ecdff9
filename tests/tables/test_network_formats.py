"""The formats of networks."""

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from epiroutes._base.errors import InputError, InputWarning
from tests.tables.formats import read, weights


@pytest.fixture
def graph():
    graph = nx.Graph([("Zoë", "Bo b", {"weight": 2.5}), ("Bo b", "Cy", {"weight": 1.0})])
    graph.add_node("alone")
    return graph


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_what_networkx_writes(tmp_path, graph, write):
    write(graph, tmp_path / "network.gz")
    network = read(tmp_path / "network.gz", weight="weight")
    assert (weights(network), network.labels[-1]) == ({"Bo b-Zoë": 2.5, "Bo b-Cy": 1}, "alone")
    with pytest.warns(InputWarning, match="weights, which are ignored"):
        assert read(tmp_path / "network.gz").weights is None
    with pytest.raises(InputError, match=r'"alone" is not in population\.people'):
        read(tmp_path / "network.gz", weight=True, known=["Zoë", "Bo b", "Cy"])


def test_xml_that_was_saved_again_as_utf16(save, graph):
    text = '<?xml version="1.0" encoding="UTF-8"?>' + "".join(nx.generate_graphml(graph))
    assert weights(read(save(text.encode("utf-16")), weight=True))["Bo b-Zoë"] == 2.5


def test_a_title_is_nobody_in_an_adjacency_list(save):
    with pytest.warns(InputWarning, match='left out the row "Our study"'):
        assert len(read(save("Our study\n1,2,3\n2,1\n3,1\n")).labels) == 3


def test_lists_that_networkx_writes(tmp_path):
    graph = nx.Graph([(1, 2), (1, 3), (1, 4), (3, 4)])
    expected = dict.fromkeys(["1-2", "1-3", "1-4", "3-4"], 1)
    nx.write_edgelist(graph, tmp_path / "pairs.txt")
    assert weights(read(tmp_path / "pairs.txt")) == expected
    graph.add_node(5)
    nx.write_adjlist(graph, tmp_path / "lists.adjlist")
    network = read(tmp_path / "lists.adjlist")
    assert (weights(network), len(network.labels)) == (expected, 5)
    with pytest.warns(InputWarning, match="a person and all of their partners"):
        assert (
            weights(read(tmp_path.joinpath("lists.adjlist").rename(tmp_path / "a.txt"))) == expected
        )


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market(tmp_path, symmetry):
    matrix = scipy.sparse.coo_array(np.array([[0, 2.5, 0], [2.5, 0, 0], [0, 0, 0]]))
    scipy.io.mmwrite(tmp_path / "a.mtx", matrix, symmetry=symmetry)
    network = read(tmp_path / "a.mtx", weight=True)
    assert (weights(network), len(network.labels)) == ({"1-2": 2.5}, 3)


@pytest.mark.parametrize(
    ("text", "people", "expected"),
    [
        (
            "%MatrixMarket matrix coordinate real general\n1 2 2\n1 1 3\n1 2 1",
            3,
            {"1:1-2:1": 3, "1:1-2:2": 1},
        ),
        ("% sym positive\n% 2 4 4\n1 2 3\n2 4 1\n", 4, {"1-2": 3, "2-4": 1}),
        (
            "% x\n*Network n\n*Vertices 4\n*Arcs\n*Edges\n1 2 3\n*Edgeslist\n3 1 2\n",
            4,
            {"1-2": 3, "1-3": 1, "2-3": 1},
        ),
        ('*Vertices 3\n1 "a"\n2 "a"\n3 "b"\n*Matrix\n0 2 0\n2 0 0\n0 0 0\n', 3, {"1-2": 2}),
        (
            'Creator "x"\ngraph [ node [ id 1 label "Zoë" ] node [ id 2 label "b" ]'
            " edge [ source 1 target 2 value 4 ] ]",
            2,
            {"Zoë-b": 4},
        ),
        ("%sym posweighted\n%2 4 4\n1 2 3\n2 4 1\n", 4, {"1-2": 3, "2-4": 1}),
        ("%%MatrixMarket matrix coordinate pattern general\n%\n2 2 1\n1 2 3", 2, {"1-2": 3}),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 2.5", 2, {"1-2": 2.5}),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1", 2, {"1-2": 1}),
        ("# Made here\n*Vertices 3\n*Edges\n# from to\n1 2 0,5\n", 3, {"1-2": 0.5}),
        (
            '*Partition sex\n*Vertices 2\n1\n2\n*Network n\n*Vertices 2\n1 "a"\n2 "b"\n'
            "*Edges\n1 2\n*Permutation p\n*Vertices 2\n2\n1\n",
            2,
            {"a-b": 1},
        ),
        (
            'graph [ node [ id 1 label "1e5 _NaN" age NaN _pos "0, 1" ] node [ id 2 label "b" ]'
            " edge [ source 1 target 2 weight 1e-05 ] ]",
            2,
            {"1e5 _NaN-b": 1e-5},
        ),
        (
            '<graphml><key id="p" for="node" attr.name="_pos" attr.type="vector_float"/>'
            '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>0.5</default>'
            '</key><graph><node id="a"><data key="p">0, 1</data></node><edge source="a" target="b">'
            '<data key="w">2</data></edge><edge source="b" target="c"/></graph></graphml>',
            3,
            {"a-b": 2, "b-c": 0.5},
        ),
        (
            '<gexf><graph defaultedgetype="directed" mode="dynamic" timeformat="datetime"><nodes>'
            '<node id="a" start="2031-03-01T10:00:00"/><node id="b"/></nodes><edges>'
            '<edge source="a" target="b" type="undirected" weight="2"/></edges></graph></gexf>',
            2,
            {"a-b": 2},
        ),
    ],
)
def test_what_archives_publish(save, text, people, expected):
    network = read(save(text), weight=True)
    assert (len(network.labels), weights(network)) == (people, expected)


def test_the_table_of_people_decides_between_ids_and_labels(save):
    path = save('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n')
    assert weights(read(path, known=["1", "2", "3"])) == {"1-2": 1}
    assert weights(read(path, known=["a", "b"])) == {"a-b": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2\n*Edges\n1 3\n", 'line 3: "3" is not one of the 2 vertices'),
        ("*Vertices 99999999999999\n*Edges\n1 2\n", "GiB"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "cannot be read as GML"),
        ("<graphml><graph><node", "cannot be read as GraphML"),
        ("nodedef>name,label\n1,a\n2,b\nedgedef>node1,node2\n1,2\n", "a GDF file"),
        ("1 Ann\n2 Bo\n#\n1 2\n", "a TGF file"),
        ("0 2 0 1\n2 0 3 0\n0 3 0 0\n1 0 0 0\n", "adjacency matrix"),
        (",F1,F2,F3\n" + "".join(f"M{i},1,0,{i % 2}\n" for i in range(7)), "adjacency matrix"),
        ("<!DOCTYPE html><html></html>", "XML or HTML"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 9999999999\n1 2\n", "claims"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 9\n", "Matrix Market"),
    ],
)
def test_damaged_networks(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


@pytest.mark.parametrize(
    "text",
    [
        "man_id,man_age,woman_id,woman_age\na,23,b,22\nc,25,b,22\n",
        "onset,terminus,tail,head\n0,4,a,b\n1,3,c,b\n",
        '"from" "to"\n"1" "a" "b"\n"2" "c" "b"\n',
    ],
)
def test_the_people_need_not_come_first(save, text):
    with pytest.warns(InputWarning, match="Other columns are ignored"):
        assert weights(read(save(text))) == {"a-b": 1, "b-c": 1}


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 2\n*Edges\n1 2 2.5D-1\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 0,25",
        '<gexf><graph><nodes><node id="house"><nodes><node id="1"/></nodes></node><node id="town"/>'
        '<node id="2" pid="town"/></nodes><edges><edge source="1" target="2" weight="0.25"/>'
        "</edges></graph></gexf>",
    ],
)
def test_other_ways_to_write_one_pair(save, text):
    network = read(save(text), weight=True)
    assert (len(network.labels), weights(network)) == (2, {"1-2": 0.25})


@pytest.mark.parametrize("value", ["1.0+01", "1.0Q1", "1.2.3"])
def test_a_value_that_scipy_would_cut_short_is_refused(save, value):
    with pytest.raises(InputError, match="line 3 has something that is no number"):
        read(save(f"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 {value}"))
