"""Which inputs matter most: Sobol's indices as ranked bars, with a panel for each outcome."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from epiroutes._plots import strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels
from epiroutes._plots.draws import chosen, name_rows

if TYPE_CHECKING:
    import xarray as xr

_OUTCOMES = {"r0": "R0", "final_size": "Final size", "peak": "Peak"}
_INDICES = {
    "total": (-0.19, style.BLUE, "with the others (total index)"),
    "first_order": (0.19, style.SKY, "alone (first-order index)"),
}
_MOST_PARAMETERS = 10
_NARROWEST_PAIR = 6.5  # Inches that two columns need.


class Sensitivity:
    def __init__(self, data: "xr.Dataset", show: object, width: float) -> None:
        data = data.expand_dims([dim for dim in ("outcome", "parameter") if dim not in data.dims])
        self._data = data
        self._outcomes = chosen(show, [str(each) for each in data["outcome"].to_numpy()], "outcome")
        shares = [name for name in self._outcomes if name.startswith("share:")]
        if show is None and len(shares) == 2 and _alike(data["total"].sel(outcome=shares)):
            self._outcomes.remove(shares[0])
        self._columns = 2 if len(self._outcomes) > 1 and width >= _NARROWEST_PAIR else 1
        self._rows = math.ceil(len(self._outcomes) / self._columns)

    @property
    def height(self) -> float:
        bars = min(self._data.sizes["parameter"], _MOST_PARAMETERS)
        return 1.2 + self._rows * (0.7 + 0.27 * bars)

    def draw(self, ax: Axes, title: str | None = None) -> None:
        count = len(self._outcomes)
        axes = panels(ax, [1] * self._rows, self._columns, count)
        title = str(self._data.attrs.get("name", "")) if title is None else title
        for panel, outcome in zip(axes, self._outcomes, strict=True):
            self._bars(panel, outcome)
            route = style.label(outcome.removeprefix("share:"), 20)
            name = _OUTCOMES.get(outcome, f"Share via {route}")
            style.name_panel(panel, name, title * (panel is ax))
        for panel in axes[-self._columns :]:
            panel.set_xlabel("Share of the variance explained")
        entries = [(strokes.band_key(colour, 1), name) for _, colour, name in _INDICES.values()]
        more = self._data.sizes["parameter"] - _MOST_PARAMETERS
        notes = [f"The {more} inputs that matter least are left out."] * (more > 0)
        key = (style.swatch(style.INK, 1), "95% interval")
        style.add_legend(axes[(self._rows - 1) * self._columns], [*entries, key], notes=notes)

    def _bars(self, ax: Axes, outcome: str) -> None:
        data = self._data.sel(outcome=outcome)
        ranked = np.argsort(-data["total"].to_numpy(), kind="stable")[:_MOST_PARAMETERS]
        data = data.isel(parameter=ranked)
        for index, (shift, colour, _) in _INDICES.items():
            y = np.arange(len(ranked)) + shift
            ax.barh(y, np.nan_to_num(data[index].to_numpy()), 0.38, color=colour)
            ax.hlines(y, data[f"{index}_low"], data[f"{index}_high"], style.INK, linewidth=1)
        if not (data["total"] > 0).any():
            why = "No draw was valid." if data["total"].isnull().all() else "This never varies."
            ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center", va="center", style="italic")
        name_rows(ax, [str(name) for name in data["parameter"].to_numpy()])
        ax.set_xlim(0, 1.05)
        ax.set_xticks([0, 0.25, 0.5, 0.75, 1])
        ax.xaxis.set_major_formatter(style.SHARES)


def _alike(indices: "xr.DataArray") -> bool:
    """As the shares of a model's only two routes are, since they add up to 1."""
    first, second = indices.transpose("outcome", ...).to_numpy()
    return bool(np.allclose(first, second, atol=1e-6))
