"""The main picture: new infections by route, with the interventions, and R over time beneath."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from epiroutes._base.arrays import FloatArray, per
from epiroutes._base.errors import InputError
from epiroutes._plots import series, strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels, share_time
from epiroutes._plots.drawing.timeline import Clock, mark_interventions, marks_of, marks_of_attrs
from epiroutes._plots.draws import new_infections, reproduction_of, valid_draws
from epiroutes._results import Result, Runs, Solution

if TYPE_CHECKING:
    import xarray as xr

_HATCHES = ("", "////", "....")  # For when the colours run out.
_INTERVALS = 50  # Shorter ones would make the runs ragged.
_TALLEST_BAND = 3.0  # Times the curve's peak. A taller band would flatten the curve.


class Overview:
    """The equations, or else the middle of the runs or of a study's draws, in a band."""

    def __init__(
        self,
        results: Sequence[Result],
        study: "xr.Dataset | None" = None,
        trim: bool = False,
        last_data: float | None = None,
    ) -> None:
        solutions = [each for each in results if isinstance(each, Solution)]
        runs = [series.fewer_times(each, _INTERVALS) for each in results if isinstance(each, Runs)]
        if len(solutions) > 1 or len(runs) > 1:
            raise InputError(
                "show: new infections with R beneath are of one solution, one set of runs, or "
                'both. To compare several, give "incidence" or "reproduction" alone.'
            )
        self._trim, self._last_data = trim, last_data
        self._notes: list[str] = []
        # The times, the totals as [run or draw, time], the band's quantiles, and its name.
        self._band: tuple[FloatArray, FloatArray, tuple[float, float], str] | None = None
        self._reproduction: tuple[FloatArray, FloatArray] | None = None
        self._reproduction_band: tuple[FloatArray, FloatArray] | None = None
        if runs and len(runs[0]) > 1:
            self._band = *_new(runs[0], series.ALL_NEW), strokes.OF_RUNS[0], "90% range from chance"
        if study is not None:
            self._take_study(valid_draws(study))
        if results:
            self._take_result([*solutions, *runs][0], study is not None)

    def _take_study(self, study: "xr.Dataset") -> None:
        self._times, new = new_infections(study, "route", "draw")
        by_route, middle = new.mean(axis=1), "mean"
        if study.attrs.get("chance"):  # The few runs that take off would make the mean.
            shares = per(by_route, by_route.sum(axis=0))
            by_route, middle = shares * np.median(new.sum(axis=0), axis=0), "median at each time"
        self._new = dict(zip(map(str, study["route"].values), by_route, strict=True))
        self._band = self._times, new.sum(axis=0), strokes.OF_DRAWS[0], "95% range"
        self._reproduction_band = reproduction_of(study)
        self._clock, self._marks = Clock.of_attrs(study.attrs), marks_of_attrs(study.attrs)
        self._name, self._whose, self._start = str(study.attrs.get("name", "")), "", 0.0
        self._notes = [f"The colours show the {middle}."]

    def _take_result(self, result: Result, has_study: bool) -> None:
        series.require_times(result)
        if has_study and result._group is not None:
            raise InputError("plot: uncertainty is of everyone. Give the solution without a group.")
        self._times = _new(result, series.ALL_NEW)[0]
        self._new = {r: _new(result, series.NEW + r)[1].mean(axis=0) for r in result.infections}
        if isinstance(result, Solution):
            self._reproduction = series.curve(result, series.REPRODUCTION)
        self._clock, self._marks = Clock.of(result._model), marks_of(result._model)
        self._name, self._whose = result._model.name, series.whose([result])
        self._start = float(result.t[0])
        self._notes = ["The mean of the runs."] * (isinstance(result, Runs) and len(result) > 1)

    @property
    def height(self) -> float:
        return 5.4 if self._reproduction or self._reproduction_band else 4.2

    def draw(self, ax: Axes, title: str | None = None) -> None:
        axes = panels(ax, [2.3, 1] if self._reproduction or self._reproduction_band else [1])
        share_time(axes)
        entries, peak, notes = self._stack(ax), ax.dataLim.ymax, list(self._notes)
        keys = self._draw_band(ax)
        strokes.from_zero(ax, self._start)
        if 0 < 1.4 * _TALLEST_BAND * peak < ax.dataLim.ymax:
            ax.set_ylim(top=_TALLEST_BAND * peak)
            notes.append(f"The band goes up to {style.about(ax.dataLim.ymax)}.")
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(style.NUMBERS)
        for lower in axes[1:]:
            strokes.reproduction(lower, self._reproduction, self._reproduction_band)
        if self._trim and self._new:
            total = np.sum([*self._new.values()], axis=0, keepdims=True)
            strokes.trim(ax, self._times, total, self._marks, self._last_data or 0)
        if self._last_data is not None:
            for each in axes:
                each.axvline(self._last_data, color=style.INK, linewidth=1, zorder=4)
            keys.append((style.swatch(style.INK, 1), "last data"))
        y = f"New infections {self._clock.per}" + (f"\n({self._whose})" if self._whose else "")
        above = mark_interventions(axes, self._marks)
        style.label_axes(ax, "", y, self._name if title is None else title, above)
        self._clock.label(axes[-1])
        ax.figure.align_ylabels(axes)
        style.add_legend(axes[-1] if style.has_layout(ax) else ax, entries, keys, notes)

    def _stack(self, ax: Axes) -> list[style.Entry]:
        """The smallest route lies on the axis, where it is easiest to see."""
        below: FloatArray | float = 0.0
        entries: list[style.Entry] = []
        for route, new in sorted(self._new.items(), key=lambda each: each[1].sum()):
            index = list(self._new).index(route)
            above = below + new
            area = ax.fill_between(self._times, below, above, linewidth=0, zorder=2)
            area.set(color=style.look(index)[0], alpha=0.85)
            if hatch := _HATCHES[index // len(style.PALETTE) % len(_HATCHES)]:
                area.set(hatch=hatch, edgecolor="white")
            entries.insert(0, (area, style.label(route)))
            below = above
        return entries

    def _draw_band(self, ax: Axes) -> list[style.Entry]:
        if not self._band:
            return []
        times, values, levels, name = self._band
        low, high = np.quantile(values, levels, axis=0)
        ax.fill_between(times, low, high, color=style.GREY, alpha=0.11, linewidth=0)
        for edge in (low, high):  # The routes would hide the lower one.
            strokes.line(ax, times, edge, style.INK, "dashed", 0.7, 3)
        key = Patch(facecolor=(style.GREY, 0.11), edgecolor=style.INK, linestyle="dashed", lw=0.7)
        return [(key, name)]


def _new(result: Result, name: str) -> tuple[FloatArray, FloatArray]:
    """The times, and [run, time] in people."""
    times, shares = series.curve(result, name)
    return times, np.atleast_2d(shares) * result._headcount
