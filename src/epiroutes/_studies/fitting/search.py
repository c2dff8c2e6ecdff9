"""The highest likelihood within the bounds, from several starts."""

import math

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.progress import task
from epiroutes._studies.fitting.curves import Curves, Position, moved
from epiroutes._studies.fitting.likelihood import Likelihood, Point

SAME_HEIGHT = 0.05  # Log-likelihoods this close count as one maximum.
_TRIALS_PER_UNKNOWN = 15
_MOST_STARTS = 12
_AGREEING_STARTS = 3
_ROUGH, _FINE = 3e-3, 1e-5
_NEAR_A_BOUND = 0.01


def find_summits(likelihood: Likelihood, rng: np.random.Generator) -> list[Point]:
    """Where each climb ended, highest first. Climbs go on until several agree."""
    summits: list[Point] = []
    with task("Fitting") as advance:
        for start in _starts(likelihood, rng):
            summits.append(likelihood.climb(start, _ROUGH))
            summits.sort(key=lambda point: -point.log_likelihood)
            advance(1)
            if agreeing(summits) >= max(_AGREEING_STARTS, len(start)):
                break
    return summits


def agreeing(summits: list[Point]) -> int:
    return sum(p.log_likelihood > summits[0].log_likelihood - SAME_HEIGHT for p in summits)


def polish(likelihood: Likelihood, point: Point) -> Point:
    """Finish a climb. The optimiser only ever nears a bound, so try the bound itself."""
    point = likelihood.climb(point.position, _FINE)
    for index, at in enumerate(point.position):
        if abs(at - round(at)) < _NEAR_A_BOUND:
            on_bound = likelihood.at(moved(point.position, index, round(at)))
            if on_bound.log_likelihood > point.log_likelihood - _FINE:
                point = on_bound
    return point


def _starts(likelihood: Likelihood, rng: np.random.Generator) -> list[Position]:
    """The likeliest of a Latin hypercube and the model's own values."""
    curves = likelihood.curves
    unknowns = len(curves.unknowns.curve)
    count = max(1, _TRIALS_PER_UNKNOWN * unknowns)
    cells = rng.permuted(np.tile(np.arange(count), (unknowns, 1)), axis=1).T
    trials = [likelihood.at(tuple(row)) for row in (cells + rng.random(cells.shape)) / count]
    if all(point.log_likelihood == -math.inf for point in trials):
        raise InputError(
            "estimate: the model fails at all the values tried. Check the names and the bounds; "
            f"a whole number cannot be estimated. The first failure was: {curves.failure}"
        )
    trials.append(likelihood.at(_as_written(curves)))
    trials.sort(key=lambda point: -point.log_likelihood)
    return [point.position for point in trials[:_MOST_STARTS] if point.log_likelihood > -math.inf]


def _as_written(curves: Curves) -> Position:
    written = curves.base.parameters
    ranges = curves.unknowns.curve.items()
    return tuple(each.position(written[name]) if name in written else 0.5 for name, each in ranges)
