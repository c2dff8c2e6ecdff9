"""A forecast: a fan of quantiles for each series, after its data."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from epiroutes._base.errors import InputError
from epiroutes._plots import fits, strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels, share_time
from epiroutes._plots.drawing.timeline import Clock, Mark, on_axis, time_axis

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._inference import Panel

_FAN = {95: (0.025, 0.975), 80: (0.1, 0.9), 50: (0.25, 0.75)}
_SHADE = 0.2
_OF_R = 0.45  # The height of its panel, beside that of a series.


class Forecast:
    """Each interval is at its end. A table read from a file has no data to go before its fans."""

    def __init__(self, table: "pd.DataFrame", show: object, fitted: Sequence["Panel"] = ()) -> None:
        self._dated = "target_end_date" in table
        if table.empty or not (self._dated or "t" in table):
            raise InputError("plot: this forecast has no rows, or no times. Give it whole.")
        self._about = table.attrs.get("forecast", {})
        targets = table["target"].astype(str)
        names, self._notes = fits.some_series(show, list(targets.unique()))
        self._fans = {name: self._quantiles(table[targets == name]) for name in names}
        self._fitted = {source.name: source for source in fitted}
        self._notes += self._about.get("notes", [])
        # Beside the fitted past it is in a report, which draws R elsewhere.
        self._reproduction = None if fitted else self._about.get("reproduction")

    def _quantiles(self, rows: "pd.DataFrame") -> "pd.DataFrame":
        """[time, level]"""
        ends = self._times(rows["target_end_date" if self._dated else "t"])
        rows = rows.assign(end=ends, level=rows["output_type_id"].astype(float).round(6))
        if rows.duplicated(["end", "level"]).any():
            raise InputError("plot: this table holds several forecasts. Give one at a time.")
        fan = rows.pivot(index="end", columns="level", values="value")
        if "output_type" in rows and (rows["output_type"] == "sample").all():
            return fan.quantile([0.5, *np.ravel(list(_FAN.values()))], axis=1).T
        return fan

    def _times(self, values: Any) -> Any:
        return np.asarray(values, "datetime64[s]" if self._dated else float)

    @property
    def height(self) -> float:
        fans = 4.2 if len(self._fans) == 1 else 1.1 + 2.6 * len(self._fans)
        return fans + 1.5 * bool(self._reproduction)

    def draw(self, ax: Axes, title: str | None = None) -> None:
        title = self._about.get("name", "") if title is None else title
        clock = None if self._dated else Clock(self._about.get("time_unit"))
        axes = panels(ax, [1.0] * len(self._fans) + [_OF_R] * bool(self._reproduction))
        past: dict[str, Any] = {}
        ahead: dict[str, Any] = {}
        for panel, (name, fan) in zip(axes, self._fans.items(), strict=False):
            past |= self._draw_past(panel, name)
            ahead |= _draw_fan(panel, fan)
            # One of several panels can be too low for more than a short label.
            in_full = name in self._fitted and len(axes) == 1
            fits.count_axis(panel, self._fitted[name].label if in_full else "Reported cases")
            above = time_axis(panel, clock, self._marks(), panel is ax)
            if panel is not axes[-1]:
                panel.set_xlabel("")
            style.name_panel(panel, style.label(name), title * (panel is ax), above)
        if self._reproduction:
            self._draw_reproduction(axes[-1], self._reproduction, clock)
            share_time(axes[-2:])
        entries, keys = ([(key, text) for text, key in each.items()] for each in (past, ahead))
        style.add_legend(axes[-1], entries, keys, self._notes)

    def _draw_past(self, ax: Axes, name: str) -> dict[str, Any]:
        if not (past := self._about.get("history", {}).get(name)):
            return {}
        x, keys = self._times(past["ends"]), dict[str, Any](observed=fits.observed_key())
        fits.draw_observed(ax, x, counts := np.array(past["observed"], float))
        if name in self._fitted:
            table = self._fitted[name].table
            ax.fill_between(x, table["low"], table["high"], color=style.BLUE, alpha=0.2, lw=0)
            ax.plot(x, table["expected"], color=style.BLUE, linewidth=1.6)
            keys["fitted, with 95%"] = (strokes.band_key(style.BLUE, 0.2), style.swatch(style.BLUE))
        for last in x[np.isfinite(counts)][-1:]:
            ax.axvline(last, color=style.INK, linestyle="dashed", linewidth=1)
        return keys | {"last data": style.swatch(style.INK, 1, "dashed")}

    def _draw_reproduction(self, ax: Axes, found: dict[str, Any], clock: Clock | None) -> None:
        x = self._times(found["times"])
        ax.fill_between(x, found["low"], found["high"], color=style.BLUE, alpha=_SHADE, linewidth=0)
        ax.plot(x, found["median"], color=style.BLUE, linewidth=1.6)
        ax.axhline(1, color=style.GREY, linestyle="dotted", linewidth=1)
        ax.set_ylim(bottom=0)
        style.label_axes(ax, "", "R, with 95%")
        time_axis(ax, clock, self._marks(), False)

    def _marks(self) -> list[Mark]:
        def place(when: Any) -> float:
            if when is None:
                return math.inf
            return on_axis(np.datetime64(when)) if self._dated else float(when)

        listed = self._about.get("interventions", [])
        return [Mark(name, place(start), place(end)) for name, start, end in listed]


def _draw_fan(ax: Axes, fan: "pd.DataFrame") -> dict[str, Any]:
    x, colour = fan.index.to_numpy(), style.VERMILION
    keys: dict[str, Any] = {}
    if 0.5 in fan:
        strokes.line(ax, x, fan[0.5].to_numpy(), colour, "solid", 2, 3)
        keys["forecast"] = style.swatch(colour, 2)
    present = {cover: ends for cover, ends in _FAN.items() if set(ends) <= set(fan.columns)}
    for layers, (cover, (low, high)) in enumerate(present.items(), start=1):
        if len(x) == 1:  # A band needs two times.
            ax.vlines(x, fan[low], fan[high], colour, linewidth=9, alpha=_SHADE)
        else:
            ax.fill_between(x, fan[low], fan[high], color=colour, alpha=_SHADE, linewidth=0)
        keys[f"{cover}%"] = strokes.band_key(colour, 1 - (1 - _SHADE) ** layers)
    return keys
