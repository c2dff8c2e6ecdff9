"""Each reader beside release 0.2's, and how the cost of a workbook grows with its rows.

    python -m benchmarks.readers CLONE_OF_0.2

The files are made up. The releases take turns, each in a process of its own. Times are the clock's,
since a workbook is read in a further process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

import epiroutes as er
from benchmarks.timing import Row, costs, faster, print_rows
from epiroutes._tables import TableOptions, read_cases, read_edges

PAIRS, PAIRS_IN_A_GRAPH, CASES, TURNS = 200_000, 30_000, 100_000, 2
_HERE = Path(__file__).parents[1]


def write_files(folder: Path) -> None:
    rng, people = np.random.default_rng(1), PAIRS // 5
    pairs = pd.DataFrame(rng.integers(people, size=(PAIRS, 2)), columns=["from", "to"])
    for name in ("pairs.csv", "pairs.csv.gz"):
        pairs.to_csv(folder / name, index=False)
    ("P" + pairs.astype(str)).to_csv(folder / "pairs-named.csv", index=False)
    matrix = scipy.sparse.coo_array((np.ones(PAIRS), pairs.to_numpy().T), (people, people))
    scipy.io.mmwrite(folder / "pairs.mtx", matrix)
    graph = nx.from_pandas_edgelist(pairs[:PAIRS_IN_A_GRAPH], "from", "to")
    writers = {"graphml": nx.write_graphml, "gexf": nx.write_gexf, "gml": nx.write_gml}
    for suffix, write in (writers | {"net": nx.write_pajek, "adjlist": nx.write_adjlist}).items():
        write(graph, folder / f"pairs.{suffix}")

    onsets = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(300, size=CASES), "D")
    cases = pd.DataFrame({"id": range(CASES), "onset": onsets, "town": rng.choice([*"ABC"], CASES)})
    cases.to_csv(folder / "cases.csv", index=False)
    cases.to_stata(folder / "cases.dta", write_index=False, convert_dates={"onset": "td"})
    cases.to_excel(folder / "cases.xlsx", index=False)
    cases[: CASES // 10].to_excel(folder / "cases-tenth.xlsx", index=False)


def read(path: Path) -> None:
    if path.name.startswith("pairs"):
        read_edges(path, None, TableOptions())
    elif er.__version__ < "0.3":
        read_cases(path, options=TableOptions())
    else:
        read_cases(path)


def print_times(folder: str) -> None:
    def seconds(path: Path) -> float:
        began = time.perf_counter()
        read(path)
        return time.perf_counter() - began

    warnings.simplefilter("ignore")  # Random pairs include a few repeats.
    paths = sorted(Path(folder).iterdir())
    print(json.dumps({path.name: min(seconds(path), seconds(path)) for path in paths}))


def times_in(checkout: Path, folder: Path) -> dict[str, float]:
    code = "import sys, benchmarks.readers as r; r.print_times(sys.argv[1])"
    paths = {"PYTHONPATH": os.pathsep.join(map(str, [checkout / "src", _HERE]))}
    printed = subprocess.check_output([sys.executable, "-c", code, folder], env=os.environ | paths)
    return json.loads(printed)


def peak_bytes(path: Path) -> int:
    """Python's own."""
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows(old: Path, folder: Path) -> Iterator[Row]:
    write_files(folder)
    turns = [[times_in(checkout, folder) for checkout in (_HERE, old)] for _ in range(TURNS)]
    ours, theirs = (pd.DataFrame(side).min() for side in zip(*turns, strict=True))
    for name in ours.index:
        yield faster(name, "0.2", ours[name], theirs[name], 3 if name == "cases.xlsx" else 1)
    books = ["cases.xlsx", "cases-tenth.xlsx"]
    yield costs(books[0], "a tenth of its rows", *ours[books], 15)
    whole, tenth = (peak_bytes(folder / name) for name in books)
    measured = f"{whole / tenth:.1f}× ({whole / 1e6:.0f} MB, {tenth / 1e6:.0f} MB)"
    yield Row("its memory", "the same", measured, "at most 15×", whole <= 15 * tenth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path)
    with tempfile.TemporaryDirectory() as place:
        print_rows([lambda: rows(parser.parse_args().old.resolve(), Path(place))])
