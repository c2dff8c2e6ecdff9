"""A real network, with each person coloured by their risk."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import short
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.graphs import places

if TYPE_CHECKING:
    import pandas as pd

MOST_PEOPLE = 2_500
_MOST_LINKS, _MOST_NAMED = 20_000, 60
_SHAPES = "os^Dvp"
_COLOURS = "YlOrRd"


class RiskMap:
    """The people in a table of `Runs.people()`, which may be a part of it, and their links."""

    height = 5.8

    def __init__(self, table: "pd.DataFrame", model: Model) -> None:
        import pandas as pd

        if not 0 < len(table) <= MOST_PEOPLE:
            raise InputError(
                f"plot: a network's picture holds 1 to {MOST_PEOPLE:,} people, and this has "
                f"{len(table):,}. Draw some of them, as in "
                f'plot(runs.people().nlargest({MOST_PEOPLE // 5}, "risk")).'
            )
        self._table, self._model, real = table, model, system_of(model).real
        assert real
        labels = pd.Index(table["label"].astype(str))
        if not labels.is_unique:
            raise InputError("plot: this table lists a person twice. Give each person one row.")
        self._rows = labels.get_indexer(pd.Index(real.labels))  # By person; -1 if left out.
        self._links = {name: self._among(pairs) for name, pairs in _pairs(model).items()}

    def _among(self, pairs: IntArray) -> IntArray:
        rows = np.sort(self._rows[pairs], axis=1)
        return np.unique(rows[(rows[:, 0] >= 0) & (rows[:, 0] != rows[:, 1])], axis=0)

    def draw(self, ax: Axes, title: str | None = None) -> None:
        count, links, notes = len(self._table), self._links, []
        if (total := sum(map(len, links.values()))) > _MOST_LINKS:
            random = np.random.default_rng(0)
            links = {k: v[random.random(len(v)) * total < _MOST_LINKS] for k, v in links.items()}
            notes = [f"A sample of the {total:,} links is drawn."]
        at = places(count, np.concatenate([np.empty((0, 2), int), *links.values()]))
        size = float(np.clip(9000 / count, 8, 130)) * min(1, style.room(ax) / 450)
        entries = self._draw_people(ax, at, size) + self._draw_index_cases(ax, at, size)
        keys = _draw_links(ax, at, links)
        if count <= _MOST_NAMED:
            self._name(ax, at, size)
        ax.margins(0.06)
        ax.set_axis_off()
        style.label_axes(ax, "", "", self._model.name if title is None else title)
        style.add_legend(ax, entries, keys, notes)

    def _draw_people(self, ax: Axes, at: FloatArray, size: float) -> list[style.Entry]:
        risk = self._table["risk"].to_numpy(float)
        # Index cases are infected in every run, and would leave everyone else pale.
        scale = Normalize(0, np.delete(risk, self._index_cases).max(initial=0) or 1)
        entries: list[style.Entry] = []
        members = {"": np.full(len(risk), True)}
        if "group" in self._table and 1 < len(groups := system_of(self._model).groups) <= len(
            _SHAPES
        ):
            members = {name: (self._table["group"] == name).to_numpy() for name in groups}
        for (group, chosen), shape in zip(members.items(), _SHAPES, strict=False):
            order = np.flatnonzero(chosen)[np.argsort(risk[chosen])]  # The most at risk on top.
            dots = ax.scatter(at[order, 0], at[order, 1], size, risk[order], marker=shape, zorder=2)
            dots.set(cmap=_COLOURS, norm=scale, edgecolor="#555555", linewidth=size**0.5 / 16)
            entries += [(_symbol(shape, 0.7), style.label(group))] * bool(group and len(order))
        beyond = "max" if risk.max() > (scale.vmax or 1) else "neither"
        bar = ax.figure.colorbar(dots, ax=ax, format=style.SHARES, shrink=0.6, extend=beyond)
        bar.set_label("Risk of infection (share of runs)")
        return entries

    @property
    def _index_cases(self) -> IntArray:
        people = system_of(self._model).seeding.people
        rows = self._rows[[] if people is None else people]
        return np.asarray(rows[rows >= 0])

    def _draw_index_cases(self, ax: Axes, at: FloatArray, size: float) -> list[style.Entry]:
        if not len(rows := self._index_cases):
            return []
        ax.scatter(at[rows, 0], at[rows, 1], 2.2 * size + 30, "none", edgecolors="black", zorder=3)
        return [(_symbol("o", 1.6, 10), "initial case")]

    def _name(self, ax: Axes, at: FloatArray, size: float) -> None:
        halo = [withStroke(linewidth=2, foreground="white")]
        for label, (x, y) in zip(self._table["label"], at, strict=True):
            text = ax.annotate(
                short(label, 14), (x, y), (0, size**0.5 / 2 + 2), textcoords="offset points"
            )
            text.set(ha="center", size=7.5, parse_math=False, path_effects=halo, zorder=4)


def _pairs(model: Model) -> dict[str, IntArray]:
    """Who is linked with whom, on each real network and in each log of contacts."""
    system = system_of(model)
    assert system.real
    given = {route.name: route.given_pairs(system.real) for route in system.routes}
    return {name: pairs for name, pairs in given.items() if pairs is not None}


def _draw_links(ax: Axes, at: FloatArray, links: dict[str, IntArray]) -> list[style.Entry]:
    total = sum(map(len, links.values()))
    # Warm colours would be taken for risk.
    colours = [style.GREY, style.BLUE, style.GREEN, style.SKY]
    keys: list[style.Entry] = []
    for index, (name, pairs) in enumerate(links.items()):
        turn, colour = divmod(index, len(colours))
        dash = style.DASHES[turn % len(style.DASHES)]
        lines = LineCollection(list(at[pairs]), colors=colours[colour], linestyles=dash, zorder=1)
        lines.set(linewidth=np.clip(12 / (total + 1) ** 0.45, 0.25, 1.1), rasterized=total > 2000)
        lines.set_alpha(float(np.clip((700 / (total + 1)) ** 0.75, 0.06, 0.7)))
        ax.add_collection(lines)
        keys.append((style.swatch(colours[colour], 1.2, dash), style.label(name)))
    return keys


def _symbol(shape: str, edge: float, size: float = 7) -> Line2D:
    return Line2D([], [], marker=shape, ls="", ms=size, mfc="white", mec=style.INK, mew=edge)
