"""The main picture: new infections by route, with the interventions, and R over time beneath."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._model.inner import system_of
from epiroutes._plots import series, strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels, share_time
from epiroutes._plots.drawing.timeline import Clock, mark_interventions, marks_of
from epiroutes._plots.draws import valid_draws
from epiroutes._results import Result, Runs, Solution

if TYPE_CHECKING:
    import xarray as xr

_HATCHES = ("", "////", "....")  # For when the colours run out.
_INTERVALS = 50  # Shorter ones would make the runs ragged.
_TALLEST_BAND = 3.0  # Times the curve's peak. A taller band would flatten the curve.


class Overview:
    """The equations, or else the mean of the runs, with a band from the inputs or from chance."""

    def __init__(
        self, results: Sequence[Result], inputs: "xr.Dataset | None" = None, trim: bool = False
    ) -> None:
        solutions = [each for each in results if isinstance(each, Solution)]
        runs = [series.fewer_times(each, _INTERVALS) for each in results if isinstance(each, Runs)]
        if len(solutions) > 1 or len(runs) > 1:
            raise InputError(
                "show: new infections with R beneath are of one solution, one set of runs, or "
                'both. To compare several, give "incidence" or "reproduction" alone.'
            )
        self._result: Result = solutions[0] if solutions else runs[0]
        series.require_times(self._result)
        self._runs = runs[0] if runs and len(runs[0]) > 1 else None
        self._inputs = None if inputs is None else valid_draws(inputs)
        if inputs is not None and self._result._group is not None:
            raise InputError("plot: uncertainty is of everyone. Give the solution without a group.")
        self._reproduction = series.curve(solutions[0], series.REPRODUCTION) if solutions else None
        self._trim = trim

    @property
    def height(self) -> float:
        return 5.4 if self._reproduction else 4.2

    def draw(self, ax: Axes, title: str | None = None) -> None:
        axes = panels(ax, [2.3, 1] if self._reproduction else [1])
        share_time(axes)
        model = self._result._model
        clock, marks = Clock.of(model), marks_of(model)
        notes = [] if self._reproduction or not self._runs else ["The mean of the runs."]
        entries, peak = self._stack(ax), ax.dataLim.ymax
        keys = self._band(ax)
        strokes.from_zero(ax, self._result.t[0])
        if 0 < 1.4 * _TALLEST_BAND * peak < ax.dataLim.ymax:
            ax.set_ylim(top=_TALLEST_BAND * peak)
            notes.append(f"The band goes up to {style.about(ax.dataLim.ymax)}.")
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(style.NUMBERS)
        if self._reproduction:
            self._draw_reproduction(axes[1], *self._reproduction)
        if self._trim:
            times, new = self._new(self._result, series.ALL_NEW)
            strokes.trim(ax, times, new.mean(axis=0, keepdims=True), marks)
        whose = series.whose([self._result])
        y = f"New infections {clock.per}" + (f"\n({whose})" if whose else "")
        above = mark_interventions(axes, marks)
        style.label_axes(ax, "", y, model.name if title is None else title, above)
        clock.label(axes[-1])
        ax.figure.align_ylabels(axes)
        style.add_legend(axes[-1] if style.has_layout(ax) else ax, entries, keys, notes)

    def _new(self, result: Result, name: str) -> tuple[FloatArray, FloatArray]:
        """[run, time], in people."""
        times, shares = series.curve(result, name)
        return times, np.atleast_2d(shares) * result._headcount

    def _stack(self, ax: Axes) -> list[style.Entry]:
        """The smallest route lies on the axis, where it is easiest to see."""
        colours = style.route_colours(system_of(self._result._model))
        new = {route: self._new(self._result, series.NEW + route) for route in colours}
        below: FloatArray | float = 0.0
        entries: list[style.Entry] = []
        for route in sorted(new, key=lambda route: new[route][1].sum()):
            times, values = new[route]
            above = below + values.mean(axis=0)
            area = ax.fill_between(times, below, above, color=colours[route], linewidth=0, zorder=2)
            area.set_alpha(0.85)
            if hatch := _HATCHES[list(colours).index(route) // len(style.PALETTE) % len(_HATCHES)]:
                area.set(hatch=hatch, edgecolor="white")
            entries.insert(0, (area, style.label(route)))
            below = above
        return entries

    def _band(self, ax: Axes) -> list[style.Entry]:
        if self._inputs is not None:
            total = self._inputs["incidence"].sum("route").transpose("draw", "t").to_numpy()
            times, values = series.per_unit_time(self._inputs["t"].to_numpy(), total)
            levels, name = strokes.OF_DRAWS[0], "95% range from the inputs"
        elif self._runs:
            times, values = self._new(self._runs, series.ALL_NEW)
            levels, name = strokes.OF_RUNS[0], "90% range from chance"
        else:
            return []
        low, high = np.quantile(values, levels, axis=0)
        ax.fill_between(times, low, high, color=style.GREY, alpha=0.11, linewidth=0)
        for edge in (low, high):  # The routes would hide the lower one.
            strokes.line(ax, times, edge, style.INK, "dashed", 0.7, 3)
        key = Patch(facecolor=(style.GREY, 0.11), edgecolor=style.INK, linestyle="dashed", lw=0.7)
        return [(key, name)]

    def _draw_reproduction(self, ax: Axes, times: FloatArray, values: FloatArray) -> None:
        strokes.line(ax, times, values, style.INK, "solid", 1.8, 3)
        strokes.threshold(ax)
        strokes.from_zero(ax, times[0])
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        style.label_axes(ax, "", "Reproduction\nnumber, R")
