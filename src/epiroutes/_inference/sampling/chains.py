"""Metropolis–Hastings chains that spend about one solve on each independent draw.

Proposals come from a mixture that is fitted to the chains' past. Most steps are leaps: several
updates on an emulator of the solves, and then one true solve that accepts or rejects them all
(delayed acceptance). So the emulator's errors cost time, but never bias the draws. Mixture and
emulator are fixed within a round, and rounds grow longer, so the adaptation dies away.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.progress import task
from epiroutes._inference.sampling.diagnostics import Mixing, mixing
from epiroutes._inference.sampling.emulator import Emulator
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.proposals import STRIDES, Move, Proposals
from epiroutes._inference.sampling.scales import FARTHEST, Prior, Scores

CHAINS = 16
AIM = Mixing(effective=1000, r_hat=1.02)
ENOUGH = Mixing(effective=400, r_hat=1.05)
_FEWEST_KEPT, _MOST_KEPT = 250, 500  # Steps of each chain.
_STEPS, _STEPS_PER_COORDINATE, _MOST_STEPS = 2_000, 300, 10_000
_FIRST_ROUND, _GROWTH = 6, 0.4
_WARM_UPS = (0.06, 0.25, 0.5)  # The shares of each chain that may be dropped.
_LEAP, _LONGEST_LEAP = 2.2, 30  # Its updates' squared lengths in all, and the most updates.
_RARELY = 0.07  # The share of steps of the kind that has lately done worse.
_REMEMBERED = 250  # Batches of solves.
_CENTRES, _CENTRES_PER_COORDINATE, _MOST_CENTRES = 60, 50, 1_000
_DEPTH = 6  # The emulator learns from solves down to this far below the chains' log-likelihoods.


class Target(Protocol):
    """A likelihood in two parts: a costly one of the leading coordinates, and a cheap one."""

    @property
    def priors(self) -> Sequence[Prior]: ...

    @property
    def costly(self) -> int:
        """The number of leading coordinates."""

    def predict(self, values: FloatArray) -> FloatArray:
        """A row of positive numbers for each point, from its leading coordinates alone."""

    def log_likelihood(self, values: FloatArray, predictions: FloatArray) -> FloatArray:
        """Minus infinity where there is no valid model."""


class Sample(NamedTuple):
    values: FloatArray  # [step, chain, coordinate]
    log_likelihood: FloatArray  # [step, chain]
    mixing: Mixing
    steps: int  # Of each chain, before any were dropped.

    def reaches(self, standard: Mixing) -> bool:
        return self.mixing.effective >= standard.effective and self.mixing.r_hat <= standard.r_hat


def sample(target: Target, guess: Mixture, rng: np.random.Generator) -> Sample:
    """Run until the chains have mixed or the budget is spent.

    `guess` is of normal scores. The chains start at its means, which must be valid.
    """
    chains = _Chains(target, guess, rng)
    budget = min(_STEPS + _STEPS_PER_COORDINATE * target.costly, _MOST_STEPS)
    soonest, done = min(math.ceil(_FEWEST_KEPT / (1 - _WARM_UPS[0])) - 1, budget), 0
    with task("Sampling", soonest) as advance:
        while done < soonest:
            if done:
                chains.learn()
            chains.run(steps := _round(done, soonest), advance)
            done += steps
    while True:
        # Past a third of the budget, more precision is not worth the wait.
        kept, aim = chains.kept(), AIM if 3 * done < budget else ENOUGH
        if done >= budget or kept.reaches(aim):
            return kept
        steps, effective = _round(done, budget), kept.mixing.effective
        state = (
            f"{effective:,.0f} of {aim.effective:,} effective draws"
            if effective < aim.effective
            else f"R-hat {kept.mixing.r_hat:.3f}"
        )
        with task(f"Sampling more ({state})", steps) as advance:
            chains.learn()
            chains.run(steps, advance)
        done += steps


def _round(done: int, last: int) -> int:
    return min(_FIRST_ROUND + int(_GROWTH * done), last - done)


class _State(NamedTuple):
    """Each has a row for each chain."""

    values: FloatArray
    predictions: FloatArray
    heights: FloatArray  # Log-likelihoods.

    def taking(self, other: "_State", taken: BoolArray) -> "_State":
        pairs = zip(other, self, strict=True)
        return _State(*(np.where(taken, new.T, old.T).T for new, old in pairs))


Predict = Callable[[FloatArray], FloatArray]


class _Chains:
    def __init__(self, target: Target, guess: Mixture, rng: np.random.Generator) -> None:
        self._target, self._rng, scores = target, rng, Scores(target.priors)
        self._proposals = Proposals(target.priors, target.costly, guess)
        self._ends = scores.values(np.outer([-1, 1], [FARTHEST] * guess.dimensions))
        starts = scores.values(guess.means[np.arange(CHAINS) % len(guess.means)])
        self._state = self._at(starts, target.predict(starts))
        self._path = [(starts, self._state.heights)]
        self._solved: deque[tuple[FloatArray, FloatArray]] = deque(maxlen=_REMEMBERED)
        self._emulator: Emulator | None = None
        self._leaps, self._leaping = np.zeros(0, bool), 1 - _RARELY

    def run(self, steps: int, advance: Callable[[int], None]) -> None:
        """A step moves all the coordinates, and then the cheap ones again."""
        self._leaps = self._rng.random(steps) < (self._leaping if self._emulator else 0)
        for move, leaps in zip(self._proposals.round(steps, self._rng), self._leaps, strict=True):
            if leaps and self._emulator:
                self._state = self._leap(move, self._emulator)
            else:
                self._state = self._update(self._state, move, self._solve)
            if 0 < self._target.costly < len(self._target.priors):
                self._state = self._update(self._state, move, None)
            self._path.append((self._state.values, self._state.heights))
            advance(1)

    def learn(self) -> None:
        path, heights = map(np.array, zip(*self._path, strict=True))
        self._proposals.learn(path)
        if self._leaps.any():
            latest = path[-1 - len(self._leaps) :]
            lengths = self._proposals.lengths(latest[:-1], latest[1:]) ** 2
            plain = self._proposals.reach if self._leaps.all() else lengths[~self._leaps].mean()
            is_better = lengths[self._leaps].mean() > 0.8 * plain  # A near tie is chance.
            self._leaping = 1 - _RARELY if is_better else _RARELY
        if self._solved and self._target.costly:
            self._emulator = self._emulated(heights[len(heights) // 2 :].min() - _DEPTH)

    def kept(self) -> Sample:
        """After the shortest warm-up that leaves chains which have mixed, or else the longest."""
        steps = len(self._path) - 1
        for share in _WARM_UPS:
            later = self._path[1 + int(share * steps) :]
            later = later[:: math.ceil(len(later) / _MOST_KEPT)]
            values, heights = map(np.array, zip(*later, strict=True))
            found = Sample(values, heights, mixing(values), steps)
            if found.reaches(AIM):
                break
        return found

    def _at(self, values: FloatArray, predictions: FloatArray) -> _State:
        return _State(values, predictions, self._target.log_likelihood(values, predictions))

    def _solve(self, values: FloatArray) -> FloatArray:
        self._solved.append((values, predictions := self._target.predict(values)))
        return predictions

    def _emulated(self, lowest: float) -> Emulator | None:
        """From the solves that bear on the posterior. The least likely of those mark its edges."""
        solved = self._at(*map(np.vstack, zip(*self._solved, strict=True)))
        rows, costly = np.flatnonzero(solved.heights > lowest), self._target.costly
        rows = rows[solved.heights[rows].argsort()]
        count = min(_CENTRES + _CENTRES_PER_COORDINATE * costly, _MOST_CENTRES, len(rows))
        ranks = np.linspace(0, 1, count) ** 2 * (len(rows) - 1)
        rows = rows[np.maximum(ranks.astype(int), np.arange(len(ranks)))]
        try:
            scale = self._proposals.best_scale
            return Emulator(scale, solved.values[rows], solved.predictions[rows], costly)
        except np.linalg.LinAlgError:
            return None

    def _leap(self, move: Move, emulator: Emulator) -> _State:
        """The updates are reversible for the emulated posterior, so only its error matters."""
        here = self._state
        start = end = self._at(here.values, emulator(here.values))
        for _ in range(math.ceil(_LEAP / max(self._proposals.reach, _LEAP / _LONGEST_LEAP))):
            end = self._update(end, move, emulator)
        moved, predictions = (end.values != here.values).any(axis=1), here.predictions.copy()
        if moved.any():
            predictions[moved] = self._solve(end.values[moved])
        there, luck = self._at(end.values, predictions), self._rng.exponential(size=CHAINS)
        return here.taking(there, there.heights + start.heights + luck > here.heights + end.heights)

    def _update(self, state: _State, move: Move, predict: Predict | None) -> _State:
        """One Metropolis–Hastings update. Without `predict`, of the cheap coordinates alone."""
        _, scale, mixture, use = move
        held, here = 0 if predict else self._target.costly, scale.of(state.values)
        picked = use.cumsum()[:-1].searchsorted(self._rng.random(CHAINS))
        strides = STRIDES[picked if predict else self._rng.choice([0, 0, 2], CHAINS)]
        there = mixture.propose(
            here, np.outer(strides, np.arange(here.shape[1]) >= held), self._rng
        )
        with np.errstate(over="ignore"):
            values = scale.values(there)
        values[:, :held] = state.values[:, :held]
        inside = ((self._ends[0] <= values) & (values <= self._ends[1])).all(axis=1)
        values[~inside], predictions = state.values[~inside], state.predictions.copy()
        if predict and self._target.costly and inside.any():
            predictions[inside] = predict(values[inside])
        proposed = self._at(values, predictions)
        # Every move is reversible for the mixture, so only the posterior over that matters.
        both = np.vstack([there, here])
        odds = scale.log_prior(np.vstack([values, state.values]), both) - mixture.log_density(both)
        luck = self._rng.exponential(size=CHAINS)
        better = proposed.heights + odds[:CHAINS] + luck > state.heights + odds[CHAINS:]
        after = state.taking(proposed, inside & better)
        if predict:
            self._proposals.record(move, picked, state.values, after.values)
        return after
