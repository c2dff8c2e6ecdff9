"""The maximum of the likelihood within the bounds, from several starts."""

import math

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.progress import task
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.space import moved
from epiroutes._model.inner import origin_of

SAME_MAXIMUM = 0.05  # Log-likelihoods this close count as one maximum.
_FEWEST_POINTS, _POINTS_PER_UNKNOWN = 60, 30
_BEST_STARTS, _ISOLATED_STARTS = 3, 5
_MOST_STARTS = 12
_AGREEING_STARTS = 3
ROUGH, _FINE = 3e-3, 1e-5
_NEAR_A_BOUND = 0.01


def find_maxima(likelihood: Likelihood, rng: np.random.Generator) -> list[Point]:
    """The local maximum from each start, likeliest first."""
    with task("Fitting") as advance:
        tried = sorted(starting_points(likelihood, rng), key=_depth)
        first = diverse(tried)
        maxima: list[Point] = []
        for start in [*first, *(each for each in tried[:_MOST_STARTS] if each not in first)]:
            enough = max(_AGREEING_STARTS, len(start.position))
            if len(maxima) >= len(first) and agreeing(maxima) >= enough:
                break
            maxima = sorted([*maxima, likelihood.maximise(start.position, ROUGH)], key=_depth)
            advance(1)
    return maxima


def _depth(point: Point) -> float:
    return -point.log_likelihood


def diverse(tried: list[Point]) -> list[Point]:
    """Of points in order from the best: the best few, and those farthest from any better one.

    A narrow peak has few points, none among the best, but they lie far from every better point
    (nearest-better clustering: Preuss 2010).
    """
    places = np.array([point.position for point in tried[: len(tried) // 2 + 1]])
    apart = [np.linalg.norm(places[:i] - places[i], axis=1).min() for i in range(1, len(places))]
    isolated = 1 + np.argsort(apart)[::-1][:_ISOLATED_STARTS]
    chosen = {*range(min(_BEST_STARTS, len(tried))), *isolated.tolist()}
    return [tried[index] for index in sorted(chosen)]


def agreeing(maxima: list[Point]) -> int:
    return sum(p.log_likelihood > maxima[0].log_likelihood - SAME_MAXIMUM for p in maxima)


def refine(likelihood: Likelihood, point: Point) -> Point:
    """To a fine tolerance. The optimiser only ever nears a bound, so try the bound itself."""
    point = likelihood.maximise(point.position, _FINE)
    for index, at in enumerate(point.position):
        if abs(at - round(at)) < _NEAR_A_BOUND:
            on_bound = likelihood.at(moved(point.position, index, round(at)))
            if on_bound.log_likelihood > point.log_likelihood - _FINE:
                point = on_bound
    return point


def starting_points(likelihood: Likelihood, rng: np.random.Generator) -> list[Point]:
    """The valid points of a Latin hypercube of the priors, and the model's own values."""
    space = likelihood.space
    priors = space.unknowns.parameters
    count = max(_FEWEST_POINTS, _POINTS_PER_UNKNOWN * len(priors)) if priors else 1
    cells = rng.permuted(np.tile(np.arange(count), (len(priors), 1)), axis=1).T
    found = []
    for row in (cells + rng.random(cells.shape)) / count:
        values = {name: priors[name].ppf(share) for name, share in zip(priors, row, strict=True)}
        found.append(likelihood.at(space.position(values)))
    if all(point.log_likelihood == -math.inf for point in found):
        where = "estimate" if space.problem.table else f"{origin_of(space.evidence.model)}: priors"
        raise InputError(
            f"{where}: the model fails at all the values tried. Check the names and the bounds; "
            f"a whole number cannot be estimated. The first failure was: {space.failure}"
        )
    middles = {name: prior.ppf(0.5) for name, prior in priors.items()}
    found.append(likelihood.at(space.position({**middles, **space.evidence.model.parameters})))
    return [point for point in found if point.log_likelihood > -math.inf]
