"""Several panels in the place of one `Axes`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

_GAP = 0.45  # Of a panel's size, where no layout makes room for the labels.


def panels(ax: Axes, heights: Sequence[float], columns: int = 1, count: int = 0) -> list[Axes]:
    """Part the axes' place into rows of those heights, filled row by row. `ax` is the first."""
    count = count or len(heights) * columns
    figure, place = ax.figure, ax.get_subplotspec()
    if place is None:
        left, bottom, right, top = ax.get_position().extents
        place = figure.add_gridspec(left=left, bottom=bottom, right=right, top=top)[0]
    gap = None if figure.get_constrained_layout() else _GAP
    grid = place.subgridspec(len(heights), columns, height_ratios=heights, hspace=gap, wspace=gap)
    ax.set_subplotspec(grid[0])
    return [ax, *(figure.add_subplot(grid[cell]) for cell in range(1, count))]


def share_time(axes: Sequence[Axes]) -> None:
    """Give a column of panels one x axis, which is written beneath the last."""
    for ax in axes[1:]:
        ax.sharex(axes[0])
    for ax in axes[:-1]:
        ax.tick_params(labelbottom=False)


def make_room(ax: Axes, **points: float) -> None:
    """Move edges inward (`left`, `bottom`, `right`, `top`), unless a layout will."""
    if ax.figure.figure.get_layout_engine() is not None:
        return
    inward = np.array([points.get(edge, 0) for edge in ("left", "bottom", "right", "top")])
    shares = inward.reshape(2, 2) * ax.figure.dpi / 72 / ax.figure.bbox.size
    box = ax.get_position()
    ax.set_position(
        Bbox(box.get_points() + np.minimum(shares, 0.4 * np.array(box.size)) * [[1], [-1]])
    )
    ax.set_in_layout(True)  # As it was, for a later tight_layout.
