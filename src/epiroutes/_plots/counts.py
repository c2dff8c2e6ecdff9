"""A table of cases as an epidemic curve."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from epiroutes._plots import fits
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.timeline import Clock, time_axis
from epiroutes._tables import Counts

_UNOBSERVED = "0.9"


class EpidemicCurve:
    """Cases are a bar's area, so that a long interval does not look like a peak."""

    height = 3.8

    def __init__(self, counts: Counts) -> None:
        self._name, self._cases = counts.reading.partition(": ")[0], counts._cases

    def draw(self, ax: Axes, title: str | None = None) -> None:
        cases, notes = self._cases, []
        first = int(np.isinf(cases.starts[0]))
        if first:
            notes.append(f"The first total, of {cases.counts[0]:,.0f}, has no start and no bar.")
        edges = np.append(cases.starts[first:], cases.ends[-1])
        widths = np.diff(edges)
        # Calendar months and quarters are alike enough to be drawn as they are.
        is_even = not len(widths) or widths.max() < 1.15 * widths.min()
        scale = 1 if is_even else 1 / widths
        x = edges if cases.origin is None else np.datetime64(cases.origin) + edges.astype("m8[D]")
        least = cases.counts[first:] * scale
        ax.stairs(np.nan_to_num(least), x, fill=True, color=style.BLUE)
        entries = [(Patch(color=style.BLUE), "observed")]
        if cases.most is not None:
            most = np.nan_to_num(cases.most[first:] * scale)
            ax.stairs(most, x, fill=True, color=style.BLUE, alpha=0.3, linewidth=0)
            entries.append((Patch(color=style.BLUE, alpha=0.3), "up to this many"))
        if np.isnan(least).any():
            full_height = ax.get_xaxis_transform()
            gaps = np.repeat(np.isnan(least), 2)
            ends = np.repeat(x, 2)[1:-1]
            ax.fill_between(ends, 0, gaps, color=_UNOBSERVED, linewidth=0, transform=full_height)
            entries.append((Patch(color=_UNOBSERVED), "unobserved"))
        unit = "day" if cases.origin else cases.unit or "unit of time"
        fits.count_axis(ax, "Reported cases" if is_even else f"Reported cases per {unit}")
        time_axis(ax, None if cases.origin else Clock(cases.unit), [], named=False)
        style.label_axes(ax, ax.get_xlabel(), ax.get_ylabel(), title or self._name)
        if len(entries) > 1 or notes:
            style.add_legend(ax, entries, notes=notes)
