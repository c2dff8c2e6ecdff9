"""What the pictures of studies over draws share."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import percent
from epiroutes._plots import series
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import make_room, panels

if TYPE_CHECKING:
    import xarray as xr

_NAME_WIDTH = 22  # Characters.
_INTERVALS = 50
_CURVES, _ROW, _AROUND = 4.0, 0.24, 0.65  # Heights in inches: the last is of a name and ticks.


def valid_draws(data: "xr.Dataset") -> "xr.Dataset":
    """Without the draws that gave no valid model, in any scenario."""
    if "draw" not in data.dims or "incidence" not in data or "t" not in data.dims:
        raise InputError("plot: a part of this study is missing. Give it with its draws and times.")
    for name in {"route", "scenario"} & set(data.coords) - set(data.dims):
        raise InputError(f'plot: choose {name}s with a list, as in sel({name}=["NAME"]).')
    incidence = data["incidence"]
    valid = incidence.notnull().all([dim for dim in incidence.dims if dim != "draw"]).to_numpy()
    if not valid.any():
        raise InputError("plot: no draw gave a valid model, so there is nothing to draw.")
    return data if valid.all() else data.isel(draw=valid)


def new_infections(data: "xr.Dataset", *axes: str) -> tuple[FloatArray, FloatArray]:
    """The times, and [*axes, time] per unit time. Runs get longer intervals, or they are ragged."""
    times, new = data["t"].to_numpy(), data["incidence"].transpose(*axes, "t").to_numpy()
    if data.attrs.get("chance"):
        kept = slice(None, None, max(1, len(times) // _INTERVALS))
        times, new = times[kept], np.diff(new.cumsum(axis=-1)[..., kept], prepend=0)
    return series.per_unit_time(times, new)


def reproduction_of(data: "xr.Dataset") -> tuple[FloatArray, FloatArray] | None:
    """The finite times and R as [draw, time], if the study has it."""
    if "reproduction" not in data:
        return None
    times, values = data["t"].to_numpy(), data["reproduction"].transpose("draw", "t").to_numpy()
    return times[np.isfinite(times)], values[:, np.isfinite(times)]


def most_typical(new: FloatArray) -> int:
    """The draw of new[curve, draw, time] whose running totals rank nearest the middle.

    Where draws peak at different times, their median at each time is flatter than any epidemic.
    """
    totals = new.cumsum(axis=-1)[..., :: max(1, new.shape[-1] // 25)]
    ranks = totals.argsort(axis=1, kind="stable").argsort(axis=1)
    varies = np.ptp(totals, axis=1, keepdims=True) > 0
    return int((varies * (ranks - (new.shape[1] - 1) / 2) ** 2).sum(axis=(0, 2)).argmin())


def chosen(show: object, known: Sequence[str], what: str) -> list[str]:
    """The names that `show` gives, or else all."""
    if show is None:
        return list(known)
    names = [show] if isinstance(show, str) else show
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise InputError("show: give a name, or a list of names.")
    for name in names:
        if name not in known:
            raise InputError(f"show: {unknown(what, name, known)}")
    return list(dict.fromkeys(names))


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """A row for each name, from the top."""
    ax.set_yticks(range(len(names)), list(map(_on_two_lines, names)), parse_math=False)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)


def _on_two_lines(name: str) -> str:
    """Words are wrapped if that makes them fit. Any other long name is cut."""
    lines = textwrap.wrap(style.label(name, 3 * _NAME_WIDTH), _NAME_WIDTH, break_long_words=False)
    fits = 0 < len(lines) <= 2 and max(map(len, lines)) <= _NAME_WIDTH
    return "\n".join(lines) if fits else style.label(name, _NAME_WIDTH)


class Rows(NamedTuple):
    """A panel of intervals. Each row has a name, its value in each draw, and a colour."""

    title: str
    rows: Sequence[tuple[str, FloatArray, str]]
    shares: bool = False

    @property
    def height(self) -> float:
        wraps = any("\n" in _on_two_lines(name) for name, _, _ in self.rows)
        return _ROW * (1.4 if wraps else 1) * (len(self.rows) + 0.2)

    def draw(self, ax: Axes) -> None:
        """The median, and the middle 50% and 95%, with their figures at the side."""
        for y, (_, drawn, colour) in enumerate(self.rows):
            if not len(values := drawn[np.isfinite(drawn)]):
                continue
            low, lower, median, upper, high = np.quantile(values, [0.025, 0.25, 0.5, 0.75, 0.975])
            ax.barh(y, median, 0.6, color=colour, alpha=1 if len(values) == 1 else 0.18, lw=0)
            if len(values) > 1:
                ax.hlines([y, y], [low, lower], [high, upper], colour, linewidths=[1.3, 4.5])
                ax.plot(median, y, "o", color=colour, mfc="white", markersize=5.5, clip_on=False)
            text = ax.annotate(
                self._in_figures(low, median, high),
                (1, y),
                (8, 0),
                xycoords=ax.get_yaxis_transform(),
                textcoords="offset points",
            )
            text.set(va="center", size=9)
        name_rows(ax, [name for name, _, _ in self.rows])
        ax.update_datalim([(0, 0)])
        ax.autoscale_view(scaley=False)
        if ax.dataLim.xmin < 0:
            ax.axvline(0, color=style.GREY, linewidth=0.8, zorder=0)
        else:
            ax.set_xlim(left=0)
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        ax.xaxis.set_major_formatter(style.SHARES if self.shares else style.NUMBERS)

    def _in_figures(self, low: float, median: float, high: float) -> str:
        """With two digits, or a third where the range is too narrow to show in two."""
        digits = 2 if high - low > 0.1 * abs(median) else 3

        def text(x: float) -> str:
            if not self.shares:
                return style.about(x, digits)
            return percent(x) if x > 0.99 else f"{style.about(100 * x, digits)}%"

        first, middle, last = map(text, (low, median, high))
        return middle if first == last else f"{middle}  ({first} to {last})"


class CurvesOverRows(ABC):
    """A study's curves, with panels of intervals beneath. Either may be left out."""

    _data: "xr.Dataset"
    _curves: bool
    _blocks: list[Rows]

    @abstractmethod
    def _draw_curves(self, ax: Axes, title: str) -> None: ...

    @property
    def _heights(self) -> list[float]:
        return [_CURVES * self._curves, 0.3 + sum(each.height + _AROUND for each in self._blocks)]

    @property
    def height(self) -> float:
        return 0.2 + sum(self._heights)

    def draw(self, ax: Axes, title: str | None = None) -> None:
        title = str(self._data.attrs.get("name", "")) if title is None else title
        if not self._blocks:
            self._draw_curves(ax, title)
            return
        if self._curves:
            # Each part has a grid of its own, so that the rows' figures do not narrow the curves.
            top, ax = panels(ax, self._heights)
            self._draw_curves(panels(top, [1])[0], title)
        axes = panels(ax, [block.height for block in self._blocks])
        for panel, block in zip(axes, self._blocks, strict=True):
            block.draw(panel)
            make_room(panel, left=45, right=120)
            style.name_panel(panel, block.title, title * (panel is ax and not self._curves))
        if self._data.sizes["draw"] > 1:
            key = "Median, and middle 50% and 95% of the draws"
            axes[-1].set_xlabel(key, size=9, style="italic")
