"""The posterior of the unknowns, as their priors' normal scores, with the path integrated out.

The derivatives by the levels hardly depend on the unknowns. So they are found once, at the centre,
and Laplace's approximation at any other scores takes two solves, however long the path is.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._inference.drift.conditional import Conditional, Evaluation, Jacobian, Normal
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import MAX_SCORE, NormalScores
from epiroutes._system.drift import step_name

_NEWTON_STEPS = 2  # From the levels at the centre to those at other scores.


class Point(NamedTuple):
    """One value of the unknowns, with the normal approximation of the path there."""

    scores: FloatArray
    conditional: Conditional
    normal: Normal

    def weigh(self, noise: FloatArray) -> tuple[FloatArray, Evaluation]:
        """For each row of noise, the log weight of its path. Their mean is the likelihood."""
        found = self.conditional.evaluate(self.normal.levels(noise))
        return found.log_density + (noise**2).sum(axis=1) / 2 + self.normal.log_volume, found

    @property
    def log_marginal(self) -> float:
        """Laplace's approximation to the log posterior of the scores."""
        log_weights, _ = self.weigh(np.zeros((1, len(self.normal.mean))))
        return float(log_weights[0] - self.scores @ self.scores / 2)


@dataclass(frozen=True, eq=False)
class Target:
    problem: Problem
    resolution: float  # Of the solver.
    centre: FloatArray  # The scores at which it is linearised,
    levels: FloatArray  # the likeliest levels there,
    jacobian: Jacobian  # and the derivatives by them.

    @classmethod
    def about(
        cls, problem: Problem, resolution: float, scores: FloatArray, start: FloatArray
    ) -> "Target":
        """`start` is a guess at the levels."""
        conditional = conditional_at(problem, scores, resolution)
        return cls(problem, resolution, scores, *conditional.mode(start))

    def moved(self, point: Point) -> "Target":
        levels, jacobian = point.conditional.mode(point.normal.mean)
        return replace(self, centre=point.scores, levels=levels, jacobian=jacobian)

    def at(self, scores: FloatArray) -> Point | None:
        """None where there is no valid model, or no path."""
        if np.abs(scores).max(initial=0) <= MAX_SCORE:
            with suppress(InputError, ComputationError):
                conditional = conditional_at(self.problem, scores, self.resolution)
                levels = self.levels
                for _ in range(_NEWTON_STEPS):
                    normal = conditional.gauss_newton(levels, self.jacobian)
                    levels = normal.mean
                return Point(scores, conditional, normal)
        return None

    def log_marginal(self, scores: FloatArray) -> float:
        point = self.at(scores)
        return point.log_marginal if point else -math.inf

    def likeliest_at(self, scores: FloatArray) -> dict[str, float]:
        """The unknowns with their likeliest path, or those at the mode if these have none."""
        point = self.at(scores) or self.at(self.centre)
        assert point is not None
        z = point.conditional.evaluate(self.moved(point).levels[None]).z[0].tolist()
        return {**point.conditional.values, **{step_name(k): each for k, each in enumerate(z, 1)}}


def values_at(problem: Problem, scores: FloatArray) -> dict[str, FloatArray]:
    """By name, from [..., unknown]."""
    priors = problem.unknowns.priors
    return dict(zip(priors, NormalScores(list(priors.values())).values(scores).T, strict=True))


def conditional_at(problem: Problem, scores: FloatArray, resolution: float) -> Conditional:
    values = {name: float(value) for name, value in values_at(problem, scores).items()}
    return Conditional(problem.evidence, values, resolution)
