"""Time the reading of large edge lists beside `pandas.read_csv`.

    python -m benchmarks.tables [ROWS ...]

pandas only splits the file. We also number the people and drop repeated pairs. Times are the best
of three runs in turns, each in a new process, and are those of the processor.
"""

import argparse
import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import psutil

from epiroutes._tables import TableOptions, read_edges

Result = TypeVar("Result")
PAIRS_PER_PERSON = 5
LABELS = {"integers": "", "text": "P"}
REPEATS = 3
TARGET = 5  # For 10 million pairs of integers.


def write_list(path: Path, rows: int, prefix: str) -> None:
    rng = np.random.default_rng(1)
    with path.open("w", encoding="utf-8") as file:
        file.write("from,to\n")
        for start in range(0, rows, 100_000):
            pairs = rng.integers(rows // PAIRS_PER_PERSON, size=(min(100_000, rows - start), 2))
            file.writelines(f"{prefix}{a},{prefix}{b}\n" for a, b in pairs.tolist())


def peak_bytes() -> int:
    memory = psutil.Process().memory_info()
    if psutil.WINDOWS:
        return int(memory.peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if psutil.MACOS else 1024)


def measure(path: Path, ours: bool) -> tuple[float, int]:
    warnings.simplefilter("ignore")  # Random pairs include a few repeats.
    start = time.process_time()
    if ours:
        read_edges(path, None, TableOptions())
    else:
        pd.read_csv(path)
    return time.process_time() - start, peak_bytes()


def in_new_process(job: Callable[..., Result], *arguments: object) -> Result:
    """So that each peak of memory is that job's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def compare(path: Path) -> list[tuple[float, int]]:
    """Our best time and peak, and pandas'."""
    turns = [
        [in_new_process(measure, path, ours) for ours in (True, False)] for _ in range(REPEATS)
    ]
    return [min(runs) for runs in zip(*turns, strict=True)]


def main(sizes: Sequence[int] = (10_000_000,)) -> None:
    print("| labels | pairs | read_edges, s | peak MB | read_csv, s | peak MB | cost | target |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pairs.csv"
        for kind, prefix in LABELS.items():
            for rows in sizes:
                write_list(path, rows, prefix)
                (seconds, peak), (peer_seconds, peer_peak) = compare(path)
                target = f"at most {TARGET}×" if (kind, rows) == ("integers", 10_000_000) else ""
                print(
                    f"| {kind} | {rows:,} | {seconds:.2f} | {peak / 1e6:,.0f} | {peer_seconds:.2f} "
                    f"| {peer_peak / 1e6:,.0f} | {seconds / peer_seconds:.1f}× | {target} |",
                    flush=True,
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time the reading of large edge lists.")
    parser.add_argument("rows", nargs="*", type=int, default=[10_000_000])
    main(parser.parse_args().rows)
