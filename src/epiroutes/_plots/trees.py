"""One run's tree of who infected whom, over time."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from epiroutes._base.arrays import IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import short
from epiroutes._model import Model
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.timeline import Clock, mark_interventions, marks_of
from epiroutes._plots.series import take_off_cases
from epiroutes._results import Runs

if TYPE_CHECKING:
    import pandas as pd

MOST_CASES = 2_500
_MOST_NAMED, _FONT = 45, 7.5


class Tree:
    """A row for each case. Its line runs to the last case that it caused, and branches to each."""

    def __init__(self, events: "pd.DataFrame", model: Model | None, note: str = "") -> None:
        import pandas as pd

        if not 0 < len(events) <= MOST_CASES:
            raise InputError(
                f"plot: a tree holds 1 to {MOST_CASES:,} cases, and this run has {len(events):,}. "
                "Draw another run, or the first cases, as in plot(runs.events(0).head(200))."
            )
        self._events = events = events.sort_values("t", kind="stable")
        infected = pd.Index(events["infected"])
        if not infected.is_unique:
            raise InputError("plot: someone is infected twice here. Give the events of one run.")
        self._parents = infected.get_indexer(pd.Index(events["infector"]))
        self._rows = _rows(self._parents)
        if (self._rows < 0).any():
            raise InputError("plot: these infections go in a circle. Give the events of one run.")
        self._model, self._note = model, note

    @classmethod
    def of(cls, runs: Runs) -> "Tree":
        """The middling run among those that took off, or among all if none did."""
        order = np.argsort(runs.final_size, kind="stable")
        grew = order[runs.took_off(take_off_cases(runs))[order]]
        among, which = (grew, "that took off") if len(grew) else (order, "runs")
        run = int(among[len(among) // 2])
        note = f"Run {run:,}, the middle one in size of the {len(among):,} {which}."
        return cls(runs.events(run), runs._model, note * (len(runs) > 1))

    @property
    def height(self) -> float:
        return float(np.clip(1.6 + 0.14 * len(self._events), 3.2, 7.5))

    def draw(self, ax: Axes, title: str | None = None) -> None:
        events, model, rows, parents = self._events, self._model, self._rows, self._parents
        times, caused = events["t"].to_numpy(float), parents >= 0
        last = times.copy()
        np.maximum.at(last, parents[caused], times[caused])
        size = float(np.clip(45 / len(times) ** 0.5, 2.2, 6))
        width = size / 5
        ax.hlines(rows, times, last, colors="#AAAAAA", linewidths=width, zorder=1)
        routes = events["route"].astype("category").cat
        entries: list[style.Entry] = []
        for code, name in enumerate(["initial case", *routes.categories], start=-1):
            if not (by := (routes.codes == code).to_numpy()).any():
                continue
            colour, sent = style.look(code)[0] if code >= 0 else style.INK, by & caused
            ends = np.stack([[times[sent]] * 2, [rows[parents[sent]], rows[sent]]]).T
            ax.add_collection(LineCollection(list(ends), colors=colour, linewidths=width))
            ax.plot(times[by], rows[by], "o", color=colour, markersize=size, mew=0, zorder=3)
            key = Line2D([], [], color=colour, marker="o", linestyle="")
            entries.append((key, f"{style.label(name)} ({by.sum():,})"))
        span, before = last.max() or 1.0, 0.02
        if len(times) <= _MOST_NAMED and events["infected"].dtype.kind not in "iu":
            before += self._name_cases(ax) / style.room(ax)
        ax.set(xlim=(-before * span, 1.02 * span), yticks=[])
        ax.set_ylim(1.02 * len(rows), -1 - 0.02 * len(rows))
        ax.spines["left"].set_visible(False)
        above = mark_interventions([ax], marks_of(model) if model else [])
        title = (model.name if model else "") if title is None else title
        style.label_axes(ax, "", "Who infected whom", title, above)
        (Clock.of(model) if model else Clock()).label(ax, "Time of infection")
        style.add_legend(ax, entries, notes=[self._note] * bool(self._note))

    def _name_cases(self, ax: Axes) -> float:
        """Left of their dots. Returns the points that the widest name takes."""
        names = [short(name, 14) for name in self._events["infected"]]
        paper = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
        for name, x, y in zip(names, self._events["t"], self._rows, strict=True):
            text = ax.annotate(name, (x, y), (-5, 0), textcoords="offset points", bbox=paper)
            text.set(ha="right", va="center", size=_FONT, parse_math=False)
        return 8 + max(style.text_width(name, _FONT) for name in names)


def _rows(parents: IntArray) -> IntArray:
    """Each case beneath its infector, the latest nearest, so that no two lines cross."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for case, parent in enumerate(parents):
        children[parent].append(case)  # Those with no infector come last, at -1.
    rows, waiting, row = np.full(len(parents), -1), children[-1][::-1], 0
    while waiting:
        case = waiting.pop()
        rows[case], row = row, row + 1
        waiting += children[case]
    return rows
