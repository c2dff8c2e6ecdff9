"""A sweep: lines over one parameter, or a heat map over two."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted, short, significant
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.style import BLUE, GREY, Entry, swatch

if TYPE_CHECKING:
    import xarray as xr

_LABELS = {
    "r0": "R0",
    "final_size": "Final size",
    "peak": "Peak prevalence",
    "peak_time": "Time of the peak",
    "share": "Share of infections",
    "simulated_final_size": "Simulated final size",
    "last_infection": "Time of the last infection",
}
_SHARES = ("final_size", "peak", "share", "simulated_final_size")
_MOST_TICKS = 8
_TIMES = ("peak_time", "last_infection")


class Sweep:
    """One variable of a sweep, checked and ready to draw."""

    height = 4.8

    def __init__(self, data: "xr.Dataset", show: object) -> None:
        if "r0" not in data.data_vars:
            raise InputError("plot: this Dataset is not a sweep. Give what sweep returns.")
        if not isinstance(show, str | None):
            raise InputError('show: for a sweep give one name, such as "r0".')
        self._name, _, self._route = (show or "final_size").partition(":")
        routes = [str(route) for route in np.ravel(data.coords.get("route", []))]
        known = [*map(str, data.data_vars), *(f"share:{route}" for route in routes)]
        if (show or self._name) not in known:
            raise InputError(f"show: {unknown('variable', show or self._name, known)}")
        varied = [str(dim) for dim in data["r0"].dims]
        self._varied = [dim for dim in varied if data.sizes[dim] > 1] or varied[:1]
        if len(self._varied) not in (1, 2):
            raise InputError(
                f"plot: this sweep varies {len(self._varied)} parameters, and a plot shows one or "
                "two. Fix any others first, as in sweep.isel(NAME=0)."
            )
        data = data.isel({dim: 0 for dim in varied if dim not in self._varied})
        if self._route and "route" in data.dims:
            data = data.sel(route=self._route)
        self._data = data.sortby(self._varied).transpose(*self._varied, ...)
        if len(self._varied) == 2 and self._data[self._name].sizes.get("route", 1) != 1:
            example = quoted(f"share:{routes[0] if routes else 'ROUTE'}")
            raise InputError(f"show: a heat map shows one route's share. Give one, as {example}.")

    def draw(self, ax: Axes, title: str | None = None) -> None:
        label = _LABELS.get(self._name, short(self._name))
        label += f" via {style.label(self._route, 20)}" if self._route else ""
        if self._name in _TIMES:
            label = style.time_label(self._data.attrs.get("time_unit"), label)
        if len(self._varied) == 1:
            entries, y = self._lines(ax), label
        else:
            entries, y = self._heat_map(ax, label), style.label(self._varied[1])
        title = str(self._data.attrs.get("name", "")) if title is None else title
        style.label_axes(ax, style.label(self._varied[0]), y, title)
        style.add_legend(ax, entries)

    def _lines(self, ax: Axes) -> list[Entry]:
        x, shown = self._data[self._varied[0]].to_numpy(), self._data[self._name]
        if self._name in _SHARES:
            ax.yaxis.set_major_formatter(style.SHARES)
        if "run" in shown.dims:
            return self._spread(ax, shown)
        entries: list[Entry] = []
        if "route" in shown.dims:
            for i, route in enumerate(shown["route"].to_numpy()):
                colour, dash = style.look(i)
                [line] = ax.plot(x, shown.isel(route=i), marker=".", color=colour, linestyle=dash)
                entries.append((line, style.label(route)))
            return entries
        simulated = self._data.get(f"simulated_{self._name}")
        if simulated is not None and "run" in simulated.dims:
            [line] = ax.plot(x, shown, color="black", linestyle="dashed", marker=".", zorder=3)
            return [(line, "equations"), *self._spread(ax, simulated)]
        ax.plot(x, shown, color=BLUE, marker=".")
        if self._name == "r0":
            entries.append((ax.axhline(1, color=GREY, linestyle="dotted"), "R0 = 1"))
        return entries

    def _spread(self, ax: Axes, runs: "xr.DataArray") -> list[Entry]:
        x = self._data[self._varied[0]].to_numpy()
        low, median, high = np.quantile(runs.to_numpy(), [0.05, 0.5, 0.95], axis=-1)
        ax.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
        [line] = ax.plot(x, median, color=BLUE, marker=".")
        band = Patch(color=BLUE, alpha=0.2, linewidth=0)
        return [(line, f"median of {runs.sizes['run']:,} runs"), (band, "middle 90%")]

    def _heat_map(self, ax: Axes, label: str) -> list[Entry]:
        x, y = (self._data[dim].to_numpy() for dim in self._varied)
        shown = self._data[self._name]
        label += ", mean of the runs" * ("run" in shown.dims)
        values = shown.to_numpy().reshape(len(x), len(y), -1).mean(axis=-1)
        cells = ax.pcolormesh(x, y, np.ma.masked_invalid(values.T), cmap="cividis")
        ticks = style.SHARES if self._name in _SHARES else None
        for axis, swept in ((ax.xaxis, x), (ax.yaxis, y)):
            if len(swept) <= _MOST_TICKS:
                axis.set_ticks(swept, [significant(value) for value in swept])
        ax.figure.colorbar(cells, ax=ax, format=ticks).set_label(label, parse_math=False)
        r0 = np.ma.masked_invalid(self._data["r0"].to_numpy().T)
        if not (r0.count() and r0.min() < 1 < r0.max()):
            return []
        outline = [withStroke(linewidth=3.5, foreground="black")]
        ax.contour(x, y, r0, levels=[1], colors="white").set(path_effects=[*outline])
        key = swatch("white", 1.5)
        key.set_path_effects([*outline])
        return [(key, "R0 = 1")]
