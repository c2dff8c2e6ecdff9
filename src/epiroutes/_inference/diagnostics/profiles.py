"""What the profiles of the likelihood leave undecided."""

import math
from collections.abc import Iterator

import numpy as np

from epiroutes._base.errors import About, Caveat
from epiroutes._base.text import listed, printable, significant
from epiroutes._inference.diagnostics.wording import confounded, on_estimates
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.profiles import Intervals, Region
from epiroutes._inference.search import agreeing
from epiroutes._inference.space import R0, SearchSpace
from epiroutes._inference.unknowns import NOISE, Range

_FLAT = 0.03  # An eigenvalue of the scaled information. For a pair it is 1 − |correlation|.
_INVOLVED = 0.3
_WIDE = 10  # The ratio of an interval's ends.
_AT_A_BOUND = 1e-3


def about_the_profiles(
    likelihood: Likelihood, best: Point, intervals: Intervals, maxima: list[Point]
) -> Iterator[Caveat]:
    space = likelihood.space
    estimates = {**space.values(best.position), **best.noise}
    yield from _about_peaks({name: intervals[name] for name in space.ranges})
    for name, bounds in space.ranges.items():
        if space.evidence.own.get(name) == "dispersion" and _is_poisson(bounds, intervals[name]):
            if estimates[name] == bounds.high:
                yield on_estimates(
                    f"{printable(name)} is on its upper bound: the counts are no noisier "
                    "than Poisson."
                )
        elif text := _about_bounds(name, estimates[name], bounds, intervals[name]):
            yield on_estimates(text)
    yield from _about_ridges(likelihood, best, intervals)
    yield from _about_r0(space, intervals[R0])
    if best.position and agreeing([best, *maxima]) < 3:
        yield on_estimates(
            f"few of the {len(maxima)} starts reached the best fit, so there may be a better "
            "one. Try another seed, or narrower bounds."
        )


def _about_peaks(intervals: Intervals) -> Iterator[Caveat]:
    split = {name: region.parts for name, region in intervals.items() if len(region.parts) > 1}
    if split:
        name, parts = max(split.items(), key=lambda item: len(item[1]))
        ranges = (f"from {significant(a.value)} to {significant(b.value)}" for a, b in parts)
        yield Caveat(
            f"the likelihood has {'two' if len(parts) == 2 else len(parts)} peaks: "
            f"{printable(name)} fits only {listed(ranges)}. An interval spans the values between, "
            "which do not fit. Narrow the bounds to the peak that you believe.",
            About.ESTIMATES,
            About.R0,
        )


def _is_poisson(bounds: Range, region: Region) -> bool:
    """Whether only the upper end of a dispersion can be open, where it makes no difference."""
    return bounds.high == NOISE["dispersion"].high and not region.low.is_open


def _about_bounds(name: str, value: float, bounds: Range, region: Region) -> str | None:
    low, high = region.low, region.high
    if low.is_open and high.is_open and len(region.parts) == 1:
        return (
            f"the data cannot determine {printable(name)}: every value from "
            f"{significant(low.value)} to {significant(high.value)} fits. "
            "Fix it from other evidence."
        )
    if value in (bounds.low, bounds.high):
        side = "lower" if value == bounds.low else "upper"
        return (
            f"{printable(name)} is on its {side} bound, {value:g}, so the other estimates depend "
            "on that bound. Widen it if it can be, or fix the parameter."
        )
    if low.is_open or high.is_open:
        side, end = ("lower", low) if low.is_open else ("upper", high)
        return (
            f"the data cannot determine the {side} limit of {printable(name)}: its interval "
            f"stops at {significant(end.value)} only because the search can go no farther."
        )
    return None


def _about_ridges(likelihood: Likelihood, best: Point, intervals: Intervals) -> Iterator[Caveat]:
    """Unknowns that change the curve in the same way, where that leaves one of them loose."""
    information = likelihood.information(best)
    scale = np.sqrt(np.diag(information))
    names, own = list(likelihood.space.ranges), likelihood.space.evidence.own
    # One that hardly moves the curve is not confused with another.
    matters = (scale > 1) & np.array([own.get(name) != "dispersion" for name in names], bool)
    names = [name for name, kept in zip(names, matters, strict=True) if kept]
    scaled = information[np.ix_(matters, matters)] / np.outer(scale[matters], scale[matters])
    sizes, directions = np.linalg.eigh(scaled)
    shares = np.linalg.norm(directions[:, sizes < _FLAT], axis=1)
    involved = [name for name, share in zip(names, shares, strict=True) if share > _INVOLVED]
    if len(involved) > 1 and any(_is_loose(intervals[name]) for name in involved):
        yield on_estimates(f"{confounded(involved)}. Fix one from other evidence.")


def _is_loose(region: Region) -> bool:
    low, high = region.low, region.high
    return low.is_open or high.is_open or 0 < _WIDE * low.value < high.value


def _about_r0(space: SearchSpace, region: Region) -> Iterator[Caveat]:
    if not space.unknowns.parameters:
        return
    ends = region.low, region.high
    limiting = [
        name
        for index, name in enumerate(space.unknowns.parameters)
        if any(abs(end.point.position[index] - 0.5) > 0.5 - _AT_A_BOUND for end in ends)
    ]
    if math.isclose(region.low.value, region.high.value, rel_tol=1e-9):
        text = "R0 depends on nothing that was estimated: it is the model's own, not a finding."
        yield Caveat(text, About.R0)
    elif limiting:
        yield Caveat(f"the interval of R0 depends on the bounds of {listed(limiting)}.", About.R0)
