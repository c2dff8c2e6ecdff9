import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, edges_from_object, read_edges
from tests.support import unshipped


def read(path, columns=None, **options):
    return read_edges(path, columns, TableOptions(**options))


def pairs(network):
    return ["-".join(pair) for pair in network.labels[network.pairs]]


def test_order_and_types(save):
    with pytest.warns(InputWarning) as caught:
        network = read(save("from,to\n9,9\n8,\n5,3\n3,5\n1,3\n5,3\n"))
    assert network.labels.tolist() == ["5", "3", "1", "9", "8"]
    assert network.pairs.tolist() == [[0, 1], [2, 1]]
    assert network.pairs.dtype == np.int32
    assert "1 row without two labels gave no pair (line 3)" in str(caught[0].message)
    assert "1 self-loop (from line 2)" in str(caught[1].message)
    assert "2 repeated pairs (from line 5)" in str(caught[2].message)


@pytest.mark.parametrize("header", ["", "a,b\n", "ego,alter\n", "Source,Target\n"])
def test_headers_above_numbers(save, header):
    assert pairs(read(save(header + "1,2\n2,3\n"))) == ["1-2", "2-3"]


@pytest.mark.parametrize("text", ["Ann,Bob\nBob,Cy\n", "Case 1,Case 2\nCase 2,Case 3\n"])
def test_text_labels_need_to_be_told(save, text):
    with pytest.raises(InputError, match=r"line 1.*header \(--header\)"):
        read(save(text))
    assert len(read(save(text), header=False).pairs) == 2
    assert len(read(save(text), header=True).pairs) == 1


def test_a_given_header_is_the_first_row_even_above_mixed_labels(save):
    with pytest.warns(InputWarning, match="most labels"):
        network = read(save("x,y\nAnn,Bob\n1,2\n3,4\n5,6\n"), header=True)
    assert pairs(network)[0] == "Ann-Bob"


@pytest.mark.parametrize(
    "text",
    [
        "1 2 0.5\n2 3 1\n",
        "1 2 0,5\n2 3 1,5\n",
        "from,to,weight\n1,2,5\n2,3,\n",
        "id,source,target\n7,1,2\n8,2,3\n",
        '"","a","b"\n"7",1,2\n"8",2,3\n',
        ",0,1\n0,1,2\n1,2,3\n",
    ],
)
def test_other_columns_are_ignored_with_a_warning(save, text):
    with pytest.warns(InputWarning, match="are ignored"):
        assert pairs(read(save(text))) == ["1-2", "2-3"]


def test_named_columns(save):
    path = save("when,Who,With whom\n1,Ann,Bob\n")
    assert pairs(read(path, ["who", "with_whom"])) == ["Ann-Bob"]
    assert pairs(read(save("1,2,3\n4,5,6\n"), ["2", "3"])) == ["2-3", "5-6"]
    with pytest.raises(InputError, match='Did you mean "Who"'):
        read(path, ["whoo", "when"])
    with pytest.raises(InputError, match="two different"):
        read(path, ["who", "Who"])


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("1,2\n01,3\n", ["1-2", "01-3"], '"01" and "1" were read as two'),
        ("Ann,Bob\nann,Cy\n", ["Ann-Bob", "ann-Cy"], "two people"),
        ("NA,Bob\nBob,Cy\n", ["NA-Bob", "Bob-Cy"], 'line 2, column "from": "NA"'),
        ("1,2\n2,3\nTotal,2\n", ["1-2", "2-3"], r"total were left out: 1 \(line 4\)"),
        ("1,2\n3,4\n4,x\n", ["1-2", "3-4", "4-x"], 'line 4, column "to": "x"'),
        ("1.2E+11,5\n", ["1.2E+11-5"], "spreadsheet rounded"),
        ("1,2.0\n2,NA\n", ["1-2", "2-NA"], '"NA"'),
    ],
)
def test_doubtful_labels(save, text, expected, warning):
    with pytest.warns(InputWarning, match=warning):
        assert pairs(read(save("from,to\n" + text))) == expected


@pytest.mark.parametrize("text", ["0,1,0\n1,0,1\n0,1,0\n", ",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n"])
def test_a_matrix_is_no_list(save, text):
    with pytest.raises(InputError, match="adjacency matrix"):
        read(save(text))


def test_labels_are_text(save):
    long = "12345678901234567890123"
    assert pairs(read(save(f"{long}1 {long}2\n1.1 1.10\n"))) == [f"{long}1-{long}2", "1.1-1.10"]
    assert pairs(read(save("from,to\n3.0,a\nb,c\n"))) == ["3.0-a", "b-c"]


def test_iceland():
    network = read(unshipped("data/iceland_partners.txt"))
    assert (len(network.labels), len(network.pairs)) == (75, 114)


def test_graph():
    graph = nx.Graph()
    graph.add_node("alone")
    graph.add_edges_from([(1, "b"), ("b", (0, 1))])
    network = edges_from_object(graph)
    assert network.labels.tolist() == ["1", "b", "(0, 1)", "alone"]
    assert pairs(network) == ["1-b", "b-(0, 1)"]
    with pytest.warns(InputWarning, match="1 repeated pair"):
        edges_from_object(nx.MultiGraph([(1, 2), (2, 1)]))


@pytest.mark.parametrize("part", [np.triu, np.tril, np.asarray])
@pytest.mark.parametrize("kind", [scipy.sparse.csr_matrix, scipy.sparse.coo_array])
def test_matrix(kind, part):
    dense = np.array([[0, 0, 0, 0], [0, 0, 1, 1], [0, 1, 0, 0], [0, 1, 0, 0]])
    network = edges_from_object(kind(part(dense)))
    assert network.labels.tolist() == ["1", "2", "3", "0"]
    assert pairs(network) == ["1-2", "1-3"]


@pytest.mark.parametrize("dtype", [int, np.uint8, float, str, object, None])
def test_pairs(dtype):
    listed = [(5, 3), (3, 7)]
    assert pairs(edges_from_object(np.array(listed, dtype) if dtype else listed)) == ["5-3", "3-7"]


def test_a_listed_person_without_partners():
    network = edges_from_object([("c", ""), ("a", "b")])
    assert (network.labels.tolist(), pairs(network)) == (["a", "b", "c"], ["a-b"])


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (3, "no network"),
        ([], "shape"),
        ([(1, 2), (3,)], "shape"),
        ([(1, None)], "index 0 lacks a label"),
        ([(1, "1")], "2 people have the label"),
        ([(1, {})], "number or text"),
        (np.ones((3, 3)), "adjacency matrix"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (nx.empty_graph(3), "no pairs"),
    ],
)
def test_unusable_objects(network, message):
    with pytest.raises(InputError, match=message):
        edges_from_object(network)


def test_an_unknown_infector_is_nobody(save):
    with pytest.warns(InputWarning, match="without two labels"):
        assert pairs(read(save("case_id,infector\na,NA\nb,a\nc,NA\n"))) == ["b-a"]


def test_men_and_women_who_share_numbers_raise_a_doubt(save):
    with pytest.warns(InputWarning, match="`bipartite`"):
        read(save("male_id,female_id\n1,2\n2,3\n"))


def test_the_advice_on_columns_is_not_misled_by_classes(save):
    rows = (f"{20 * i} {500 + i % 23} {500 + 3 * i % 23} {i % 4}A {i % 4}A\n" for i in range(60))
    with pytest.raises(InputError, match=r'`columns` to \["2", "3"\]'):
        read(save("".join(rows)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\n", "adjacency matrix"),
        ("person,partner1,partner2,partner3\nA,B,C,\nC,A,D,E\n", "several partners.*adjlist"),
        ('{"nodes": [1, 2],\n"links": [[1, 2]]}', "JSON"),
        ("graph G {\n1 -- 2;\n}\n", "Graphviz"),
    ],
)
def test_other_layouts_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))
