"""A backtest: each earlier forecast over the counts that followed it, and its score."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from epiroutes._base.errors import InputError
from epiroutes._plots import fits, strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels, share_time
from epiroutes._plots.drawing.timeline import Clock, time_axis

if TYPE_CHECKING:
    import pandas as pd

_SHADE = 0.13
_HEADROOM = 2  # The axis ends at so many times the highest count, whatever the bands reach.


class Backtest:
    """Each interval is at its end. A table read from a file has only the counts that it scored."""

    COLUMNS = frozenset(("series", "origin", "observed", "median", "low", "high", "score"))
    COLUMNS |= {"baseline_score", "in_50", "in_95"}

    def __init__(self, table: "pd.DataFrame", show: object) -> None:
        self._dated = "target_end_date" in table
        if table.empty or not (self._dated or "t" in table):
            raise InputError("plot: this backtest has no rows, or no times. Give it whole.")
        self._end = "target_end_date" if self._dated else "t"
        self._about, series = table.attrs.get("backtest", {}), table["series"].astype(str)
        names, self._notes = fits.some_series(show, list(series.unique()))
        self._rows = {name: table[series == name] for name in names}

    @property
    def height(self) -> float:
        return 1.5 + 4.2 * len(self._rows)

    def draw(self, ax: Axes, title: str | None = None) -> None:
        title = self._about.get("name", "") if title is None else title
        clock = None if self._dated else Clock(self._about.get("time_unit"))
        axes = panels(ax, [1, 0.4] * len(self._rows))
        for (name, rows), top, bottom in zip(
            self._rows.items(), axes[::2], axes[1::2], strict=True
        ):
            self._draw_forecasts(top, name, rows)
            self._draw_scores(bottom, rows)
            style.name_panel(top, f"{style.label(name)}: {_verdict(rows)}", title * (top is ax))
            share_time([top, bottom])
            time_axis(bottom, clock, [], False)
        entries = [
            (fits.observed_key(), "observed"),
            (style.swatch(style.VERMILION, 1.6), "forecast"),
            (strokes.band_key(style.VERMILION, 2 * _SHADE), "95%"),
            (style.swatch(style.GREY, 1.6, "dashed"), "baseline"),
        ]
        style.add_legend(axes[-1], entries, notes=self._notes)

    def _times(self, values: Any) -> Any:
        return np.asarray(values, "datetime64[s]" if self._dated else float)

    def _draw_forecasts(self, ax: Axes, name: str, rows: "pd.DataFrame") -> None:
        scored = {"ends": rows[self._end], "observed": rows["observed"]}
        past = self._about.get("history", {}).get(name, scored)
        fits.draw_observed(
            ax, self._times(past["ends"]), counts := np.array(past["observed"], float)
        )
        for _, each in rows.groupby("origin"):
            x, colour = self._times(each[self._end]), style.VERMILION
            ax.plot(x, each["median"], color=colour, linewidth=1.6, marker="o", markevery=[0], ms=3)
            if len(x) == 1:  # A band needs two times.
                ax.vlines(x, each["low"], each["high"], colour, linewidth=7, alpha=2 * _SHADE)
            else:
                ax.fill_between(x, each["low"], each["high"], color=colour, alpha=_SHADE, lw=0)
        fits.count_axis(ax, "Reported cases")
        ax.set_ylim(top=min(ax.get_ylim()[1], _HEADROOM * max(np.nanmax(counts), 1)))

    def _draw_scores(self, ax: Axes, rows: "pd.DataFrame") -> None:
        means = rows.groupby("origin")[["score", "baseline_score"]].mean()
        x = self._times(means.index)
        ax.plot(x, means["baseline_score"], "o--", color=style.GREY, linewidth=1.6, markersize=3)
        ax.plot(x, means["score"], "o-", color=style.VERMILION, linewidth=1.6, markersize=3)
        ax.set_ylim(bottom=0)
        style.label_axes(ax, "", "Score, by origin\n(lower is better)")


def _verdict(rows: "pd.DataFrame") -> str:
    from epiroutes._studies.forecasting.scores import Skill

    skill = Skill.of(rows)
    return f"{skill.relative_score:.2f} of the baseline's score; {skill.in_95:.0%} in the 95% band"
