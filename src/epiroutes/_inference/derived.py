"""Figures that follow from the unknowns, R0 and the routes' shares, at a posterior's draws."""

import math
from contextlib import suppress

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import shown, task
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import emulators, scales_of
from epiroutes._inference.space import figures

_TRAINING = (100, 300)  # Draws to interpolate between: at first, and if that is too rough.
_TESTS, _OUTERMOST = 40, 30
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
    if len(distinct) < 2 * (_TRAINING[-1] + _TESTS):
        return None
    distinct = _in_order_of_use(distinct)
    scales, exact = scales_of(list(priors.values()), len(priors)), np.empty((0, len(names)))
    for count in _TRAINING:
        new = distinct[len(exact) : _TESTS + count].tolist()
        rows = [dict(zip(priors, row, strict=True)) for row in new]
        exact = np.vstack([exact, at_each(problem, names, rows)])
        if np.isnan(exact).any():
            break
        allowed = _TOLERANCE * exact.std(axis=0)
        for emulator in emulators(
            scales, distinct[_TESTS : len(exact)], exact[_TESTS:], len(priors)
        ):
            errors = np.sqrt(((emulator(distinct[:_TESTS]) - exact[:_TESTS]) ** 2).mean(axis=0))
            is_constant = np.ptp(exact, axis=0) <= 1e-12 * exact[0]
            if np.all(is_constant | (errors <= allowed)):
                return np.where(is_constant, exact[0], emulator(values))
    return None


def _in_order_of_use(values: FloatArray) -> FloatArray:
    """Some at random to test, then the outermost, so that few are extrapolated, then the rest."""
    tests, others = np.split(np.random.default_rng(0).permutation(values), [_TESTS])
    leverages = (np.linalg.qr(others - others.mean(axis=0))[0] ** 2).sum(axis=1)
    is_outermost = leverages >= np.sort(leverages)[-_OUTERMOST]
    return np.vstack([tests, others[is_outermost], others[~is_outermost]])
