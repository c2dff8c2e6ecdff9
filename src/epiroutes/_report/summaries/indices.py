"""`sensitivity` in brief."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.errors import About
from epiroutes._base.text import listed
from epiroutes._model import Model
from epiroutes._report.blocks import Block, Grid
from epiroutes._report.scales import Scale
from epiroutes._report.summaries.cells import draw_count, ranged, whose
from epiroutes._report.summaries.ranges import OUTCOMES
from epiroutes._results.intervals import LEVEL, Interval

if TYPE_CHECKING:
    import xarray as xr


class _Index(Scale):
    """A share of the variance, which its estimate may stray beyond."""

    def text(self, value: float, width: float = 0.0) -> str:
        return f"{min(max(value, 0), 1):z.0%}"


def figures(results: "xr.Dataset") -> dict[str, Any]:
    """By outcome, and then by parameter, from the largest total index down."""
    values = {str(name): each.values.tolist() for name, each in results.data_vars.items()}
    parameters = results["parameter"].values.tolist()
    outcomes = {
        outcome: {
            parameters[j]: {name: table[i][j] for name, table in values.items()}
            for j in np.argsort(-results["total"].values[i], kind="stable")
        }
        for i, outcome in enumerate(results["outcome"].values.tolist())
    }
    return {"outcomes": outcomes}


def blocks(results: "xr.Dataset", model: Model) -> Iterator[Block]:
    def text(indices: dict[str, float], order: str) -> str:
        return ranged(Interval(*(indices[order + end] for end in ("", "_low", "_high"))), _Index())

    rows = [
        [_outcome(outcome) * (not rank), name, text(each, "first_order"), text(each, "total")]
        for outcome, ranked in figures(results)["outcomes"].items()
        for rank, (name, each) in enumerate(ranked.items())
    ]
    about = [About.R0, About.FINAL_SIZE, About.PEAK, About.SHARES]
    yield Grid(["Outcome", "Parameter", "First order", "Total"], rows, about)
    yield (
        "The first order is the share of an outcome's variance that knowing the parameter would "
        f"remove, and the total adds its interactions. In brackets are {LEVEL:.0%} intervals, from "
        f"{draw_count(results):,} draws."
    )
    yield from whose(results)
    yield from most_worth_measuring(results)


def most_worth_measuring(results: "xr.Dataset") -> list[str]:
    leaders: dict[str, list[str]] = {}
    for outcome, ranked in figures(results)["outcomes"].items():
        best, *others = sorted(ranked, key=lambda name: -ranked[name]["first_order"])
        if ranked[best]["first_order"] > 0:
            # The draws cannot tell the best from those whose interval reaches it.
            close = [
                n for n in others if ranked[n]["first_order_high"] >= ranked[best]["first_order"]
            ]
            label = _outcome(outcome)
            label = label if outcome == "r0" else f"the {label[0].lower()}{label[1:]}"
            leaders.setdefault(listed([best, *close], "or"), []).append(label)
    return [f"For {listed(of)}, the most worth measuring is {n}." for n, of in leaders.items()]


def _outcome(name: str) -> str:
    return OUTCOMES.get(name) or f"Share via {name.removeprefix('share:')}"
