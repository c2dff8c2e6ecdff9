"""The work of control over time: cases found, contacts reached and doses used."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._plots import series, strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels, share_time
from epiroutes._plots.drawing.timeline import Clock
from epiroutes._results import WORK, Result
from epiroutes._results.intervals import band

if TYPE_CHECKING:
    import xarray as xr

_TITLES = {"found": "Cases found", "reached": "Contacts reached", "doses": "Doses used"}
_INTERVALS = 40  # Shorter ones would make the runs ragged.
_MOST_BANDS = 3


class Work:
    """A panel for each kind, by the unit of time, since that is what a team must staff."""

    def __init__(self, source: "Result | xr.Dataset") -> None:
        so_far: Mapping[str, FloatArray]  # By scenario: [run or draw, kind, time].
        if isinstance(source, Result):
            kinds = np.stack([np.atleast_2d(source.work[kind]) for kind in WORK], axis=1)
            times, so_far = source.t, {"": kinds}
            self._clock, self._name = Clock.of(source._model), source._model.name
        else:
            work = source["work"].dropna("draw").transpose("scenario", "draw", "task", "t")
            times = source["t"].to_numpy()
            so_far = dict(zip(map(str, work["scenario"].values), work.to_numpy(), strict=True))
            self._clock, self._name = Clock.of_attrs(source.attrs), source.attrs.get("name", "")
        kept = slice(None, None, max(1, len(times) // _INTERVALS))
        self._rates = {
            name: series.per_unit_time(times[kept], np.diff(values[..., kept], prepend=0))
            for name, values in so_far.items()
        }
        self.kinds = [
            kind
            for kind in range(len(WORK))
            if any(rates[:, kind].any() for _, rates in self._rates.values())
        ]

    @property
    def height(self) -> float:
        return 1.4 + 1.9 * len(self.kinds)

    def checked(self) -> "Work":
        if not self.kinds:
            raise InputError("show: no case is found and no dose is used, so there is no work.")
        return self

    def draw(self, ax: Axes, title: str | None = None) -> None:
        axes = panels(ax, [1] * len(self.kinds))
        share_time(axes)
        for panel, kind in zip(axes, self.kinds, strict=True):
            self._draw_kind(panel, kind)
            heading = (self._name if title is None else title) * (panel is ax)
            style.name_panel(panel, f"{_TITLES[WORK[kind]]} {self._clock.per}", heading)
        self._clock.label(axes[-1])
        entries: list[style.Entry] = [
            (style.swatch(colour, dash=dash), style.label(name))
            for index, name in enumerate(self._rates)
            for colour, dash in [style.look(index)]
            if name and self._rates[name][1].any()
        ]
        varies = any(len(rates) > 1 for _, rates in self._rates.values())
        keys = [(style.swatch(style.GREY, 1.7), "mean"), (strokes.band_key(), "95% range")]
        style.add_legend(axes[-1], entries, keys[: 1 + (len(entries) <= _MOST_BANDS)] * varies)

    def _draw_kind(self, ax: Axes, kind: int) -> None:
        busy = [name for name, (_, rates) in self._rates.items() if rates.any()]
        for index, (name, (times, rates)) in enumerate(self._rates.items()):
            if name in busy:
                colour, dash = style.look(index)
                strokes.line(ax, times, rates[:, kind].mean(axis=0), colour, dash, 1.7, 3)
                if len(busy) <= _MOST_BANDS:
                    _, low, high = band(rates[:, kind])
                    ax.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
        strokes.from_zero(ax, 0)
        ax.yaxis.set_major_formatter(style.NUMBERS)
        style.label_axes(ax, "", "")
