"""GraphML and GEXF.

NetworkX drops nested graphs in silence, and refuses a file over types that are never used.
"""

from typing import Any
from xml.etree import ElementTree

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.listeners import warn_of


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
