"""What all pictures share: one palette, the axes, the legend, and users' names kept as text."""

import textwrap
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy

from epiroutes._base.text import printable
from epiroutes._system import System

# Okabe and Ito's colours, which colour-blind readers can tell apart, with Tol's wine for yellow.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, WINE, GREY = "#CC79A7", "#56B4E9", "#882255", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, WINE)
STAGE_PALETTE = (VERMILION, ORANGE, PURPLE, SKY, WINE)
DASHES = ("solid", "dashed", "dotted", "dashdot")
MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"

SHARES = FuncFormatter(lambda value, _: f"{100 * value:.6g}%")
NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10g}")

Entry = tuple[Artist, str]

_LEGEND_FONT = 9
_MOST_ENTRIES = 16
_CHARACTER = 0.6  # Its usual width, in units of the font size.


def compartment_colours(system: System) -> dict[str, str]:
    states = system.courses.states
    own = {name: STAGE_PALETTE[i % len(STAGE_PALETTE)] for i, name in enumerate(states)}
    return own | {"S": BLUE, "R": GREEN, "immune": GREY}


def route_colours(system: System) -> dict[str, str]:
    return {route.name: PALETTE[i % len(PALETTE)] for i, route in enumerate(system.routes)}


def short(name: object, longest: int = 32) -> str:
    """A name that fits a picture. Its end is kept, since that is where similar names differ."""
    text = printable(str(name)).replace("\ufffe", "?").replace("\uffff", "?")  # Not valid in SVG.
    tail = longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


@lru_cache(maxsize=4096)
def text_width(text: str, size: float) -> float:
    """In points, of the longest line."""
    font = FontProperties(size=size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        measure = text_to_path.get_text_width_height_descent
        return max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def time_label(unit: str | None, what: str = "Time") -> str:
    if not unit:
        return what
    plural = "s" if unit in ("hour", "day", "week", "month", "year") else ""
    return f"{what} ({short(unit)}{plural})"


def label_axes(ax: Axes, x: str, y: str, title: str = "") -> None:
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    if title:
        ax.set_title(short(title, _characters(ax, 12)), loc="left", size=11, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def swatch(colour: str, width: float = 2.5, dash: str = "solid") -> Line2D:
    line = Line2D([], [], color=colour, linewidth=width)
    line.set(linestyle=dash)
    return line


def add_legend(ax: Axes, entries: Sequence[Entry], notes: Sequence[str] = ()) -> None:
    """Put it below the axes if the figure will make room there, and else inside them."""
    if len(entries) > _MOST_ENTRIES:
        more = (swatch("none"), f"and {len(entries) - _MOST_ENTRIES + 1} more")
        entries = [*entries[: _MOST_ENTRIES - 1], more]
    if not entries:
        return
    place: dict[str, Any] = {"loc": "best"}
    if ax.figure.get_constrained_layout():
        below = offset_copy(ax.transAxes, ax.figure.figure, y=-36, units="points")
        place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": below}
        place |= {"ncols": _columns(ax, entries), "frameon": False, "borderpad": 0}
    wrapped = (textwrap.fill(note, _characters(ax, _LEGEND_FONT)) for note in notes)
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["name"] * len(entries),  # Matplotlib would drop a name that starts with an underscore.
        fontsize=_LEGEND_FONT,
        title="\n".join(wrapped),
        title_fontsize=_LEGEND_FONT,
        alignment="left",
        borderaxespad=0.3,
        columnspacing=1.4,
        **place,
    )
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, parse_math=False)
    legend.get_title().set(parse_math=False, color="#444444", style="italic")


def _room(ax: Axes) -> float:
    """The width of the axes in points."""
    return float(ax.bbox.width * 72 / ax.figure.dpi)


def _characters(ax: Axes, size: float) -> int:
    return max(12, int(_room(ax) / (_CHARACTER * size)))


def _columns(ax: Axes, entries: Sequence[Entry]) -> int:
    """The most columns that fit."""
    widths = [text_width(name, _LEGEND_FONT) + 4 * _LEGEND_FONT for _, name in entries]
    for columns in range(len(widths), 1, -1):
        rows, longer = divmod(len(widths), columns)
        starts = [column * rows + min(column, longer) for column in range(columns + 1)]
        if sum(max(widths[starts[i] : starts[i + 1]]) for i in range(columns)) <= _room(ax):
            return columns
    return 1
