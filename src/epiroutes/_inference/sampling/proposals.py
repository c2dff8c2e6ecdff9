"""Which moves to propose, learnt from the chains' past."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._inference.sampling.diagnostics import effective
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.scales import FARTHEST, Plain, Prior, Scale, Scores

STRIDES = np.array([1, 0.8, 0.5, 0.3, 0.12, 0.03])
_FIRST_USE = np.array([0.5, 0.1, 0.1, 0.1, 0.1, 0.1])
_LEAST_USE = np.array([0.02, 0.003, 0.003, 0.003, 0.003, 0.003])  # On each scale.
_DOUBT = 3  # Tries that count as failures, so that one lucky jump decides nothing.
_GREED = 8
_MOST_TO_FIT = 250  # Steps of each chain.


class Move(NamedTuple):
    turn: int  # The number of its scale.
    scale: Scale
    mixture: Mixture
    use: FloatArray  # The chance of each stride.


class Proposals:
    """A mixture on each scale. A scale or a stride is used more, the farther it carries chains."""

    def __init__(self, priors: Sequence[Prior], costly: int, guess: Mixture) -> None:
        count = len(priors)
        self._scores, self._judged = Scores(priors), slice(costly or count)
        positive = self._scores.values(np.full(count, -FARTHEST)) > 0
        cheap = np.arange(count) >= costly
        self._scales = [self._scores, Plain(priors, positive), Plain(priors, positive & cheap)]
        prior = Mixture(np.ones(1), np.zeros((1, count)), np.eye(count)[None])
        self._priors = [self._scores.carried(prior, scale) for scale in self._scales]
        self._mixtures = [self._scores.carried(guess, scale) for scale in self._scales]
        self._use = np.tile(_FIRST_USE, (len(self._scales), 1))  # [scale, stride]
        self._tries, self._travel = np.ones_like(self._use), np.full_like(self._use, 1e-9)
        self._tried: list[tuple[int, IntArray, FloatArray, FloatArray]] = []
        self.reach = 1.0  # The mean of the squared lengths of the last round's updates.

    @property
    def best_scale(self) -> Scale:
        return self._scales[int(self._use.sum(axis=1).argmax())]

    def round(self, steps: int, rng: np.random.Generator) -> list[Move]:
        use = self._use.sum(axis=1)
        turns = (use.cumsum() / use.sum()).searchsorted((np.arange(steps) + rng.random()) / steps)
        moves = [
            Move(turn, scale, mixture.with_tails(self._priors[turn]), self._use[turn] / use[turn])
            for turn, (scale, mixture) in enumerate(zip(self._scales, self._mixtures, strict=True))
        ]
        return [moves[turn] for turn in rng.permutation(turns)]

    def record(self, move: Move, strides: IntArray, before: FloatArray, after: FloatArray) -> None:
        self._tried.append((move.turn, strides, before, after))

    def lengths(self, before: FloatArray, after: FloatArray) -> FloatArray:
        """Of jumps in the costly coordinates. Between independent draws they are about 1."""
        jumps = self._scores.of(after) - self._scores.of(before)
        squares = jumps**2 / (2 * self._mixtures[0].spread.diagonal())
        return np.asarray(np.sqrt(squares[..., self._judged].mean(axis=-1)))

    def learn(self, path: FloatArray) -> None:
        """From the values [step, chain, coordinate] since the start, and the updates recorded."""
        recent = path[len(path) // 3 :]
        recent = recent[:: math.ceil(len(recent) / _MOST_TO_FIT)]
        flat, scores = recent.reshape(-1, path.shape[-1]), self._scores.of(recent)
        worth = np.mean([effective(each) for each in np.moveaxis(scores, -1, 0)]) / len(flat)
        self._mixtures = [
            mixture.refitted(scale.of(flat), float(worth))
            for scale, mixture in zip(self._scales, self._mixtures, strict=True)
        ]
        turns, strides, before, after = map(np.array, zip(*self._tried, strict=True))
        lengths = self.lengths(before, after)
        self._tried, self.reach = [], float((lengths**2).mean())
        self._tries, self._travel = self._tries / 2, self._travel / 2
        np.add.at(self._tries, (turns[:, None], strides), 1)
        np.add.at(self._travel, (turns[:, None], strides), lengths)
        merit = self._travel / (self._tries + _DOUBT)
        merit = (merit / merit.max()) ** _GREED
        self._use = _LEAST_USE + merit / merit.sum()
