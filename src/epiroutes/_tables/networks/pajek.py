"""Pajek files.

NetworkX reads only the first section of pairs, skips lists of partners, and merges people who
share a label, all in silence.
"""

import re
from collections.abc import Iterator
from typing import Any

from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted

AS_IN_C = str.maketrans("dDE,−", "eee.-")  # Fortran writes 1.0D+01.
_VERTEX = re.compile(r'(\d+)(?:\s+(?:"([^"]*)"|(\S+)))?')
_PAIRS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_BESIDE = ("*partition", "*vector", "*cluster", "*permutation")
_BYTES_PER_PERSON = 1_000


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
