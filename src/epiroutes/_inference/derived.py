"""Figures that follow from the unknowns, R0 and the routes' shares, at a posterior's draws."""

import math
from contextlib import suppress

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import shown, task
from epiroutes._inference.problem import Problem
from epiroutes._inference.space import figure


def at_each(problem: Problem, names: list[str], rows: list[dict[str, float]]) -> FloatArray:
    """[row, name], and NaN where one cannot be worked out."""
    evidence = problem.evidence
    keys = [tuple(evidence.parameters(row).items()) for row in rows]
    found = {key: np.full(len(names), math.nan) for key in keys}  # A chain repeats its draws.
    with shown(), task("Summing up", len(found)) as advance:
        for key, figures in found.items():
            with suppress(InputError, ComputationError):
                facts = Analysis(evidence.model_at(dict(key)))
                figures[:] = [figure(facts, name) for name in names]
            advance(1)
    return np.array([found[key] for key in keys])
