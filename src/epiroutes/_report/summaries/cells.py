"""What the summaries' tables are made of."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from epiroutes._base.text import listed, quoted
from epiroutes._report.scales import Range, Scale, Share, Time
from epiroutes._results.intervals import LEVEL, Interval, Proportion

if TYPE_CHECKING:
    import xarray as xr

MIDDLE = f"the median, and in brackets the central {LEVEL:.0%}"
MEDIAN = f"Median ({LEVEL:.0%} interval)"


class Part(Share):
    """In a table of ranges, "over 99.9%" would puzzle."""

    def text(self, value: float, width: float = 0.0) -> str:
        return super().text(value, width).replace("over 99.9%", "100.0%")


def halves(interval: Interval, scale: Scale) -> tuple[str, str]:
    """The median and any span, with no more digits than the interval supports."""
    if math.isnan(interval.median):
        return "none", ""
    median = scale.text(interval.median, interval.width)
    span = scale.span(Range(interval.low, interval.high)) if interval.width else median
    return median, "" if span == median else f"({span})"


def ranged(interval: Interval, scale: Scale) -> str:
    return " ".join(halves(interval, scale)).rstrip()


def stacked(cells: Sequence[tuple[str, str]]) -> list[list[str]]:
    """A line of medians, and under it one of any intervals."""
    return [list(line) for line in zip(*cells, strict=True) if any(line)]


def ending(over: Interval, clock: Time) -> tuple[str, str]:
    """As `halves`, for a time that is inf where it is not known by the last."""
    if over.high < math.inf or math.isnan(over.median):
        return halves(over, clock)
    median = "not yet" if over.median == math.inf else clock.text(over.median)
    return median, "" if over.low == math.inf else f"({clock.text(over.low)} or later)"


def chance_of(proportion: Proportion) -> str:
    """With its standard error. That of none or all would be 0, so they give the count."""
    share, error, trials = proportion
    if not trials:
        return "none"
    if not error:
        return f"{share:.0%} ({'all' if share else 'none'} of {trials:,})"
    decimals = max(0, -math.floor(math.log10(100 * error)))
    return f"{share:.{decimals}%} ± {error:.{decimals}%}"


def draw_count(results: "xr.Dataset") -> int:
    return int(results.attrs.get("draws") or results.sizes["draw"])


def by_label(values: "xr.DataArray", axis: str) -> dict[str, Any]:
    return dict(zip(map(str, values[axis].values), values.transpose(axis, ...).values, strict=True))


def whose(results: "xr.Dataset") -> Iterator[str]:
    if groups := json.loads(results.attrs.get("groups", "[]")):
        names = listed(map(quoted, groups))
        yield f"The figures count only the {results.attrs['size']:,.0f} people in {names}."
