"""The pictures of the main job."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epiroutes._base.arrays import FloatArray
from epiroutes._display import series, style
from epiroutes._display.curves import Curves
from epiroutes._display.job import Job
from epiroutes._display.outcomes import Outcomes
from epiroutes._display.rendering import Picture

# Small enough that the type can be read at the width of a phone.
_CURVES, _HISTOGRAM = (4.9, 4.3), (4.9, 3.3)
_BINS = 40


def figure(job: Job) -> Picture:
    """The paper's comparison of the equations with the runs."""
    return Picture(_comparison(job).draw)


def compartments(job: Job) -> Picture:
    return Picture(partial(_comparison(job).draw, titled=False), _CURVES)


def incidence(job: Job) -> Picture:
    results = [job.solution, *filter(None, [job.runs])]
    curves = Curves({None: results}, show="incidence", bands=True, counts=True)
    return Picture(partial(curves.draw, titled=False), _CURVES)


def final_sizes(outcomes: Outcomes, expected: float) -> Picture:
    def draw(ax: Axes) -> None:
        people = np.rint(outcomes.final_size * outcomes.size)
        # Each bin holds the same number of whole people, or the bars would alternate in height.
        width = np.ceil((np.ptp(np.append(people, expected * outcomes.size)) + 1) / _BINS)
        edges = np.arange(people.min() - 0.5, people.max() + width, width)
        entries = _histogram(ax, outcomes, people, edges, "Final size (people ever infected)")
        line = ax.axvline(expected * outcomes.size, color="black", linestyle="dashed", lw=1.3)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        style.add_legend(ax, [*entries, (line, "equations")])

    return Picture(draw, _HISTOGRAM)


def last_infections(outcomes: Outcomes) -> Picture:
    def draw(ax: Axes) -> None:
        edges = np.linspace(0, outcomes.last_infection.max() or 1, _BINS + 1)
        label = style.time_label(outcomes.runs._model._spec.time_unit, "Time of the last infection")
        style.add_legend(ax, _histogram(ax, outcomes, outcomes.runs.last_infection, edges, label))

    return Picture(draw, _HISTOGRAM)


def _comparison(job: Job) -> Curves:
    results = [job.solution, *filter(None, [job.runs, job.large])]
    # Very small shares read better as people, unless runs of two sizes have to share the axis.
    counts = not job.large and bool(series.by_default([job.solution])[1])
    return Curves({None: results}, counts=counts)


def _histogram(
    ax: Axes, outcomes: Outcomes, values: FloatArray, edges: FloatArray, label: str
) -> list[style.Entry]:
    parts = [
        ("took off", outcomes.took_off, style.BLUE),
        ("died out early", ~outcomes.took_off, style.ORANGE),
    ]
    entries: list[style.Entry] = []
    below = np.zeros(len(edges) - 1)
    for name, chosen, colour in parts:
        if chosen.any():
            above = below + np.histogram(values[chosen & np.isfinite(values)], edges)[0]
            bars = ax.stairs(above, edges, baseline=below, fill=True, color=colour, linewidth=0)
            entries.append((bars, f"{name} ({chosen.sum():,})"))
            below = above
    style.label_axes(ax, label, "Runs")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(style.NUMBERS)
    ax.yaxis.set_major_formatter(style.NUMBERS)
    return entries
