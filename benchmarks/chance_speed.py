"""The particle filter on Ebola in Kikwit, beside pypomp's.

    python -m benchmarks.chance_speed MODEL [--peer PYTHON] [--filters 200]

MODEL is the model file of docs/ebola.md, with its counts. PYTHON is an interpreter that has pypomp.
Both sides are pinned to one core and take turns. A filter's worth is its time multiplied by the
variance of its log-likelihood, since more particles trade one for the other.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import epiroutes as er
from benchmarks.timing import Row, costs, print_rows, shown
from epiroutes._inference.filtering.filter import run_filter
from epiroutes._inference.filtering.swarm import Swarm
from epiroutes._observations import Evidence

PARTICLES, TURN, PEER_FILTERS = 1_000, 10, 500


def ours(evidence: Evidence, rng: np.random.Generator) -> tuple[float, list[float]]:
    began, found = time.process_time(), []
    for _ in range(TURN):
        model = evidence.model_at(dict(evidence.model.parameters))
        swarm = Swarm(model, evidence.observations, PARTICLES, rng, most_cases=10_000)
        found.append(run_filter(swarm, evidence, {}, rng).log_likelihood)
    return time.process_time() - began, found


def rows(model: er.Model, peer: "subprocess.Popen[str]", filters: int) -> Iterator[Row]:
    def theirs() -> tuple[float, list[float]]:
        print(TURN, file=peer.stdin, flush=True)
        return json.loads(peer.stdout.readline())

    evidence, rng = Evidence.of(model).with_chance(), np.random.default_rng(1)
    turns = [(ours(evidence, rng), theirs()) for _ in range(1 + filters // TURN)][1:]  # Compiled.
    seconds, worths = [], []
    for name, side in zip(("EpiRoutes", "pypomp"), zip(*turns, strict=True), strict=True):
        found = np.concatenate([each for _, each in side])
        seconds.append(np.median([each for each, _ in side]) / TURN)
        worths.append(seconds[-1] * found.var(ddof=1))
        mean, error = np.log(np.mean(np.exp(found))), found.std() / np.sqrt(len(found))
        said = f"{mean:.2f} ± {error:.2f}, variance {found.var(ddof=1):.3f}, {shown(seconds[-1])}"
        yield Row(f"{name}, {PARTICLES:,} particles", "", said, "", True)
    yield costs("time × variance", "pypomp, in steps of a quarter day", *worths, 1)
    began = time.process_time()
    fit = er.fit(model, chance=True, seed=1, workers=1)
    work = f"the posterior, {fit._posterior.effective:.0f} effective draws"
    beside = f"{PEER_FILTERS} of pypomp's filters"
    yield costs(work, beside, time.process_time() - began, PEER_FILTERS * seconds[1], 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    yield Row("its memory", "", f"{peak:.0f} MiB", "under 1 GiB", peak < 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("--peer", default=sys.executable)
    parser.add_argument("--filters", type=int, default=200, help="on each side")
    options = parser.parse_args()
    warnings.simplefilter("ignore", er.InputWarning)
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # The peer inherits it.
    model, pipe = er.load(options.model), subprocess.PIPE
    with tempfile.TemporaryDirectory() as folder:
        counts = Path(folder) / "counts.csv"
        pd.DataFrame({"cases": Evidence.of(model).observations[0].rows}).to_csv(counts)
        command = [options.peer, Path(__file__).with_name("chance_peer.py"), counts]
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as peer:
            print_rows([lambda: rows(model, peer, options.filters)])


if __name__ == "__main__":
    main()
