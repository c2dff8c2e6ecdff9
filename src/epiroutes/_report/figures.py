"""Figures with their ranges, and the tables of them that the terminal and the report share."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import short
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._studies.scales import PeopleScale, Range, Reproduction, Scale, Share, Time

ENDS = (0.025, 0.975)
_AS_IN_A_RUN = "inverted_cdf"  # The quantile that does not interpolate between whole people.
SOURCES = {"inputs": "the inputs", "chance": "chance"}
_DEATHS = re.compile(r"dead|deaths?|died|deceased|fatal", re.IGNORECASE)
_SCALES = {"r0": Reproduction(), "r_latest": Reproduction(), "share": Share(), "prevented": Share()}


@dataclass(frozen=True)
class Figure:
    """A number, with its 95% ranges by their source: "inputs", "chance" or both."""

    value: float
    scale: Scale
    ranges: Mapping[str, Range] = field(default_factory=dict)

    @classmethod
    def of_runs(cls, samples: FloatArray, scale: Scale) -> "Figure":
        """The mean of some runs, with the range of the same runs."""
        within = middle(samples, _AS_IN_A_RUN)
        return cls(float(samples.mean()), scale, {"chance": within} if within else {})

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "–"
        return self.scale.text(self.value, self.width)

    @property
    def width(self) -> float:
        return max((each.width for each in self.ranges.values()), default=0)

    def spans(self) -> dict[str, str]:
        return {source: self.scale.span(each) for source, each in self.ranges.items()}

    def as_json(self) -> dict[str, Any]:
        ranges = {source: list(each) for source, each in self.ranges.items()}
        return {"value": self.value, "inputs": None, "chance": None} | ranges


class Row(NamedTuple):
    label: str
    cells: Sequence[Figure | str]
    remark: str = ""


class FigureTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Row]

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
    """Values by the keys of `measures`, with their samples over draws and over runs."""

    model: Model
    values: Mapping[str, float]
    inputs: Mapping[str, FloatArray] = field(default_factory=dict)
    chance: Mapping[str, FloatArray] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Figure:
        ranges = {
            "inputs": middle(self.inputs.get(key), "linear"),
            "chance": middle(self.chance.get(key), _AS_IN_A_RUN),
        }
        known = {source: each for source, each in ranges.items() if each}
        return Figure(self.values.get(key, math.nan), self._scale(key.partition(":")[0]), known)

    def totals(self) -> list[Row]:
        """The people infected, and those in each end state that the model names."""
        named = [end for end in system_of(self.model).courses.ends if end != "R"]
        ends = [Row(end_label(self.model, end), [self[f"ended:{end}"]]) for end in named]
        return [Row("People infected", [self["infected"]]), *ends]

    def peaks(self) -> FigureTable:
        unit = short(spec_of(self.model).time_unit or "unit time", 12)
        labels = {"": f"New infections per {unit}"}
        labels |= {
            f":{s}": f'People in "{short(s, 20)}"' for s in system_of(self.model).courses.stages
        }
        rows = [
            Row(label, [self[f"peak{name}"], self[f"peak_time{name}"]])
            for name, label in labels.items()
            if self.values.get(f"peak{name}")
        ]
        return FigureTable(["At its peak", "How many", "When"], rows)

    def routes(self) -> FigureTable:
        columns = {"via": "Infections", "share": "Share", "prevented": "Blocking prevents"}
        names = list(spec_of(self.model).routes)
        if len(names) < 2 or not self.values["infections"]:
            return FigureTable([], [])
        kept = [measure for measure in columns if f"{measure}:{names[0]}" in self.values]
        names.sort(key=lambda name: -self.values[f"via:{name}"])
        rows = [Row(short(name, 24), [self[f"{m}:{name}"] for m in kept]) for name in names]
        return FigureTable(["Route", *map(columns.__getitem__, kept)], rows)

    def groups(self) -> FigureTable:
        system, rows = system_of(self.model), []
        for name, share in zip(system.groups, system.shares, strict=False):
            if share and (key := f"infected:{name}") in self.values:
                count, people = self[key], share * system.size
                ranges = {
                    s: Range(*np.minimum(np.divide(r, people), 1)) for s, r in count.ranges.items()
                }
                part = Figure(min(count.value / people, 1), Share(), ranges)
                rows.append(Row(short(name, 42), [count, part]))
        return FigureTable(["Group", "People infected", "Share of the group"], rows)

    def _scale(self, measure: str) -> Scale:
        if measure in ("peak_time", "last_infection"):
            return Time(self.model)
        return _SCALES.get(measure, PeopleScale(system_of(self.model).size))


def middle(samples: FloatArray | None, method: Any = "linear") -> Range | None:
    """The central 95% of the samples that exist, if at least two do."""
    if samples is None or len(known := samples[np.isfinite(samples)]) < 2:
        return None
    return Range(*np.quantile(known, ENDS, method=method).tolist())


def end_label(model: Model, end: str) -> str:
    fatal = [each for each in system_of(model).courses.ends if _DEATHS.fullmatch(each)]
    return "Deaths" if fatal == [end] else f'Ending as "{short(end, 20)}"'
