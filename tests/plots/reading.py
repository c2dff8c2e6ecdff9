"""What a reader sees in a picture."""

from itertools import combinations

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.text import Text


def legend(ax):
    [found] = filter(None, (each.get_legend() for each in ax.figure.axes))
    return [text.get_text() for text in found.get_texts() if text.get_text()]


def notes(ax):
    [found] = filter(None, (each.get_legend() for each in ax.figure.axes))
    return found.get_title().get_text().replace("\n", " ")


def texts(ax):
    return [text.get_text() for text in ax.texts]


def lines_of(ax, values):
    same = (line for line in ax.lines if len(line.get_ydata()) == len(values))
    return [line for line in same if np.allclose(line.get_ydata(), values)]


def ticks(axis):
    """Each label in view, with its place."""
    axis.figure.draw_without_rendering()
    low, high = sorted(axis.get_view_interval())
    pairs = zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
    return {text.get_text(): place for text, place in pairs if low <= place <= high}


def edges(band):
    """The lower and the upper edge of a shaded band, in the order of x."""
    x, y = band.get_paths()[0].vertices.T
    return np.array([(y[x == at].min(), y[x == at].max()) for at in np.unique(x)]).T


def marks(ax):
    """Where the interventions' lines stand, and what their bars span."""
    spans = [tuple(p.get_path().vertices[:, 0]) for p in ax.patches if isinstance(p, PathPatch)]
    return sorted(a for a, b in spans if a == b), sorted((a, b) for a, b in spans if a != b)


def assert_legible(figure):
    """Users' text is no formula, nothing leaves the figure, and no two names overlap."""
    figure.draw_without_rendering()
    assert not any(t.get_parse_math() for t in figure.findobj(Text) if "$" in t.get_text())
    box = figure.get_tightbbox()
    assert min(box.x0, box.y0) >= 0
    assert box.x1 <= figure.get_figwidth()
    assert box.y1 <= figure.get_figheight()
    named = [(t.get_text(), t.get_window_extent()) for ax in figure.axes for t in ax.texts]
    assert not [(a, b) for (a, one), (b, other) in combinations(named, 2) if one.overlaps(other)]
