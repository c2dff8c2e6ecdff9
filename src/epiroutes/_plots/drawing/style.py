"""What all pictures share: one palette, the axes, the legend, and users' names kept as text."""

import math
import textwrap
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import AutoLocator, FuncFormatter
from matplotlib.transforms import offset_copy

from epiroutes._base.errors import ignoring
from epiroutes._base.text import plural, printable, short
from epiroutes._system import System

# Okabe and Ito's colours, which colour-blind readers can tell apart. Tol's wine and sand stand in
# for their yellow, which is too pale, and their orange, which is too like their vermilion.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
SKY, WINE, SAND, GREY, INK = "#56B4E9", "#882255", "#DDCC77", "#777777", "#222222"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, SKY, WINE, SAND)
STAGE_PALETTE = (VERMILION, PURPLE, SKY, WINE, SAND)
DASHES = ("solid", "dashed", "dotted", "dashdot")
MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"
DRAWING = threading.RLock()  # Matplotlib's settings are those of every thread.

SHARES = FuncFormatter(lambda value, _: f"{100 * value + 0:.6g}%".replace("-", "−"))
NUMBERS = FuncFormatter(lambda value, _: f"{value + 0:,.10g}".replace("-", "−"))

Entry = tuple[Artist, str]

_labels: ContextVar[Mapping[str, str] | None] = ContextVar("labels", default=None)

_LEGEND_FONT = 9
_BESIDE_A_NAME = 3.6 * _LEGEND_FONT
_MOST_ENTRIES = 12
_LONGEST_LINE = 100
_Y_LABELS = 66  # The points that they take from a figure's width.
_CHARACTER = 0.56  # Its usual width, in units of the font size.


@contextmanager
def labelling(labels: Mapping[str, str]) -> Iterator[None]:
    """Have the pictures inside show these words in place of the model's names."""
    token = _labels.set(labels)
    try:
        yield
    finally:
        _labels.reset(token)


def label(name: object, longest: int = 32) -> str:
    """What a picture calls a name, cut to fit."""
    return short((_labels.get() or {}).get(str(name), name), longest)


def compartment_colours(system: System) -> dict[str, str]:
    states = system.courses.states
    own = {name: STAGE_PALETTE[i % len(STAGE_PALETTE)] for i, name in enumerate(states)}
    return own | {"S": BLUE, "R": GREEN, "immune": GREY}


def route_colours(system: System) -> dict[str, str]:
    return {route.name: look(i)[0] for i, route in enumerate(system.routes)}


def look(index: int) -> tuple[str, str]:
    """The colour and dashes of one of several routes or scenarios."""
    turn, colour = divmod(index, len(PALETTE))
    return PALETTE[colour], DASHES[turn % len(DASHES)]


def about(value: float, digits: int = 2) -> str:
    """With so many significant digits."""
    if not (rounded := float(f"{value:.{digits}g}")):
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    return (f"{rounded:,.{decimals}f}" if decimals < 8 else f"{rounded:g}").replace("-", "−")


def wrapped(text: str, width: int) -> str:
    """In a few lines of so many characters."""
    return textwrap.fill(short(text, 2 * width), width)


@lru_cache(maxsize=4096)
def text_width(text: str, size: float) -> float:
    """In points, of the longest line."""
    font = FontProperties(size=size)
    with DRAWING, ignoring(MISSING_GLYPH):
        measure = text_to_path.get_text_width_height_descent
        return max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def time_label(unit: str | None, what: str = "Time") -> str:
    return f"{what} ({short(plural(unit))})" if unit else what


def label_axes(ax: Axes, x: str, y: str, title: str = "", above: float = 0.0) -> None:
    """The title keeps clear of so many points `above` the axes."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    if title:
        text = fitted(printable(title), room(ax), 11)
        ax.set_title(text, loc="left", size=11, pad=6 + above * 1.05, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def name_panel(ax: Axes, name: str, title: str = "", above: float = 0.0) -> None:
    """Name one of several panels. The first may bear the picture's title over its name."""
    ax.set_title(fitted(name, room(ax), 10), loc="left", size=10, pad=5 + above, parse_math=False)
    if title:
        where: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        text = ax.annotate(fitted(title, room(ax), 11), (0, 1), (0, 23 + above), **where)
        text.set(size=11, parse_math=False)


def tick_people(ax: Axes, headcount: float) -> None:
    """Read shares on the y axis as people."""
    ax.yaxis.set_major_locator(_ScaledTicks(headcount))
    ax.yaxis.set_major_formatter(lambda share, _: NUMBERS(round(share * headcount, 9)))


class _ScaledTicks(AutoLocator):
    def __init__(self, scale: float) -> None:
        super().__init__()
        self._scale = scale

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        ticks = super().tick_values(vmin * self._scale, vmax * self._scale)
        return [tick / self._scale for tick in ticks]


def swatch(colour: str, width: float = 2.5, dash: str = "solid") -> Line2D:
    line = Line2D([], [], color=colour, linewidth=width)
    line.set(linestyle=dash)
    return line


def add_legend(
    ax: Axes, entries: Sequence[Entry], keys: Sequence[Entry] = (), notes: Sequence[str] = ()
) -> None:
    """Name the colours, then the kinds of line in `keys`, under any notes.

    The legend goes below the axes if the figure will make room there, and else inside them.
    """
    if len(entries) > _MOST_ENTRIES:
        more = (swatch("none"), f"and {len(entries) - _MOST_ENTRIES + 1} more")
        entries = [*entries[: _MOST_ENTRIES - 1], more]
    if not entries and not keys:
        return
    columns = [[*entries, *keys]]
    place: dict[str, Any] = {"loc": "best"}
    if has_layout(ax):
        apart = _columns(room(ax), entries, keys)
        together = _columns(room(ax), [*entries, *keys]) or columns
        columns = apart if apart and len(apart[0]) <= len(together[0]) + 1 else together
        below = offset_copy(ax.transAxes, ax.figure.figure, y=-_depth(ax), units="points")
        place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": below}
        place |= {"ncols": len(columns), "frameon": False, "borderpad": 0}
    entries = [entry for column in columns for entry in column]
    characters = max(12, int(room(ax) / (_CHARACTER * _LEGEND_FONT)))
    lines = (textwrap.fill(note, characters) for note in notes)
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["name"] * len(entries),  # Matplotlib would drop a name that starts with an underscore.
        fontsize=_LEGEND_FONT,
        title="\n".join(lines),
        title_fontsize=_LEGEND_FONT,
        alignment="left",
        borderaxespad=0.3,
        columnspacing=1.2,
        handlelength=1.9,
        handletextpad=0.6,
        **place,
    )
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=fitted(name, room(ax) - _BESIDE_A_NAME, _LEGEND_FONT), parse_math=False)
    legend.get_title().set(parse_math=False, color="#444444", style="italic")


def has_layout(ax: Axes) -> bool:
    """Whether the figure makes room for what lies outside the axes."""
    return bool(ax.figure.get_constrained_layout())


def room(ax: Axes) -> float:
    """The width in points that the axes will have, once the figure is laid out."""
    cell, points = ax.get_subplotspec(), 72 / ax.figure.dpi
    if cell is None or not has_layout(ax):
        return float(ax.bbox.width * points)
    places = {cell, cell.get_topmost_subplotspec()}
    share = math.prod(len(each.colspan) / each.get_gridspec().ncols for each in places)
    return float(ax.figure.bbox.width * points * share - _Y_LABELS)


def _depth(ax: Axes) -> float:
    """The points that the x axis takes beneath the axes."""
    ticks = ax.xaxis.get_major_formatter().format_ticks([*ax.xaxis.get_majorticklocs()])
    lines = max((tick.count("\n") + 1 for tick in ticks), default=0) if ax.axison else 0
    return 8 + 12 * lines + 16 * bool(ax.get_xlabel())


def fitted(text: str, room: float, size: float) -> str:
    """The text, shortened until it fits."""
    longest = min(len(text), _LONGEST_LINE)
    while longest > 8 and text_width(short(text, longest), size) > room:
        longest -= 2
    return short(text, max(longest, 8))


def _columns(room: float, *parts: Sequence[Entry]) -> list[list[Entry]]:
    """The shortest columns that fit, if any do. Blanks make each part start a new one."""
    for rows in range(1, max(map(len, parts)) + 1):
        columns = [part[i : i + rows] for part in parts for i in range(0, len(part), rows)]
        widths = (max(text_width(name, _LEGEND_FONT) for _, name in each) for each in columns)
        if sum(widths) + _BESIDE_A_NAME * len(columns) <= room:
            return [[*each, *[(swatch("none"), "")] * (rows - len(each))] for each in columns]
    return []
