"""Archives, workbooks, statistical files and the formats of networks."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import scipy.sparse

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, read_cases, read_edges, read_survey
from epiroutes._tables.reading import archives

PAIRS = b"1 2\n2 3\n"
LAUGHS = '<!DOCTYPE x [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]>'


def read(path, **keywords):
    return read_edges(path, None, TableOptions(), **keywords)


def weights(network):
    ends = ["-".join(sorted(pair)) for pair in network.labels[network.pairs]]
    return dict(
        zip(ends, [1] * len(ends) if network.weights is None else network.weights, strict=True)
    )


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: zipped({"a/b": data, "__MACOSX/._b": "x"}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files(save, pack, monkeypatch):
    assert weights(read(save(pack(PAIRS)))) == {"1-2": 1, "2-3": 1}
    assert len(read(save(pack(save({"pairs": [[1, 2]]}).read_bytes()))).pairs) == 1
    with pytest.raises(InputError, match="damaged"):
        read(save(pack(PAIRS)[:-9]))
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        read(save(pack(bytes(2**20 + 1))))


def test_a_stream_that_hides_its_size_is_measured(save, monkeypatch):
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit"):
        read(save(gzip.compress(bytes(2**19)) * 3))


def test_archives_of_several_files(save):
    with pytest.raises(InputError, match=r'2 files, "a.csv", "b.csv"'):
        read(save(zipped({"a.csv": PAIRS, "b.csv": PAIRS})))
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:bz2") as archive:
        archive.add(save(PAIRS), "out.pairs")
    with pytest.raises(InputError, match="tar archive"):
        read(save(stream.getvalue()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_that_expands(save, encoding):
    with pytest.raises(InputError, match="can expand"):
        read(save(f'{LAUGHS}<graphml><graph><node id="&b;"/></graph></graphml>'.encode(encoding)))
    with zipfile.ZipFile(save({"pairs": [[1, 2]]})) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    with pytest.raises(InputError, match="can expand"):
        read(save(zipped(members | {sheet: (LAUGHS + members[sheet].decode()).encode(encoding)})))


def test_formulas_without_saved_values_are_named(save):
    path = save({"data": [["t", "cases", "twice"], [0, 3, "=2*B2"], [1, 4, "=2*B3"]]})
    with pytest.warns(InputWarning, match=r"formulas whose values were not saved \(C2, C3\)"):
        assert read_cases(path, options=TableOptions()).counts.tolist() == [3, 4]
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"row 2.*formulas.*save it"):
        read_cases(path, count_column="twice", options=TableOptions())


def test_formulas_with_saved_values_are_read(save):
    with zipfile.ZipFile(save({"data": [["t", "cases"], [0, 3], [1, "=2*B2"]]})) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"<v />", b"<v>6</v>").replace(b"<v></v>", b"<v>6</v>")
    assert read_cases(save(zipped(members)), options=TableOptions()).counts.tolist() == [3, 6]


def test_merged_cells_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Report"], ["place", "t", "cases"], ["A", 0, 3], [None, 1, 4], ["B", 0, 9]):
        book.active.append(row)
    book.active.merge_cells("A1:C1")
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "cases.xlsx")
    with pytest.warns(InputWarning, match=r"merged cells \(A3:A4\)"):
        cases = read_cases(tmp_path / "cases.xlsx", options=TableOptions(where={"place": "A"}))
    assert cases.counts.tolist() == [3, 4]


def transport(columns):
    """A SAS transport file of small whole numbers, after SAS's technical paper TS-140."""

    def header(kind, numbers="0" * 30):
        return f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{numbers}  ".encode()

    def cards(data):
        return data + b" " * (-len(data) % 80)

    def number(value):  # IBM's floats are a fraction times a power of 16.
        if value is None:
            return b"." + bytes(7)
        places = len(f"{value:x}")
        return bytes([64 + places]) + (value << 56 - 4 * places).to_bytes(7) if value else bytes(8)

    stamp = "01JAN20:00:00:00"
    data = header("LIBRARY") + f"{'SAS     SAS     SASLIB  9.4':64}{stamp}{stamp:80}".encode()
    data += header("MEMBER", "000000000000000001600000000140") + header("DSCRPTR")
    data += f"{'SAS     MADEUP  SASDATA 9.4':64}{stamp}{stamp:80}".encode()
    data += header("NAMESTR", f"000000{len(columns):04}" + "0" * 20)
    fields = b""
    for index, name in enumerate(columns):
        form = b"DATE" if name == "ONSET" else b""
        start = struct.pack(
            ">hhhh8s40s8s", 1, 0, 8, index + 1, name.encode().ljust(8), b" " * 40, form.ljust(8)
        )
        fields += (start + bytes(20) + struct.pack(">l", 8 * index)).ljust(140, b"\0")
    rows = b"".join(number(value) for row in zip(*columns.values(), strict=True) for value in row)
    return data + cards(fields) + header("OBS") + cards(rows)


def test_sas_transport(save):
    path = save(transport({"SEQN": [1, 2, 3, 4, 5], "SXD450": [0, 2, 77777, None, 2]}))
    with pytest.warns(InputWarning, match=r"1 blank answer \(record 4\)"):
        shares = read_survey(path, "sxd450", None, TableOptions(), missing=[77777])
    assert shares == pytest.approx({0: 1 / 3, 2: 2 / 3})
    cases = read_cases(
        save(transport({"ONSET": [21915, 21916], "N": [3, 0]})), options=TableOptions()
    )
    assert (str(cases.origin), cases.counts.tolist()) == ("2020-01-01", [3, 0])
    with pytest.raises(InputError, match="SAS file is damaged"):
        read_survey(save(path.read_bytes()[:300]), None, None, TableOptions())


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    path = tmp_path / "survey.dta"
    frame = pd.DataFrame(
        {"sex": [1, 1, 1, 2, 1], "v766b": [0, 1, 95, 3, 98], "band": [1, 2, 3, 1, 1]}
    )
    labels = {"sex": {1: "male", 2: "female"}, "v766b": {95: "95+", 98: "don't know"}}
    labels["band"] = {1: "0", 2: "1", 3: "2-4"}
    frame.to_stata(path, write_index=False, version=version, value_labels=labels)
    for men in ("Male", 1):
        options = TableOptions(where={"sex": men})
        shares = read_survey(path, "v766b", None, options, missing=[98], bins={"95+": 5})
        assert shares == pytest.approx(dict.fromkeys([0, 1, 5], 1 / 3))
    assert read_survey(path, "band", None, options, bins={"2-4": 3}) == {0: 0.5, 1: 0.25, 3: 0.25}
    with pytest.warns(InputWarning, match='labels it "don\'t know"|was read as a number'):
        read_survey(path, "v766b", None, options, missing=[95])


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


def members_of(path):
    with zipfile.ZipFile(path) as book:
        return {name: book.read(name) for name in book.namelist()}


SHEET = "xl/worksheets/sheet1.xml"


def test_what_calamine_would_lose(save):
    errors = save({"data": [["t", "cases"], [0, "#DIV/0!"], [1, 4]]})
    with pytest.raises(InputError, match=r'row 2.*"#DIV/0!" is not a number'):
        read_cases(errors, blanks="zero")
    members = members_of(save({"pairs": [[7, 8]]}))
    for short, long in ((b">7<", b">12345678901234567<"), (b">8<", b">12345678901234568<")):
        members[SHEET] = members[SHEET].replace(short, long)
    assert read(save(zipped(members))).labels.tolist() == ["12345678901234567", "12345678901234568"]


@pytest.mark.parametrize(("row", "cause"), [(5000, "GiB of memory"), (2**20, "too large")])
def test_a_value_in_a_far_cell_is_refused_for_its_memory(save, row, cause):
    members = members_of(save({"data": [["t", "cases"], [0, 3]]}))
    far = b'<row r="%d"><c r="XFD%d"><v>2</v></c></row></sheetData>' % (row, row)
    members[SHEET] = members[SHEET].replace(b"</sheetData>", far)
    with pytest.raises(InputError, match=rf"{cause}.*Clear the cells"):
        read_cases(save(zipped(members)))


def test_a_workbook_may_not_unpack_past_the_limit(save, monkeypatch):
    members = members_of(save({"data": [["t", "cases"], [0, 3]]}))
    packed = zipped(members | {SHEET: members[SHEET] + b" " * 2**20})
    size = len(members[SHEET]) + 2**20
    monkeypatch.setattr(archives, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit"):
        read_cases(save(packed))
    with pytest.raises(InputError, match="damaged"):  # It claims to be short.
        read_cases(save(packed.replace(size.to_bytes(4, "little"), (999).to_bytes(4, "little"))))


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table")
    )
    table = f'<table:table table:name="data">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def test_open_document(save):
    cell = '<table:table-cell office:value-type="float" office:value="{}" {}/>'.format
    rows = f"<table:table-row>{cell(1, '')}{cell(2, '')}</table:table-row>"
    assert weights(read(save(open_document(rows)))) == {"1-2": 1}
    wide = cell(1, 'table:number-columns-repeated="16000"')
    rows = f'<table:table-row table:number-rows-repeated="1000000">{wide}</table:table-row>'
    with pytest.raises(InputError, match=r"workbook|memory"):
        read(save(open_document(rows)))


def test_spss_and_version_8_of_transport_files(tmp_path):
    frame = pd.DataFrame({"sex": [1.0, 1, 2], "partners_last_year": [0.0, 2, 5]})
    labels = {"sex": {1: "male", 2: "female"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels, compress=True)
    pyreadstat.write_xport(frame, tmp_path / "a.xpt", file_format_version=8)
    for name, men in (("a.sav", "male"), ("a.xpt", 1)):
        options = TableOptions(where={"sex": men})
        assert read_survey(tmp_path / name, "partners_last_year", None, options) == {0: 0.5, 2: 0.5}


def test_statas_dates_without_a_format_count_from_1960(tmp_path):
    pd.DataFrame({"date": [23376, 23377], "n": [1, 2]}).to_stata(tmp_path / "a", write_index=False)
    with pytest.warns(InputWarning, match="date 2024-01-01"):
        assert str(read_cases(tmp_path / "a").origin) == "2024-01-01"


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
