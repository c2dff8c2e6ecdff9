"""Solutions and runs over time: alone, against each other, or as scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgba

from epiroutes._base.arrays import FloatArray
from epiroutes._plots import series, strokes
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.style import DASHES, GREY, PALETTE, Entry, swatch
from epiroutes._plots.drawing.timeline import (
    Clock,
    Mark,
    mark_interventions,
    marks_of,
    scenario_marks,
)
from epiroutes._results import Result, Runs

_MOST_IN_CLOUD, _MOST_IN_BANDS = 200, 10_000
_PICKED = (0.2, 0.5, 0.8)
_NAMED_BY_AXIS = (series.REPRODUCTION, series.ALL_NEW)
_TINY = 0.02  # Smaller shares read better as people.

_Looks = dict[str, tuple[str, str]]  # Each curve's colour and dashes.


@dataclass
class Curves:
    """Results by scenario, checked and ready to draw. Results without a scenario have `None`."""

    scenarios: Mapping[str | None, Sequence[Result]]
    show: object = None
    bands: bool = False
    min_cases: int | None = None
    counts: bool | None = None
    _notes: list[str] = field(init=False, default_factory=list)

    height = 4.8

    def __post_init__(self) -> None:
        self.scenarios = {
            label: [self._kept(result, label) for result in results]
            for label, results in self.scenarios.items()
        }
        self._all = [result for results in self.scenarios.values() for result in results]
        self._compared = None not in self.scenarios
        self._names = self._chosen()
        if self._names == [series.REPRODUCTION]:
            self._keep_solutions()

    def draw(self, ax: Axes, title: str | None = None) -> None:
        """The title is by default the model's name."""
        keys: dict[str, Artist] = {}
        for index, results in enumerate(self.scenarios.values()):
            looks = self._scenario_looks(index) if self._compared else self._looks()
            for result in filter(series.has_curves, results):
                if isinstance(result, Runs):
                    keys |= self._draw_runs(ax, result, looks)
                else:
                    keys |= self._draw_solution(ax, result, looks)
        if self._names == [series.REPRODUCTION]:
            strokes.threshold(ax)
        strokes.from_zero(ax, self._all[0].t[0])
        self._label(ax, title)
        kinds = [(handle, text) for text, handle in keys.items()]
        style.add_legend(ax, self._colour_key(), kinds, self._notes)

    def _kept(self, result: Result, label: str | None) -> Result:
        series.require_times(result)
        if not isinstance(result, Runs):
            return result
        chosen, whose = np.arange(len(result)), "" if label is None else f"{style.label(label)}: "
        if self.min_cases is not None:
            chosen = chosen[result.took_off(self.min_cases)]
            if len(chosen) < len(result) or len(result) > 1:
                self._notes.append(
                    f"{whose}{len(result) - len(chosen):,} of {len(result):,} runs left out, "
                    f"with fewer than {self.min_cases:,} infections."
                )
        most = _MOST_IN_BANDS if self.bands else _MOST_IN_CLOUD
        if len(chosen) > most:
            self._notes.append(f"{whose}The first {most:,} of {len(chosen):,} runs are drawn.")
        return result._only(chosen[:most])

    def _keep_solutions(self) -> None:
        """Runs have no R, and it is no number of people."""
        self.scenarios = {
            label: [each for each in results if not isinstance(each, Runs)]
            for label, results in self.scenarios.items()
        }
        self._all = [result for results in self.scenarios.values() for result in results]
        self._notes, self.counts = [], False
        for solution in self._all:
            series.curve(solution, series.REPRODUCTION)  # Any error comes before a figure is made.

    def _chosen(self) -> list[str]:
        if self.show is not None:
            return series.named(self._all, self.show)
        if self._compared:
            return [series.INFECTED]
        names, hidden = series.by_default(self._all)
        if hidden:
            listed = ", ".join(style.label(name, 16) for name in hidden[:6]) + "…" * (
                len(hidden) > 6
            )
            self._notes.append(f"Not drawn, so that the infected can be seen: {listed}.")
        return names

    def _looks(self) -> _Looks:
        """Each curve's usual colour, or a free one if that is taken, and then other dashes."""
        usual = {k: v for result in self._all[::-1] for k, v in series.colours(result).items()}
        looks: _Looks = {}
        for name in self._names:
            options = [(colour, dash) for dash in DASHES for colour in (usual[name], *PALETTE)]
            looks[name] = next((each for each in options if each not in looks.values()), options[0])
        return looks

    def _scenario_looks(self, scenario: int) -> _Looks:
        colour = style.look(scenario)[0]
        return {name: (colour, self._dash(scenario, name)) for name in self._names}

    def _dash(self, scenario: int, name: str) -> str:
        turn = self._names.index(name) if len(self._names) > 1 else scenario // len(PALETTE)
        return DASHES[turn % len(DASHES)]

    def _draw_solution(self, ax: Axes, solution: Result, looks: _Looks) -> dict[str, Artist]:
        """Dashed in black over runs, and else in colour. Returns its key for the legend."""
        runs = [each for each in self._all if isinstance(each, Runs) and len(each)]
        solutions = [each for each in self._all if not isinstance(each, Runs)]
        black = bool(runs) and not self._compared
        dashed = black or (bool(runs) and len(self._names) == 1)
        numbered = len(solutions) > 1 and not self._compared
        turn = solutions.index(solution) * numbered
        own_dash = DASHES[(turn + dashed) % len(DASHES)]
        for times, values, colour, dash in self._curves(solution, looks):
            if black and not self.bands and all(len(each) > 1 for each in runs):
                # With no bold run beneath it, a black line needs a halo to show whose it is.
                strokes.line(ax, times, values, to_hex(to_rgba(colour, 0.45), True), "solid", 4, 4)
            dash = own_dash if dashed or turn else dash
            strokes.line(
                ax, times, values, "black" if black else colour, dash, 1.3 if black else 2, 5
            )
        name = "equations" + f" {turn + 1}" * numbered
        return {name: swatch("black", 1.3, own_dash)} if dashed or numbered else {}

    def _draw_runs(self, ax: Axes, runs: Runs, looks: _Looks) -> dict[str, Artist]:
        picked = () if self._compared else _picked(runs)
        for times, values, colour, dash in self._curves(runs, looks):
            if len(runs) == 1:
                strokes.line(ax, times, values[0], colour, dash, 2.6, 4)
            elif self.bands:
                strokes.bands(ax, times, values, colour, strokes.OF_RUNS)
                strokes.line(ax, times, np.median(values, axis=0), colour, dash, 1.6, 3)
            else:
                strokes.cloud(ax, times, values, colour, dash, picked)
        return self._runs_key(runs)

    def _curves(
        self, result: Result, looks: _Looks
    ) -> Iterator[tuple[FloatArray, FloatArray, str, str]]:
        known = series.colours(result)
        for name in self._names:
            if name in known:
                times, shares = series.curve(result, name)
                yield times, shares * (result._headcount if self.counts else 1), *looks[name]

    def _runs_key(self, runs: Runs) -> dict[str, Artist]:
        # Scenarios share their keys, which therefore give no numbers.
        count = "the" if self._compared else f"{len(runs):,}"
        people = "" if self._compared else f" of {runs._tallies.people.sum():,.0f} people"
        if len(runs) == 1:
            return {f"one run{people}": swatch(GREY, 2.6)}
        if self.bands:
            return {
                f"median of {count} runs": swatch(GREY, 1.6),
                "middle 50% and 90%": strokes.band_key(),
            }
        return {f"{count} runs{people}": swatch(GREY, 0.8)}

    def _colour_key(self) -> list[Entry]:
        if not self._compared and self._names == [series.REPRODUCTION]:
            return []
        if not self._compared:
            looks = self._looks().items()
            return [(swatch(colour, dash=dash), series.caption(n)) for n, (colour, dash) in looks]
        several = len(self._names) > 1
        entries: list[Entry] = []
        for index, label in enumerate(self.scenarios):
            dash = self._dash(index, self._names[0])
            entries.append((swatch(style.look(index)[0], dash=dash), style.label(label)))
        for name in self._names * several:
            entries.append((swatch("black", 1.3, self._dash(0, name)), series.caption(name)))
        return entries

    def _label(self, ax: Axes, title: str | None) -> None:
        clock = Clock.shared([Clock.of(result._model) for result in self._all])
        y = self._y_axis(ax, clock)
        if self._compared and len(self._names) == 1 and self._names[0] not in _NAMED_BY_AXIS:
            y += f":\n{series.caption(self._names[0])}"
        models = {result._model.name for result in self._all}
        if title is None:
            title = models.pop() if len(models) == 1 else ""
        style.label_axes(ax, "", y, title, mark_interventions([ax], self._marks()))
        clock.label(ax)

    def _y_axis(self, ax: Axes, clock: Clock) -> str:
        """Tick it, and return its name."""
        if self._names == [series.REPRODUCTION]:
            return "Reproduction number, R"
        whose, headcounts = series.whose(self._all), {each._headcount for each in self._all}
        people, headcount = self.counts, max(headcounts)
        ax.yaxis.set_major_formatter(style.NUMBERS if people else style.SHARES)
        if people is None and len(headcounts) == 1 and 1 / headcount < ax.dataLim.ymax < _TINY:
            style.tick_people(ax, headcount)
            people = True
        everyone = "the population" if self._all[0]._group is None else "each group"
        y = f"Share of {whose or everyone}"
        if people:
            y = f"People ({whose})" if whose else "People"
        if series.is_new(self._names[0]):
            return f"New infections {clock.per}" + ("" if y == "People" else f"\n{y}")
        return y

    def _marks(self) -> list[Mark]:
        marks = {
            str(label): list(dict.fromkeys(m for each in results for m in marks_of(each._model)))
            for label, results in self.scenarios.items()
        }
        return scenario_marks(marks)


def _picked(runs: Runs) -> Sequence[int]:
    """A small, a middling and a large run, among those that took off if there are three."""
    order = np.argsort(runs.final_size, kind="stable")
    grew = order[runs.took_off(series.take_off_cases(runs))[order]]
    among = grew if len(grew) >= len(_PICKED) else order
    return sorted({int(among[int(place * len(among))]) for place in _PICKED})
