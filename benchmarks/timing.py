"""Timing two sides in turns, and printing the ratio beside its target."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

Work = Callable[[], object]


class Row(NamedTuple):
    work: str
    beside: str
    measured: str
    target: str
    met: bool


def race(*sides: Work, turns: int = 5) -> tuple[list[float], list]:
    """Each side's best time in seconds, and its last result."""
    best, results = [math.inf] * len(sides), [side() for side in sides]
    for _ in range(turns):
        for index, side in enumerate(sides):
            began = time.perf_counter()
            results[index] = side()
            best[index] = min(best[index], time.perf_counter() - began)
    return best, results


def shown(seconds: float) -> str:
    unit, scale = next(
        u for u in (("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)) if seconds * u[1] >= 1
    )
    return f"{seconds * scale:.3g} {unit}"


def faster(work: str, beside: str, ours: float, theirs: float, target: float) -> Row:
    ratio = theirs / ours
    measured = f"{ratio:,.{2 if ratio < 20 else 0}f}× faster ({shown(ours)}, {shown(theirs)})"
    return Row(work, beside, measured, f"{target:g}× faster", ratio >= target)


def costs(work: str, beside: str, ours: float, base: float, target: float) -> Row:
    measured = f"{ours / base:.2f}× the cost ({shown(ours)}, {shown(base)})"
    return Row(work, beside, measured, f"at most {target:g}×", ours / base <= target)


def check_agree(ours, theirs, tolerance: float) -> None:
    if not abs(np.mean(ours) - np.mean(theirs)) <= tolerance:
        raise SystemExit(f"The final sizes differ: {np.mean(ours):.6f} and {np.mean(theirs):.6f}")


def print_rows(parts: Iterable[Callable[[], Iterator[Row]]]) -> None:
    print("| work | beside | measured | target | met |\n|---|---|---|---|---|")
    for part in parts:
        for *cells, met in part():
            print("|", " | ".join(cells), "|", "yes" if met else "**no**", "|", flush=True)
