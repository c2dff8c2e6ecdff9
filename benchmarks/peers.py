"""The same epidemics by other programs. Each function gives a final size, as a share."""

import EoN
import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

RHO = 0.05
TAU, GAMMA = 2.0, 1.0  # As in the example `network`.


def random_pairs(people: int, rng: np.random.Generator) -> np.ndarray:
    """A simple graph in which half have two partners and half have four."""
    stubs = rng.permutation(np.repeat(np.arange(people), rng.choice([2, 4], people)))
    pairs = np.unique(np.sort(stubs.reshape(-1, 2), axis=1), axis=0)
    return pairs[pairs[:, 0] != pairs[:, 1]]


def adjacency(pairs: np.ndarray) -> sparse.csr_array:
    ends = np.vstack([pairs, pairs[:, ::-1]]).T.astype(np.int32)
    return sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)))


def dijkstra(graph: sparse.csr_array, rng: np.random.Generator) -> float:
    """Infection times are shortest paths over the delays that beat the infector's recovery."""
    people = graph.shape[0]
    recovery = np.repeat(rng.exponential(1 / GAMMA, people), np.diff(graph.indptr))
    delays = rng.exponential(1 / TAU, graph.nnz)
    delays[delays > recovery] = np.inf
    weighted = sparse.csr_array((delays, graph.indices, graph.indptr), graph.shape)
    cases = rng.choice(people, round(RHO * people), replace=False)
    return np.isfinite(csgraph.dijkstra(weighted, indices=cases, min_only=True)).mean()


def fast_sir(graph: nx.Graph, rng: np.random.Generator) -> float:
    *_, recovered = EoN.fast_SIR(graph, TAU, GAMMA, rho=RHO, rng=rng)
    return recovered[-1] / len(graph)


def fast_sir_on_new_network(people: int, rng: np.random.Generator) -> float:
    degrees = rng.choice([2, 4], people).tolist()
    graph = nx.Graph(nx.configuration_model(degrees, seed=int(rng.integers(2**31))))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return fast_sir(graph, rng)


def two_stages(graph: nx.Graph, rng: np.random.Generator) -> float:
    """The example `combined` without its mass action."""
    spontaneous, induced = nx.DiGraph(), nx.DiGraph()
    spontaneous.add_edge("I1", "I2", rate=3)
    spontaneous.add_edge("I2", "R", rate=1)
    induced.add_edge(("I1", "S"), ("I1", "I1"), rate=1)
    induced.add_edge(("I2", "S"), ("I2", "I1"), rate=0.5)
    start = dict.fromkeys(graph, "S")
    start.update(dict.fromkeys(rng.choice(list(graph), round(RHO * len(graph)), False), "I1"))
    _, recovered = EoN.fast_simple_contagion(
        graph, spontaneous, induced, start, ["R"], tmax=np.inf, rng=rng
    )
    return recovered[-1] / len(graph)


def ebcm(until: float) -> float:
    def psi(x):
        return (1 - RHO) * (x**2 + x**4) / 2

    def slope(x):
        return (1 - RHO) * (x + 2 * x**3)

    _, susceptible, _, _ = EoN.EBCM(1, psi, slope, TAU, GAMMA, 1 - RHO, tmax=until, tcount=201)
    return 1 - susceptible[-1]


def assortative_mixing(shares: dict[int, float], assortativity: float) -> dict:
    mean = sum(k * share for k, share in shares.items())
    return {
        a: {
            b: assortativity * (a == b) + (1 - assortativity) * b * shares[b] / mean for b in shares
        }
        for a in shares
    }


def ebcm_pref_mix(shares: dict[int, float], mixing: dict, until: float) -> float:
    _, susceptible, _, _ = EoN.EBCM_pref_mix(
        1, shares, mixing, TAU, GAMMA, rho=RHO, tmax=until, tcount=201
    )
    return 1 - susceptible[-1]
