"""The mode of the unknowns, with the path integrated out by Laplace."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import task
from epiroutes._inference.drift.target import Target, conditional_at
from epiroutes._inference.problem import Problem

_MOST_STEPS = 600  # Of the drift. The work of linear algebra grows as their cube.
_MOST_TRIALS, _TRIALS, _BEST_TRIALS = 500, 12, 3
_SWEEPS, _ALONG_A_PRIOR = 2, (-5, -3, -1, 1, 3, 5)  # Normal scores.
_MOST_ITERATIONS = 25
_CONVERGED = 0.3  # A gain in log density.
_FIRST_SCALE = 0.3  # In normal scores.
_DIFFERENCE = 0.4  # In the posterior's standard deviations.
_LONGEST_MOVE = 1.5  # In normal scores.
_LINE_SEARCH = (1, 0.4, 0.1)
_ACCURACY = 0.01  # Of the log of an expected count, when z is replayed with half the substep.
_FIRST_RESOLUTION, _FINEST = 0.7, 200


def find_mode(problem: Problem, rng: np.random.Generator) -> tuple[Target, FloatArray]:
    """The target about the mode, and the covariance of the scores there."""
    with task("Finding the likeliest path") as advance:
        target = _best_trial(problem, rng)
        axes = _FIRST_SCALE * np.eye(len(target.centre))  # Columns, a standard deviation long.
        for _ in range(_MOST_ITERATIONS if len(axes) else 0):
            target, axes, gain = _newton(target, axes)
            advance(1)
            if gain < _CONVERGED:
                break
    return _resolved(target), axes @ axes.T


class _Guess(NamedTuple):
    log_density: float
    scores: FloatArray
    levels: FloatArray


def _best_trial(problem: Problem, rng: np.random.Generator) -> Target:
    """Trials are ranked by a first guess at their path, and the best few by their likeliest."""
    trials, steps = _valid_trials(problem, rng)
    resolution = _resolution_for(problem, trials[0], np.zeros((1, steps)), _FIRST_RESOLUTION, 0.1)

    def ranked(trials: Iterable[FloatArray]) -> list[_Guess]:
        guesses = []
        for scores in trials:
            with suppress(InputError):
                levels, log_density = conditional_at(problem, scores, resolution).first_guess(steps)
                guesses.append(_Guess(log_density - float(scores @ scores) / 2, scores, levels))
        return sorted(guesses, key=lambda guess: guess.log_density, reverse=True)

    guesses = ranked(trials)
    # The counts may lie far in a prior's tail, so each unknown in turn is tried along its length.
    best = guesses[0].scores
    for axis in [*np.eye(len(best), dtype=bool)] * _SWEEPS:
        best = ranked([best, *(np.where(axis, score, best) for score in _ALONG_A_PRIOR)])[0].scores
    targets: dict[Target, float] = {}
    for _, scores, levels in [*ranked([best]), *guesses]:
        with suppress(ComputationError):
            target = Target.about(problem, resolution, scores, levels)
            if math.isfinite(log_marginal := target.log_marginal(scores)):
                targets[target] = log_marginal
        if len(targets) == _BEST_TRIALS:
            break
    if not targets:
        raise ComputationError(
            "no path of the drift comes near the counts. Widen the priors, or check the table."
        )
    return max(targets, key=targets.__getitem__)


def _valid_trials(problem: Problem, rng: np.random.Generator) -> tuple[list[FloatArray], int]:
    """The priors' medians and draws from them, and the most steps that any of them needs."""
    trials = rng.standard_normal((_MOST_TRIALS, len(problem.unknowns.priors)))
    trials[0], valid, steps, failures = 0, [], 0, []
    for scores in trials:
        try:
            steps = max(steps, conditional_at(problem, scores, _FIRST_RESOLUTION).steps)
            valid.append(scores)
        except InputError as error:
            failures.append(error)
        if len(valid) == _TRIALS:
            break
    if not valid:
        raise failures[0]
    _check_steps(steps)
    return valid, steps


def _check_steps(steps: int) -> None:
    if steps < 1:
        raise InputError(
            "drift.every: the observations end within the first step, so there is no drift to "
            "estimate. Give a shorter step, or more data."
        )
    if steps > _MOST_STEPS:
        raise InputError(
            f"drift.every: the observations span {steps:,} steps, and the limit is "
            f"{_MOST_STEPS:,}. Give a longer step, or leave out early rows with `first`."
        )


def _newton(target: Target, axes: FloatArray) -> tuple[Target, FloatArray, float]:
    """One step, by differences along the axes. It gives the new axes and the gain too."""
    here = target.log_marginal(target.centre)
    gradient, curvature = _derivatives(target, here, axes)
    if not np.isfinite(curvature).all():
        return target, axes / 3, math.inf
    inverse = np.linalg.inv(axes)
    sizes, directions = np.linalg.eigh(inverse.T @ curvature @ inverse)
    axes = directions / np.sqrt(np.maximum(np.abs(sizes), 1))  # No wider than the prior.
    move = axes @ axes.T @ (gradient @ inverse)
    move /= max(1, np.abs(move).max() / _LONGEST_MOVE)
    for share in _LINE_SEARCH:
        with suppress(ComputationError):
            if point := target.at(target.centre + share * move):
                moved = target.moved(point)
                if (gain := moved.log_marginal(moved.centre) - here) > 0:
                    return moved, axes, gain
    return target, axes, 0.0


def _derivatives(target: Target, here: float, axes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The gradient and the negative Hessian, in units of the axes."""

    def rise(direction: FloatArray) -> float:
        return target.log_marginal(target.centre + _DIFFERENCE * direction) - here

    sides = np.array([[rise(axis), rise(-axis)] for axis in axes.T])
    bends = np.diag(sides.sum(axis=1))
    for i, j in combinations(range(len(axes)), 2):
        bends[i, j] = bends[j, i] = rise(axes[:, i] + axes[:, j]) - sides[i, 0] - sides[j, 0]
    return (sides[:, 0] - sides[:, 1]) / (2 * _DIFFERENCE), -bends / _DIFFERENCE**2


def _resolved(target: Target) -> Target:
    """With substeps so short that the exact solver gives the same counts from the stored z."""
    problem, scores = target.problem, target.centre
    z = conditional_at(problem, scores, target.resolution).evaluate(target.levels[None]).z
    resolution = _resolution_for(problem, scores, z, target.resolution, _ACCURACY)
    return replace(target, resolution=resolution)


def _resolution_for(
    problem: Problem, scores: FloatArray, z: FloatArray, resolution: float, accuracy: float
) -> float:
    def log_counts(resolution: float) -> FloatArray:
        found = conditional_at(problem, scores, resolution).evaluate(z, by_levels=False)
        return np.asarray(np.logaddexp(found.log_means, 0))  # Far under one case, none matters.

    coarse = log_counts(resolution)
    while resolution < _FINEST:
        fine = log_counts(2 * resolution)
        if np.abs(fine - coarse).max() < accuracy:
            return resolution
        coarse, resolution = fine, 2 * resolution
    raise ComputationError(
        "the equations change too quickly to be followed along a drift. Look for a rate or a "
        "period that is extreme."
    )
