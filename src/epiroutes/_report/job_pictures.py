"""The pictures of the main job."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import short
from epiroutes._model.inner import spec_of, system_of
from epiroutes._plots import picture, series
from epiroutes._plots.curves import Curves
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.rendering import Picture
from epiroutes._plots.drawing.timeline import Clock
from epiroutes._plots.people import MOST_PEOPLE
from epiroutes._plots.work import Work
from epiroutes._report.figures import middle
from epiroutes._report.job import Job
from epiroutes._report.outcomes import Outcomes
from epiroutes._report.words import Words
from epiroutes._results import Result
from epiroutes._results.runs import states_work

_CURVES, _HISTOGRAM = (4.5, 4.0), (4.5, 3.1)  # Small enough to read at the width of a phone.
_TWO_PANELS = (10.5, 4.6)
_WIDTH = 4.8
MOST_GROUPS = 7
_MOST_AT_RISK = 500
_TALLEST_BAND = 2
_LINE, _LINES_THAT_FIT, _MARKS_THAT_FIT = 0.18, 7, 2
_SERIES_IN_BRIEF, _MOST_SERIES = 2, 12
_TALLEST_FANS = 4.1  # Inches, about as the main picture beside them.
_BINS = 40
_INTERVALS = 50
_MOST_BANDS = 4  # More would hide each other.
_NARROW = 0.25


def figure(job: Job) -> Picture:
    """The paper's comparison of the equations with the runs."""
    if not _results(job):
        return Picture(_nothing_to_draw)
    if close_up := _stages(job):
        beside = partial(close_up.draw, title="A closer look at the infected")
        return Picture(_comparison(job).draw, _TWO_PANELS, beside=beside)
    return Picture(_comparison(job).draw)


def _nothing_to_draw(ax: Axes) -> None:
    ax.text(0.5, 0.5, "The equations refuse this model, and there are no runs.", ha="center")
    ax.set_axis_off()


def of_runs(job: Job) -> dict[str, Picture]:
    """The charts that need no study and have something to show, by their names in the template."""
    if not _results(job):
        return {}
    curves = {"compartments": _comparison(job), "stages": _stages(job)}
    if job.solution and not job.chance:
        routes = [series.NEW + route for route in job.solution.infections]
        curves["small_routes"] = _incidence(job, job.solution, _flattened(job, routes))
    drawn = {k: Picture(partial(v.draw, title=""), _CURVES) for k, v in curves.items() if v}
    if groups := _groups(job):
        drawn["groups"] = groups
    if job.outcomes:
        drawn["final_sizes"] = _final_sizes(job.outcomes, None if job.chance else job.analysis)
    if job.outcomes and len(job.outcomes.last_infection):
        drawn["last_infections"] = _last_infections(job.outcomes)
    if job.has_risks and job.runs:
        people, most = job.runs.people(), most_at_risk(job)
        drawn["risk"] = _drawn(job, people.nlargest(most, "risk") if most else people)
    return drawn


def _drawn(job: Job, *results: object, **keywords: Any) -> Picture:
    labels = Words(job.model, plain=True).labels
    return picture(*results, title="", width=_WIDTH, labels=labels, **keywords)


def _main(job: Job) -> Picture | None:
    """New infections by route, over R."""
    drawn = job.overview.uncertainty
    results: list[object] = [drawn] if job.chance and drawn is not None else [_leading(job)]
    if _band_fits(job):
        results.append(drawn)
    if results[0] is None:
        return None
    show, last_data = ["incidence", "reproduction"], job.overview.last_data
    main = _drawn(job, *results, show=show, trim=True, last_data=last_data)
    # Each route has a line in the legend, and each intervention one above the axes.
    marks = _marks(job)
    lines = min(len(spec_of(job.model).routes), 12) + marks
    taller = main.inches[1] + _LINE * max(0, lines - _LINES_THAT_FIT, marks - _MARKS_THAT_FIT)
    return main._replace(inches=(_WIDTH, taller))


def _leading(job: Job) -> Result | None:
    """Whose curves the report shows, where it has room for only one kind."""
    return job.runs if job.runs and (job.leads_with_runs or job.chance) else job.solution


def _marks(job: Job) -> int:
    """The most lines that interventions take above a picture."""
    return min(len(spec_of(job.model).interventions), 6)


def most_at_risk(job: Job) -> int | None:
    """How many people the picture of risk keeps, if it cannot hold them all."""
    return _MOST_AT_RISK if system_of(job.model).size > MOST_PEOPLE else None


def _band_fits(job: Job) -> bool:
    """Whether the range from the inputs would leave the routes room to be seen."""
    own, drawn = job.overview.outcomes()
    if job.leads_with_runs or job.chance or not (within := middle(drawn.get("peak"))):
        return False
    # With drift, the band is the point: the one path that is drawn is no forecast.
    return bool(system_of(job.model).drift or within.high <= _TALLEST_BAND * own["peak"])


def of_studies(job: Job) -> dict[str, Picture]:
    """The charts of the draws and the scenarios."""
    studies, draw = job.overview, partial(_drawn, job)
    drawn = {"main": main} if (main := _main(job)) else {}
    if studies.comparison is not None:
        drawn["scenarios"] = draw(studies.comparison, show="incidence")
    if studies.uncertainty is not None and spec_of(job.model).routes:
        drawn["uncertainty"] = draw(studies.uncertainty, show="incidence")
    if studies.sensitivity is not None:
        drawn["sensitivity"] = draw(studies.sensitivity, show="final_size")
    compared = studies.comparison
    source = compared if compared is not None and "work" in compared else job.runs
    if source is not None and (source is compared or states_work(system_of(job.model))):
        drawn |= {"work": draw(source, show="work")} if Work(source).kinds else {}
    return drawn


def of_evidence(job: Job) -> dict[str, Picture]:
    drawn, draw = {}, partial(_drawn, job)
    if job.forecast is not None:
        names = list(job.forecast["target"].unique())
        fans = partial(draw, job.forecast, evidence=job.panels)
        first = fans(show=names[:_SERIES_IN_BRIEF])
        tallest = _TALLEST_FANS + _LINE * _marks(job)
        drawn["forecast"] = first._replace(inches=(_WIDTH, min(first.inches[1], tallest)))
        if others := names[_SERIES_IN_BRIEF:]:
            drawn["forecasts"] = fans(show=others[:_MOST_SERIES])
    if job.panels:
        drawn["evidence"] = draw(job.model, evidence=job.panels)
    return drawn


def _groups(job: Job) -> Picture | None:
    """New infections in the groups with the most infections."""
    result = _leading(job)
    assert result is not None
    groups = zip(system_of(job.model).groups, result._tallies.people, strict=False)
    parts = {name: result.group(name) for name, people in groups if people}
    largest = sorted(parts, key=lambda g: -parts[g]._headcount * np.mean(parts[g]._ever_infected))
    drawn: dict[str | None, list[Result]] = {
        name: [part] for name, part in parts.items() if name in largest[:MOST_GROUPS]
    }

    def draw(ax: Axes) -> None:
        Curves(drawn, "all:new", bands=True, counts=True).draw(ax, "")
        unit = short(spec_of(job.model).time_unit or "unit time", 16)
        ax.set_ylabel(f"New infections per {unit}", parse_math=False)

    return Picture(draw, _CURVES) if len(drawn) > 1 else None


def _stages(job: Job) -> Curves | None:
    """A close-up of the infected, if they lie too flat beneath the other compartments."""
    names = series.stages(_results(job))
    if _is_small(job) or not 0 < max(_peak(job, name) for name in names) < series.VISIBLE:
        return None
    return Curves({None: _results(job)}, names)


def _incidence(job: Job, solution: Result, names: list[str]) -> Curves | None:
    if not names:
        return None
    outcomes = job.outcomes
    if not outcomes or len(names) > _MOST_BANDS:
        return Curves({None: [solution]}, names, counts=True)
    # Short intervals would make the bands ragged, and runs that died out hold the median at 0.
    results = [solution, series.fewer_times(outcomes.runs, _INTERVALS)]
    min_cases = outcomes.min_cases if outcomes.died_out and outcomes.took_off.any() else None
    return Curves({None: results}, names, bands=True, min_cases=min_cases, counts=True)


def _flattened(job: Job, names: list[str]) -> list[str]:
    peaks = {name: _peak(job, name) for name in names}
    return [name for name in names if 0 < peaks[name] < series.VISIBLE * max(peaks.values())]


def _peak(job: Job, name: str) -> float:
    return float(series.curve(_results(job)[0], name)[1].max(initial=0))


def _final_sizes(outcomes: Outcomes, facts: Analysis | None) -> Picture:
    people, notes = np.rint(outcomes.final_size * outcomes.size), []
    large = people[outcomes.took_off]
    if outcomes.died_out and len(large) > 1 and np.ptp(large) < _NARROW * np.ptp(people):
        # On an axis that reached down to the runs that died out, the rest would be one bar.
        most = people[~outcomes.took_off].max()
        notes = [f"Not drawn: {outcomes.died_out:,} of the runs, with {most:,.0f} people or fewer."]
        people[~outcomes.took_off] = np.nan
    first, last = np.nanmin(people), np.nanmax(people)
    predicted = [facts.final_size * outcomes.size] if facts else []
    # Each bin holds the same number of whole people, or the bars would alternate in height.
    width = np.ceil((np.ptp([first, last, *predicted]) + 1) / _BINS)
    edges = np.arange(first - 0.5, last + width, width)

    def draw(ax: Axes) -> None:
        entries = _histogram(ax, outcomes, people, edges, "People infected")
        lines = [ax.axvline(x, color="black", linestyle="dashed", lw=1.3) for x in predicted]
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        style.add_legend(ax, entries, [(line, "equations") for line in lines], notes)

    return Picture(draw, _HISTOGRAM)


def _last_infections(outcomes: Outcomes) -> Picture:
    def draw(ax: Axes) -> None:
        edges = np.linspace(0, outcomes.last_infection.max() or 1, _BINS + 1)
        entries = _histogram(ax, outcomes, outcomes.runs.last_infection, edges, "")
        Clock.of(outcomes.runs._model).label(ax, "Time of the last infection")
        style.add_legend(ax, entries)

    return Picture(draw, _HISTOGRAM)


def _results(job: Job) -> list[Result]:
    """The equations ignore the data, so they are not drawn over runs that agree with it."""
    solution = None if job.runs and job.is_conditional else job.solution
    return [each for each in (solution, job.runs, job.large) if each is not None]


def _is_small(job: Job) -> bool:
    return bool(series.by_default(_results(job))[1])


def _comparison(job: Job) -> Curves:
    # Very small shares read better as people, unless runs of two sizes have to share the axis.
    return Curves({None: _results(job)}, counts=_is_small(job) and not job.large)


def _histogram(
    ax: Axes, outcomes: Outcomes, values: FloatArray, edges: FloatArray, label: str
) -> list[style.Entry]:
    parts = [
        ("took off", outcomes.took_off, style.BLUE),
        ("died out early", ~outcomes.took_off, style.GREY),
    ]
    entries: list[style.Entry] = []
    below = np.zeros(len(edges) - 1)
    for name, chosen, colour in parts:
        if (drawn := chosen & np.isfinite(values)).any():
            above = below + np.histogram(values[drawn], edges)[0]
            bars = ax.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0)
            entries.append((bars, f"{name} ({drawn.sum():,})"))
            below = above
    style.label_axes(ax, label, "Runs")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(style.NUMBERS)
    ax.yaxis.set_major_formatter(style.NUMBERS)
    return entries
