"""A study in brief: as figures for JSON, and as tables and sentences for the terminal."""

from typing import TYPE_CHECKING, Any

from epiroutes._model import Model
from epiroutes._report.blocks import Block
from epiroutes._report.summaries import effects, indices, ranges
from epiroutes._report.summaries.cells import draw_count
from epiroutes._report.summaries.indices import most_worth_measuring
from epiroutes._results.intervals import LEVEL

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["blocks", "figures", "most_worth_measuring"]

_BY_STUDY = {"uncertainty": ranges, "sensitivity": indices, "compare": effects}


def figures(results: "xr.Dataset") -> dict[str, Any]:
    """An interval is its `median`, `low` and `high`."""
    facts = results.attrs
    opening = {"name": facts["name"], "seed": int(facts["seed"]), "draws": draw_count(results)}
    found: dict[str, Any] = _BY_STUDY[facts["study"]].figures(results)
    return opening | {"level": LEVEL} | found


def blocks(results: "xr.Dataset", model: Model) -> list[Block]:
    return list(_BY_STUDY[results.attrs["study"]].blocks(results, model))
