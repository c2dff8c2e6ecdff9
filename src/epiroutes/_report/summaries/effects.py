"""`compare` in brief. It ends in a table for deciding."""

import itertools
import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.errors import About
from epiroutes._base.text import listed, percent, plural, printable, quoted
from epiroutes._model import Model
from epiroutes._report.blocks import Block, Grid
from epiroutes._report.figures import end_label
from epiroutes._report.scales import PeopleScale, Scale, Time
from epiroutes._report.summaries.cells import (
    MIDDLE,
    Part,
    by_label,
    draw_count,
    ending,
    halves,
    ranged,
    stacked,
    whose,
)
from epiroutes._report.summaries.runs import TASKS
from epiroutes._results.intervals import Interval
from epiroutes._results.outcomes import ratio
from epiroutes._studies.deciding import Decision, as_plain, decisions

if TYPE_CHECKING:
    import xarray as xr

_NEGLIGIBLE = 1e-7  # Of the whole, so within the solver's error.
_NARROW, _MOST_WIDE_COLUMNS = 12, 3  # With these, the table for deciding fits 80 characters.
_WEEK = {"hour": 168, "day": 7}  # Otherwise the work is given for one unit of time.


class _Averted(Scale):
    def text(self, value: float, width: float = 0.0) -> str:
        if abs(value) < 0.5:
            return "0"
        return "−" * (value < 0) + PeopleScale().text(max(abs(value), 1), width)


def figures(results: "xr.Dataset") -> dict[str, Any]:
    scenarios: dict[str, dict[str, Any]] = {}
    for scenario, stage, intervals in _totals(results):
        if stage is None:
            scenarios[scenario] = {"infections": as_plain(intervals), "entered": {}}
        else:
            scenarios[scenario]["entered"][stage] = as_plain(intervals)
    return {
        "invalid_draws": int(results["infections"].isnull().any("scenario").sum()),
        "until": results.attrs.get("until"),
        "scenarios": scenarios,
        "decisions": as_plain(decisions(results)),
    }


def blocks(results: "xr.Dataset", model: Model) -> Iterator[Block]:
    rows, clock = decisions(results), Time(model)
    yield _effects(results)
    yield from _notes(results, clock)
    if any(each.found for each in rows):
        yield _work(results, rows)
    yield "What each scenario averts, and what it takes:"
    yield _for_deciding(rows, clock, draw_count(results) > 1)
    yield from _on_deciding(results, rows)


def _totals(results: "xr.Dataset") -> Iterator[tuple[str, str | None, dict[str, Interval]]]:
    """For each scenario, its infections, and then each end state that the model names."""
    ends, whole = json.loads(results.attrs["final_stages"]), "chance" in results.attrs
    totals = {None: results["infections"]} | {e: results["entered"].sel(stage=e) for e in ends}
    for scenario in map(str, results["scenario"].values):
        for stage, total in totals.items():
            people, baseline = (total.sel(scenario=name).values for name in (scenario, "baseline"))
            averted = baseline - people
            draws = {
                "people": people,
                "averted": averted,
                "share_averted": ratio(averted, baseline),
            }
            yield scenario, stage, {name: Interval.of(v, whole=whole) for name, v in draws.items()}


def _effects(results: "xr.Dataset") -> Grid:
    """With end states, a scenario has a row for its name, and then one for each total."""
    rows, has_ends = [], bool(json.loads(results.attrs["final_stages"]))
    for scenario, stage, found in _totals(results):
        if has_ends and stage is None:
            rows.append([scenario, "", "", ""])
        share = found["share_averted"]
        averted = [
            ranged(found["averted"], _Averted()),
            "" if math.isnan(share.median) else Part().text(share.median, share.width),
        ]
        label = f"  {stage or 'infected'}" if has_ends else scenario
        rows.append([label, ranged(found["people"], PeopleScale()), *averted])
        if scenario == "baseline":
            rows[-1][-2:] = "", ""
    header = ["Scenario", "People" if has_ends else "Infected", "Averted", "Share"]
    return Grid(header, rows, [About.AVERTED, About.FINAL_SIZE, About.RUNS])


def _notes(results: "xr.Dataset", clock: Time) -> Iterator[str]:
    facts, count = results.attrs, draw_count(results)
    end = clock.exact(facts["until"]) if "until" in facts else "the end of the epidemic"
    yield f"Totals are to {end}, without the initial cases among the infected."
    yield from whose(results)
    if count > 1:
        yield f"Each is {MIDDLE} of {count:,} draws, which the scenarios share."
    if "last_data" in facts:
        last = clock.through(facts["last_data"])
        yield f"Each draw is one run that agrees with the data to {last}, and is then copied."
    elif "chance" in facts:
        yield "Each draw is one run, which is copied when a scenario first differs."
    if "chance" in facts:
        yield "Two copies also differ by luck, so in some draws even a good scenario does worse."
        return
    baseline = results["infections"].sel(scenario="baseline").values
    for scenario, averted in by_label(results["averted"], "scenario").items():
        if worse := int(np.sum(averted < -np.maximum(0.5, _NEGLIGIBLE * baseline))):
            how_often = f" in {percent(worse / np.isfinite(averted).sum())} of the draws"
            yield f"{quoted(scenario)} adds infections{how_often * (count > 1)}."


def _work(results: "xr.Dataset", rows: list[Decision]) -> Grid:
    """In all, and in the busiest week, or the shortest longer time that the curves can show."""
    work = results["work"].sel(t=np.isfinite(results["t"]))
    times, unit = work["t"].values, results.attrs.get("time_unit", "unit")
    later = np.searchsorted(times, times + _WEEK.get(unit, 1) * (1 - 1e-9))
    first = np.flatnonzero(later < len(times))
    lines = []
    for each in (each for each in rows if each.found or each.doses):
        totals = (n or Interval(0, 0, 0) for n in (each.found, each.reached, each.doses))
        lines += stacked([(each.scenario, ""), *(halves(n, PeopleScale()) for n in totals)])
        if len(first):
            so_far = work.sel(scenario=each.scenario).values
            most = (so_far[..., later[first]] - so_far[..., first]).max(axis=-1).T
            label = f"  most in {np.max(times[later[first]] - times[first]):.3g} {plural(unit)}"
            cells = (halves(Interval.of(n, whole=True), PeopleScale()) for n in most)
            lines += stacked([(label, ""), *cells])
    return Grid(["Work", *TASKS.values()], lines)


def _for_deciding(rows: list[Decision], clock: Time, is_drawn: bool) -> Grid:
    def averted(intervals: Iterable[Interval | None]) -> list[tuple[str, str]]:
        """The baseline averts nothing."""
        return [halves(n, _Averted()) if n and row else ("", "") for row, n in enumerate(intervals)]

    ends = {
        end_label(clock.model, end): averted(each.ends_averted[end] for each in rows)
        for end in rows[0].ends_averted
    }
    columns = {
        "Infections": averted(each.averted for each in rows),
        **ends,
        "Doses": [
            (halves(each.doses, PeopleScale())[0] if each.doses else "", "") for each in rows
        ],
        "Per 1,000": averted(each.per_1000_doses for each in rows),
        "Over by": [ending(each.over, clock) for each in rows],
        "Best": [(f"{each.best.share:.0%}" * is_drawn, "") for each in rows],
    }
    if all(not each.over.low < math.inf for each in rows):
        del columns["Over by"]
    columns = {name: cells for name, cells in columns.items() if any(map(any, cells))}
    # Left to itself, a table that is too wide breaks names and numbers anywhere.
    width = _NARROW if len(columns) > _MOST_WIDE_COLUMNS else 2 * _NARROW
    lines: list[Sequence[str]] = []
    for each, cells in zip(rows, zip(*columns.values(), strict=True), strict=True):
        stacks = [[median, *textwrap.wrap(span, width)] for median, span in cells]
        name = textwrap.wrap(printable(each.scenario), width)
        lines += itertools.zip_longest(name, *stacks, fillvalue="")
    return Grid(["Scenario", *columns], lines)


def _on_deciding(results: "xr.Dataset", rows: list[Decision]) -> Iterator[str]:
    ranked = sorted(rows, key=lambda each: -np.nan_to_num(each.mean_averted, nan=-math.inf))
    if "chance" in results.attrs:
        means = [
            f"{each.scenario} {_Averted().text(each.mean_averted)}"
            for each in ranked
            if each is not rows[0]
        ]
        yield f"The mean infections averted are: {', '.join(means)}."
    if any(each.per_1000_doses for each in rows):
        yield "Per 1,000 is the infections averted by 1,000 doses."
    if draw_count(results) > 1:
        yield "Best is the share of the draws in which a scenario has the fewest infections."
    for place, each in enumerate(ranked):
        if tied := [
            quoted(n.scenario) for n in ranked[place + 1 :] if n.scenario in each.tied_with
        ]:
            pair = f"{quoted(each.scenario)} against {listed(tied, 'or')}"
            yield f"The draws are too few to rank {pair}."
