"""`uncertainty` in brief."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.errors import About
from epiroutes._base.text import percent, plural
from epiroutes._model import Model
from epiroutes._report.blocks import Block, Grid
from epiroutes._report.scales import Number, Reproduction, Time
from epiroutes._report.summaries import runs
from epiroutes._report.summaries.cells import (
    MEDIAN,
    MIDDLE,
    Part,
    by_label,
    ending,
    ranged,
    whose,
)
from epiroutes._results.intervals import Interval, Proportion
from epiroutes._studies.datasets import ANALYZED

if TYPE_CHECKING:
    import xarray as xr

OUTCOMES = {"r0": "R0", "final_size": "Final size", "peak": "Peak prevalence"}
_BY_ROUTE = {"share": "Share of infections", "prevented": "Prevented by blocking it"}
_OF_RUNS = ("over", "infected_so_far", "infected_now")
_TIMES_OF_R = 8


def figures(results: "xr.Dataset") -> dict[str, Any]:
    values, routes = by_label(results["value"], "parameter"), map(str, results["route"].values)
    found = {
        "invalid_draws": int(results["r0"].isnull().sum()),
        **{name: Interval.of(results[name])._asdict() for name in ANALYZED},
        "routes": {
            route: {n: Interval.of(results[n].sel(route=route))._asdict() for n in _BY_ROUTE}
            for route in routes
        },
        "parameters": {name: Interval.of(each)._asdict() for name, each in values.items()},
    }
    found |= {n: Interval.of(results[n], whole=True)._asdict() for n in _OF_RUNS if n in results}
    if "over_now" in results:
        found["over_now"] = Proportion.of(results["over_now"])._asdict()
    if "reproduction" in results:
        by_time = zip(results["t"].values.tolist(), results["reproduction"].values.T, strict=True)
        found["reproduction"] = [{"t": t, **Interval.of(each)._asdict()} for t, each in by_time]
    return found


def blocks(results: "xr.Dataset", model: Model) -> Iterator[Block]:
    clock, unit = Time(model), results.attrs.get("time_unit")
    if "over_now" in results:
        so_far, now, over_now = (
            results[n].values for n in ("infected_so_far", "infected_now", "over_now")
        )
        yield runs.state_now(
            model, results.attrs["last_data"], so_far, now, over_now, results["over"].values
        )
    labels = OUTCOMES | {"peak_time": "Time of the peak" + (f", in {plural(unit)}" if unit else "")}
    scales = zip(labels.items(), (Reproduction(), Part(), Part(), Number()), strict=True)
    rows = [[label, ranged(Interval.of(results[name]), scale)] for (name, label), scale in scales]
    if "over" in results and "over_now" not in results:
        over = Interval.of(results["over"], whole=True)
        rows.append(["Last infection", " ".join(ending(over, clock))])
    yield Grid(["Outcome", MEDIAN], rows, [About.R0, About.FINAL_SIZE, About.PEAK, About.RUNS])
    rows = [
        [route, *(ranged(Interval.of(results[n].sel(route=route)), Part()) for n in _BY_ROUTE)]
        for route in map(str, results["route"].values)
    ]
    yield Grid(["Route", *_BY_ROUTE.values()], rows, [About.SHARES])
    if "reproduction" in results:
        some = results["reproduction"].sel(t=np.isfinite(results["t"]))
        some = some.isel(t=slice(None, None, max(1, some.sizes["t"] // _TIMES_OF_R)))
        by_time = zip(some["t"].values.tolist(), some.values.T, strict=True)
        rows = [[clock.text(t), ranged(Interval.of(r), Reproduction())] for t, r in by_time]
        yield Grid(["R at", MEDIAN], rows)
    values = by_label(results["value"], "parameter").items()
    rows = [[name, ranged(Interval.of(each), Number())] for name, each in values]
    yield Grid(["Parameter", MEDIAN], rows, [About.ESTIMATES])
    yield from _notes(results)


def _notes(results: "xr.Dataset") -> Iterator[str]:
    r0 = results["r0"].dropna("draw").values
    yield f"Each figure is {MIDDLE} of {len(r0):,} draws."
    yield from whose(results)
    if "chance" in results.attrs:
        agrees = " that agrees with the data" * ("last_data" in results.attrs)
        yield f"Each draw is also a run{agrees}."
        yield "R0, and what blocking prevents, are by the equations at the draw's values."
    if len(r0):
        above = float(np.mean(r0 > 1))
        yield f"R0 is above 1 in {({0.0: 'none', 1.0: 'all'}).get(above, percent(above))} of them."
    yield "Prevalence counts everyone in a stage that is not final, whether ill or not."
