"""Which moves to propose, adapted to the chains' past."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._inference.sampling.diagnostics import effective
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.scales import NormalScores, Prior, Scale, scales_of

STEP_SIZES = np.array([1, 0.8, 0.5, 0.3, 0.12, 0.03])  # 1 is an independent draw.
_FIRST_CHANCES = np.array([0.5, 0.1, 0.1, 0.1, 0.1, 0.1])
_LEAST_CHANCES = np.array([0.02, 0.003, 0.003, 0.003, 0.003, 0.003])  # On each scale.
_PRIOR_REJECTIONS = 3  # Counted for every step size, so that one long jump decides nothing.
_SHARPNESS = 8  # A step size's chance goes with its mean jump to this power.
_GUESS_SHARE = 0.15
_MOST_TO_FIT = 250  # Steps of each chain.


class Kernel(NamedTuple):
    """How to propose during one step."""

    scale_number: int
    scale: Scale
    mixture: Mixture
    chances: FloatArray  # Of each step size.


class Proposals:
    """A mixture on each scale. A scale or a step size is used more, the farther it moves chains."""

    def __init__(self, priors: Sequence[Prior], costly: int, guess: Mixture) -> None:
        count = len(priors)
        self._scores, self._judged = NormalScores(priors), slice(costly or count)
        self.scales = scales_of(priors, costly)
        prior = Mixture(np.ones(1), np.zeros((1, count)), np.eye(count)[None])
        self._priors = [self._scores.transformed(prior, scale) for scale in self.scales]
        self._mixtures = [self._scores.transformed(guess, scale) for scale in self.scales]
        self._guesses = self._mixtures
        self._chances = np.tile(_FIRST_CHANCES, (len(self.scales), 1))  # [scale, step size]
        self._tries, self._distance = np.ones_like(self._chances), np.full_like(self._chances, 1e-9)
        self._recorded: list[tuple[int, IntArray, FloatArray, FloatArray]] = []
        self.mean_squared_jump = 1.0  # Of the last round's updates.

    def kernels(self, steps: int, rng: np.random.Generator) -> list[Kernel]:
        """One for each step of a round. The scales are drawn by systematic sampling."""
        totals = self._chances.sum(axis=1)
        ranks = (np.arange(steps) + rng.random()) / steps
        numbers = (totals.cumsum() / totals.sum()).searchsorted(ranks)
        kernels = [
            Kernel(n, scale, self._defensive(n, mixture), self._chances[n] / totals[n])
            for n, (scale, mixture) in enumerate(zip(self.scales, self._mixtures, strict=True))
        ]
        return [kernels[number] for number in rng.permutation(numbers)]

    def _defensive(self, number: int, mixture: Mixture) -> Mixture:
        """The first guess keeps a share, for a chain sticks where the mixture is too light."""
        guess = self._guesses[number]
        kept = replace(guess, weights=_GUESS_SHARE * guess.weights)
        return Mixture.joined([mixture, kept]).with_tails(self._priors[number])

    def record(
        self, kernel: Kernel, sizes: IntArray, before: FloatArray, after: FloatArray
    ) -> None:
        self._recorded.append((kernel.scale_number, sizes, before, after))

    def jumps(self, before: FloatArray, after: FloatArray) -> FloatArray:
        """Distances in the costly coordinates. Between independent draws they are about 1."""
        change = self._scores.of(after) - self._scores.of(before)
        squares = change**2 / (2 * self._mixtures[0].covariance.diagonal())
        return np.asarray(np.sqrt(squares[..., self._judged].mean(axis=-1)))

    def adapt(self, trace: FloatArray) -> None:
        """From the values [step, chain, coordinate] since the start, and the updates recorded."""
        recent = trace[len(trace) // 3 :]
        recent = recent[:: math.ceil(len(recent) / _MOST_TO_FIT)]
        flat, scores = recent.reshape(-1, trace.shape[-1]), self._scores.of(recent)
        worth = np.mean([effective(each) for each in np.moveaxis(scores, -1, 0)]) / len(flat)
        self._mixtures = [
            mixture.refitted(scale.of(flat), float(worth))
            for scale, mixture in zip(self.scales, self._mixtures, strict=True)
        ]
        scales, sizes, before, after = map(np.array, zip(*self._recorded, strict=True))
        jumps = self.jumps(before, after)
        self._recorded, self.mean_squared_jump = [], float((jumps**2).mean())
        self._tries, self._distance = self._tries / 2, self._distance / 2
        np.add.at(self._tries, (scales[:, None], sizes), 1)
        np.add.at(self._distance, (scales[:, None], sizes), jumps)
        mean_jump = self._distance / (self._tries + _PRIOR_REJECTIONS)
        weights = (mean_jump / mean_jump.max()) ** _SHARPNESS
        self._chances = _LEAST_CHANCES + weights / weights.sum()
