"""Scenarios together: their new infections and interventions, and what each averts."""

import json
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from epiroutes._base.arrays import FloatArray
from epiroutes._plots import strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.timeline import (
    Clock,
    mark_interventions,
    marks_of_attrs,
    scenario_marks,
)
from epiroutes._plots.draws import (
    CurvesOverRows,
    Rows,
    chosen,
    most_typical,
    new_infections,
    valid_draws,
)

if TYPE_CHECKING:
    import xarray as xr

_MOST_BANDS = 4  # More would hide each other.
_MOST_END_STATES = 3
_TALLEST = 6.0  # Times the first scenario's peak.


class Comparison(CurvesOverRows):
    def __init__(self, data: "xr.Dataset", show: object) -> None:
        self._data = valid_draws(data).transpose("scenario", "draw", ...)
        self._names = [str(name) for name in data["scenario"].to_numpy()]
        shown = chosen(show, ["incidence", "averted"], "picture")
        self._blocks = self._averted() if "averted" in shown else []
        self._curves = "incidence" in shown or not self._blocks

    def _draw_curves(self, ax: Axes, title: str) -> None:
        data, clock = self._data, Clock.of_attrs(self._data.attrs)
        times, new = new_infections(data, "scenario", "draw")
        draws, typical = data.sizes["draw"], new[:, most_typical(new)]
        banded = draws > 1 and len(self._names) <= _MOST_BANDS
        entries: list[style.Entry] = []
        for index, (name, values) in enumerate(zip(self._names, new, strict=True)):
            colour, dash = style.look(index)
            if banded:
                strokes.bands(ax, times, values, colour, strokes.OF_DRAWS[1:], 0.16)
            # The baseline is wider, so that it shows beneath a scenario that changes little.
            strokes.line(ax, times, typical[index], colour, dash, 1.7 + (not index), 3)
            entries.append((style.swatch(colour, dash=dash), style.label(name)))
        strokes.from_zero(ax, 0)
        notes = _keep_in_view(ax, self._names, typical.max(axis=1, initial=0))
        ax.yaxis.set_major_formatter(style.NUMBERS)
        marks = scenario_marks({name: marks_of_attrs(data.attrs, name) for name in self._names})
        if "until" not in data.attrs:  # The times then reach to the end of the slowest scenario.
            strokes.trim(ax, times, np.quantile(new, 0.75, axis=1), marks)
        above = mark_interventions([ax], marks)
        style.label_axes(ax, "", f"New infections {clock.per}", title, above)
        clock.label(ax)
        keys: list[style.Entry] = [
            (style.swatch(style.GREY, 1.7), f"most typical of {draws:,} draws")
        ]
        keys += [(strokes.band_key(), "middle 50% at each time")] * banded
        style.add_legend(ax, entries, keys * (draws > 1), notes)

    def _averted(self) -> list[Rows]:
        data = self._data
        infections = data["averted"].to_numpy()
        worse = " (below 0: added)" * bool((np.median(infections, axis=1) <= -0.5).any())
        averted = {f"Infections averted{worse}": infections}
        if "baseline" in self._names:
            ends = json.loads(data.attrs.get("final_stages", "[]"))
            for end in [end for end in ends if end in data["stage"]][:_MOST_END_STATES]:
                entered = data["entered"].sel(stage=end).to_numpy()
                fewer = entered[self._names.index("baseline")] - entered
                averted[f"Fewer people end as “{style.label(end, 20)}”"] = fewer
        others = [(i, name) for i, name in enumerate(self._names) if name != "baseline"]
        return [
            Rows(title, [(name, values[i], style.look(i)[0]) for i, name in others])
            for title, values in averted.items()
            if others
        ]


def _keep_in_view(ax: Axes, names: list[str], peaks: FloatArray) -> list[str]:
    """Let a scenario leave the axes rather than flatten the first. Returns a note for each."""
    flattening = (peaks > _TALLEST * peaks[0]) & (peaks[0] > 0)
    if flattening.any():
        top = 2.5 * peaks[~flattening].max()
        ax.set_ylim(-0.03 * top, top)
        flattening &= peaks > top
    return [
        f"“{style.label(names[i])}” peaks off the chart, at {style.about(peaks[i])}."
        for i in np.flatnonzero(flattening)[:_MOST_BANDS]
    ]
