"""Networks in formats of their own, which NetworkX and SciPy read."""

import io
import re
from collections.abc import Callable, Sequence
from typing import Any

from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import state_reading, warn_of
from epiroutes._tables.networks.edge_list import EdgeList, described
from epiroutes._tables.networks.edge_objects import graph_network, matrix_network
from epiroutes._tables.networks.graphs import AS_IN_C, adjacency_graph, pajek_graph, xml_graph
from epiroutes._tables.networks.pairs import NOT_LISTED, Known
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.archives import parsing, xml_root
from epiroutes._tables.reading.decoding import decode, head_text

_REMEDY = f"Save it as UTF-8, or set {option('encoding')}."
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:graphml|gexf|html)\b)")
_MATRIX = "Matrix Market"
_MATRIX_PARTS = re.compile(r"\s*%+(.*)\n(?:\s*%.*\n)*+\s*(.*)\n\s*((.*)(?s:.*))")
_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?<![\w.])(?:(?P<mantissa>\d+)(?=[eE][-+]?\d)|(?P<special>NaN|Inf)\b|_)'
)
_NO_DIGITS = str.maketrans("", "", "0123456789")
_BARE_VALUE = re.compile(r"[-+]?\.?(?:e[-+]?)?")  # What is left of a number without them.
# Peak memory of a NetworkX graph, per byte of its file.
_MEMORY_PER_BYTE = 60


def read_format(
    data: bytes,
    source: str,
    columns: Sequence[str] | None,
    options: TableOptions,
    weight: str | bool | None,
    bipartite: bool | None,
    known: Known,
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
    head, root = head_text(data), None
    if _XML.match(head):
        data = _as_declared(data, source, options)
        root = xml_root(data)
    name = next((name for name, (start, _) in _TEXT_FORMATS.items() if start.match(head)), None)
    if root is None and name is None:
        return None
    if not (name := name or {"graphml": "GraphML", "gexf": "GEXF"}.get(root or "")):
        raise InputError(f"this is XML or HTML ({quoted(root)}). Give GraphML, GEXF or a table.")
    require_memory(_MEMORY_PER_BYTE * len(data), "reading", "Give a list of pairs.")
    text = "" if root else decode(data, source, options.encoding, _REMEDY)
    with parsing(f"this cannot be read as {name}: {{}}. Export it again, or as a list of pairs."):
        return name, xml_graph(data, source) if root else _TEXT_FORMATS[name][1](text, source)


def _as_declared(data: bytes, source: str, options: TableOptions) -> bytes:
    """XML that an editor saved in another encoding still declares its first."""
    if options.encoding is None and b"\0" not in data[:8]:
        return data.lstrip()
    text = decode(data, source, options.encoding, _REMEDY)
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()


def _matrix(text: str, source: str) -> Any:
    """SciPy believes the first line, and reads a value only as far as it understands it."""
    import scipy.io
    import scipy.sparse

    parts: Any = _MATRIX_PARTS.match(text.rstrip() + "\n")
    banner, sizes, entries = parts[1].lower().split()[1:], parts[2], parts[3].translate(AS_IN_C)
    if len(banner) < 4:
        banner = ["matrix", "coordinate" if len(sizes.split()) == 3 else "array", "real", "general"]
        warn_of(source, "line 1 does not name the kind of matrix. It was read as a general one.")
    if banner[2] != "complex":
        is_pattern = banner[1] == "coordinate" and len(parts[4].split()) == 2
        banner[2] = "pattern" if is_pattern else "real"
    bare = entries.translate(_NO_DIGITS)
    if odd := [bare.index(x) for x in set(bare.split()) if not _BARE_VALUE.fullmatch(x)]:
        line = text.count("\n", 0, parts.start(3)) + bare.count("\n", 0, min(odd)) + 1
        raise InputError(f"line {line} has something that is no number. Correct it.")
    data = f"%%MatrixMarket {' '.join(banner)}\n{sizes}\n{entries}".encode()
    # SciPy sets aside room for as many entries as the file claims to have.
    rows, columns, claimed, *_ = scipy.io.mminfo(io.BytesIO(data))
    if claimed > 2 * len(data):
        raise InputError(f"this claims {claimed:,} entries, and has fewer. Fetch it again.")
    require_memory(100 * (rows + columns), "the matrix", "Give one with fewer rows.")
    return scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(data)))


def _gml_token(token: re.Match[str]) -> str:
    """NetworkX would read 1e-05 as 1, and refuses igraph's NaN and graph-tool's _pos."""
    if token["mantissa"]:
        return f"{token['mantissa']}.0"
    return token[0].upper() if token["special"] else "x_" if token[0] == "_" else token[0]


def _gml(text: str, source: str) -> Any:
    import networkx as nx

    # NetworkX refuses a repeated pair unless it is told to expect one, and all that is not ASCII.
    text = re.sub(r"\bmultigraph\s+[01]\b", "", _GML_TOKEN.sub(_gml_token, text))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    return nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)


def _edges_with_attributes(text: str, source: str) -> Any:
    import networkx as nx

    return nx.parse_edgelist(text.splitlines(), create_using=nx.MultiGraph)


def _named(graph: Any, name: str, known: Known) -> Any:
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


_PAJEK = r"(?i)(?:\s*+(?:[%#]|/\*|\*(?:network|partition|vector)).*\n)*+\s*\*vertices\s"
_GML = r"""(?:\s*+(?:#.*|(?!graph)\w+\s+(?:"[^"]*"|[\d.]+)))*+\s*graph\s*\["""
_EDGE_LIST = r"(?m)(?:#.*\n)*+\S+ \S+ \{(?:'.*)?\}$"
# How each starts, and its reader, which takes the text and the file's name.
_TEXT_FORMATS: dict[str, tuple[re.Pattern[str], Callable[[str, str], Any]]] = {
    _MATRIX: (re.compile(r"(?i)\s*%%?MatrixMarket"), _matrix),
    "Pajek": (re.compile(_PAJEK), lambda text, _: pajek_graph(text)),
    "GML": (re.compile(_GML), _gml),
    "NetworkX's edge list": (re.compile(_EDGE_LIST), _edges_with_attributes),
}
