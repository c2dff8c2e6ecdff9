"""The maximum of the likelihood within the bounds, from several starts."""

import math

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.progress import task
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.space import moved
from epiroutes._model.inner import origin_of

SAME_MAXIMUM = 0.05  # Log-likelihoods this close count as one maximum.
_POINTS_PER_UNKNOWN = 15
_MOST_STARTS = 12
_AGREEING_STARTS = 3
ROUGH, _FINE = 3e-3, 1e-5
_NEAR_A_BOUND = 0.01


def find_maxima(likelihood: Likelihood, rng: np.random.Generator) -> list[Point]:
    """The local maximum from each start, likeliest first. It stops once several agree."""
    maxima: list[Point] = []
    with task("Fitting") as advance:
        count = max(1, _POINTS_PER_UNKNOWN * len(likelihood.space.axes))
        starts = sorted(
            starting_points(likelihood, count, rng), key=lambda point: -point.log_likelihood
        )
        for start in starts[:_MOST_STARTS]:
            maxima.append(likelihood.maximise(start.position, ROUGH))
            maxima.sort(key=lambda point: -point.log_likelihood)
            advance(1)
            if agreeing(maxima) >= max(_AGREEING_STARTS, len(start.position)):
                break
    return maxima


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


def starting_points(likelihood: Likelihood, count: int, rng: np.random.Generator) -> list[Point]:
    """The valid points of a Latin hypercube of the priors, and the model's own values."""
    space = likelihood.space
    priors = space.unknowns.parameters
    cells = rng.permuted(np.tile(np.arange(count), (len(priors), 1)), axis=1).T
    found = []
    for row in (cells + rng.random(cells.shape)) / count:
        values = {name: priors[name].ppf(share) for name, share in zip(priors, row, strict=True)}
        found.append(likelihood.at(space.position(values)))
    if all(point.log_likelihood == -math.inf for point in found):
        where = "estimate" if space.evidence.table else f"{origin_of(space.evidence.model)}: priors"
        raise InputError(
            f"{where}: the model fails at all the values tried. Check the names and the bounds; "
            f"a whole number cannot be estimated. The first failure was: {space.failure}"
        )
    middles = {name: prior.ppf(0.5) for name, prior in priors.items()}
    found.append(likelihood.at(space.position({**middles, **space.evidence.model.parameters})))
    return [point for point in found if point.log_likelihood > -math.inf]
