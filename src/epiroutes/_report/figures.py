"""Figures with their ranges, and the tables of them that the terminal and the report share."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About
from epiroutes._model import Model
from epiroutes._report.scales import PeopleScale, Range, Reproduction, Scale, Share
from epiroutes._report.words import Words, chance
from epiroutes._results.intervals import Interval

_DEATHS = re.compile(r"dead|deaths?|died|deceased|fatal", re.IGNORECASE)


class Chance(Scale):
    def text(self, value: float, width: float = 0.0) -> str:
        return chance(value)


@dataclass(frozen=True)
class _AtLeast(PeopleScale):
    least: float = 0.0  # Rounding must not lose anyone who is known.

    def text(self, value: float, width: float = 0.0) -> str:
        text = super().text(value, width)
        return text if float(text.replace(",", "")) >= self.least else f"{value:,.0f}"


_SCALES = {
    **dict.fromkeys(("r0", "r_latest"), Reproduction()),
    **dict.fromkeys(("share", "share_so_far", "prevented"), Share()),
    "over_now": Chance(),
}


@dataclass(frozen=True)
class Figure:
    """A number, with its 95% ranges by their source: "inputs", "chance" or both."""

    value: float
    scale: Scale
    ranges: Mapping[str, Range] = field(default_factory=dict)

    @classmethod
    def of(cls, interval: Interval, scale: Scale, source: str) -> "Figure":
        within = Range(interval.low, interval.high)
        return cls(interval.median, scale, {source: within} if within.width > 0 else {})

    def __str__(self) -> str:
        if not math.isfinite(self.value):
            return "–" if math.isnan(self.value) else "later"
        return self.scale.text(self.value, self.width)

    @property
    def width(self) -> float:
        return max((r.width for r in self.ranges.values() if r.high < math.inf), default=0)

    def spans(self) -> dict[str, str]:
        """Only a time has no upper end, where some runs go on."""
        return {
            source: self.scale.span(each)
            if each.high < math.inf
            else f"{self.scale.text(each.low)} or later"
            for source, each in self.ranges.items()
            if each.low < math.inf
        }

    def phrase(self, noun: str = "") -> str:
        """Such as "1,200 people (390 to 4,100)", with its widest range."""
        spans = self.spans()
        widest = sorted(spans, key=lambda source: self.ranges[source].width)[-1:]
        ranges = (f"({spans[source]})" for source in widest if spans[source] != str(self))
        return " ".join(filter(None, [str(self), noun, *ranges]))

    def as_json(self) -> dict[str, Any]:
        ranges = {source: list(each) for source, each in self.ranges.items()}
        return {"value": self.value, "inputs": None, "chance": None} | ranges


class Row(NamedTuple):
    label: str
    cells: Sequence[Figure | str]
    remark: str = ""
    about: Sequence[About] = ()  # The warnings that belong beside it, where it stands alone.
    is_part: bool = False  # Of the total in a row above.


class FigureTable(NamedTuple):
    header: Sequence[str] = ()
    rows: Sequence[Row] = ()
    about: Sequence[About] = ()
    note: str = ""

    @property
    def sources(self) -> list[str]:
        """Where its ranges are from: first that of the most figures, or else the wider."""
        figures = [cell for row in self.rows for cell in row.cells if isinstance(cell, Figure)]

        def rank(source: str) -> tuple[int, float]:
            widths = [each.ranges[source].width for each in figures if source in each.ranges]
            return len(widths), widths[0]

        return sorted({source for each in figures for source in each.ranges}, key=rank)[::-1]


@dataclass(frozen=True, eq=False)
class Figures:
    """Outcomes by their keys, with their samples over draws and over runs."""

    words: Words
    values: Mapping[str, float]
    inputs: Mapping[str, FloatArray] = field(default_factory=dict)
    chance: Mapping[str, FloatArray] = field(default_factory=dict)
    known: Mapping[str, float] = field(default_factory=dict)  # The least that the data allow.

    def __contains__(self, key: str) -> bool:
        return not math.isnan(self.values.get(key, math.nan))

    def __getitem__(self, key: str) -> Figure:
        value, measure = self.values.get(key, math.nan), key.partition(":")[0]
        if measure == "over_now":  # Each run is over or not, which makes no range.
            return Figure(value, _SCALES[measure])
        found = {
            "inputs": middle(self.inputs.get(key)),
            "chance": middle(self.chance.get(key), whole=True),
        }
        ranges = {source: each for source, each in found.items() if each}
        if least := self.known.get(key):
            ranges = {s: Range(*np.maximum(each, least).tolist()) for s, each in ranges.items()}
            return Figure(max(value, least), _AtLeast(self.words.system.size, least), ranges)
        if measure in ("peak_time", "last_infection"):
            return Figure(value, self.words.time, ranges)
        return Figure(value, _SCALES.get(measure, PeopleScale(self.words.system.size)), ranges)

    def totals(self) -> list[Row]:
        """The people infected, and those in each end state that the model names."""
        labels = {"infected": "People infected"} | end_labels(self.words)
        return [Row(text, [self[key]], about=[About.FINAL_SIZE]) for key, text in labels.items()]

    def peaks(self) -> FigureTable:
        words = self.words
        labels = {"": f"New infections per {words.unit}"}
        for stage in words.system.courses.stages:
            is_labelled = stage in words.labels
            labels[f":{stage}"] = (
                words.title(stage) if is_labelled else f"People in {_stage(words, stage)}"
            )
        rows = [
            Row(label, [self[f"peak{name}"], self[f"peak_time{name}"]])
            for name, label in labels.items()
            if self.values.get(f"peak{name}")
        ]
        return FigureTable(["At its peak", "How many", "When"], rows, [About.PEAK])

    def pooled(self) -> dict[str, list[str]]:
        """Each total with its routes, and each route that is in none, from the largest down."""

        def by_size(names: Sequence[str]) -> list[str]:
            return sorted(names, key=lambda name: -self.values[f"via:{name}"])

        totals = self.words.spec.report.totals
        parts = {route for routes in totals.values() for route in routes}
        alone = [route for route in self.words.spec.routes if route not in parts]
        return {name: by_size(totals.get(name, [])) for name in by_size([*totals, *alone])}

    def routes(self) -> FigureTable:
        """What blocking a route does is shown by what is left, since that is never added up."""
        if len(self.words.spec.routes) < 2 or not self.values["infections"]:
            return FigureTable()
        # That is by the equations, so it cannot be set against the infections of runs.
        left = {} if "r0" in self.chance else _left(self.values)
        blocked = Figures(self.words, left, _left(self.inputs))

        def row(name: str, is_part: bool) -> Row:
            cells = [self[f"via:{name}"], self[f"share:{name}"]]
            cells += [blocked[name]] * bool(blocked.values)
            return Row(self.words.title(name), cells, is_part=is_part)

        rows = []
        for name, parts in self.pooled().items():
            rows += [row(name, False), *(row(part, True) for part in parts)]
        if not blocked.values:
            return FigureTable(["Route", "Infections", "Share"], rows, [About.SHARES])
        note = (
            f"The last column is what is left of the {self['infections']} infections if only that "
            "row is blocked from the start, which also ends the chains that it starts."
        )
        header = ["Route", "Infections", "Share", "Left if blocked"]
        return FigureTable(header, rows, [About.SHARES], note)

    def share_of(self, key: str, people: float) -> Figure:
        count = self[key]
        ranges = {s: Range(*np.minimum(np.divide(r, people), 1)) for s, r in count.ranges.items()}
        return Figure(min(count.value / people, 1), Share(), ranges)

    def groups(self) -> FigureTable:
        rows = [
            Row(self.words.title(name), [self[key], self.share_of(key, people)])
            for name, people in group_sizes(self.words).items()
            if (key := f"infected:{name}") in self
        ]
        return FigureTable(["Group", "People infected", "Share of the group"], rows)


def _left(outcomes: Mapping[str, Any]) -> dict[str, Any]:
    """By route: the infections that blocking it would leave."""
    return {
        key.partition(":")[2]: outcomes["infections"] * (1 - share)
        for key, share in outcomes.items()
        if key.startswith("prevented:")
    }


def middle(samples: FloatArray | None, *, whole: bool = False) -> Range | None:
    """The central 95% of the samples that exist, if at least two do."""
    if samples is None or np.count_nonzero(~np.isnan(samples)) < 2:
        return None
    return Range(*Interval.of(samples, whole=whole)[1:])


def group_sizes(words: Words) -> dict[str, float]:
    """The people in each group that has any."""
    shares = zip(words.system.groups, words.system.shares.tolist(), strict=False)
    return {
        name: share * words.system.size for name, share in shares if share * words.system.size >= 1
    }


def end_labels(words: Words) -> dict[str, str]:
    """By the key of each end state that the model names."""
    named = [end for end in words.system.courses.ends if end != "R"]
    fatal = [end for end in named if _DEATHS.fullmatch(end)]

    def label(end: str) -> str:
        if end in words.labels:
            return words.title(end)
        return "Deaths" if fatal == [end] else f"Ending as {words.name(end)}"

    return {f"ended:{end}": label(end) for end in named}


def _stage(words: Words, stage: str) -> str:
    return f"the {words.name(stage)} stage" if words.plain else words.name(stage)


def end_label(model: Model, end: str) -> str:
    return end_labels(Words(model))[f"ended:{end}"]
