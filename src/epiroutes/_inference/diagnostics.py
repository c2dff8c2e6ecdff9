"""Warnings about what a fit does not show."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import printable, quoted, significant
from epiroutes._inference.likelihood import Likelihood, Point, best_noise
from epiroutes._inference.profiles import End, Intervals
from epiroutes._inference.search import agreeing
from epiroutes._inference.space import R0, SearchSpace, moved
from epiroutes._inference.unknowns import NOISE, Range
from epiroutes._model.inner import spec_of
from epiroutes._observations import FEWEST, Counts
from epiroutes._observations.evidence import Expected

_FLAT = 0.03  # An eigenvalue of the scaled information. For a pair it is 1 − |correlation|.
_INVOLVED = 0.3
_WIDE = 10  # The ratio of an interval's ends.
_AT_A_BOUND = 1e-3
_NUDGE = 1e-3
_FAR_OFF = 3.3  # A deviance residual that one sound count in a thousand passes.
_FEWEST_FOR_A_SHAPE = 4


def about_the_maximum(likelihood: Likelihood, best: Point) -> Iterator[str]:
    """What is doubtful even at the best fit, whichever way the intervals are found."""
    evidence = likelihood.space.evidence
    # Beside other evidence, a thin series may lose to a constant by chance.
    margin = _FAR_OFF**2 / 2 if len(evidence.observations) > 1 else 0
    for each in likelihood.expected(best):
        where = "" if evidence.table else f"observations.{printable(each.of.name)}: "
        yield from (where + text for text in _about_the_fit(each, margin))
    if [type(each).kind for each in evidence.observations] == [Counts.kind]:
        yield from _about_routes(likelihood.space, best)


def about_the_profiles(
    likelihood: Likelihood, best: Point, intervals: Intervals, maxima: list[Point]
) -> Iterator[str]:
    space = likelihood.space
    estimates = {**space.values(best.position), **best.noise}
    for name, bounds in space.ranges.items():
        if space.evidence.own.get(name) == "dispersion" and _is_poisson(bounds, intervals[name]):
            if estimates[name] == bounds.high:
                yield (
                    f"{printable(name)} is on its upper bound: the counts are no noisier "
                    "than Poisson."
                )
        else:
            yield from _about_bounds(name, estimates[name], bounds, intervals[name])
    yield from _about_ridges(likelihood, best, intervals)
    yield from _about_r0(space, intervals[R0])
    if best.position and agreeing([best, *maxima]) < 3:
        yield (
            f"few of the {len(maxima)} starts reached the best fit, so there may be a better "
            "one. Try another seed, or narrower bounds."
        )


def _is_poisson(bounds: Range, ends: tuple[End, End]) -> bool:
    """Whether only the upper end of a dispersion can be open, where it makes no difference."""
    return bounds.high == NOISE["dispersion"].high and not ends[0].is_open


def _about_bounds(name: str, value: float, bounds: Range, ends: tuple[End, End]) -> Iterator[str]:
    low, high = ends
    if low.is_open and high.is_open:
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
    names, own = list(likelihood.space.ranges), likelihood.space.evidence.own
    # One that hardly moves the curve is not confused with another.
    matters = (scale > 1) & np.array([own.get(name) != "dispersion" for name in names], bool)
    names = [name for name, kept in zip(names, matters, strict=True) if kept]
    scaled = information[np.ix_(matters, matters)] / np.outer(scale[matters], scale[matters])
    sizes, directions = np.linalg.eigh(scaled)
    shares = np.linalg.norm(directions[:, sizes < _FLAT], axis=1)
    confounded = [name for name, share in zip(names, shares, strict=True) if share > _INVOLVED]
    if len(confounded) > 1 and any(_is_loose(*intervals[name]) for name in confounded):
        yield (
            f"the data cannot separate {listed(confounded)}: a change in one is made up for by "
            f"{'the other' if len(confounded) == 2 else 'the others'}. Fix one from other evidence."
        )


def _is_loose(low: End, high: End) -> bool:
    return low.is_open or high.is_open or 0 < _WIDE * low.value < high.value


def _about_r0(space: SearchSpace, ends: tuple[End, End]) -> Iterator[str]:
    if not space.unknowns.parameters:
        return
    if math.isclose(ends[0].value, ends[1].value, rel_tol=1e-9):
        yield "R0 depends on nothing that was estimated: it is the model's own, not a finding."
        return
    limiting = [
        name
        for index, name in enumerate(space.unknowns.parameters)
        if any(abs(end.point.position[index] - 0.5) > 0.5 - _AT_A_BOUND for end in ends)
    ]
    if limiting:
        yield f"the interval of R0 depends on the bounds of {listed(limiting)}."


def _about_routes(space: SearchSpace, best: Point) -> Iterator[str]:
    """A narrow interval for a route's rate still rests on all that is assumed of the others."""
    routes = spec_of(space.evidence.model).routes
    changed = {n: _routes_changed(space, best, i) for i, n in enumerate(space.unknowns.parameters)}
    shifting = {name: some for name, some in changed.items() if 0 < len(some) < len(routes)}
    on_a_network = any(
        routes[r].kind in ("network", "encounters") for some in shifting.values() for r in some
    )
    if on_a_network or len(set(shifting.values())) > 1:
        touched = [quoted(r) for r in routes if any(r in some for some in shifting.values())]
        yield (
            "one case curve rarely tells routes apart. Do not read the share of infections by "
            f"{listed(touched)} from the fitted {listed(shifting)}: it rests on the rest of "
            "the model being exactly right."
        )


def _routes_changed(space: SearchSpace, best: Point, index: int) -> frozenset[str]:
    before = spec_of(space.model(best.position)).routes
    at = best.position[index]
    try:
        nudged = space.model(moved(best.position, index, at + math.copysign(_NUDGE, 0.5 - at)))
    except InputError:
        return frozenset()
    return frozenset(
        name for name, route in spec_of(nudged).routes.items() if route != before[name]
    )


def _about_the_fit(expected: Expected, margin: float) -> Iterator[str]:
    source, mean = expected.of, expected.mean
    errors = source.noise.residuals(source.counts, mean, expected.dispersion)
    if impossible := source.counts[mean <= FEWEST].sum():
        yield (
            f"{impossible:,.0f} of the cases fall where the model has none at all, so the "
            "log-likelihood means little. Check the stage, the groups and the times."
        )
    elif source.tested is not None:
        if abs(errors[0]) > _FAR_OFF:
            yield (
                f"{source.counts[0]:,.0f} of {source.tested:,} were positive, and the best fit "
                f"expects {significant(mean[0])}. This conflicts with the model or the other "
                "evidence, so do not rely on the intervals."
            )
    elif expected.log_likelihood + margin <= (constant := _log_likelihood_of_a_constant(expected)):
        yield (
            f"the model fits no better than a constant (log-likelihood "
            f"{significant(expected.log_likelihood)} against {significant(constant)}), so the "
            "estimates mean little. Check the bounds, the observed stage and the time of the start."
        )
    else:
        # Where less than a case is expected, a run of zeros is no sign of a bad fit.
        yield from _about_the_scatter(errors[mean >= 1], "dispersion" in source.own)


def _log_likelihood_of_a_constant(expected: Expected) -> float:
    """The log-likelihood of a constant mean, or −∞ if the counts have no shape to miss."""
    source = expected.of
    if not source.counts.any() or len(source.counts) < _FEWEST_FOR_A_SHAPE:
        return -math.inf
    level = expected._replace(rows=np.full(len(source.rows), source.counts.mean()))
    if name := source.own.get("dispersion"):
        level = level._replace(dispersion=best_noise(level, {name: NOISE["dispersion"]})[name])
    return float(level.log_likelihood)


def _about_the_scatter(errors: FloatArray, adapts: bool) -> Iterator[str]:
    """Whether the residuals' serial correlation, or their size, is far beyond chance."""
    count, squares = len(errors), float(errors @ errors)
    if errors[1:] @ errors[:-1] * math.sqrt(count) > 3 * squares:
        yield (
            "the counts stay above or below the curve for long stretches. The model misses their "
            "shape, so the intervals are too narrow."
        )
    elif not adapts and squares > 2 * count + 5 * math.sqrt(2 * count):
        yield (
            f"the counts' variance is {significant(squares / count)} times what their noise "
            "allows, so the intervals are too narrow. Let the dispersion be estimated."
        )


def listed(names: Iterable[str]) -> str:
    *first, last = map(printable, names)
    return f"{', '.join(first)} and {last}" if first else last
