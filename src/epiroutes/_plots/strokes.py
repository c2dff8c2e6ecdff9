"""Lines, bands and clouds over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from epiroutes._base.arrays import FloatArray
from epiroutes._plots.drawing.style import GREY, INK, label_axes
from epiroutes._plots.drawing.timeline import Mark

OF_RUNS = ((0.05, 0.95), (0.25, 0.75))
OF_DRAWS = ((0.025, 0.975), (0.25, 0.75))
_MOST_TIMES_IN_CLOUD = 500
_FLAT = 0.01  # Of the first curve's peak.
_KEPT_IN_VIEW = 0.9  # The share of the cloud that the axis holds, so one run cannot flatten all.


def line(
    ax: Axes, x: FloatArray, y: FloatArray, colour: str, dash: str, width: float, layer: int
) -> None:
    marker = "o" if len(x) == 1 else ""
    ax.plot(x, y, color=colour, linestyle=dash, linewidth=width, marker=marker, zorder=layer)


def bands(
    ax: Axes,
    times: FloatArray,
    values: FloatArray,
    colour: str,
    levels: Sequence[tuple[float, float]],
    alpha: float = 0.18,
) -> None:
    """Shade between each pair of quantiles of values[run or draw, time]."""
    for low, high in np.quantile(values, levels, axis=0):
        ax.fill_between(times, low, high, color=colour, alpha=alpha, linewidth=0)


def band_key(colour: str = GREY, alpha: float = 0.3) -> Patch:
    return Patch(color=colour, alpha=alpha, linewidth=0)


def cloud(
    ax: Axes,
    times: FloatArray,
    values: FloatArray,
    colour: str,
    dash: str,
    picked: Sequence[int],
) -> None:
    if not len(times):
        return
    at = np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES_IN_CLOUD).astype(int))
    lines = [np.column_stack([times[at], run[at]]) for run in values]
    alpha = float(np.clip(0.8 / np.sqrt(len(values)), 0.05, 0.4))
    faint = LineCollection(lines, colors=colour, linewidths=0.7, alpha=alpha, zorder=1)
    faint.set_rasterized(True)  # Thousands of faint lines would make a vector file heavy.
    ax.add_collection(faint, autolim=False)
    top = np.quantile(values.max(axis=1), _KEPT_IN_VIEW, method="higher")
    ax.update_datalim([(times[0], 0), (times[-1], top)])
    for run in picked:
        line(ax, times, values[run], colour, dash, 0.9, 2)


def from_zero(ax: Axes, first: float) -> None:
    """Fit the axes to what is drawn, from that time and from 0."""
    ax.margins(x=0, y=0.03)
    ax.update_datalim([(first, 0)])
    ax.autoscale_view()
    if ax.dataLim.ymax <= 0:
        ax.set_ylim(-0.03, 1, auto=None)


def trim(
    ax: Axes, times: FloatArray, new: FloatArray, marks: Sequence[Mark], earliest: float = 0.0
) -> None:
    """End the axis once all of new[curve, time] lie flat, and all marks have begun."""
    seen = (new > _FLAT * new[0].max(initial=0)).any(axis=0)
    if seen.any():
        end = 1.15 * max([earliest, times[seen][-1], *(mark.start for mark in marks)])
        ax.set_xlim(right=min(end, ax.get_xlim()[1]))


def threshold(ax: Axes) -> None:
    """The line at R = 1, above which an epidemic grows."""
    ax.axhline(1, color=GREY, linewidth=0.8, zorder=1)
    ax.update_datalim([(0, 1.1)], updatex=False)


def reproduction(
    ax: Axes,
    curve: tuple[FloatArray, FloatArray] | None,
    drawn: tuple[FloatArray, FloatArray] | None,
) -> None:
    """R over time: a curve or else the median, in the middle 50% and 95% of drawn[draw, time]."""
    if drawn:
        bands(ax, *drawn, GREY, OF_DRAWS)
        curve = curve or (drawn[0], np.median(drawn[1], axis=0))
    assert curve
    line(ax, *curve, INK, "solid", 1.8, 3)
    threshold(ax)
    from_zero(ax, curve[0][0])
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    label_axes(ax, "", "Reproduction\nnumber, R")
