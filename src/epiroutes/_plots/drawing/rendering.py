"""Pictures as files and as parts of a page, made without pyplot or a screen."""

import base64
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from epiroutes._base.errors import InputError, ignoring, unknown, warn
from epiroutes._base.files import write_bytes
from epiroutes._base.text import printable
from epiroutes._plots.drawing.style import DRAWING, MISSING_GLYPH

_DPI, _POINTS_PER_INCH = 200, 72
_PAD = 0.07
_MOST_PIXELS = 25e6
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
# Text stays text in SVG, and the salt makes the same picture the same bytes.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "epiroutes"}
_NOT_STYLE = {"backend", "backend_fallback", "interactive", "toolbar", "date.epoch", "timezone"}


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
    write_bytes(path, rendered(picture, path))


def rendered(picture: Picture, path: Path) -> bytes:
    """What `save` writes."""
    kind, file = figure_format(path), io.BytesIO()
    dpi = min(_DPI, (_MOST_PIXELS / (picture.inches[0] * picture.inches[1])) ** 0.5)
    with _own_settings():
        figure = _laid_out(picture, kind, dpi)
        figure.savefig(file, format=kind, dpi=dpi)
        lacks_glyphs = kind != "svg" and _lacks_glyphs(figure)
    if lacks_glyphs:
        warn(
            f"{printable(path.name)}: Matplotlib's font lacks some characters of the names, and "
            "shows boxes for them. The report and SVG files use the reader's fonts."
        )
    return file.getvalue()


def data_url(picture: Picture) -> str:
    """The picture as SVG, for the source of an image."""
    svg = io.BytesIO()
    with _own_settings():
        _laid_out(picture, "svg", _DPI).savefig(
            svg, format="svg", dpi=_DPI, metadata={"Date": None}
        )
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def _laid_out(picture: Picture, kind: str, dpi: float) -> Figure:
    """Left to lay a figure out itself, `savefig` would draw it twice."""
    figure = picture.figure()
    if kind == "svg":
        FigureCanvasSVG(figure)
    figure.set_dpi(_POINTS_PER_INCH if kind == "svg" else dpi)
    if not picture.bare and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _lacks_glyphs(figure: Figure) -> bool:
    known = get_font(findfont(FontProperties())).get_charmap()
    written = "".join(text.get_text() for text in figure.findobj(Text))
    return any(ord(each) not in known for each in set(written) - {"\n"})


@contextmanager
def _own_settings() -> Iterator[None]:
    """Set the user's style aside for a while. Only what differs from ours is touched."""
    with DRAWING, ignoring(MISSING_GLYPH):
        wanted = {k: rcParamsDefault[k] for k in rcParamsDefault if k not in _NOT_STYLE} | _SETTINGS
        own = {key: rcParams[key] for key, value in wanted.items() if rcParams[key] != value}
        rcParams.update({key: wanted[key] for key in own})
        try:
            yield
        finally:
            rcParams.update(own)
