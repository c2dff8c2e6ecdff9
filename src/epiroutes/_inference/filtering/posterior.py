"""The posterior with chance: rounds of importance sampling, with one filter for each draw."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, Caveat, ComputationError, InputError, warn
from epiroutes._evaluation import Evaluator, Notes, Resources, cores_for, digest, keeping_workers
from epiroutes._evaluation.draws import DrawnStudy, Draws
from epiroutes._evaluation.study import FAILED
from epiroutes._inference.filtering import importance
from epiroutes._inference.filtering.effort import (
    SECONDS_PER_INFECTION,
    USELESS_VARIANCE,
    Effort,
    collapse,
    few_agree,
    hardest_row,
    implied_cases,
    require_within_limits,
    variance_of_pairs,
)
from epiroutes._inference.filtering.filter import row_ends, run_filter
from epiroutes._inference.filtering.importance import Round, Weighted
from epiroutes._inference.filtering.swarm import Swarm
from epiroutes._inference.posterior import Posterior
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import ENOUGH, MAX_SCORE, NormalScores
from epiroutes._model.inner import along, origin_of, system_of
from epiroutes._observations import Evidence
from epiroutes._system.drift import step_name

MOST_UNKNOWNS = 20
_AIM, _DRAWS = 500, 1_000  # Effective draws, and the equally weighted ones that are given.
_TOO_FEW = 20  # Effective draws, below which no posterior is given.
# A variance of 1/2 in the log-likelihood wastes 40% of the draws. Less costs more in particles.
_VARIANCE = 0.5
_FIRST_PARTICLES, _FEWEST_PARTICLES = 32, 80
_PAIRS = 10  # Of filters in each round, from which that variance is measured.
_ROUND, _ROUND_PER_UNKNOWN, _LARGEST_ROUND = 60, 25, 2_000
_TEMPERED_SHARE = 1 / 6  # Of a round's draws, what a tempered sample must be worth.
_MOST_ROUNDS, _MOST_FILTERS = 40, 20_000
_NOISE_MATTERS = 0.1  # From this power of the likelihood on.
_NOISIER = 3.5  # A round with so many times fewer particles than the last is not pooled.
_SEARCH = 500  # Particles with which to look for any values that could give the data.
_USUAL_FILTERS = 2_000  # In a fit of a few unknowns.
_LARGE_OUTBREAK, _LONG_WAIT = 10_000, 240  # Infections, and seconds.
_COLLAPSED = -1e7  # Stands for a log-likelihood of −∞, so that tempering can still rank by rows.


def sample_posterior(
    problem: Problem, *, seed: int, particles: int | None = None, **resources: Unpack[Resources]
) -> Posterior:
    evidence = problem.evidence.with_chance()
    if len(problem.unknowns.priors) > MOST_UNKNOWNS:
        raise InputError(
            f"{origin_of(evidence.model)}: a fit with chance takes at most {MOST_UNKNOWNS} "
            f"unknowns, and there are {len(problem.unknowns.priors)}. Fix some."
        )
    evaluator = Evaluator(evidence.model, seed=seed, **resources)
    cases = implied_cases(evidence, {})
    require_within_limits(evidence, particles or _FEWEST_PARTICLES, cases)
    if cases >= _LARGE_OUTBREAK:
        warn(_about_the_wait(cases, cores_for(resources.get("workers"))), About.DATA)
    sampler = _Sampler(replace(problem, evidence=evidence), evaluator, particles, cases)
    with keeping_workers():
        while not sampler.is_done:
            sampler.add_round()
    return sampler.posterior()


@dataclass(frozen=True, eq=False)
class _Filters(DrawnStudy):
    """A filter at each draw, and one of its particles, which is a run that agrees with the data."""

    kind = "fit"

    evidence: Evidence
    effort: Effort
    number: int  # Of the round.
    label: str

    @property
    def doing(self) -> str:  # type: ignore[override]
        return self.label

    def shapes(self) -> dict[str, tuple[int, ...]]:
        system, single = system_of(self.model), ("log_likelihood", "passed", "hardest", "cases")
        return dict.fromkeys(single, ()) | {"via": (len(system.routes),), "path": (self._steps,)}

    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        values = self.values_at(point)
        rng = np.random.default_rng([self.number, point, self.draws.seed])
        model = self.evidence.model_at(values)
        if system_of(model).drift:
            model = along(model, np.empty(0))  # The path of an earlier fit is estimated afresh.
        count, most_cases = self.effort
        swarm = Swarm(model, self.evidence.observations, count, rng, most_cases=most_cases)
        found = run_filter(swarm, self.evidence, values, rng)
        results: dict[str, Any] = {key: getattr(found, key) for key in ("passed", "hardest")}
        results["log_likelihood"] = found.log_likelihood
        if found.log_likelihood == -math.inf:
            return results | {"cases": most_cases if found.stopped else 0}
        swarm.resample(rng.integers(count, size=1))
        path = swarm.paths[0, 1:]
        if drift := system_of(model).drift:  # A lead can end the data a step sooner or later.
            path = replace(drift, path=path).carried_on((self._steps + 1) * drift.every, rng)
        run = swarm.trajectory
        return results | {"cases": run.cases[0], "via": run.via[0], "path": path[: self._steps]}

    def settings(self) -> dict[str, Any]:
        return {"observations": digest(*self.evidence.identity), "particles": list(self.effort)}

    def warn(self, failures: Notes, doubts: Notes) -> None:
        """Values that are no valid model have no weight, unless they are all that there is."""
        if failures.count == self.points:
            raise InputError(failures.first[0][1].removeprefix(FAILED))

    @cached_property
    def _steps(self) -> int:
        """Of a drift: those after the first that start before the data end."""
        drift, end = system_of(self.model).drift, row_ends(self.evidence, self.model)[-1]
        return max(math.ceil(end / drift.every) - 1, 0) if drift else 0


class _Batch(NamedTuple):
    """A round, with all that its filters gave."""

    round: Round
    effort: Effort
    results: dict[str, FloatArray]


class _Sampler:
    def __init__(
        self, problem: Problem, evaluator: Evaluator, particles: int | None, cases: float
    ) -> None:
        self._evidence, self._evaluator = problem.evidence, evaluator
        self._fixed_particles = particles
        priors = problem.unknowns.priors
        self._names, self._scores = tuple(priors), NormalScores(list(priors.values()))
        self._rng = np.random.default_rng(evaluator.seed)
        self._size = _ROUND + _ROUND_PER_UNKNOWN * len(priors)
        self._fitted = self._proposal = importance.standard_normal(len(priors))
        self._effort = Effort(particles or _FIRST_PARTICLES, 0).with_room_for(cases)
        self._pool: list[_Batch] = []
        self._sample: Weighted | None = None
        self._rounds = self._filters = 0
        self._variance, self._hardest, self._most_cases = 0.0, np.zeros(1), 0.0
        self._is_tuned = False  # Whether the particles are enough for the posterior.
        self._is_exact = False  # Whether the sample is of the posterior itself.
        self._has_warned = cases >= _LARGE_OUTBREAK

    @property
    def is_done(self) -> bool:
        is_spent = self._rounds >= _MOST_ROUNDS or self._filters >= _MOST_FILTERS
        return is_spent or self._effective >= _AIM

    def add_round(self) -> None:
        points = self._proposal.draw(self._next_size(), self._rng)
        results = self._run(points, f"Filtering ({self._effective:,.0f} of {_AIM} effective draws)")
        found, passed = results["log_likelihood"], np.nan_to_num(results["passed"])
        ranked = np.where(found > -np.inf, found, _COLLAPSED * (2 - passed))
        self._pool.append(_Batch(Round(self._proposal, points, ranked), self._effort, results))
        self._tune(self._weigh())
        self._prune()
        self._sample = sample = self._weigh()
        self._fitted = importance.refitted(self._fitted, sample, self._rng)
        self._proposal = importance.proposal_from(self._fitted)
        self._rounds += 1

    def posterior(self) -> Posterior:
        sample = importance.weighted([each.round for each in self._pool], wanted=1)
        if sample.effective < _TOO_FEW or not self._is_exact:
            raise self._failure()
        chosen = sample.resampled(_DRAWS, self._rng)
        found, via = self._column("log_likelihood")[chosen], self._column("via")[chosen]
        totals = via.sum(axis=1, keepdims=True)
        shares = via / np.where(totals > 0, totals, np.nan)
        routes = [route.name for route in system_of(self._evidence.model).routes]
        paths = self._column("path")[chosen].T
        values = self._scores.values(sample.points[chosen])
        particles = self._effort.particles
        # Noise makes weights uneven, so it is named when it is large, or when they are too uneven.
        tolerated = USELESS_VARIANCE if sample.effective >= ENOUGH.effective else 2 * _VARIANCE
        doubt = few_agree(self._evidence, self._hardest, particles, self._variance)
        return Posterior(
            draws=dict(zip(self._names, values.T, strict=True)),
            log_likelihoods=found,
            effective=min(sample.effective, _DRAWS),
            path={step_name(step): column for step, column in enumerate(paths, 1)},
            shares=dict(zip(routes, shares.T, strict=True)),
            max_log_likelihood=self._greatest_log_likelihood(sample.points[chosen], found),
            caveats=(Caveat(doubt, About.ESTIMATES),) * (self._variance > tolerated),
            note=f"They come from {self._filters:,} filters of up to {particles:,} particles.",
        )

    @property
    def _effective(self) -> float:
        return self._sample.effective if self._sample and self._is_exact else 0

    def _next_size(self) -> int:
        """What is still needed, but few enough that the proposal can improve first."""
        if not self._effective:
            return self._size
        pooled = sum(len(each.round.points) for each in self._pool)
        needed = pooled * (_AIM / self._effective - 1) / 2  # New draws are about twice as good.
        return math.ceil(min(max(needed, self._size / 2), pooled, _LARGEST_ROUND))

    def _run(self, points: FloatArray, label: str) -> dict[str, FloatArray]:
        values = self._scores.values(points.clip(-MAX_SCORE, MAX_SCORE))
        draws, evidence = Draws(self._names, values, self._evaluator.seed), self._evidence
        study = _Filters(evidence.model, draws, evidence, self._effort, self._filters, label)
        results = self._evaluator.run(study, f"filters-{self._filters}")
        self._filters += len(points)
        return results

    def _column(self, name: str) -> FloatArray:
        return np.concatenate([each.results[name] for each in self._pool])

    def _weigh(self) -> Weighted:
        rounds = [each.round for each in self._pool]
        return importance.weighted(rounds, _TEMPERED_SHARE * self._size)

    def _tune(self, sample: Weighted) -> None:
        """Find whether the last round's effort was enough, and choose the next one's."""
        chosen, before = sample.resampled(_DRAWS, self._rng), self._effort
        usual, self._most_cases = np.quantile(
            np.nan_to_num(self._column("cases")[chosen]), [0.5, 0.99]
        )
        has_collapsed = not (self._column("log_likelihood")[chosen] > -np.inf).all()
        is_whole = sample.power == 1
        self._is_exact = is_whole and before.has_room_for(self._most_cases) and not has_collapsed
        # While the likelihood is much tempered, its noise does no harm.
        if sample.power >= _NOISE_MATTERS and not self._is_tuned:
            self._choose_particles(sample.points[chosen[:_PAIRS]], sample.power)
            is_stuck = self._effort == before or (has_collapsed and before.particles >= _SEARCH)
            if is_whole and self._variance > USELESS_VARIANCE and is_stuck:
                raise self._failure()
        if not self._is_exact:
            self._effort = self._effort.with_room_for(max(usual, is_whole * self._most_cases / 3))
        require_within_limits(self._evidence, self._effort.particles, usual)
        self._warn_of_a_wait(usual)

    def _choose_particles(self, points: FloatArray, power: float) -> None:
        results = self._run(points.repeat(2, axis=0), "Choosing the number of particles")
        variance = variance_of_pairs(results["log_likelihood"].reshape(-1, 2))
        self._variance, self._hardest = variance, np.nan_to_num(results["hardest"])
        self._is_tuned = self._is_exact and variance < 2 * _VARIANCE
        if self._fixed_particles is None:
            fewest = _FEWEST_PARTICLES if power == 1 else _FIRST_PARTICLES
            self._effort = self._effort.scaled(max(power**2 * variance / _VARIANCE, 1), fewest)

    def _prune(self) -> None:
        """Drop rounds whose filters were much noisier than the last, or stopped runs too soon."""
        latest = self._pool[-1].effort
        self._pool = [
            each
            for each in self._pool
            if _NOISIER * each.effort.particles >= latest.particles
            and (each.effort.has_room_for(self._most_cases) or not self._is_exact)
        ]

    def _greatest_log_likelihood(self, points: FloatArray, estimates: FloatArray) -> float:
        """Filtered afresh amid the likeliest draws, whose own estimates owe much to luck."""
        centre = points[estimates.argsort()[-_DRAWS // 10 :]].mean(axis=0)
        again = self._run(np.tile(centre, (2 * _PAIRS, 1)), "Filtering")["log_likelihood"]
        mean = np.logaddexp.reduce(np.nan_to_num(again, nan=-np.inf)) - math.log(len(again))
        return float(max(mean, np.median(estimates)))

    def _warn_of_a_wait(self, cases: float) -> None:
        seconds = _seconds(self._effort.particles, cases)
        if seconds > _LONG_WAIT and not self._has_warned:
            self._has_warned = True
            warn(
                f"this fit needs {self._effort.particles:,} particles of about {cases:,.0f} "
                f"infections, so it may take {_duration(seconds)} of processor time, or more. The "
                f"filter finds it hardest at {hardest_row(self._evidence, self._hardest)}. Longer "
                "rows (--per week), or more noise in reporting, make it quicker.",
                About.DATA,
            )

    def _failure(self) -> ComputationError:
        if self._variance > USELESS_VARIANCE / 2:
            return collapse(self._evidence, self._hardest, self._effort.particles)
        return ComputationError(
            f"{origin_of(self._evidence.model)}: {self._filters:,} filters did not find the "
            "posterior. Estimate fewer parameters, or narrow their priors."
        )


def _about_the_wait(cases: float, cores: int) -> str:
    wait = _duration(_seconds(_FEWEST_PARTICLES, cases) / cores)
    return (
        f"the data imply {cases:,.0f} infections or more, and a fit with chance simulates each one "
        f"many times. Expect to wait {wait} or longer on {cores} core{'s' * (cores > 1)}. In an "
        "outbreak so large the equations will do, with a [drift] or an unknown start: they take "
        "seconds, with --no-chance."
    )


def _seconds(particles: int, cases: float) -> float:
    return _USUAL_FILTERS * particles * cases * SECONDS_PER_INFECTION


def _duration(seconds: float) -> str:
    count, unit = (seconds / 3600, "hour") if seconds > 5400 else (max(seconds / 60, 1), "minute")
    return f"{count:,.0f} {unit}{'s' * (round(count) > 1)}"
