"""Networks in formats of their own, which NetworkX and SciPy read."""

import io
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import state_reading
from epiroutes._tables.networks.adjacency import adjacency_graph
from epiroutes._tables.networks.edge_list import EdgeList, described
from epiroutes._tables.networks.edge_objects import graph_network, matrix_network
from epiroutes._tables.networks.labels import NOT_LISTED
from epiroutes._tables.networks.pajek import pajek_graph
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.archives import xml_root
from epiroutes._tables.reading.decoding import decode, head_text

_REMEDY = f"Save it as UTF-8, or set {option('encoding')}."
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:graphml|gexf|html)\b)")
_MATRIX = "Matrix Market"
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GEXF = "http://www.gexf.net/1.2draft"
_FIRST_ENTRY = re.compile(
    r"%%\w+ +matrix +coordinate +(real|integer|pattern)\b.*\n(?:\s*%.*\n)*+\s*\d.*\n\s*(.+)",
    re.IGNORECASE,
)
_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?<![\w.])(?:(?P<mantissa>\d+)(?=[eE][-+]?\d)|(?P<special>NaN|Inf)\b|_)'
)
_GRAPHML_TYPES = {"boolean", "int", "long", "float", "double"}
# Peak memory of a NetworkX graph, per byte of its file.
_MEMORY_PER_BYTE = 60


class _Format(NamedTuple):
    name: str
    start: re.Pattern[str]
    read: Callable[[str], Any]


def read_format(
    data: bytes,
    source: str,
    columns: Sequence[str] | None,
    options: TableOptions,
    weight: str | bool | None,
    bipartite: bool | None,
    known: Collection[str] | None,
) -> EdgeList | None:
    """The network in a file that is no table of pairs, or else None."""
    name, value = _parsed(data, source, options) or ("", None)
    if value is None and not (columns or weight or bipartite or options.where or options.header):
        name, value = "an adjacency list", adjacency_graph(data, source, options)
    if value is None:
        return None
    for key, given in (("columns", columns), ("where", options.where)):
        if given:
            raise InputError(f"this is {name}, which has no columns. Leave out {option(key)}.")
    if name == _MATRIX:
        two_mode = value.shape[0] != value.shape[1] if bipartite is None else bipartite
        network = matrix_network(value, weight, source, first=1, bipartite=two_mode)
    else:
        network = graph_network(_named(value, name, known), weight, source)
    if known is not None and (strangers := set(network.labels).difference(known)):
        first = next(label for label in network.labels if label in strangers)
        raise InputError(f"{quoted(first)} {NOT_LISTED}")
    state_reading(source, f"read as {name}; {described(network)}")
    return network


def _parsed(data: bytes, source: str, options: TableOptions) -> tuple[str, Any] | None:
    head = head_text(data)
    root = None
    if _XML.match(head):
        data = _as_declared(data, source, options)
        root = xml_root(io.BytesIO(data))
    found = next((each for each in _TEXT_FORMATS if each.start.match(head)), None)
    if root is None and found is None:
        return None
    name = found.name if found else {"graphml": "GraphML", "gexf": "GEXF"}.get(root or "")
    if name is None:
        raise InputError(
            f"this is XML or HTML that begins with {quoted(root)}. Give GraphML, GEXF or a table."
        )
    require_memory(_MEMORY_PER_BYTE * len(data), "reading", "Give a list of pairs.")
    text = decode(data, source, options.encoding, _REMEDY) if found else ""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="networkx|scipy")
            return name, found.read(text) if found else _xml_graph(data, name)
    except InputError:
        raise
    except Exception as error:  # These parsers fail in many ways on a damaged file.
        raise InputError(
            f"this cannot be read as {name}: {quoted(error)}. "
            "Export it again, or as a list of pairs."
        ) from None


def _as_declared(data: bytes, source: str, options: TableOptions) -> bytes:
    """XML that an editor saved in another encoding still declares its first."""
    if options.encoding is None and b"\0" not in data[:8]:
        return data.lstrip()
    text = decode(data, source, options.encoding, _REMEDY)
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()


def _matrix(text: str) -> Any:
    import scipy.io
    import scipy.sparse

    # SciPy sets aside room for as many entries as the file claims to have.
    data = _with_true_field(re.sub(r"^\s*%+", "%%", text)).rstrip().encode() + b"\n"
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
    if entries > 2 * len(data):
        raise InputError(f"this claims {entries:,} entries, and has fewer. Fetch it again.")
    require_memory(100 * (rows + columns), "the matrix", "Give one with fewer rows.")
    return scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(data)))


def _with_true_field(text: str) -> str:
    """Where the first line names the wrong kind of value, SciPy would drop or cut the weights."""
    if not (start := _FIRST_ENTRY.match(text)):
        return text
    field = "pattern" if len(start[2].split()) == 2 else "real"
    return text[: start.start(1)] + field + text[start.end(1) :]


def _gml_token(token: re.Match[str]) -> str:
    """NetworkX would read 1e-05 as 1, and refuses igraph's NaN and graph-tool's _pos."""
    if token["mantissa"]:
        return f"{token['mantissa']}.0"
    return token[0].upper() if token["special"] else "x_" if token[0] == "_" else token[0]


def _gml(text: str) -> Any:
    import networkx as nx

    # NetworkX refuses a repeated pair unless it is told to expect one, and all that is not ASCII.
    text = re.sub(r"\bmultigraph\s+[01]\b", "", _GML_TOKEN.sub(_gml_token, text))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    return nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)


def _edges_with_attributes(text: str) -> Any:
    import networkx as nx

    return nx.parse_edgelist(text.splitlines(), create_using=nx.MultiGraph)


def _xml_graph(data: bytes, name: str) -> Any:
    """NetworkX knows each format by one namespace, which many files lack."""
    from xml.etree import ElementTree

    import networkx as nx

    root = ElementTree.fromstring(data)
    own = root.tag.rpartition("}")[0]
    for element in root.iter():
        space, _, tag = element.tag.rpartition("}")
        if space == own:
            element.tag = f"{{{_GEXF if name == 'GEXF' else _GRAPHML}}}{tag}"
    (_ease_gexf if name == "GEXF" else _ease_graphml)(root)
    stream = io.BytesIO(ElementTree.tostring(root))
    if name == "GEXF":
        graph, defaults = nx.read_gexf(stream), {"weight": 1}
    else:
        graph, defaults = nx.read_graphml(stream, force_multigraph=True), {}
    defaults |= graph.graph.get("edge_default", {})
    for *_, attributes in graph.edges(data=True):
        attributes.update(defaults | attributes)
    return graph


def _ease_graphml(root: Any) -> None:
    """NetworkX refuses types of a program's own, such as graph-tool's vector_float."""
    if len(graphs := root.findall(f"{{{_GRAPHML}}}graph")) > 1:
        raise InputError(f"this holds {len(graphs)} graphs. Save one to a file.")
    for key in root.iter(f"{{{_GRAPHML}}}key"):
        if key.get("attr.type") not in _GRAPHML_TYPES:
            key.set("attr.type", "string")


def _ease_gexf(root: Any) -> None:
    """NetworkX refuses Gephi's dates with times, and its mix of directed and undirected pairs."""
    for graph in root.iter(f"{{{_GEXF}}}graph"):
        graph.set("timeformat", "string")
        usual = graph.get("defaultedgetype")
        kinds = {edge.attrib.pop("type", usual) for edge in graph.iter(f"{{{_GEXF}}}edge")}
        graph.set("defaultedgetype", "directed" if "directed" in kinds else "undirected")


def _named(graph: Any, name: str, known: Collection[str] | None) -> Any:
    """People go by their ids, or by labels where ids only count. Those `known` overrule that."""
    import networkx as nx

    namings = [{node: str(node) for node in graph}]
    for key in ("label", "name"):
        names = {node: str(x).strip() for node, x in graph.nodes(data=key) if x is not None}
        if len(set(names.values()) - {""}) == len(graph):
            namings.append(names)
    is_count = name in ("GML", "Pajek") or all(re.fullmatch(r"n\d+", str(node)) for node in graph)
    if is_count:
        namings.append(namings.pop(0))
    listed = set(() if known is None else known)
    chosen = next((names for names in namings if listed.issuperset(names.values())), namings[0])
    is_same = all(str(node) == label for node, label in chosen.items())
    return graph if is_same else nx.relabel_nodes(graph, chosen)


_TEXT_FORMATS = (
    _Format(_MATRIX, re.compile(r"\s*%%?MatrixMarket", re.IGNORECASE), _matrix),
    _Format(
        "Pajek",
        re.compile(
            r"(?:\s*+(?:[%#]|/\*|\*(?:network|partition|vector)).*\n)*+\s*\*vertices\s",
            re.IGNORECASE,
        ),
        pajek_graph,
    ),
    _Format(
        "GML",
        re.compile(r"""(?:\s*+(?:#.*|(?!graph)\w+\s+(?:"[^"]*"|[\d.]+)))*+\s*graph\s*\["""),
        _gml,
    ),
    _Format(
        "NetworkX's edge list",
        re.compile(r"(?:#.*\n)*+\S+ \S+ \{(?:'.*)?\}$", re.MULTILINE),
        _edges_with_attributes,
    ),
)
