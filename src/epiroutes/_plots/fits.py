"""A fit: for each source of evidence, the data beside what the model expects."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from epiroutes._base.text import short
from epiroutes._model import Model
from epiroutes._plots import strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels
from epiroutes._plots.drawing.timeline import Clock, Mark, marks_of, on_axis, time_axis
from epiroutes._plots.draws import chosen

if TYPE_CHECKING:
    from epiroutes._inference import Panel

MOST_PANELS = 12
_COUNTS, _SHARE, _AROUND = 1.9, 0.3, 0.85  # Heights in inches: the last is of a name and an axis.


class Evidence:
    def __init__(self, sources: Sequence["Panel"], model: Model, show: object) -> None:
        by_name = {source.name: source for source in sources}
        names, self._notes = some_series(show, list(by_name))
        self._sources, self._model = [by_name[name] for name in names], model
        self._heights = [_COUNTS if each.tested is None else _SHARE for each in self._sources]

    @property
    def height(self) -> float:
        if self._heights == [_COUNTS]:
            return 4.8
        return 1.1 + sum(self._heights) + _AROUND * len(self._heights)

    def draw(self, ax: Axes, title: str | None = None) -> None:
        title = self._model.name if title is None else title
        axes, named = panels(ax, self._heights), False
        for panel, source in zip(axes, self._sources, strict=True):
            above = 0.0
            if source.tested is None:
                above, named = self._draw_counts(panel, source, not named), True
            else:
                _draw_share(panel, source.table.iloc[0], source.tested, source.label)
            if len(axes) == 1 and source.tested is None:
                style.label_axes(ax, ax.get_xlabel(), ax.get_ylabel(), title, above)
            else:
                style.name_panel(panel, style.label(source.name), title * (panel is ax), above)
        entries = [(observed_key(), "observed"), (style.swatch(style.BLUE, 2), "fitted")]
        band = (strokes.band_key(style.BLUE, 0.2), "95% predictive band")
        style.add_legend(axes[-1], [*entries, band], notes=self._notes)

    def _draw_counts(self, ax: Axes, source: "Panel", named: bool) -> float:
        """Each interval at its start. Returns the points that the interventions take above."""
        table, clock, marks = source.table, Clock.of(self._model), marks_of(self._model)
        dated = bool(table["date"].notna().all())
        x = table["date" if dated else "t"].to_numpy()
        ax.fill_between(x, table["low"], table["high"], color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(x, table["expected"], color=style.BLUE, linewidth=2)
        draw_observed(ax, x, table["observed"].to_numpy())
        count_axis(ax, source.label)
        if dated:  # Time 0 is not the start date if the fit moved it.
            zero = on_axis(x[0]) - clock.days * table["t"].iloc[0]
            marks = [
                Mark(each.name, zero + clock.days * each.start, zero + clock.days * each.end)
                for each in marks
            ]
        return time_axis(ax, None if dated else clock, marks, named)


def some_series(show: object, known: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those to draw, and a note if there are too many."""
    names = chosen(show, known, "series")
    note = f"The first {MOST_PANELS} of {len(names)} series are drawn. Choose others with show."
    return names[:MOST_PANELS], [note] * (len(names) > MOST_PANELS)


def draw_observed(ax: Axes, x: Any, counts: Any) -> None:
    size = 3.5 if len(x) < 100 else 2.3
    ax.plot(x, counts, "o", color="black", markersize=size, mew=0, zorder=4)


def observed_key() -> Line2D:
    return Line2D([], [], color="black", marker="o", markersize=3.5, linestyle="")


def count_axis(ax: Axes, label: str) -> None:
    ax.margins(x=0.015)
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view()
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(style.NUMBERS)
    style.label_axes(ax, "", style.wrapped(label, 30))


def _draw_share(ax: Axes, row: Any, tested: int, label: str) -> None:
    """A serosurvey or traced cases: one share, on a line of its own."""
    low, expected, high, seen = row[["low", "expected", "high", "observed"]] / tested
    ax.barh(0, high - low, 1, low, color=style.BLUE, alpha=0.2, linewidth=0)
    ax.vlines(expected, -0.5, 0.5, style.BLUE, linewidth=2)
    ax.plot(seen, 0, "o", color="black", markersize=5, zorder=4, clip_on=False)
    top = min(1, 1.25 * np.max([high, expected, seen, 1 / tested]))
    ax.set(xlim=(0, top), ylim=(-0.7, 0.7), yticks=[])
    ax.xaxis.set_major_formatter(style.SHARES)
    ax.spines["left"].set_visible(False)
    style.label_axes(ax, f"{short(label, 48)}: {row['observed']:,.0f} of {tested:,}", "")
