"""The time axis: dates where the model has them, and the interventions marked above it."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import Formatter, Locator
from matplotlib.transforms import Bbox, Transform, TransformedBbox, offset_copy

from epiroutes._base.text import short
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.panels import make_room
from epiroutes._schema.calendar import DAYS

_UNIX_EPOCH = date(1970, 1, 1)
_FIRST_DAY, _LAST_DAY = ((date(year, 1, 1) - _UNIX_EPOCH).days for year in (1000, 9000))
# Matplotlib's own choice of dates warns, or gives a single tick, on a narrow axis.
_STEPS = [
    *(("D", days) for days in (1, 2, 7, 14)),
    *(("M", months) for months in (1, 2, 3, 6)),
    *(("Y", years * 10**power) for power in range(4) for years in (1, 2, 5)),
]
_FONT, _LANE, _MOST_LANES = 8.5, 16.0, 5
_SHADE = "#555555"


class Mark(NamedTuple):
    """An intervention. Its end is infinite if it lasts, and its start if it is instant."""

    name: str
    start: float
    end: float
    colour: str = _SHADE


@dataclass(frozen=True)
class Clock:
    """What a model's times mean. Pictures keep those times as their x, whatever the ticks say."""

    unit: str | None = None
    origin: date | None = None

    @classmethod
    def of(cls, model: Model) -> "Clock":
        return cls(spec_of(model).time_unit, spec_of(model).start_date)

    @classmethod
    def of_attrs(cls, attrs: Mapping[Any, Any]) -> "Clock":
        start = attrs.get("start_date")
        return cls(attrs.get("time_unit"), date.fromisoformat(start) if start else None)

    @classmethod
    def shared(cls, clocks: Sequence["Clock"]) -> "Clock":
        """As much as they all agree on."""
        if len(set(clocks)) == 1:
            return clocks[0]
        return cls(clocks[0].unit if len({each.unit for each in clocks}) == 1 else None)

    @property
    def per(self) -> str:
        return f"per {short(self.unit or 'unit time', 16)}"

    @property
    def days(self) -> int:
        """In one unit, where there are dates."""
        return DAYS.get(self.unit or "", 1)

    def label(self, ax: Axes, what: str = "Time") -> None:
        """Tick and name the x axis, once something is drawn on it."""
        if self.origin and self.unit in DAYS:
            zero, days = (self.origin - _UNIX_EPOCH).days, self.days
            if all(_FIRST_DAY < zero + days * x < _LAST_DAY for x in ax.get_xlim()):
                _tick_dates(ax, zero, days)
                ax.set_xlabel(what.replace("Time", "Date"), parse_math=False)
                return
        ax.set_xlabel(style.time_label(self.unit, what), parse_math=False)


def on_axis(day: Any) -> float:
    """Where Matplotlib puts a date."""
    return float(dates.date2num(day))  # type: ignore[no-untyped-call]


def time_axis(ax: Axes, clock: Clock | None, marks: Sequence[Mark], named: bool) -> float:
    """Finish the x axis of data, which holds dates if there is no clock.

    Returns the points that the interventions take above it, if they are to be `named`.
    """
    if clock:
        clock.label(ax)
    else:
        _tick_dates(ax, -on_axis(_UNIX_EPOCH))
        ax.set_xlabel("Date")
    if named:
        return mark_interventions([ax], marks)
    _mark_starts(ax, marks)
    return 0.0


def _tick_dates(ax: Axes, zero: float, days: float = 1) -> None:
    """Tick whole dates, where x stands for `zero + days * x` days since 1970."""
    ax.xaxis.set_major_locator(_DateTicks(zero, days, max(4, int(style.room(ax) / 45))))
    ax.xaxis.set_major_formatter(_DateNames(zero, days))
    make_room(ax, bottom=12)  # For the years.


class _DateTicks(Locator):
    def __init__(self, zero: float, days: float, most: int) -> None:
        self._zero, self._days, self._most = zero, days, most

    def __call__(self) -> Sequence[float]:
        assert self.axis
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        first, last = np.clip(
            self._zero + self._days * np.array([vmin, vmax]), _FIRST_DAY, _LAST_DAY
        )
        ends = np.floor([first, last]).astype("i8").astype("M8[D]")
        for unit, step in _STEPS:
            start, end = ends.astype(f"M8[{unit}]").view("i8")
            if (end - start) / step <= self._most:
                break
        # Counted from 1970, years need a shift to be round, and days to be Mondays.
        start -= (start + {"Y": 1970, "M": 0, "D": 3}[unit]) % step
        days = np.arange(start, end + 1, step).astype(f"M8[{unit}]").astype("M8[D]").view("i8")
        return [(day - self._zero) / self._days for day in days if first <= day <= last]


class _DateNames(Formatter):
    """As short as the ticks allow, with the year beneath the first of each."""

    def __init__(self, zero: float, days: float) -> None:
        self._zero, self._days = zero, days

    def _date(self, x: float) -> date:
        day = np.clip(self._zero + self._days * x + 1e-6, _FIRST_DAY, _LAST_DAY)
        return date.fromordinal(_UNIX_EPOCH.toordinal() + math.floor(day))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._date(x).isoformat()

    def format_ticks(self, values: list[float]) -> list[str]:
        days = [self._date(x) for x in values]
        months = len(days) > 1 and all(day.day == 1 for day in days)
        if months and all(day.month == 1 for day in days):
            return [str(day.year) for day in days]
        return [
            f"{day.day} " * (not months)
            + f"{day:%b}"
            + f"\n{day.year}" * (i == 0 or day.year != days[i - 1].year)
            for i, day in enumerate(days)
        ]


def marks_of(model: Model) -> list[Mark]:
    return [Mark(*period) for period in system_of(model).periods]


def marks_of_attrs(attrs: Mapping[Any, Any], scenario: str = "baseline") -> list[Mark]:
    return [
        Mark(
            each["name"] or each["kind"],
            each["start"],
            math.inf if each["end"] is None else each["end"],
        )
        for each in json.loads(attrs.get("interventions", "[]"))
        if each["scenario"] == scenario
    ]


def scenario_marks(scenarios: Mapping[str, Sequence[Mark]]) -> list[Mark]:
    """Those that all share in grey, and each other in the colour of the first that has it."""
    marks: dict[Mark, Mark] = {}
    for index, (label, own) in enumerate(scenarios.items()):
        for mark in own:
            if all(mark in others for others in scenarios.values()):
                marks[mark] = mark
            elif mark not in marks:
                name = f"{style.label(mark.name, 20)} ({style.label(label, 20)})"
                name = label if mark.name.replace(" ", "-") in label else name
                colour = style.look(index)[0]
                marks[mark] = mark._replace(name=name if index else mark.name, colour=colour)
    return list(marks.values())


def mark_interventions(axes: Sequence[Axes], marks: Sequence[Mark]) -> float:
    """Draw a named bar for each above the first axes, and a line down all of them at its start.

    The x axis must have its final limits. Returns the points taken above the axes.
    """
    top, (left, right) = axes[0], axes[0].get_xlim()
    named: dict[tuple[str, str], list[Mark]] = {}  # Rounds of one campaign share a name.
    for mark in sorted(marks, key=lambda mark: mark.start):
        if mark.start < right and mark.end >= left:
            named.setdefault((mark.name, mark.colour), []).append(mark)
    lanes: list[float] = []  # How far each is taken.
    unnamed = 0
    for (name, colour), rounds in named.items():
        text = style.label(name, 44)
        width = (style.text_width(text, _FONT) + 10) / style.room(top) * (right - left)
        start, end = max(rounds[0].start, left), max(mark.end for mark in rounds)
        x = max(left, min(start, right - width))
        lane = next((i for i, reach in enumerate(lanes) if reach < x), len(lanes))
        if lane == _MOST_LANES:
            unnamed += 1
            continue
        lanes[lane : lane + 1] = [max(end, x + width)]
        height = 4 + lane * _LANE
        _write(top, text, x, height + 3, colour, "left")
        for mark in rounds:
            _bar(top, max(mark.start, left), min(mark.end, right), height, colour)
        for ax in axes:
            _mark_starts(ax, rounds)
    if unnamed:
        _write(top, f"and {unnamed} more", right, 7 + len(lanes) * _LANE, _SHADE, "right")
    make_room(top, top=(taken := (len(lanes) + bool(unnamed)) * _LANE))
    return taken


def _mark_starts(ax: Axes, marks: Sequence[Mark]) -> None:
    left, right = ax.get_xlim()
    for _, start, _, colour in marks:
        if left < start < right:
            _stroke(ax, [(start, 0), (start, 1)], ax.get_xaxis_transform(), colour)


def _write(ax: Axes, text: str, x: float, height: float, colour: str, side: str) -> None:
    ax.annotate(
        text,
        (x, 1),
        (0, height),
        xycoords=ax.get_xaxis_transform(),
        textcoords="offset points",
        ha=side,
        va="bottom",
        size=_FONT,
        color=style.INK if colour == _SHADE else colour,
        parse_math=False,
    )


def _bar(ax: Axes, start: float, end: float, height: float, colour: str) -> None:
    left, right = ax.get_xlim()
    end = max(end, start + 0.008 * (right - left))  # An instant is still to be seen.
    above = offset_copy(ax.get_xaxis_transform(), ax.figure.figure, y=height, units="points")
    bar = _stroke(ax, [(start, 1), (end, 1)], above, colour)
    bar.set(linewidth=3.5, linestyle="solid", alpha=0.55, clip_path=None)
    bar.set_clip_box(TransformedBbox(Bbox([[0, 0], [1, 10]]), ax.transAxes))


def _stroke(
    ax: Axes, points: Sequence[tuple[float, float]], transform: Transform, colour: str
) -> PathPatch:
    """A line that is no part of the data, or of the layout."""
    line = PathPatch(Path(points), transform=transform, fill=False, edgecolor=colour)
    line.set(linewidth=0.9, linestyle="dotted", zorder=2.5, in_layout=False)
    ax.add_artist(line)
    return line
