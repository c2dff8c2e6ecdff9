"""Flow diagrams on Matplotlib's axes."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyBboxPatch

from epiroutes._plots.drawing.style import GREY, INK, text_width
from epiroutes._plots.flows.layout import (
    BOX_FONT,
    LABEL_FONT,
    LINE_SPACING,
    Arrow,
    Layout,
    Placed,
    Point,
    lay_out,
)
from epiroutes._plots.flows.parts import Diagram

_MARGIN, _GUTTER, _TITLE = 6.0, 30.0, 24.0
_NARROWEST, _SHEET_WIDTH = 170.0, 1020.0


class Sheet:
    """Diagrams in rows, each with its title and note if `captions`. Sizes are in points."""

    def __init__(self, diagrams: Sequence[Diagram], *, captions: bool = True) -> None:
        self._panels: list[tuple[Point, Layout, str, str]] = []
        self.width = self.height = 0.0
        x = y = _MARGIN
        for diagram in diagrams:
            layout = lay_out(diagram)
            width, height, title, note = layout.width, layout.height, "", ""
            if captions:
                title = diagram.title
                width = max(width, _NARROWEST, 1.15 * text_width(title, BOX_FONT))
                note = textwrap.fill(diagram.note, int(width / (0.56 * LABEL_FONT)))
                height += _TITLE + (note.count("\n") + 2) * LABEL_FONT * LINE_SPACING
            if x > _MARGIN and x + width > _SHEET_WIDTH:
                x, y = _MARGIN, self.height + _GUTTER
            self._panels.append(((x, y + _TITLE * captions), layout, title, note))
            self.width = max(self.width, x + width + _MARGIN)
            self.height = max(self.height, y + height + _MARGIN)
            x += width + _GUTTER

    @property
    def inches(self) -> tuple[float, float]:
        return self.width / 72, self.height / 72

    def draw(self, ax: Axes) -> None:
        """Fill the axes, with the type scaled to match."""
        scale = min(ax.bbox.width / self.width, ax.bbox.height / self.height) * 72 / ax.figure.dpi
        ax.set(xlim=(0, self.width), ylim=(self.height, 0), aspect="equal")
        ax.set_axis_off()
        for origin, layout, title, note in self._panels:
            pen = _Pen(ax, origin, scale)
            pen.layout(layout)
            pen.text(title, 0, -_TITLE, BOX_FONT, va="top", weight="bold")
            pen.text(note, 0, layout.height + LABEL_FONT, LABEL_FONT, va="top", style="italic")


@dataclass
class _Pen:
    ax: Axes
    origin: Point
    scale: float

    def layout(self, layout: Layout) -> None:
        if frame := layout.frame:
            self._outline(frame, GREY, fill=0.05, dash="dashed")
            self.text(frame.box.text, frame.x + 7, frame.y + 4, BOX_FONT + 1, va="top")
        for each in layout.boxes:
            self._outline(each, each.box.colour, fill=0.2, dash="solid")
            x, y = each.x + each.width / 2, each.y + each.height / 2
            self.text(each.box.text, x, y, BOX_FONT, ha="center", va="center")
        self._arrows(layout.arrows)
        for label in layout.labels:
            self.text(label.text, label.x, label.y, LABEL_FONT, va=label.anchor)

    def text(self, text: str, x: float, y: float, size: float, **style: str) -> None:
        if text:
            drawn = self.ax.text(x + self.origin[0], y + self.origin[1], text, parse_math=False)
            drawn.set(size=size * self.scale, color=INK, **style)

    def _outline(self, place: Placed, colour: str, fill: float, dash: str) -> None:
        corner = place.x + self.origin[0], place.y + self.origin[1]
        patch = FancyBboxPatch(corner, place.width, place.height, "round,pad=0,rounding_size=4")
        patch.set(facecolor=to_rgba(colour, fill), edgecolor=colour)
        patch.set(linewidth=1.1 * self.scale, linestyle=dash)
        self.ax.add_artist(patch)

    def _arrows(self, arrows: Sequence[Arrow]) -> None:
        lines, heads = [], []
        for arrow in arrows:
            points = np.add(arrow.points, self.origin)
            for tip, before in [(-1, -2), (0, 1)][: 1 + arrow.both_ways]:
                back = np.sign(points[before] - points[tip])
                base, across = points[tip] + 7 * back, 2.8 * back[::-1]
                heads.append([points[tip].copy(), base + across, base - across])
                points[tip] = base
            lines.append(points)
        # Arrows that go both ways cross the others, and are paler so as not to seem to join them.
        colours = [GREY if arrow.both_ways else INK for arrow in arrows]
        tips = [GREY if a.both_ways else INK for a in arrows for _ in range(1 + a.both_ways)]
        self.ax.add_artist(LineCollection(lines, colors=colours, linewidths=0.9 * self.scale))
        self.ax.add_artist(PolyCollection(heads, facecolors=tips, linewidths=0))
