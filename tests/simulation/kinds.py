"""One route of each kind and form, with an R0 near 2 in a stage of mean 1."""

import networkx as nx
import numpy as np
import pandas as pd

from tests.support import encounters, mass_action, network, vector

SIZE = 200


def households(rate, sizes, **more):
    return {"kind": "households", "rates": {"I": rate}, "sizes": sizes, **more}


def timed_contacts(risk, log):
    table = pd.DataFrame(log, columns=["a", "b", "day"])
    source = {"file": table, "columns": ["a", "b"], "time": "day"}
    return {"kind": "encounters", "risks": {"I": risk}, "contacts": source}


def _log():
    rng = np.random.default_rng(1)
    first = rng.integers(SIZE, size=4000)
    second = (first + rng.integers(1, SIZE, 4000)) % SIZE
    return list(zip(first, second, rng.integers(17, size=4000) / 4, strict=True))


_GRAPH = nx.random_regular_graph(4, SIZE, seed=1)

# Each takes a factor on its transmission.
KINDS = {
    "mass action": lambda c: mass_action(2 * c),
    "encounters": lambda c: encounters(0.3 * c, {"values": [2, 8], "shares": [0.5, 0.5]}),
    "timed contacts": lambda c: timed_contacts(0.2 * c, _log()),
    "drawn network": lambda c: network(c, {2: 0.5, 6: 0.5}),
    "given network": lambda c: network(c, edges=_GRAPH),
    "turnover": lambda c: network(c, 3, turnover=1),
    "gaps": lambda c: network(c, 4, turnover=1, gap=0.5),
    "given, with turnover": lambda c: network(c, edges=_GRAPH, turnover=1),
    "vector": lambda c: vector(2, to_human=2 * c, incubation={"mean": 0.5, "shape": 2}),
    "households": lambda c: households(c, {2: 0.5, 6: 0.5}, dilution=0.5),
    "imports": lambda c: {"kind": "imports", "rate": 8 * c, "start": 0.2, "end": 3},
}
