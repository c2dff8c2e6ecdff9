"""Each speed target, as a ratio measured side by side. Run it on an idle machine.

    python -m benchmarks.speed [PART ...]

After a warm-up the two sides take turns, and each side's best time counts.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import networkx as nx
import numpy as np

import epiroutes as er
from benchmarks import peers
from benchmarks.timing import Row, check_agree, costs, faster, print_rows, race

RNG = np.random.default_rng(1)


def runs_of(model: er.Model, runs: int, workers: int = 1, **options) -> Callable[[], er.Runs]:
    """Runs to the end, with the usual 201 output times."""
    times = [*er.solve(model).t, math.inf]
    return lambda: er.simulate(model, runs=runs, seed=1, times=times, workers=workers, **options)


def on_graph(model: er.Model, pairs: np.ndarray) -> er.Model:
    keys = model.to_dict()
    keys["routes"] = {"sexual": {**keys["routes"]["sexual"], "degrees": None, "edges": pairs}}
    del keys["population"]["size"]
    return er.Model.from_dict(keys)


def given_graphs() -> Iterator[Row]:
    for people, runs, name in ((10**5, 10, "10⁵"), (10**6, 3, "10⁶")):
        pairs = peers.random_pairs(people, RNG)
        ours, matrix = runs_of(on_graph(er.load("network"), pairs), runs), peers.adjacency(pairs)
        (a, b), (mine, theirs) = race(ours, lambda m=matrix: peers.dijkstra(m, RNG))
        check_agree(mine.final_size, theirs, 4 / math.sqrt(people))
        yield faster(f"`network` on a given graph, {name}", "SciPy's `dijkstra`", a / runs, b, 3.5)


def eon_simulations() -> Iterator[Row]:
    pairs = peers.random_pairs(10**5, RNG)
    graph = nx.Graph(pairs.tolist())
    for work, name, peer, beside, tolerance in (
        ("`network`", "network", peers.fast_sir, "`EoN.fast_SIR`", 0.012),
        ("two stages", "combined", peers.two_stages, "`EoN.fast_simple_contagion`", 0.03),
    ):
        ours = runs_of(on_graph(er.load(name), pairs), 10)
        (a, b), (mine, theirs) = race(ours, lambda peer=peer: peer(graph, RNG), turns=3)
        check_agree(mine.final_size, theirs, tolerance)
        yield faster(f"{work} on a given graph, 10⁵", beside, a / 10, b, 100)
    (a, b), (mine, theirs) = race(
        runs_of(er.load("network"), 200),
        lambda: [peers.fast_sir_on_new_network(1000, RNG) for _ in range(200)],
        turns=3,
    )
    check_agree(mine.final_size, theirs, 0.012)
    yield faster("200 runs of 1,000, new networks", "NetworkX, then `EoN.fast_SIR`", a, b, 100)


def against_combined(work: str, model: er.Model, target: float) -> Row:
    model = model.with_parameters(**{"population.size": 10**5})
    seconds, results = race(runs_of(model, 10), runs_of(er.load("combined"), 10, size=10**5))
    each = [s / r._outcomes["events"].sum() for s, r in zip(seconds, results, strict=True)]
    large = results[0].final_size[results[0].took_off(1000)]
    check_agree(large, er.analyze(model).final_size, 0.005)
    return costs(f"{work}, 10⁵, per event", "`combined`", *each, target)


def with_route(route: dict) -> er.Model:
    keys = er.load("network").to_dict()
    return er.Model.from_dict(keys | {"routes": {"sexual": route}, "run": {"until": 12}})


def heavy_tail() -> er.Model:
    activity = {"family": "power-law", "exponent": 1.8, "min": 0.3, "max": 1000}
    return with_route({"kind": "encounters", "risks": {"I": 0.3}, "activity": activity})


def gaps() -> er.Model:
    network = {"kind": "network", "rates": {"I": 1}, "degrees": {2: 0.5, 8: 0.5}}
    return with_route(network | {"turnover": 1, "gap": 1})


def per_event() -> Iterator[Row]:
    for name in ("vector", "two-networks", "dynamic", "preferential", "zika"):
        yield against_combined(f"`{name}`", er.load(name), 3)
    for work, model in (
        ("encounters with a heavy tail", heavy_tail()),
        ("a network with gaps", gaps()),
    ):
        yield against_combined(work, model, 2)
    vector = er.load("vector")
    many = vector.with_parameters(mosquitoes=2000, beta1=0.02)
    seconds, results = race(runs_of(many, 3, size=10**5), runs_of(vector, 3, size=10**5))
    check_agree(results[0].final_size, results[1].final_size, 1e-4)
    yield costs("`vector`, 100× the mosquitoes", "`vector`", *seconds, 1.5)


def scaling() -> Iterator[Row]:
    small = er.load("network").with_parameters(
        tau=0.4, **{"population.size": 10**5, "population.initial_cases": 1000}
    )
    seconds, results = race(runs_of(small, 300, size=10**7), runs_of(small, 300))
    # Among fewer people, the initial cases are more often each other's partners.
    check_agree(results[0].final_size * 100, results[1].final_size, 0.003)
    yield costs("1,000 cases below threshold, 10⁷", "10⁵", *seconds, 5)

    combined = er.load("combined")
    sides = runs_of(combined, 1, size=10**7), runs_of(combined, 1, size=10**6)
    seconds, results = race(*sides, turns=3)
    check_agree(results[0].final_size, results[1].final_size, 0.004)
    yield costs("one run of `combined`, 10⁷", "10⁶", *seconds, 20)

    sides = (runs_of(combined, 60, workers, size=10**5) for workers in (2, 1))
    seconds, results = race(*sides)
    check_agree(results[0].final_size, results[1].final_size, 0)
    yield faster("two threads", "one", *seconds, 1.7)


def equations() -> Iterator[Row]:
    network = er.load("network")
    seconds, results = race(lambda: er.solve(network), lambda: peers.ebcm(8), turns=200)
    check_agree(results[0].final_size, results[1], 1e-6)
    yield faster("`solve` of `network`", "`EoN.EBCM`", *seconds, 1)

    weights = np.arange(1, 101) ** -2.5
    shares = dict(enumerate((weights / weights.sum()).tolist(), start=1))
    mixing, model = peers.assortative_mixing(shares, 0.3), power_law(100)
    sides = lambda: er.solve(model), lambda: peers.ebcm_pref_mix(shares, mixing, 8)
    seconds, results = race(*sides, turns=3)
    check_agree(results[0].final_size, results[1], 1e-6)
    yield faster("`solve`, 100 degree classes", "`EoN.EBCM_pref_mix`", *seconds, 30)

    # A new model each time, so that R0 finds nothing already worked out.
    fresh = [power_law(500) for _ in range(12)]
    seconds, _ = race(lambda: er.analyze(fresh.pop()).r0, lambda: er.solve(fresh.pop()))
    yield costs("R0, 500 degree classes", "`solve` of the same", *seconds, 1)


def power_law(largest: int) -> er.Model:
    keys = er.load("network").to_dict()
    degrees = {"family": "power-law", "exponent": 2.5, "max": largest}
    keys["routes"]["sexual"] |= {"degrees": degrees, "assortativity": 0.3}
    return er.Model.from_dict(keys)


def fresh_processes() -> Iterator[Row]:
    def python(code: str, **variables: str) -> tuple[float, str]:
        began, command = (
            time.perf_counter(),
            [sys.executable, "-c", f"import epiroutes as er; {code}"],
        )
        printed = subprocess.check_output(command, env=os.environ | variables, text=True)
        return time.perf_counter() - began, printed

    # Unlike `getrusage`, this does not start from the parent's peak.
    peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    if sys.platform == "linux":
        _, kib = python(f"er.simulate(er.load('combined'), size=10**7, runs=1); {peak}")
        gib = int(kib) / 2**20
        yield Row("one run of `combined`, 10⁷", "", f"{gib:.2f} GiB", "at most 1.2 GiB", gib <= 1.2)
    both = "model = er.load('combined'); er.solve(model); er.simulate(model)"
    with tempfile.TemporaryDirectory() as cache:
        first, second = (python(both, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    measured = f"{first:.0f} s; then {second:.1f} s"
    yield Row("first process, with compilation", "", measured, "under 30 s", first < 30)


def distant_time() -> Iterator[Row]:
    model, fine = er.load("combined"), np.linspace(0, 12, 20_001)
    seconds, results = race(
        *(
            lambda times=times: er.simulate(model, size=10**5, runs=10, seed=1, times=times)
            for times in ([*fine, 1e9], [*fine, math.inf])
        )
    )
    check_agree(results[0].final_size, results[1].final_size, 0)
    yield costs("a distant time after a fine grid", "without it", *seconds, 1.1)


# These rows' workloads are in modules that build on this one.
def contacts() -> Iterator[Row]:
    from benchmarks.contacts import memory, timed_contacts

    yield from timed_contacts()
    yield from memory()


def new_values() -> Iterator[Row]:
    from benchmarks import equations

    yield from equations.new_values()


def reading() -> Iterator[Row]:
    from benchmarks import tables

    with tempfile.TemporaryDirectory() as folder:
        tables.write_list(path := Path(folder) / "pairs.csv", 10**7, "")
        (ours, _), (theirs, _) = tables.compare(path)
    yield costs("reading 10⁷ pairs of integers", "`pandas.read_csv`", ours, theirs, tables.TARGET)


PARTS = (
    *(given_graphs, eon_simulations, contacts, per_event, scaling, distant_time),
    *(equations, new_values, reading, fresh_processes),
)


def main() -> None:
    print_rows(part for part in PARTS if part.__name__ in sys.argv[1:] or not sys.argv[1:])


if __name__ == "__main__":
    main()
