"""A model's observations beside what it expects, and its forecast."""

from typing import TYPE_CHECKING

from epiroutes._base.text import short
from epiroutes._model.inner import draws_of, spec_of
from epiroutes._report.figures import ENDS, Figure, FigureTable, Row
from epiroutes._report.job import Job
from epiroutes._report.wording import counted, duration, listed
from epiroutes._studies.scales import PeopleScale, Range, Time, day

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._inference import Panel

_HARDLY_EVER = 0.001
_MOST_ROWS = 4


def agreement(job: Job) -> list[str]:
    """A sentence for each source of evidence."""
    return [_agreement(job, panel) for panel in job.studies.panels]


def misfit(job: Job) -> list[str]:
    poor = [panel.name for panel in job.studies.panels if _is_poor(panel)]
    return [f"The model does not match {listed(poor)}, so do not rely on its figures."] * bool(poor)


def headlines(job: Job) -> list[Row]:
    """Each series' reported cases over the whole forecast."""
    quantiles = job.studies.forecast
    if quantiles is None:
        return []
    totals = quantiles.attrs["forecast"]["totals"]
    return [
        Row(
            f"Forecast of {listed([short(name, 20)])}",
            [Figure(median, PeopleScale(), {_source(job): Range(low, high)})],
            f"more reported by {_end(job, quantiles[quantiles['target'] == name])}",
        )
        for name, (low, median, high) in totals.items()
    ]


def forecast(job: Job) -> FigureTable:
    """The reported cases to come in some intervals of each series, the last among them."""
    quantiles, rows = job.studies.forecast, []
    if quantiles is None:
        return FigureTable([], [])
    for name, series in quantiles.groupby("target", sort=False):
        intervals = [part for _, part in series.groupby("horizon")]
        length = _length(job, intervals)
        for part in intervals[:: -max(1, len(intervals) // _MOST_ROWS)][:_MOST_ROWS][::-1]:
            at = part.set_index("output_type_id")["value"]
            figure = Figure(
                at[0.5], PeopleScale(), {_source(job): Range(*(at[level] for level in ENDS))}
            )
            rows.append(Row(short(name, 24), [_end(job, part), figure], length))
    return FigureTable(["Forecast of", "Ending", "Reported cases"], rows)


def _length(job: Job, intervals: "list[pd.DataFrame]") -> str:
    """What one count covers, since the table skips intervals."""
    if len(intervals) < 2:
        return ""
    calendar, (first, second) = spec_of(job.model).calendar, intervals[:2]
    column = "t" if "t" in first else "target_end_date"
    step = second[column].iloc[0] - first[column].iloc[0]
    time = step.days / calendar.days if calendar and column != "t" else step
    return f"in {duration(job.model, time)}"


def _source(job: Job) -> str:
    return "inputs and reporting" if draws_of(job.model) else "reporting"


def _end(job: Job, quantiles: "pd.DataFrame") -> str:
    if "t" in quantiles:
        return Time(job.model).exact(quantiles["t"].max())
    return day(quantiles["target_end_date"].max())


def _inside(panel: "Panel") -> int:
    table = panel.table
    return int(table["observed"].between(table["low"], table["high"]).sum())


def _is_poor(panel: "Panel") -> bool:
    """Whether a sound 95% band would hardly ever hold so few of the data."""
    from scipy.stats import binom

    return bool(binom.cdf(_inside(panel), panel.table["observed"].count(), 0.95) < _HARDLY_EVER)


def _agreement(job: Job, panel: "Panel") -> str:
    seen = panel.table.dropna(subset="observed")
    observed, expected = seen["observed"].sum(), seen["expected"].sum()
    inside = _inside(panel)
    name, model = listed([panel.name]), PeopleScale().text(expected, expected)
    if panel.kind != "counts":
        within = PeopleScale().span(Range(seen["low"].sum(), seen["high"].sum()))
        return (
            f"In {name}, {observed:,.0f} of {panel.tested:,} were positive, and the model expects "
            f"{model} (95%: {within})." + " The two disagree." * (not inside)
        )
    last = Time(job.model).through(float(seen["end"].max()))
    return (
        f"{name} has {counted(observed, 'reported case')} up to {last}, and the model expects "
        f"{model}. Its 95% band holds {inside:,} of the {len(seen):,} counts."
    )
