"""Pictures as files and as parts of a page, made without pyplot or a screen."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiroutes._base.errors import InputError, unknown, warn
from epiroutes._base.files import replacing
from epiroutes._base.text import printable
from epiroutes._plots.drawing.style import MISSING_GLYPH

_DPI = 200
_PAD = 0.07
_MOST_PIXELS = 25e6
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp")


class Picture(NamedTuple):
    draw: Callable[[Axes], None]
    inches: tuple[float, float] = (7.2, 4.8)
    bare: bool = False  # Its axes fill the figure.
    beside: Callable[[Axes], None] | None = None  # Draws a second panel, in a file.

    def axes_on(self, figure: Figure) -> Axes:
        if self.bare:
            figure.set_layout_engine("none")
            return figure.add_axes((0, 0, 1, 1))
        figure.set_layout_engine("constrained", w_pad=_PAD, h_pad=_PAD)
        return figure.add_subplot(1, 2 if self.beside else 1, 1)

    def figure(self) -> Figure:
        figure = Figure(self.inches)
        self.draw(self.axes_on(figure))
        if self.beside:
            self.beside(figure.add_subplot(1, 2, 2))
        return figure


def figure_format(path: Path) -> str:
    """The format that a figure's name ends in, if it is one."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"{printable(str(path))}: {unknown('figure format', kind, _FORMATS)}")
    return kind


def save(picture: Picture, path: Path) -> None:
    """Write a figure whole, in the format that its name ends in."""
    kind = figure_format(path)
    dpi = min(_DPI, (_MOST_PIXELS / (picture.inches[0] * picture.inches[1])) ** 0.5)
    with _own_settings() as missing, replacing(path) as draft:
        picture.figure().savefig(draft, format=kind, dpi=dpi)
    if missing and kind != "svg":
        warn(
            f"{printable(path.name)}: Matplotlib's font lacks some characters of the names, and "
            "shows boxes for them. The report and SVG files use the reader's fonts."
        )


def data_url(picture: Picture) -> str:
    """The picture as SVG, for the source of an image."""
    svg = io.BytesIO()
    with _own_settings():
        picture.figure().savefig(svg, format="svg", dpi=_DPI, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


@contextmanager
def _own_settings() -> Iterator[list[str]]:
    """Set the user's style aside for a while, and gather the complaints of missing glyphs."""
    missing: list[str] = []
    # Text stays text in SVG, and the salt makes the same picture the same bytes.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "epiroutes"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH)
        with matplotlib.style.context(["default", settings]):
            yield missing
    for each in caught:
        if re.match(MISSING_GLYPH, str(each.message)):
            missing.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
