"""Whether chance would matter to a fit by the equations, found without the simulator.

Chance in who is infected makes the logarithm of an outbreak's size a random walk, whose steps are
large while cases are few. Each step moves all later counts as more initial cases would. To first
order, a fit turns those moves into errors in its estimates, whose variance is set beside the one
that the fit itself gives.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, Caveat, ComputationError, InputError
from epiroutes._base.text import printable
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import NormalScores
from epiroutes._inference.solving import predict, predict_at, trajectory_of
from epiroutes._model import Model
from epiroutes._model.inner import system_of, with_system
from epiroutes._observations import Evidence

_WIDENING = 1.5  # A 95% interval that should be this much wider holds the truth 4 times in 5.
_FEW_CASES = 100
_STEP, _LARGEST_SCORE = 0.01, 3.0
_CELLS = 200


def chance_would_matter(problem: Problem, values: Mapping[str, float]) -> Caveat | None:
    """At the estimates. A drift is left alone, since it takes up what chance does."""
    evidence = problem.evidence
    model = evidence.model_at(values)
    end = float(evidence.times(model)[-1])
    if system_of(model).drift or not end or not problem.unknowns.parameters:
        return None
    try:
        times = np.linspace(0, end, _CELLS + 1)
        cases, variances = _random_walk(model, times)
        name, widening = max(
            widenings(problem, values, times, variances).items(), key=lambda x: x[1]
        )
    except (InputError, ComputationError):
        return None
    remedy = "Fit with --chance (chance=True)."
    if widening >= _WIDENING:
        found = (
            "the equations leave out chance in who is infected, which matters while cases are few. "
            f"With it, the interval of {printable(name)} would be roughly {widening:.2g} times as "
            f"wide. {remedy}"
        )
    elif cases < _FEW_CASES:
        found = (
            f"about {cases:,.0f} people are infected by the end of the data, which is too few for "
            f"the equations: they leave out chance in who is infected. {remedy}"
        )
    else:
        return None
    return Caveat(found, About.ESTIMATES, About.R0, About.FINAL_SIZE, About.FORECAST)


def widenings(
    problem: Problem, values: Mapping[str, float], times: FloatArray, variances: FloatArray
) -> dict[str, float]:
    """By how much each parameter's interval would widen, given the variance of each step."""
    evidence, priors = problem.evidence, problem.unknowns.priors
    model, scale = evidence.model_at(values), NormalScores(list(priors.values()))
    scores = scale.of(np.array([values[name] for name in priors], float))
    scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    centre = {**values, **dict(zip(priors, scale.values(scores).tolist(), strict=True))}
    prediction = predict_at(evidence, centre)
    base, columns = _log_means(evidence, prediction, centre), []
    for name, moved in zip(priors, scale.values(scores + _STEP).tolist(), strict=True):
        nudged = centre | {name: moved}
        again = prediction if name in evidence.own else predict_at(evidence, nudged)
        columns.append((_log_means(evidence, again, nudged) - base) / _STEP)
    slopes = np.array(columns)  # [unknown, row]
    expected = list(evidence.expected(prediction, centre))
    weights = np.concatenate([e.of.noise.information(e.mean, e.dispersion) for e in expected])
    covariance = np.linalg.inv(np.eye(len(priors)) + (slopes * weights) @ slopes.T)
    influence = covariance @ (slopes * weights) * _response(evidence, centre, base)
    middles = np.concatenate([np.mean(e.of.spans(model), axis=0)[e.of.seen] for e in expected])
    errors = influence @ (middles[:, None] > times[1:])  # [unknown, step]
    ratios = np.sqrt(1 + errors**2 @ variances / covariance.diagonal())
    return dict(zip(problem.unknowns.parameters, ratios.tolist(), strict=False))


def _log_means(
    evidence: Evidence, prediction: FloatArray, noise: Mapping[str, float]
) -> FloatArray:
    means = [each.mean for each in evidence.expected(prediction, noise)]
    return np.asarray(np.log(np.concatenate(means)))


def _response(evidence: Evidence, values: Mapping[str, float], base: FloatArray) -> FloatArray:
    """The slope of each log mean by the logarithm of the outbreak's early size."""
    model = evidence.model_at(values)
    system = system_of(model)
    if system.is_imported or not system.initial_infected:
        return np.ones_like(base)
    fewer = replace(system, initial_infected=system.initial_infected * math.exp(-_STEP))
    prediction = predict(evidence, with_system(model, fewer))
    return np.asarray((base - _log_means(evidence, prediction, values)) / _STEP)


def _random_walk(model: Model, times: FloatArray) -> tuple[float, FloatArray]:
    """The cases by the end, and the variance that each interval adds, as in births and deaths."""
    system, everyone = system_of(model), np.ones(len(system_of(model).shares))
    ever = system.size * trajectory_of(model, times).ever_infected(everyone, times)
    staying = math.exp(-times[1] / _generation_time(model))
    infected, variances = ever[0], []
    for new in np.diff(ever).tolist():
        events = new + infected * (1 - staying)
        infected = infected * staying + new
        variances.append(events / max(infected, 1) ** 2)
    return float(ever[-1]), np.array(variances)


def _generation_time(model: Model) -> float:
    """That of one exponential stage with the same R0 and growth, or else the mean course."""
    facts, system = Analysis(model), system_of(model)
    if facts.growth_rate and abs(facts.r0 - 1) > 1e-3:
        return float((facts.r0 - 1) / facts.growth_rate)
    return float(system.shares @ system.courses.mean_time.sum(axis=1))
