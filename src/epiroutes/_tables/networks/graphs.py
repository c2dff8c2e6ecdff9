"""GraphML, GEXF, Pajek and adjacency lists, as graphs.

NetworkX would drop nested graphs and all but the first of Pajek's sections, and merge people who
share a label, all in silence. It also refuses a file over types that are never used.
"""

import math
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any
from xml.etree import ElementTree

from epiroutes._base.errors import InputError, overheard
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of
from epiroutes._tables.networks.columns import USUAL
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import SPACES, name_key
from epiroutes._tables.reading.decoding import decode, head_text
from epiroutes._tables.reading.delimited import named_separator, split_rows

AS_IN_C = str.maketrans("dDE,−", "eee.-")  # Fortran writes 1.0D+01.
_VERTEX = re.compile(r'(\d+)(?:\s+(?:"([^"]*)"|(\S+)))?')
_PAIRS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_BESIDE = ("*partition", "*vector", "*cluster", "*permutation")
_BYTES_PER_PERSON = 1_000
_NO_ROWS = ("#", "%", "//", "```", "sep=")
_SUFFIXES = {".adjlist", ".adj"}


def xml_graph(data: bytes, source: str) -> Any:
    """A node that holds others is no person."""
    import networkx as nx

    root = ElementTree.fromstring(data)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if len(graphs := root.findall("graph")) != 1 or root.find(".//hyperedge") is not None:
        raise InputError(f"this holds {len(graphs)} graphs, or hyperedges. Save one, of pairs.")
    declared = {(x.get("class"), y.get("id")): y for x in root.iter("attributes") for y in x}
    for key in root.iter("key"):
        kinds = ("node", "edge") if key.get("for", "all") == "all" else (key.get("for"),)
        declared |= {(kind, key.get("id")): key for kind in kinds}
    names = {place: key.get("attr.name") or key.get("title") for place, key in declared.items()}
    defaults: dict[Any, Any] = {"weight": 1} if root.tag == "gexf" else {}
    for place, key in declared.items():
        if place[0] == "edge" and (default := key.findtext("default")):
            defaults[names[place]] = default

    usual = graphs[0].get("edgedefault", graphs[0].get("defaultedgetype")) == "directed"
    ways = [edge.get("directed", edge.get("type")) for edge in root.iter("edge")]
    is_directed = any(way in ("true", "directed") if way else usual for way in ways)
    graph = nx.MultiDiGraph() if is_directed else nx.MultiGraph()
    nodes = list(root.iter("node"))
    graph.add_nodes_from((node.attrib["id"], _attributes(node, names)) for node in nodes)
    for edge in root.iter("edge"):
        ends = edge.attrib["source"], edge.attrib["target"]
        graph.add_edges_from([(*ends, defaults | _attributes(edge, names))])
    holders = {x.get("id") for x in nodes if len(x) and x.find(".//node") is not None}
    holders |= {x.get("pid") for x in nodes} | {x.get("for") for x in root.iter("parent")}
    if linked := [node for node in graph if node in holders and graph.degree(node)]:
        warn_of(source, f"left out the pairs of {quoted(linked[0])}, which is a group of people.")
    graph.remove_nodes_from(holders)
    return graph


def _attributes(element: ElementTree.Element, names: dict[Any, Any]) -> dict[str, Any]:
    """A value that is given twice, as one that changes in time is, becomes no number."""
    found = {key: value for key, value in element.items() if key in ("label", "weight")}
    own: dict[str, list[str]] = {}
    for each in (*element.findall("data"), *element.findall("attvalues/attvalue")):
        name = names.get((element.tag, each.get("key") or each.get("for") or each.get("id")))
        if label := each.findtext(".//NodeLabel"):  # As yEd draws it.
            found["label"] = label
        elif name and (value := each.get("value", each.text)):
            own.setdefault(name, []).append(value)
    return found | {name: " and ".join(values) for name, values in own.items()}


def pajek_graph(text: str) -> Any:
    import networkx as nx

    sections = _sections(text)
    (_, heading), *vertices = next(lines for kind, lines in sections if kind == "*vertices")
    people, *two_mode = map(int, heading.split()[1:3])
    require_memory(_BYTES_PER_PERSON * people, "*Vertices", "Check their number.")
    graph = nx.MultiGraph()
    for kind, section in sections:
        for line, *ends, weight in _pairs(kind, section[1:], sum(two_mode)):
            if strangers := [x for x in ends if not (x.isdecimal() and 0 < int(x) <= people)]:
                complaint = f"is not one of the {people:,} vertices. Correct it."
                raise InputError(f"line {line}: {quoted(strangers[0])} {complaint}")
            graph.add_edge(*(str(int(end)) for end in ends), weight=float(weight))
    if any(kind.startswith("*arcs") and section[1:] for kind, section in sections):
        graph = nx.MultiDiGraph(list(graph.edges(data=True)))
    graph.add_nodes_from(map(str, range(1, people + 1)))
    names = {m[1]: m[2] or m[3] for _, line in vertices if (m := _VERTEX.match(line))}
    nx.set_node_attributes(graph, {node: names.get(node) or node for node in graph}, "label")
    return graph


def _sections(text: str) -> list[tuple[str, list[tuple[int, str]]]]:
    """The kind and the numbered lines of each, from a project's network on."""
    sections: list[tuple[str, list[tuple[int, str]]]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("*"):
            sections.append((line.split()[0].lower(), []))
        if sections and line and not line.startswith(("%", "#", "/*")):
            sections[-1][1].append((number, line))
    kinds = [kind for kind, _ in sections]
    if kinds.count("*network") > 1:
        raise InputError("this Pajek project holds several networks. Save one to a file.")
    if odd := set(kinds) - {*_PAIRS, *_BESIDE, "*network", "*vertices"}:
        raise InputError(f"the section {quoted(min(odd))} cannot be read. Give *Edges or *Arcs.")
    return sections[kinds.index("*network") :] if "*network" in kinds else sections


def _pairs(
    kind: str, lines: list[tuple[int, str]], first_mode: int
) -> Iterator[tuple[int, str, str, str]]:
    """The line, the two people and the weight of each pair in a section."""
    rows = [(number, line.split()) for number, line in lines] if kind in _PAIRS else []
    for row, (number, cells) in enumerate(rows):
        if kind == "*matrix":
            for column, cell in enumerate(cells):
                is_mirror = not first_mode and column < row and rows[column][1][row] == cell
                if float(cell) and not is_mirror:
                    yield number, str(row + 1), str(first_mode + column + 1), cell
        elif kind.endswith("list"):
            yield from ((number, cells[0], other.lstrip("-"), "1") for other in cells[1:])
        else:
            first, second, weight, *_ = (*cells, "", "")
            is_weight = re.match(r"[-+.]*\d", weight)  # A colour or a label may come in its place.
            yield number, first, second, weight.translate(AS_IN_C) if is_weight else "1"


def adjacency_graph(data: bytes, source: str, options: TableOptions) -> Any:
    """The graph, if the file's name or its rows show it to be an adjacency list, or else None.

    Rows show it when each starts with another person, and their partners have rows too, or their
    lengths vary widely.
    """
    is_named = not _SUFFIXES.isdisjoint(PurePath(source.lower()).suffixes)
    try:
        if not is_named and not _may_be_lists(_rows(head_text(data), options)):
            return None
        with overheard(silently=not is_named):  # If this is a table, it will be decoded again.
            text = decode(data, source, options.encoding, "Save it as UTF-8 text.")
        rows = _rows(text, options)
    except InputError:
        if is_named:
            raise
        return None
    partners: dict[str, list[str]] = {}
    for person, *others in rows:
        partners.setdefault(person, []).extend(others)
    listed = {(person, other) for person, others in partners.items() for other in others}
    is_mutual = all((other, person) in listed for person, other in listed)
    if not is_named and not (is_mutual and len(partners) == len(rows)):
        is_closed = len(partners) == len(rows) and all(other in partners for _, other in listed)
        is_numbered = len(partners) == len(rows) and all(x.isdigit() for row in rows for x in row)
        if len(set(map(len, rows)) - {1}) < (2 if is_closed else 3 if is_numbered else math.inf):
            return None
        remedy = f"If each is one pair, set {option('columns')}."
        warn_of(source, f"each row was read as a person and all of their partners. {remedy}")
    if listed and all(a.isdigit() and b.isdigit() for a, b in listed):
        for title in [person for person in partners if not person.isdigit()]:
            warn_of(source, f"left out the row {quoted(title)}, since the people are numbers.")
            del partners[title]
    import networkx as nx

    return nx.from_dict_of_lists(partners)


def _may_be_lists(rows: list[list[str]]) -> bool:
    if len(rows) < 2 or max(map(len, rows)) < 3 or len({row[0] for row in rows}) < len(rows) - 1:
        return False
    return not any(name_key(cell) in USUAL for cell in rows[0])


def _rows(text: str, options: TableOptions) -> list[list[str]]:
    lines = [line for line in text.split("\n") if not line.lstrip().startswith(_NO_ROWS)]
    if options.separator:
        separator = named_separator(options.separator)
    else:
        separator = next((mark for mark in "\t;|," if any(mark in line for line in lines)), SPACES)
    rows = (list(filter(None, row.cells)) for row in split_rows(lines, separator))
    return [[row[0].removesuffix(":"), *row[1:]] for row in rows if row]
