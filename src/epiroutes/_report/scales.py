"""Numbers as text, with no more digits than their range supports."""

import datetime
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from epiroutes._base.text import reproduction, short
from epiroutes._model import Model
from epiroutes._model.inner import spec_of

_DAYS_TO_NAME_MONTHS = 180
_TINY, _HUGE = 1e-4, 1e15


class Range(NamedTuple):
    low: float
    high: float

    @property
    def width(self) -> float:
        return abs(self.high - self.low)


def rounded(value: float, width: float = 0.0, finest: int = -12) -> str:
    """To the power of ten that a range of that width spans 3 to 30 times.

    That gives two to four significant digits, or three without a range. No digit stands for less
    than 10 ** finest.
    """
    if not _TINY <= abs(value) < _HUGE:
        return f"{value + 0.0:.2g}"
    first = math.floor(math.log10(abs(value)))
    place = math.floor(math.log10(width / 3)) if width > 0 else first - 2
    place = max(min(place, first - 1), first - 3, finest)
    return f"{round(value, -place):,.{max(0, -place)}f}"


def day(date: datetime.date) -> str:
    return f"{date.day} {date:%b} {date.year}"


class Scale(ABC):
    """How one kind of figure reads."""

    @abstractmethod
    def text(self, value: float, width: float = 0.0) -> str:
        """A value whose range has that width."""

    def span(self, within: Range) -> str:
        low, high = (self.text(end, within.width) for end in within)
        return low if low == high and not low.isdigit() else self._joined(low, high)

    def _joined(self, low: str, high: str) -> str:
        return f"{low} to {high}"


class Number(Scale):
    def text(self, value: float, width: float = 0.0) -> str:
        return rounded(value, width)


@dataclass(frozen=True)
class PeopleScale(Scale):
    most: float = math.inf  # Rounding must not pass the population.

    def text(self, value: float, width: float = 0.0) -> str:
        if value < 0.95:
            return "under 1" if value > _TINY else "0"
        text = rounded(value, width, finest=-1 if max(value, width) < 10 else 0).removesuffix(".0")
        return text if float(text.replace(",", "")) <= self.most else f"{value:,.0f}"


class Change(Scale):
    """People averted, which read as fewer or more than at baseline."""

    def text(self, value: float, width: float = 0.0) -> str:
        if abs(value) < 0.5:
            return "no change"
        return f"{PeopleScale().text(max(abs(value), 1), width)} {'fewer' if value > 0 else 'more'}"

    def span(self, within: Range) -> str:
        return super().span(Range(*within[::-1]) if within.high < 0.5 else within)

    def _joined(self, low: str, high: str) -> str:
        number, _, word = low.rpartition(" ")
        if low == "no change":
            return f"0 to {high}"
        return f"{number if high.endswith(word) else low} to {high}"


class Share(Scale):
    def text(self, value: float, width: float = 0.0) -> str:
        if abs(value) < _TINY:
            return "under 0.01%" if value > 1e-7 else "0%"
        if 0.9995 <= value < 1 - 1e-7:
            return "over 99.9%"
        if width:  # However narrow the range, a third digit helps only close to 100%.
            width = max(width, 0.31 * min(abs(value), 1 - value))
        text = rounded(100 * value, 100 * width, finest=-3)
        if text in ("100", "100.0", "100.00"):
            if 0.99 <= value < 1 - 1e-7:
                return f"{100 * value:.1f}%"
            return "100%"
        return f"{text.replace('-', '−')}%"


class Reproduction(Scale):
    def text(self, value: float, width: float = 0.0) -> str:
        if value < 0.01:
            return "under 0.01" if value > 0 else "0"
        text = rounded(value, width, finest=-2)
        # Rounding must not hide on which side of 1 it lies.
        hidden = value < 0.1 or float(text.replace(",", "")) == 1
        return reproduction(value) if hidden or not width else text


@dataclass(frozen=True)
class Time(Scale):
    """A date if the model has a calendar, and else such as "day 120"."""

    model: Model

    def text(self, value: float, width: float = 0.0) -> str:
        date, later = self._date(value), self._date(value + width)
        if date and later:
            vague = (later - date).days > _DAYS_TO_NAME_MONTHS
            return day(date).partition(" ")[2] if vague else day(date)
        whole = spec_of(self.model).time_unit == "day" and value >= 1
        return f"{self._unit} {rounded(value, width, finest=0 if whole else -12)}"

    def exact(self, value: float) -> str:
        """A time that the model states."""
        return self.text(value) if self._date(value) else f"{self._unit} {value:,.6g}"

    def through(self, end: float) -> str:
        """The last day of an interval."""
        return self.exact(end - 1e-6 if self._date(end) else end)

    @property
    def _unit(self) -> str:
        return short(spec_of(self.model).time_unit or "time", 12)

    def _date(self, time: float) -> datetime.date | None:
        calendar = spec_of(self.model).calendar
        try:
            return calendar.date(time) if calendar else None
        except (OverflowError, ValueError):  # Beyond the year 9999.
            return None

    def _joined(self, low: str, high: str) -> str:
        if high.startswith(f"{self._unit} "):
            return f"{low} to {high.removeprefix(f'{self._unit} ')}"
        first, second = low.split(), high.split()
        while len(first) > 1 and first[-1] == second[-1]:
            first, second = first[:-1], second[:-1]
        return f"{' '.join(first)} to {high}"
