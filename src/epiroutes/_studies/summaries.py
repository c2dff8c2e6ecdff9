"""Uncertainty, sensitivity and comparisons in brief: as figures, as tables and in words."""

import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epiroutes._base.text import percent, plural, quoted
from epiroutes._results.intervals import LEVEL
from epiroutes._studies.datasets import ANALYZED
from epiroutes._studies.scales import Number, PeopleScale, Range, Reproduction, Scale, Share

if TYPE_CHECKING:
    import xarray as xr

_OUTCOMES = {"r0": "R0", "final_size": "Final size", "peak": "Peak prevalence"}
_BY_ROUTE = {"share": "Share of infections", "prevented": "Prevented by blocking it"}
_NEGLIGIBLE = 1e-7  # Of the whole, so within the solver's error.
_MIDDLE = f"the median, and in brackets the central {LEVEL:.0%}"


class SummaryTable(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]


class Interval(NamedTuple):
    """The median and the central 95% of the draws that are not NaN."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: ArrayLike) -> "Interval":
        values = np.asarray(draws, float)
        if not len(values := values[~np.isnan(values)]):
            return cls(math.nan, math.nan, math.nan)
        return cls(*np.quantile(values, [0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2]).tolist())

    def text(self, scale: Scale) -> str:
        """With no more digits than the interval supports."""
        if math.isnan(self.median):
            return "none"
        within = Range(self.low, self.high)
        median, span = scale.text(self.median, within.width), scale.span(within)
        return median if span == median else f"{median} ({span})"


class _Index(Scale):
    """A share of the variance, which its estimate may stray beyond."""

    def text(self, value: float, width: float = 0.0) -> str:
        return f"{min(max(value, 0), 1):z.0%}"


class _Part(Share):
    """In a table of ranges, "over 99.9%" would puzzle."""

    def text(self, value: float, width: float = 0.0) -> str:
        return super().text(value, width).replace("over 99.9%", "100.0%")


class _Averted(Scale):
    def text(self, value: float, width: float = 0.0) -> str:
        return (
            "0"
            if abs(value) < 0.5
            else "−" * (value < 0) + PeopleScale().text(max(abs(value), 1), width)
        )


def figures(results: "xr.Dataset") -> dict[str, Any]:
    """For JSON. An interval is its `median`, `low` and `high`."""
    facts = results.attrs
    opening = {"name": facts["name"], "seed": int(facts["seed"]), "draws": _draws(results)}
    find = {"uncertainty": _ranges, "sensitivity": _indices, "compare": _effects}[facts["study"]]
    return opening | {"level": LEVEL} | find(results)


def tables(results: "xr.Dataset") -> list[SummaryTable]:
    make = {"uncertainty": _range_tables, "sensitivity": _index_tables, "compare": _effect_tables}
    return [table for table in make[results.attrs["study"]](results) if table.rows]


def sentences(results: "xr.Dataset") -> list[str]:
    say = {"uncertainty": _on_ranges, "sensitivity": _on_indices, "compare": _on_effects}
    return list(say[results.attrs["study"]](results))


def _draws(results: "xr.Dataset") -> int:
    return int(results.attrs.get("draws") or results.sizes["draw"])


def _by(values: "xr.DataArray", axis: str) -> dict[str, Any]:
    """A label's values, for each along an axis."""
    return dict(zip(map(str, values[axis].values), values.transpose(axis, ...).values, strict=True))


def _ranges(results: "xr.Dataset") -> dict[str, Any]:
    def interval(draws: ArrayLike) -> dict[str, float]:
        return Interval.of(draws)._asdict()

    return {
        "invalid_draws": int(results["r0"].isnull().sum()),
        **{name: interval(results[name]) for name in ANALYZED},
        "routes": {
            str(route): {name: interval(results[name].sel(route=route)) for name in _BY_ROUTE}
            for route in results["route"].values
        },
        "parameters": {n: interval(v) for n, v in _by(results["value"], "parameter").items()},
    }


def _range_tables(results: "xr.Dataset") -> Iterator[SummaryTable]:
    unit = results.attrs.get("time_unit")
    labels = _OUTCOMES | {
        "peak_time": "Time of the peak" + (f", in {plural(unit)}" if unit else "")
    }
    scales = zip(labels.items(), (Reproduction(), _Part(), _Part(), Number()), strict=True)
    header = f"Median ({LEVEL:.0%} interval)"
    rows = [[label, Interval.of(results[name]).text(scale)] for (name, label), scale in scales]
    yield SummaryTable("Outcomes", ["Outcome", header], rows)
    rows = [
        [
            route,
            *(Interval.of(results[n].sel(route=route)).text(_Part()) for n in _BY_ROUTE),
        ]
        for route in map(str, results["route"].values)
    ]
    yield SummaryTable("Each route's part", ["Route", *_BY_ROUTE.values()], rows)
    rows = [
        [n, Interval.of(v).text(Number())] for n, v in _by(results["value"], "parameter").items()
    ]
    yield SummaryTable("What is uncertain", ["Parameter", header], rows)


def _on_ranges(results: "xr.Dataset") -> Iterator[str]:
    r0 = results["r0"].dropna("draw").values
    yield f"Each figure is {_MIDDLE} of {len(r0):,} draws."
    if len(r0):
        above = float(np.mean(r0 > 1))
        yield f"R0 is above 1 in {({0.0: 'none', 1.0: 'all'}).get(above, percent(above))} of them."
    yield "Prevalence counts everyone in a stage that is not final, whether ill or not."


def _indices(results: "xr.Dataset") -> dict[str, Any]:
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


def _outcome(name: str) -> str:
    return _OUTCOMES.get(name) or f"Share via {name.removeprefix('share:')}"


def _index_tables(results: "xr.Dataset") -> Iterator[SummaryTable]:
    def text(indices: dict[str, float], order: str) -> str:
        return Interval(*(indices[order + end] for end in ("", "_low", "_high"))).text(_Index())

    rows = [
        [_outcome(outcome) * (not rank), name, text(each, "first_order"), text(each, "total")]
        for outcome, ranked in _indices(results)["outcomes"].items()
        for rank, (name, each) in enumerate(ranked.items())
    ]
    yield SummaryTable(
        "Shares of the variance", ["Outcome", "Parameter", "First order", "Total"], rows
    )


def _on_indices(results: "xr.Dataset") -> Iterator[str]:
    yield (
        "The first order is the share of an outcome's variance that knowing the parameter would "
        f"remove, and the total adds its interactions. In brackets are {LEVEL:.0%} intervals, from "
        f"{_draws(results):,} draws."
    )
    leaders: dict[str, list[str]] = {}
    for outcome, ranked in _indices(results)["outcomes"].items():
        best, *others = sorted(ranked, key=lambda name: -ranked[name]["first_order"])
        if ranked[best]["first_order"] > 0:
            # The draws cannot tell the best from those whose interval reaches it.
            close = [
                n for n in others if ranked[n]["first_order_high"] >= ranked[best]["first_order"]
            ]
            label = _outcome(outcome)
            label = label if outcome == "r0" else f"the {label[0].lower()}{label[1:]}"
            leaders.setdefault(_listed([best, *close], "or"), []).append(label)
    for names, outcomes in leaders.items():
        yield f"For {_listed(outcomes, 'and')}, the most worth measuring is {names}."


def _listed(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _totals(results: "xr.Dataset") -> Iterator[tuple[str, str | None, dict[str, Interval]]]:
    """For each scenario, its infections, and then each end state that the model names."""
    ends = json.loads(results.attrs["final_stages"])
    totals = {None: results["infections"]} | {e: results["entered"].sel(stage=e) for e in ends}
    for scenario in map(str, results["scenario"].values):
        for stage, total in totals.items():
            people, baseline = (total.sel(scenario=name).values for name in (scenario, "baseline"))
            averted = baseline - people
            share = averted / np.where(baseline > 0, baseline, np.nan)
            draws = {"people": people, "averted": averted, "share_averted": share}
            yield scenario, stage, {name: Interval.of(values) for name, values in draws.items()}


def _effects(results: "xr.Dataset") -> dict[str, Any]:
    scenarios: dict[str, dict[str, Any]] = {}
    for scenario, stage, intervals in _totals(results):
        found = {name: interval._asdict() for name, interval in intervals.items()}
        if stage is None:
            scenarios[scenario] = {"infections": found, "entered": {}}
        else:
            scenarios[scenario]["entered"][stage] = found
    return {
        "invalid_draws": int(results["infections"].isnull().any("scenario").sum()),
        "until": results.attrs.get("until"),
        "scenarios": scenarios,
    }


def _effect_tables(results: "xr.Dataset") -> Iterator[SummaryTable]:
    """With end states, a scenario has a row for its name, and then one for each total."""
    rows, has_ends = [], bool(json.loads(results.attrs["final_stages"]))
    for scenario, stage, found in _totals(results):
        if has_ends and stage is None:
            rows.append([scenario, "", "", ""])
        share, low, high = found["share_averted"]
        averted = [
            found["averted"].text(_Averted()),
            "" if math.isnan(share) else _Part().text(share, high - low),
        ]
        label = f"  {stage or 'infected'}" if has_ends else scenario
        rows.append([label, found["people"].text(PeopleScale()), *averted])
        if scenario == "baseline":
            rows[-1][-2:] = "", ""
    header = ["Scenario", "People" if has_ends else "Infected", "Averted", "Share"]
    yield SummaryTable("Scenarios", header, rows)


def _on_effects(results: "xr.Dataset") -> Iterator[str]:
    until, unit = results.attrs.get("until"), results.attrs.get("time_unit", "time")
    end = "the end of the epidemic" if until is None else f"{unit} {until:g}"
    yield f"Totals are to {end}, without the initial cases among the infected."
    if (count := _draws(results)) > 1:
        yield f"Each is {_MIDDLE} of {count:,} draws, which the scenarios share."
    baseline = results["infections"].sel(scenario="baseline").values
    for scenario, averted in _by(results["averted"], "scenario").items():
        if worse := int(np.sum(averted < -np.maximum(0.5, _NEGLIGIBLE * baseline))):
            how_often = f" in {percent(worse / np.isfinite(averted).sum())} of the draws"
            yield f"{quoted(scenario)} adds infections{how_often * (count > 1)}."
