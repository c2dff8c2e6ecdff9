"""Warnings about what a fit does not show."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.text import printable, quoted, significant
from epiroutes._studies.fitting import noise
from epiroutes._studies.fitting.curves import Curves, moved
from epiroutes._studies.fitting.likelihood import Likelihood, Point
from epiroutes._studies.fitting.profiles import R0, End, Intervals
from epiroutes._studies.fitting.search import agreeing
from epiroutes._studies.fitting.unknowns import NOISE, Range

_FLAT = 0.03  # An eigenvalue of the scaled information. For a pair it is 1 − |correlation|.
_INVOLVED = 0.3
_WIDE = 10  # The ratio of an interval's ends.
_AT_A_BOUND = 1e-3
_NUDGE = 1e-3


def doubts(
    likelihood: Likelihood, best: Point, intervals: Intervals, summits: list[Point]
) -> Iterator[str]:
    curves = likelihood.curves
    yield from _about_the_fit(curves, best)
    estimates = curves.estimates(best.position, best.reporting, best.dispersion)
    for name, bounds in curves.unknowns.ranges.items():
        yield from _about_bounds(name, estimates[name], bounds, intervals[name])
    yield from _about_ridges(likelihood, best, intervals)
    yield from _about_r0(curves, intervals[R0])
    yield from _about_routes(curves, best)
    if best.position and agreeing([best, *summits]) < 3:
        yield (
            f"few of the {len(summits)} starts reached the best fit, so there may be a better "
            "one. Try another seed, or narrower bounds."
        )


def _about_bounds(name: str, value: float, bounds: Range, ends: tuple[End, End]) -> Iterator[str]:
    low, high = ends
    if name == "dispersion" and bounds.high == NOISE[name].high and not low.is_open:
        if value == bounds.high:
            yield "dispersion is on its upper bound: the counts are no noisier than Poisson."
    elif low.is_open and high.is_open:
        yield (
            f"the data cannot determine {printable(name)}: every value from "
            f"{significant(low.value)} to {significant(high.value)} fits. "
            "Fix it from other evidence."
        )
    elif value in (bounds.low, bounds.high):
        side = "lower" if value == bounds.low else "upper"
        yield (
            f"{printable(name)} is on its {side} bound, {value:g}, so the other estimates depend "
            "on that bound. Widen it if it can be, or fix the parameter."
        )
    elif low.is_open or high.is_open:
        side, end = ("lower", low) if low.is_open else ("upper", high)
        yield (
            f"the data cannot determine the {side} limit of {printable(name)}: its interval "
            f"stops at {significant(end.value)} only because the search can go no farther."
        )


def _about_ridges(likelihood: Likelihood, best: Point, intervals: Intervals) -> Iterator[str]:
    """Unknowns that change the curve in the same way, where that leaves one of them loose."""
    information = likelihood.information(best)
    scale = np.sqrt(np.diag(information))
    matters = scale > 1  # One that hardly moves the curve is not confused with another.
    names = [name for name in likelihood.curves.unknowns.ranges if name != "dispersion"]
    names = [name for name, kept in zip(names, matters, strict=True) if kept]
    scaled = information[np.ix_(matters, matters)] / np.outer(scale[matters], scale[matters])
    sizes, directions = np.linalg.eigh(scaled)
    shares = np.linalg.norm(directions[:, sizes < _FLAT], axis=1)
    tangled = [name for name, share in zip(names, shares, strict=True) if share > _INVOLVED]
    if len(tangled) > 1 and any(_is_loose(*intervals[name]) for name in tangled):
        yield (
            f"the data cannot separate {_listed(tangled)}: a change in one is made up for by "
            f"{'the other' if len(tangled) == 2 else 'the others'}. Fix one from other evidence."
        )


def _is_loose(low: End, high: End) -> bool:
    return low.is_open or high.is_open or 0 < _WIDE * low.value < high.value


def _about_r0(curves: Curves, ends: tuple[End, End]) -> Iterator[str]:
    if not curves.unknowns.curve:
        return
    if math.isclose(ends[0].value, ends[1].value, rel_tol=1e-9):
        yield "R0 depends on nothing that was estimated: it is the model's own, not a finding."
        return
    limiting = [
        name
        for index, name in enumerate(curves.unknowns.curve)
        if any(abs(end.point.position[index] - 0.5) > 0.5 - _AT_A_BOUND for end in ends)
    ]
    if limiting:
        yield f"the interval of R0 depends on the bounds of {_listed(limiting)}."


def _about_routes(curves: Curves, best: Point) -> Iterator[str]:
    """A narrow interval for a route's rate still rests on all that is assumed of the others."""
    routes = curves.base._spec.routes
    changed = {n: _routes_changed(curves, best, i) for i, n in enumerate(curves.unknowns.curve)}
    shifting = {name: some for name, some in changed.items() if 0 < len(some) < len(routes)}
    on_a_network = any(routes[r].kind == "network" for some in shifting.values() for r in some)
    if on_a_network or len(set(shifting.values())) > 1:
        touched = [quoted(r) for r in routes if any(r in some for some in shifting.values())]
        yield (
            "one case curve rarely tells routes apart. Do not read the share of infections by "
            f"{_listed(touched)} from the fitted {_listed(shifting)}: it rests on the rest of "
            "the model being exactly right."
        )


def _routes_changed(curves: Curves, best: Point, index: int) -> frozenset[str]:
    before = curves.model(best.position)._spec.routes
    at = best.position[index]
    try:
        nudged = curves.model(moved(best.position, index, at + math.copysign(_NUDGE, 0.5 - at)))
    except InputError:
        return frozenset()
    return frozenset(name for name, route in nudged._spec.routes.items() if route != before[name])


def _about_the_fit(curves: Curves, best: Point) -> Iterator[str]:
    counts = curves.observations.counts
    level = np.full(len(counts), counts.mean())
    _, k = noise.best_noise(counts, level, NOISE, {"reporting": 1.0})
    constant = noise.log_likelihood(counts, level, k)
    if best.log_likelihood <= constant:
        yield (
            f"the model fits no better than a constant (log-likelihood "
            f"{significant(best.log_likelihood)} against {significant(constant)}), so the "
            "estimates mean little. Check the bounds, the observed stage and the lead."
        )
    elif _strays_in_runs(curves, best):
        yield (
            "the counts stay above or below the curve for long stretches. The model misses their "
            "shape, so the intervals are too narrow."
        )


def _strays_in_runs(curves: Curves, best: Point) -> bool:
    """Whether the serial correlation of the residuals is over three standard errors."""
    mean = best.reporting * np.exp(curves.log_entries(best.position))
    # Where less than a case is expected, a run of zeros is no sign of a bad fit.
    errors = noise.residuals(curves.observations.counts, mean, best.dispersion)[mean >= 1]
    return bool(errors[1:] @ errors[:-1] * math.sqrt(len(errors)) > 3 * (errors @ errors))


def _listed(names: Iterable[str]) -> str:
    *first, last = map(printable, names)
    return f"{', '.join(first)} and {last}" if first else last
