"""The simulator: the size of its states, the cost of its features, and its speed beside 0.2.

    python -m benchmarks.simulator [--small] [--against SRC] [states | features | whole_runs ...]

SRC is the `src` folder of release 0.2, as made by `git worktree add ../old 29ef6eb`. Without it
`whole_runs` is left out. Times are of the processor, on one thread, and the best of a few turns.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

import epiroutes as er
from benchmarks.timing import Row, costs, faster, print_rows

STAGES = [{"name": "E", "mean": 1}, {"name": "I", "mean": 1}]
ROUTES = {
    "mass action": {"kind": "mass-action", "rates": {"I": 2}},
    "encounters": {
        "kind": "encounters",
        "risks": {"I": 0.3},
        "activity": {"values": [2, 8], "shares": [0.5, 0.5]},
    },
    "a static network": {"kind": "network", "rates": {"I": 1}, "degrees": {2: 0.5, 6: 0.5}},
}
HOMES = {"kind": "households", "rates": {"I": 0.5}, "sizes": {2: 0.5, 4: 0.3, 8: 0.2}}
TRACING = {"kind": "tracing", "stage": "I", "start": 0, "delay": 0.5}
TRACING |= {"detection": 0.6, "isolation": 0.2, "coverage": 0.7}


def build(routes: dict, size: int, cases: int, **more) -> er.Model:
    population = {"size": size, "initial_cases": cases}
    keys = {"format": 1, "population": population, "stages": STAGES, "routes": routes}
    return er.Model.from_dict(keys | more)


def timed(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def best(*sides: Callable[[], float], turns: int = 7) -> list[float]:
    return np.min([[side() for side in sides] for _ in range(turns)], axis=0).tolist()


def with_300_cases(routes: dict, size: int, copies: int):
    """Copies of the run that is nearest to 300 cases at time 5."""
    from epiroutes._model.inner import system_of
    from epiroutes._simulation import Particles

    particles = Particles(system_of(build(routes, size, 15)), 100, 1)
    cases = 15 + particles.advance(5).tallies.values[:, 0, -len(routes) :, 0].sum(axis=1)
    particles.resample(np.full(copies, np.abs(cases - 300).argmin()))
    return particles


def states(options: argparse.Namespace) -> Iterator[Row]:
    """To copy a state is to load it, draw its cases' futures afresh, and save it again."""
    kinds = {name: {"r": route} for name, route in ROUTES.items()}
    kinds["households"] = {"r": ROUTES["mass action"] | {"rates": {"I": 1}}, "h": HOMES}
    kinds["turnover"] = {"r": ROUTES["a static network"] | {"turnover": 0.2}}
    for name, routes in kinds.items():
        power, copies = (5, 20) if name == "turnover" else (8, 1000)
        sides = [with_300_cases(routes, size, copies) for size in (10**power, 10**4)]
        work = f"300 cases by {name}, among 1e{power}"
        large, small = (int(side.nbytes[0]) for side in sides)
        measured = f"{large / small:.2f}× the size ({large:,} and {small:,} bytes)"
        yield Row(f"{work}: a state", "1e4", measured, "at most 2×", large <= 2 * small)
        seconds = best(*(partial(timed, partial(side.advance, 5)) for side in sides))
        yield costs(f"{work}: copy and resume", "1e4", *np.divide(seconds, copies), 2)


def features(options: argparse.Namespace) -> Iterator[Row]:
    for size in (10**4, 10**5 if options.small else 10**6):
        yield from features_among(size)


def features_among(size: int) -> Iterator[Row]:
    def per_infection(model: er.Model) -> float:
        times, began = [*np.linspace(0, 30, 201), math.inf], time.process_time()
        runs = er.simulate(
            model, size=size, runs=max(2, 200_000 // size), seed=1, times=times, workers=1
        )
        return (time.process_time() - began) / (size * runs.final_size.sum())

    def compared(work: str, beside: str, *models: er.Model, target: float) -> Row:
        seconds = best(*(partial(per_infection, model) for model in models), turns=3)
        return costs(f"an infection {work}, among {size:,}", beside, *seconds, target)

    homes = {"h": HOMES, "r": ROUTES["mass action"] | {"rates": {"I": 1}}}
    sides = build(homes, size, size // 20), er.load("combined")
    yield compared("with households", "`combined`", *sides, target=1.5)
    for name, routes in (
        ("mass action", {"r": ROUTES["mass action"]}),
        ("a static network", {"r": ROUTES["a static network"]}),
        ("households", homes),
    ):
        sides = (build(routes, size, size // 1000, interventions=each) for each in ([TRACING], []))
        yield compared(f"by {name}, with tracing", "without", *sides, target=2)


def whole_runs(options: argparse.Namespace) -> Iterator[Row]:
    """Each release serves from a process of its own, which starts with nothing compiled."""
    if not options.against:
        return
    with ExitStack() as stack:
        servers = []
        for source in (Path(er.__file__).parents[1], options.against):
            cache = stack.enter_context(tempfile.TemporaryDirectory())
            paths = os.pathsep.join(map(str, [source, Path(__file__).parents[1]]))
            variables = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": cache}
            command = [sys.executable, "-c", "from benchmarks.simulator import serve; serve()"]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            servers.append(stack.enter_context(subprocess.Popen(command, env=variables, **pipes)))

        def ask(server: subprocess.Popen, request: str) -> float:
            print(request, file=server.stdin, flush=True)
            return float(server.stdout.readline())

        for server in servers:  # At the same time, so that both meet the same load.
            print("combined 1000 1", file=server.stdin, flush=True)
        first = [float(server.stdout.readline()) for server in servers]
        yield costs("a first run of `combined`, with compilation", "0.2", *first, 1)
        large = 10**5 if options.small else 10**6
        for name, size, runs in (
            ("graph", 100, 20_000),
            ("graph", large, 2),
            ("combined", large, 2),
            ("dynamic", large, 1),
        ):
            seconds = best(*(partial(ask, server, f"{name} {size} {runs}") for server in servers))
            work = "`network` on a given graph" if name == "graph" else f"`{name}`"
            yield faster(f"{work}, {size:,} people", "0.2", *np.divide(seconds, runs), 0.9)
    if sys.platform == "linux" and not options.small:
        code = "import epiroutes as er; er.simulate(er.load('combined'), size=10**7, runs=1);"
        code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        gib = min(int(subprocess.check_output([sys.executable, "-c", code])) for _ in "12") / 2**20
        yield Row("one run of `combined`, 1e7", "", f"{gib:.2f} GiB", "at most 0.3 GiB", gib <= 0.3)


def serve() -> None:
    """Time each request on the standard input, by the public calls that both releases have."""
    models: dict[tuple[str, str], er.Model] = {}
    for request in sys.stdin:
        name, size, runs = request.split()
        if (name, size) not in models:
            keys = er.load("network" if name == "graph" else name).to_dict()
            keys["population"]["size"] = int(size)
            if name == "graph":
                rng = np.random.default_rng(1)
                stubs = np.repeat(np.arange(int(size)), rng.choice([2, 4], int(size)))
                pairs = np.unique(np.sort(rng.permutation(stubs).reshape(-1, 2), axis=1), axis=0)
                keys["routes"]["sexual"] |= {"degrees": None, "edges": pairs[np.ptp(pairs, 1) > 0]}
            models[name, size] = er.Model.from_dict(keys)
        times = [math.inf] if size == "100" else [*np.linspace(0, 10, 201), math.inf]
        options = {"runs": int(runs), "seed": 1, "times": times, "workers": 1}
        print(timed(partial(er.simulate, models[name, size], **options)), flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (states, features, whole_runs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--small", action="store_true", help="a tenth of the people")
    parser.add_argument("--against", type=Path, metavar="SRC")
    options = parser.parse_args()
    print_rows(partial(parts[name], options) for name in options.parts or parts)


if __name__ == "__main__":
    main()
