"""What uncertain inputs do: bands around the curves, and an interval for each answer."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from epiroutes._plots import strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import panels, share_time
from epiroutes._plots.drawing.timeline import Clock, mark_interventions, marks_of_attrs
from epiroutes._plots.draws import (
    CurvesOverRows,
    Rows,
    chosen,
    most_typical,
    new_infections,
    reproduction_of,
    valid_draws,
)

if TYPE_CHECKING:
    import xarray as xr

_MOST_DOUBLE_BANDS = 2  # Routes. More would be a blur.


class Uncertainty(CurvesOverRows):
    def __init__(self, data: "xr.Dataset", show: object) -> None:
        self._data = valid_draws(data)
        self._routes = [str(route) for route in data["route"].to_numpy()]
        blocks = self._intervals()
        drawn = reproduction_of(self._data)
        curves = ["incidence", *["reproduction"] * bool(drawn)]
        shown = chosen(show, [*curves, "intervals", *blocks], "variable")
        if "intervals" in shown:
            shown += blocks
        self._incidence = "incidence" in shown
        self._reproduction = drawn if "reproduction" in shown else None
        self._curves = bool(self._incidence or self._reproduction)
        self._blocks = [block for name, block in blocks.items() if name in shown]

    def _draw_curves(self, ax: Axes, title: str) -> None:
        attrs, clock = self._data.attrs, Clock.of_attrs(self._data.attrs)
        axes = panels(ax, [2.3, 1]) if self._incidence and self._reproduction else [ax]
        share_time(axes)
        entries, keys = self._draw_incidence(ax) if self._incidence else ([], [])
        if self._reproduction:
            strokes.reproduction(axes[-1], None, self._reproduction)
            keys = keys or [(strokes.band_key(), "middle 50% and 95% at each time")]
        y = f"New infections {clock.per}" if self._incidence else "Reproduction number, R"
        style.label_axes(ax, "", y, title, mark_interventions(axes, marks_of_attrs(attrs)))
        clock.label(axes[-1])
        style.add_legend(axes[-1], entries, keys)

    def _draw_incidence(self, ax: Axes) -> tuple[list[style.Entry], list[style.Entry]]:
        """Returns the legend's colours and its keys."""
        data = self._data
        times, new = new_infections(data, "route", "draw")
        typical = most_typical(new)
        levels = strokes.OF_DRAWS[: 2 if len(new) <= _MOST_DOUBLE_BANDS else 1]
        entries: list[style.Entry] = []
        for index, (route, values) in enumerate(zip(self._routes, new, strict=True)):
            colour, dash = style.look(index)
            strokes.bands(ax, times, values, colour, levels, 0.15)
            strokes.line(ax, times, values[typical], colour, dash, 1.8, 3)
            entries.append((style.swatch(colour, dash=dash), style.label(route)))
        strokes.from_zero(ax, 0)
        ax.yaxis.set_major_formatter(style.NUMBERS)
        return entries, [
            (style.swatch(style.GREY, 1.8), f"most typical of {data.sizes['draw']:,} draws"),
            (strokes.band_key(), f"middle {'50% and ' * (len(levels) > 1)}95% at each time"),
        ]

    def _intervals(self) -> dict[str, Rows]:
        data, size = self._data, self._data.attrs.get("size")
        infected = data["final_size"].to_numpy() * (size or 1)
        blocks = {
            "r0": Rows("Basic reproduction number", [("R0", data["r0"].to_numpy(), style.INK)]),
            "final_size": Rows(
                "People ever infected", [("final size", infected, style.INK)], not size
            ),
        }
        titles = {"share": "Share of infections", "prevented": "Prevented by blocking the route"}
        for name, title in titles.items() if len(self._routes) > 1 else ():
            values = data[name].transpose("route", "draw").to_numpy()
            rows = [(route, values[i], style.look(i)[0]) for i, route in enumerate(self._routes)]
            blocks[name] = Rows(title, rows, shares=True)
        return blocks
