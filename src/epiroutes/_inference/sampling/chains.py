"""Metropolis–Hastings chains that spend few solves on each independent draw.

Proposals come from a mixture that is fitted to the chains' past. Most steps use delayed acceptance
(Christen and Fox 2005): several updates on an emulator of the solves, and then one true solve that
accepts or rejects them all. So the emulator's errors cost time, but do not bias the draws. Once the
solves show those errors to be negligible where it interpolates, most solves there are skipped. The
rest go on measuring the errors, and the tails are always solved. Mixture and emulator are fixed
within a round, and rounds grow longer, so the adaptation dies away.
"""

import math
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.progress import task
from epiroutes._inference.sampling.diagnostics import Mixing, mixing
from epiroutes._inference.sampling.emulator import Emulator, emulators, spread_out
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.proposals import STEP_SIZES, Kernel, Proposals
from epiroutes._inference.sampling.scales import MAX_SCORE, NormalScores, Prior

CHAINS = 16
AIM = Mixing(effective=1000, r_hat=1.02)
ENOUGH = Mixing(effective=400, r_hat=1.05)
_FEWEST_KEPT, _MOST_KEPT = 250, 500  # Steps of each chain.
_STEPS, _STEPS_PER_COORDINATE, _MOST_STEPS = 2_000, 300, 10_000  # The budget of each chain.
_FIRST_ROUND, _ROUND_GROWTH = 6, 0.4
_WARM_UPS = (0.06, 0.25, 0.5)  # The shares of each chain that may be dropped.
# The first stage of delayed acceptance: its squared jumps in all, and its most updates.
_FIRST_STAGE_JUMP, _MOST_UPDATES = 2.2, 30
_RARELY = 0.07  # The share of steps of the kind that has lately done worse.
_REMEMBERED = 4_000  # Solves.
_CENTRES, _CENTRES_PER_COORDINATE, _MOST_CENTRES = 60, 50, 1_000  # Of the emulator.
_TESTS = 100  # Further solves, by which the scale of the emulator is chosen.
_DEPTH = 6  # The emulator learns from solves down to this far below the chains' log-likelihoods.
# An error of this size in log-likelihood moves an estimate by at most so many standard deviations.
# By chance alone, the median of 1,000 independent draws errs by 0.04.
_NEGLIGIBLE_ERROR = 0.03
_FEWEST_CHECKS, _CHECK_EVERY = 80, 16  # Solves that must show that, and the steps between more.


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
                chains.adapt()
            chains.run(steps := _round_length(done, soonest), advance)
            done += steps
    while True:
        # Past a third of the budget, more precision is not worth the wait.
        kept, aim = chains.kept(), AIM if 3 * done < budget else ENOUGH
        if done >= budget or kept.reaches(aim):
            return kept
        steps, effective = _round_length(done, budget), kept.mixing.effective
        state = (
            f"{effective:,.0f} of {aim.effective:,} effective draws"
            if effective < aim.effective
            else f"R-hat {kept.mixing.r_hat:.3f}"
        )
        with task(f"Sampling more ({state})", steps) as advance:
            chains.adapt()
            chains.run(steps, advance)
        done += steps


def _round_length(done: int, last: int) -> int:
    return min(_FIRST_ROUND + int(_ROUND_GROWTH * done), last - done)


class _State(NamedTuple):
    """Each has a row for each chain."""

    values: FloatArray
    predictions: FloatArray
    log_likelihood: FloatArray

    def accepting(self, proposal: "_State", accepted: BoolArray) -> "_State":
        pairs = zip(proposal, self, strict=True)
        return _State(*(np.where(accepted, new.T, old.T).T for new, old in pairs))


Predict = Callable[[FloatArray], FloatArray]


class _Chains:
    def __init__(self, target: Target, guess: Mixture, rng: np.random.Generator) -> None:
        self._target, self._rng, scores = target, rng, NormalScores(target.priors)
        self._proposals = Proposals(target.priors, target.costly, guess)
        self._bounds = scores.values(np.outer([-1, 1], [MAX_SCORE] * guess.dimensions))
        starts = scores.values(guess.means[np.arange(CHAINS) % len(guess.means)])
        self._solved: list[_State] = []
        self._state = self._at(starts, target.predict(starts))
        self._trace = [(starts, self._state.log_likelihood)]
        self._emulator: Emulator | None = None
        # Which of the round's steps use delayed acceptance, and the chance that one does.
        self._delayed, self._delayed_share = np.zeros(0, bool), 1 - _RARELY
        self._errors: list[float] = []  # Of the emulator's log-likelihood, at the round's solves.
        self._trusts_emulator = False

    def run(self, steps: int, advance: Callable[[int], None]) -> None:
        """A step moves all the coordinates, and then the cheap ones again."""
        self._delayed = self._rng.random(steps) < (self._delayed_share if self._emulator else 0)
        kernels = self._proposals.kernels(steps, self._rng)
        checks = cycle([True] + [not self._trusts_emulator] * (_CHECK_EVERY - 1))
        for kernel, is_delayed in zip(kernels, self._delayed, strict=True):
            if is_delayed and self._emulator:
                self._state = self._delayed_acceptance(kernel, self._emulator, next(checks))
            else:
                self._state = self._update(self._state, kernel, self._solve)
            if 0 < self._target.costly < len(self._target.priors):
                self._state = self._update(self._state, kernel, None)
            self._trace.append((self._state.values, self._state.log_likelihood))
            advance(1)

    def adapt(self) -> None:
        """Refit the proposals and the emulator, and favour the kind of step that jumps farther."""
        trace, log_likelihoods = map(np.array, zip(*self._trace, strict=True))
        self._proposals.adapt(trace)
        if (delayed := self._delayed).any():
            latest = trace[-1 - len(delayed) :]
            jumps = self._proposals.jumps(latest[:-1], latest[1:]) ** 2
            plain = self._proposals.mean_squared_jump if delayed.all() else jumps[~delayed].mean()
            is_better = jumps[delayed].mean() > 0.8 * plain  # A near tie is chance.
            self._delayed_share = 1 - _RARELY if is_better else _RARELY
        errors, self._errors = np.square(self._errors), []
        fewest = CHAINS / 4 if self._trusts_emulator else _FEWEST_CHECKS
        self._trusts_emulator = (
            len(errors) >= fewest and float(errors.mean()) < _NEGLIGIBLE_ERROR**2
        )
        if self._solved and self._target.costly:
            self._emulator = self._fit_emulator(log_likelihoods[len(trace) // 2 :].min() - _DEPTH)

    def kept(self) -> Sample:
        """After the shortest warm-up that leaves chains which have mixed, or else the longest."""
        steps = len(self._trace) - 1
        for share in _WARM_UPS:
            later = self._trace[1 + int(share * steps) :]
            later = later[:: math.ceil(len(later) / _MOST_KEPT)]
            values, log_likelihoods = map(np.array, zip(*later, strict=True))
            found = Sample(values, log_likelihoods, mixing(values), steps)
            if found.reaches(AIM):
                break
        return found

    def _at(self, values: FloatArray, predictions: FloatArray) -> _State:
        return _State(values, predictions, self._target.log_likelihood(values, predictions))

    def _solve(self, values: FloatArray) -> FloatArray:
        self._solved.append(self._at(values, predictions := self._target.predict(values)))
        return predictions

    def _fit_emulator(self, lowest: float) -> Emulator | None:
        """From the solves that bear on the posterior, on the scale where it errs least."""
        solved = _State(
            *(np.concatenate(each)[-_REMEMBERED:] for each in zip(*self._solved, strict=True))
        )
        self._solved, costly = [solved], self._target.costly
        likely = np.flatnonzero(solved.log_likelihood > lowest)
        count = min(
            _CENTRES + _CENTRES_PER_COORDINATE * costly, _MOST_CENTRES, len(likely) * 4 // 5
        )
        rows = likely[spread_out(solved.values[likely, :costly], count)]
        tests = _State(*(each[np.setdiff1d(likely, rows)[-_TESTS:]] for each in solved))

        def error(emulator: Emulator) -> float:
            emulated = self._target.log_likelihood(tests.values, emulator(tests.values))
            return float(np.abs(emulated - tests.log_likelihood).sum())

        found = emulators(
            self._proposals.scales, solved.values[rows], solved.predictions[rows], costly
        )
        return min(found, key=error, default=None)

    def _delayed_acceptance(self, kernel: Kernel, emulator: Emulator, is_check: bool) -> _State:
        """The updates are reversible for the emulated posterior, so only its error matters.

        Unless this is a check, the emulator's word is taken wherever it interpolates.
        """
        current = self._state
        start = end = self._at(current.values, emulator(current.values))
        jump = max(self._proposals.mean_squared_jump, _FIRST_STAGE_JUMP / _MOST_UPDATES)
        for _ in range(math.ceil(_FIRST_STAGE_JUMP / jump)):
            end = self._update(end, kernel, emulator)
        moved, is_inside = (end.values != current.values).any(axis=1), emulator.covers(end.values)
        predictions = np.where(moved[:, None], end.predictions, current.predictions)
        if (solved := moved & (is_check | ~is_inside)).any():
            predictions[solved] = self._solve(end.values[solved])
        proposal, checked = self._at(end.values, predictions), solved & is_inside
        self._errors += (proposal.log_likelihood[checked] - end.log_likelihood[checked]).tolist()
        accepted = self._accepts(
            proposal.log_likelihood + start.log_likelihood,
            current.log_likelihood + end.log_likelihood,
        )
        return current.accepting(proposal, accepted)

    def _update(self, state: _State, kernel: Kernel, predict: Predict | None) -> _State:
        """One Metropolis–Hastings update. Without `predict`, of the cheap coordinates alone."""
        _, scale, mixture, chances = kernel
        held, points = 0 if predict else self._target.costly, scale.of(state.values)
        picked = chances.cumsum()[:-1].searchsorted(self._rng.random(CHAINS))
        sizes = STEP_SIZES[picked if predict else self._rng.choice([0, 0, 2], CHAINS)]
        step_sizes = np.outer(sizes, np.arange(points.shape[1]) >= held)
        proposed = mixture.propose(points, step_sizes, self._rng)
        with np.errstate(over="ignore"):
            values = scale.values(proposed)
        values[:, :held] = state.values[:, :held]
        inside = ((self._bounds[0] <= values) & (values <= self._bounds[1])).all(axis=1)
        values[~inside], predictions = state.values[~inside], state.predictions.copy()
        if predict and self._target.costly and inside.any():
            predictions[inside] = predict(values[inside])
        proposal = self._at(values, predictions)
        # Every move is reversible for the mixture, so only the posterior over that matters.
        both = np.vstack([proposed, points])
        log_prior = scale.log_prior(np.vstack([values, state.values]), both)
        new, old = np.split(log_prior - mixture.log_density(both), 2)
        accepted = self._accepts(proposal.log_likelihood + new, state.log_likelihood + old)
        after = state.accepting(proposal, inside & accepted)
        if predict:
            self._proposals.record(kernel, picked, state.values, after.values)
        return after

    def _accepts(self, log_numerator: FloatArray, log_denominator: FloatArray) -> BoolArray:
        """Metropolis's test of a ratio. It is in two parts, since both may be minus infinity."""
        log_uniform = -self._rng.exponential(size=CHAINS)
        return log_numerator - log_uniform > log_denominator
