"""Time the reading of large edge lists beside `pandas.read_csv`, and of workbooks beside openpyxl.

    python -m benchmarks.tables [ROWS ...]

A workbook has a hundredth of ROWS, and a tenth of that, to show how its cost grows. The peers only
split the file. Ours also number the people and drop repeated pairs, or count the cases. Times are
the best of three runs in turns, each in a new process, and are those of the processor.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np
import openpyxl
import pandas as pd
import psutil

from epiroutes._tables import TableOptions, read_cases, read_edges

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


def write_workbook(path: Path, rows: int) -> None:
    """A line list."""
    rng, book = np.random.default_rng(1), openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["id", "onset", "district"])
    for row, (day, district) in enumerate(rng.integers(300, size=(rows, 2)).tolist()):
        sheet.append([row, date(2031, 1, 1) + timedelta(day), f"District {district}"])
    book.save(path)


def measure_workbook(path: Path, ours: bool) -> tuple[float, int]:
    """Our time includes that of the process in which calamine runs. Memory is Python's own."""

    def read() -> object:
        if ours:
            return read_cases(path)
        return list(openpyxl.load_workbook(path, read_only=True).worksheets[0].values)

    start = sum(os.times()[:4])
    read()
    seconds = sum(os.times()[:4]) - start
    tracemalloc.start()
    if ours:
        read()
    return seconds, tracemalloc.get_traced_memory()[1]


def compare(path: Path, job: Callable = measure) -> list[tuple[float, int]]:
    """Our best time and peak, and pandas'."""
    turns = [[in_new_process(job, path, ours) for ours in (True, False)] for _ in range(REPEATS)]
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
        print("\n| workbook's rows | read, s | MB | openpyxl, s | speed | target |")
        print("|--:|--:|--:|--:|--:|--:|")
        for rows in (max(sizes) // 1000, max(sizes) // 100):
            write_workbook(path := path.with_suffix(".xlsx"), rows)
            (seconds, peak), (peer_seconds, _) = compare(path, measure_workbook)
            print(
                f"| {rows:,} | {seconds:.2f} | {peak / 1e6:,.0f} | {peer_seconds:.2f} "
                f"| {peer_seconds / seconds:.1f}× | {'at least 3×' * (rows == 100_000)} |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time the reading of large edge lists.")
    parser.add_argument("rows", nargs="*", type=int, default=[10_000_000])
    main(parser.parse_args().rows)
