"""Figures that follow from the unknowns, R0 and the routes' shares, at a posterior's draws."""

import math
from contextlib import suppress

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import shown, task
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import emulators, scales_of, spread_out
from epiroutes._inference.space import figures

_CENTRES = (150, 400)  # Draws to interpolate between: at first, and if that is too rough.
_TESTS = 40
# The error allowed in the tests, in standard deviations of the figure. By chance alone, the end of
# an interval from 1,000 independent draws errs by 0.085.
_TOLERANCE = 0.02


def at_each(problem: Problem, names: list[str], rows: list[dict[str, float]]) -> FloatArray:
    """[row, name], and NaN where one cannot be worked out."""
    evidence = problem.evidence
    keys = [tuple(evidence.parameters(row).items()) for row in rows]
    found = {key: np.full(len(names), math.nan) for key in keys}  # A chain repeats its draws.
    with shown(), task("Summing up", len(found)) as advance:
        for key, values in found.items():
            with suppress(InputError, ComputationError):
                values[:] = figures(evidence.model_at(dict(key)), names)
            advance(1)
    return np.array([found[key] for key in keys]).reshape(len(rows), len(names))


def interpolated(
    problem: Problem, names: list[str], draws: dict[str, FloatArray]
) -> FloatArray | None:
    """[draw, name], from the figures at a few of the draws. None if that fails a test on others."""
    priors = problem.unknowns.parameters
    values = np.column_stack([draws[name] for name in priors] or [np.empty(0)])
    distinct = np.unique(values, axis=0)
    if len(distinct) < 2 * sum(_CENTRES):
        return None
    tests, others = np.split(np.random.default_rng(0).permutation(distinct), [_TESTS])

    def exactly(points: FloatArray) -> FloatArray:
        return at_each(
            problem, names, [dict(zip(priors, row, strict=True)) for row in points.tolist()]
        )

    scales, expected = scales_of(list(priors.values()), len(priors)), exactly(tests)
    is_constant = np.ptp(expected, axis=0) <= 1e-12 * expected[0]
    for count in _CENTRES:
        centres = others[spread_out(others, count)]
        if np.isnan(expected).any() or np.isnan(known := exactly(centres)).any():
            break
        for emulator in emulators(scales, centres, known, len(priors)):
            errors = np.sqrt(((emulator(tests) - expected) ** 2).mean(axis=0))
            if np.all(is_constant | (errors <= _TOLERANCE * expected.std(axis=0))):
                return np.where(is_constant, expected[0], emulator(values))
    return None
