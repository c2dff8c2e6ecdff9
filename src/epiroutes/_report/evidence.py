"""A model's observations beside what it expects, and its forecast."""

import datetime
import math
from typing import TYPE_CHECKING

from epiroutes._base.errors import About
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import Figure, FigureTable, Row
from epiroutes._report.scales import PeopleScale, Range, day
from epiroutes._report.words import Words, counted, listed
from epiroutes._results.intervals import LEVEL

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._inference import Panel

_HARDLY_EVER = 0.001
_MOST_ROWS, _MOST_IN_LEAD = 4, 2
_ENDS = (0.025, 0.975)


def agreement(briefing: Briefing) -> list[str]:
    """A sentence for each source of evidence."""
    return [_agreement(briefing.words, panel) for panel in briefing.job.panels]


def misfit(briefing: Briefing) -> list[str]:
    poor = briefing.words.names(panel.name for panel in briefing.job.panels if _is_poor(panel))
    return [f"The model does not match the data on {poor}, so do not rely on it."] * bool(poor)


def last_data(briefing: Briefing) -> str:
    """A table of cases may have dates where its model has no calendar."""
    words, last = briefing.words, briefing.job.overview.last_data
    assert last is not None
    for panel in () if words.spec.calendar else briefing.job.panels:
        if panel.tested is None and panel.table["date"].notna().all():
            row = panel.table.iloc[-1]
            days = (last - row["t"]) * (7 if words.spec.time_unit == "week" else 1)
            return day(row["date"] + datetime.timedelta(days - 1e-6))
    return words.time.through(last)


def headlines(briefing: Briefing) -> list[Row]:
    """Each series' reported cases over the whole forecast."""
    totals, words = _totals(briefing), briefing.words
    return [
        Row(
            "Reports to come" + f": {words.name(name)}" * (len(totals) > 1),
            [total],
            f"{when}, if nothing changes",
            [About.FORECAST],
        )
        for name, (total, when) in totals.items()
    ]


def ahead(briefing: Briefing) -> str:
    """The same as a clause, for the first series."""
    totals = list(_totals(briefing).items())[:_MOST_IN_LEAD]
    if len(totals) == 1:
        [(_, (total, when))] = totals
        noun = "more case" if str(total) == "1" else "more cases"
        return f"about {total.phrase(noun)} will be reported {when}"
    each = (f"{total.phrase()} for {briefing.words.name(name)}" for name, (total, _) in totals)
    return f"the reports to come {totals[0][1][1]} are about {listed(each)}" if totals else ""


def forecast(briefing: Briefing) -> FigureTable:
    """The reported cases to come in some intervals of each series, the last among them."""
    quantiles, words, rows = briefing.job.forecast, briefing.words, []
    if quantiles is None:
        return FigureTable()
    for name, series in quantiles.groupby("target", sort=False):
        intervals = [part for _, part in series[series["horizon"] > 0].groupby("horizon")]
        length = _length(words, intervals)
        for part in intervals[:: -max(1, len(intervals) // _MOST_ROWS)][:_MOST_ROWS][::-1]:
            at = part.set_index("output_type_id")["value"]
            figure = _reported(briefing, at[0.5], Range(*(at[level] for level in _ENDS)))
            rows.append(Row(words.title(str(name)), [_end(words, part), figure], length))
    notes = quantiles.attrs["forecast"].get("notes")
    note = " ".join(notes or ["The ranges include the noise of reporting."])
    return FigureTable(["Forecast of", "Ending", "Reported cases"], rows, [About.FORECAST], note)


def _totals(briefing: Briefing) -> dict[str, tuple[Figure, str]]:
    """By series: the reports to come, and when."""
    if (quantiles := briefing.job.forecast) is None:
        return {}
    return {
        name: (_reported(briefing, median, Range(low, high)), _when(briefing, name, quantiles))
        for name, (low, median, high) in quantiles.attrs["forecast"]["totals"].items()
    }


def _when(briefing: Briefing, name: str, quantiles: "pd.DataFrame") -> str:
    """A forecast follows its table's last row, which may be blank, or end before other data."""
    job, words = briefing.job, briefing.words
    end = _end(words, quantiles[quantiles["target"] == name])
    last_row = next(float(each.table["end"].iloc[-1]) for each in job.panels if each.name == name)
    if math.isclose(last_row, job.overview.last_data or last_row):
        return f"by {end}"
    periods = quantiles.attrs["forecast"]["periods"][name]
    start = next(each["start"] for each in periods if not each["is_filled_in"])
    if isinstance(start, str):
        return f"from {day(datetime.date.fromisoformat(start))} to {end}"
    return f"from {words.time.exact(start)} to {end}"


def _reported(briefing: Briefing, median: float, within: Range) -> Figure:
    return Figure(median, PeopleScale(), {briefing.source: within})


def _length(words: Words, intervals: "list[pd.DataFrame]") -> str:
    """What one count covers, since the table skips intervals."""
    if len(intervals) < 2:
        return ""
    calendar, (first, second) = words.spec.calendar, intervals[:2]
    column = "t" if "t" in first else "target_end_date"
    step = second[column].iloc[0] - first[column].iloc[0]
    if column != "t" and not calendar:  # The table has dates of its own.
        return f"in {counted(step.days, 'day')}"
    return f"in {words.duration(step.days / calendar.days if calendar and column != 't' else step)}"


def _end(words: Words, quantiles: "pd.DataFrame") -> str:
    if "t" in quantiles:
        return words.time.exact(quantiles["t"].max())
    return day(quantiles["target_end_date"].max())


def _inside(panel: "Panel") -> int:
    table = panel.table
    return int(table["observed"].between(table["low"], table["high"]).sum())


def _is_poor(panel: "Panel") -> bool:
    """Whether a sound 95% band would hardly ever hold so few of the data."""
    from scipy.special import bdtr

    return bool(bdtr(_inside(panel), panel.table["observed"].count(), LEVEL) < _HARDLY_EVER)


def _agreement(words: Words, panel: "Panel") -> str:
    seen = panel.table.dropna(subset="observed")
    observed, expected = seen["observed"].sum(), seen["expected"].sum()
    name, model = words.title(panel.name), PeopleScale().text(expected, expected)
    if panel.tested is not None:
        within = PeopleScale().span(Range(seen["low"].sum(), seen["high"].sum()))
        what = words.unquoted(panel.label[:1].lower() + panel.label[1:])
        return (
            f"{name} ({what}): {observed:,.0f} of {panel.tested:,}, where the model expects "
            f"{model} (95%: {within})." + " The two disagree." * (not _inside(panel))
        )
    last = words.time.through(float(seen["end"].max()))
    return (
        f"{name}: {observed:,.0f} reported up to {last}, where the model expects {model}. "
        f"Its 95% band holds {_inside(panel):,} of the {len(seen):,} counts."
    )
