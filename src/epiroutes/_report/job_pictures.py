"""The pictures of the main job."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import short
from epiroutes._model.inner import spec_of, system_of
from epiroutes._plots import picture, series
from epiroutes._plots.curves import Curves
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.rendering import Picture
from epiroutes._plots.drawing.timeline import Clock
from epiroutes._plots.people import MOST_PEOPLE
from epiroutes._report.figures import middle
from epiroutes._report.job import Job
from epiroutes._report.outcomes import Outcomes
from epiroutes._results import Result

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
    if close_up := _stages(job):
        beside = partial(close_up.draw, title="A closer look at the infected")
        return Picture(_comparison(job).draw, _TWO_PANELS, beside=beside)
    return Picture(_comparison(job).draw)


def charts(job: Job) -> dict[str, Picture]:
    """Those of the report's charts that have something to show, by their names in the template."""
    routes = [series.NEW + route for route in job.solution.infections]
    curves = {
        "compartments": _comparison(job),
        "stages": _stages(job),
        "small_routes": _incidence(job, _flattened(job, routes)),
    }
    drawn = {k: Picture(partial(v.draw, title=""), _CURVES) for k, v in curves.items() if v}
    if groups := _groups(job):
        drawn["groups"] = groups
    if job.outcomes:
        drawn["final_sizes"] = _final_sizes(job.outcomes, job.analysis.final_size)
    if job.outcomes and len(job.outcomes.last_infection):
        drawn["last_infections"] = _last_infections(job.outcomes)
    return drawn | _of_studies(job) | _briefing(job)


def _briefing(job: Job) -> dict[str, Picture]:
    """New cases by route over R; on a real network, those of the runs, and each person's risk."""
    draw = partial(picture, title="", width=_WIDTH)
    results: list[object] = [job.runs if job.leads_with_runs else job.solution]
    if _band_fits(job):
        results.append(job.studies.uncertainty)
    main = draw(*results, show=["incidence", "reproduction"], trim=True)
    # Each route has a line in the legend, and each intervention one above the axes.
    marks = _marks(job)
    lines = min(len(spec_of(job.model).routes), 12) + marks
    taller = main.inches[1] + _LINE * max(0, lines - _LINES_THAT_FIT, marks - _MARKS_THAT_FIT)
    drawn = {"main": main._replace(inches=(_WIDTH, taller))}
    if job.leads_with_runs and job.runs:
        people = job.runs.people()
        most = most_at_risk(job)
        drawn["risk"] = draw(people.nlargest(most, "risk") if most else people)
    return drawn


def _marks(job: Job) -> int:
    """The most lines that interventions take above a picture."""
    return min(len(spec_of(job.model).interventions), 6)


def most_at_risk(job: Job) -> int | None:
    """How many people the picture of risk keeps, if it cannot hold them all."""
    return _MOST_AT_RISK if system_of(job.model).size > MOST_PEOPLE else None


def _band_fits(job: Job) -> bool:
    """Whether the range from the inputs would leave the routes room to be seen."""
    within = middle(job.studies.drawn.get("peak"))
    peak = job.analysis.peak_incidence * system_of(job.model).size
    return bool(within and not job.leads_with_runs and within.high <= _TALLEST_BAND * peak)


def _of_studies(job: Job) -> dict[str, Picture]:
    studies, draw = job.studies, partial(picture, title="", width=_WIDTH)
    drawn = {}
    if studies.comparison is not None:
        drawn["scenarios"] = draw(studies.comparison, show="incidence")
    if studies.uncertainty is not None and job.solution.infections:
        drawn["uncertainty"] = draw(studies.uncertainty, show="incidence")
    if studies.sensitivity is not None:
        drawn["sensitivity"] = draw(studies.sensitivity, show="final_size")
    if studies.forecast is not None:
        names = list(studies.forecast["target"].unique())
        fans = partial(draw, studies.forecast, evidence=studies.panels)
        first = fans(show=names[:_SERIES_IN_BRIEF])
        tallest = _TALLEST_FANS + _LINE * _marks(job)
        drawn["forecast"] = first._replace(inches=(_WIDTH, min(first.inches[1], tallest)))
        if others := names[_SERIES_IN_BRIEF:]:
            drawn["forecasts"] = fans(show=others[:_MOST_SERIES])
    if studies.panels:
        drawn["evidence"] = draw(job.model, evidence=studies.panels)
    return drawn


def _groups(job: Job) -> Picture | None:
    """New infections in the groups with the most infections."""
    result = job.runs if job.leads_with_runs and job.runs else job.solution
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
    names = series.stages([job.solution])
    if _is_small(job) or not 0 < max(_peak(job, name) for name in names) < series.VISIBLE:
        return None
    return Curves({None: _results(job)}, names)


def _incidence(job: Job, names: list[str]) -> Curves | None:
    if not names:
        return None
    outcomes = job.outcomes
    if not outcomes or len(names) > _MOST_BANDS:
        return Curves({None: [job.solution]}, names, counts=True)
    # Short intervals would make the bands ragged, and runs that died out hold the median at 0.
    results = [job.solution, series.fewer_times(outcomes.runs, _INTERVALS)]
    min_cases = outcomes.min_cases if outcomes.died_out and outcomes.took_off.any() else None
    return Curves({None: results}, names, bands=True, min_cases=min_cases, counts=True)


def _flattened(job: Job, names: list[str]) -> list[str]:
    peaks = {name: _peak(job, name) for name in names}
    return [name for name in names if 0 < peaks[name] < series.VISIBLE * max(peaks.values())]


def _peak(job: Job, name: str) -> float:
    return float(series.curve(job.solution, name)[1].max(initial=0))


def _final_sizes(outcomes: Outcomes, expected: float) -> Picture:
    people, notes = np.rint(outcomes.final_size * outcomes.size), []
    large = people[outcomes.took_off]
    if outcomes.died_out and len(large) > 1 and np.ptp(large) < _NARROW * np.ptp(people):
        # On an axis that reached down to the runs that died out, the rest would be one bar.
        most = people[~outcomes.took_off].max()
        notes = [f"Not drawn: {outcomes.died_out:,} of the runs, with {most:,.0f} people or fewer."]
        people[~outcomes.took_off] = np.nan
    first, last, predicted = np.nanmin(people), np.nanmax(people), expected * outcomes.size
    # Each bin holds the same number of whole people, or the bars would alternate in height.
    width = np.ceil((np.ptp([first, last, predicted]) + 1) / _BINS)
    edges = np.arange(first - 0.5, last + width, width)

    def draw(ax: Axes) -> None:
        entries = _histogram(ax, outcomes, people, edges, "People infected")
        line = ax.axvline(predicted, color="black", linestyle="dashed", linewidth=1.3)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        style.add_legend(ax, entries, [(line, "equations")], notes)

    return Picture(draw, _HISTOGRAM)


def _last_infections(outcomes: Outcomes) -> Picture:
    def draw(ax: Axes) -> None:
        edges = np.linspace(0, outcomes.last_infection.max() or 1, _BINS + 1)
        entries = _histogram(ax, outcomes, outcomes.runs.last_infection, edges, "")
        Clock.of(outcomes.runs._model).label(ax, "Time of the last infection")
        style.add_legend(ax, entries)

    return Picture(draw, _HISTOGRAM)


def _results(job: Job) -> list[Result]:
    return [job.solution, *filter(None, [job.runs, job.large])]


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
