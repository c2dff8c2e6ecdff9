"""From a problem to a `Fit`, by profiles or by one of the samplers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base import progress
from epiroutes._base.errors import Caveat, ComputationError, InputError, overheard
from epiroutes._inference import filtering, mcmc, one_table
from epiroutes._inference.diagnostics import (
    about_the_maximum,
    about_the_posterior,
    about_the_profiles,
    about_the_routes,
    about_the_totals,
)
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.posterior import Estimate, Posterior
from epiroutes._inference.problem import Problem
from epiroutes._inference.profiles import find_intervals
from epiroutes._inference.result import Filtering, Fit
from epiroutes._inference.search import find_maxima, refine
from epiroutes._inference.solving import predict_at
from epiroutes._inference.space import SearchSpace
from epiroutes._inference.unknowns import with_fixed
from epiroutes._model import Model
from epiroutes._model.fitted import with_record
from epiroutes._model.inner import document_of, draws_of, rebuilt, system_of, with_draws

_MOST_UNKNOWNS = 100


class _Found(NamedTuple):
    estimates: dict[str, Estimate]  # Of the unknowns, and from profiles of R0 and any shares.
    log_likelihood: float
    caveats: list[Caveat]
    posterior: Posterior | None = None
    centre: str = ""  # What a posterior's estimates are, in words.
    path: Mapping[str, float] = {}  # The drift that goes with the estimates.


def fit_problem(
    problem: Problem, *, method: str = "mcmc", chance: bool = False, seed: int = 0, **options: Any
) -> Fit:
    """It leaves its warnings in the result. `options` are for the sampler with chance."""
    rng, has_drift = np.random.default_rng(seed), system_of(problem.evidence.model).drift
    if method != "mle":
        _check_sampling(problem)
    with progress.shown():
        if chance:
            found = _with_chance(problem, seed, options)
        elif has_drift:
            found = _with_a_drift(problem, rng)
        else:
            found = (_by_profiles if method == "mle" else _by_chains)(problem, rng)
    return _result(problem, found, Filtering(seed, options.get("workers")) if chance else None)


def _by_profiles(problem: Problem, rng: np.random.Generator) -> _Found:
    space = SearchSpace(problem)
    likelihood = Likelihood(space)
    maxima = find_maxima(likelihood, rng)
    best, intervals = find_intervals(likelihood, maxima)
    values = _values(space, best)
    values |= {name: space.figure(name, best.position) for name in intervals if name not in values}
    estimates = {
        name: Estimate(values[name], each.low.value, each.high.value)
        for name, each in intervals.items()
    }
    caveats = [
        *about_the_maximum(likelihood, best),
        *about_the_profiles(likelihood, best, intervals, maxima),
    ]
    return _Found(estimates, best.log_likelihood, caveats)


def _check_sampling(problem: Problem) -> None:
    count = len(problem.unknowns.priors)
    if not count and system_of(problem.evidence.model).drift is None:
        remedy = "Estimate something" if problem.table else "Add [priors]"
        raise InputError(f'method: "mcmc" has nothing to sample. {remedy}, or use "mle".')
    if count > _MOST_UNKNOWNS:
        raise InputError(
            f'method: "mcmc" takes at most {_MOST_UNKNOWNS} unknowns, and there are {count}. '
            "Fix some."
        )


def _by_chains(problem: Problem, rng: np.random.Generator) -> _Found:
    posterior = mcmc.sample_posterior(problem, rng)
    space = SearchSpace(problem)
    likelihood = Likelihood(space)
    best = refine(likelihood, likelihood.at(space.position(posterior.likeliest)))
    if problem.table:
        found = _summary(problem, posterior, _values(space, best), "the likeliest values")
    elif _fits_like_a_draw(problem, posterior, posterior.medians):
        found = _summary(problem, posterior, posterior.medians, "medians")
    else:
        centre = "the most central draw, since the medians together fit badly"
        found = _summary(problem, posterior, posterior.most_central, centre)
    caveats = [*found.caveats, *about_the_maximum(likelihood, best)]
    return found._replace(log_likelihood=best.log_likelihood, caveats=caveats)


def _with_chance(problem: Problem, seed: int, options: Mapping[str, Any]) -> _Found:
    posterior = filtering.sample_posterior(problem, seed=seed, **options)
    if posterior.path and not posterior.centre:
        return _summary(problem, posterior, posterior.most_central, "the most central draw")
    return _summary(problem, posterior, posterior.centre or posterior.medians, "medians")


def _with_a_drift(problem: Problem, rng: np.random.Generator) -> _Found:
    from epiroutes._inference import drift

    posterior = drift.sample_posterior(problem, rng)
    return _summary(problem, posterior, posterior.centre, "medians")


def _summary(
    problem: Problem, posterior: Posterior, values: Mapping[str, float], centre: str
) -> _Found:
    estimates = {
        name: Estimate.of(draws)._replace(value=values[name])
        for name, draws in posterior.draws.items()
    }
    greatest = posterior.max_log_likelihood
    return _Found(
        estimates,
        float(posterior.log_likelihoods.max()) if greatest is None else greatest,
        [*posterior.caveats, *about_the_posterior(problem, posterior)],
        posterior,
        centre,
        {name: values[name] for name in posterior.path},
    )


def _fits_like_a_draw(problem: Problem, posterior: Posterior, values: dict[str, float]) -> bool:
    try:
        found = problem.evidence.log_likelihood(predict_at(problem.evidence, values), values)
    except (InputError, ComputationError):
        return False
    return bool(found >= np.quantile(posterior.log_likelihoods, 0.01) - 1e-6)


def _values(space: SearchSpace, point: Point) -> dict[str, float]:
    return {**space.values(point.position), **point.noise}


def _result(problem: Problem, found: _Found, filters: Filtering | None) -> Fit:
    evidence, unknowns = problem.evidence, problem.unknowns
    fixed = {**evidence.fixed, **(problem.table.fixed if problem.table else {})}
    known = {name: Estimate(*[value] * 3) for name, value in fixed.items()} | found.estimates
    named = {name: known[name] for name in (*unknowns.parameters, *evidence.own)}
    estimates = {name: each.value for name, each in named.items()}
    values = estimates | dict(found.path)
    caveats = [*found.caveats, *about_the_routes(problem, values)]
    chance, on_totals = filters is not None, list[Caveat]()
    if not chance:
        caveats += filter(None, [filtering.chance_would_matter(problem, values)])
        on_totals += about_the_totals(problem, values, found.log_likelihood)
    # The steps of a drift are held back by their prior, so their number is no measure of freedom.
    count = np.nan if found.path else len(unknowns.priors)
    return Fit(
        estimates=estimates,
        intervals={name: (each.low, each.high) for name, each in named.items()},
        model=_fitted_model(problem, values, found.posterior, chance, caveats, on_totals),
        log_likelihood=found.log_likelihood,
        aic=2 * (count - found.log_likelihood),
        _problem=problem,
        _values=values,
        _posterior=found.posterior,
        _filtering=filters,
        _centre=found.centre,
        _profiled=found.estimates,
        _caveats=tuple(caveats),
        _on_totals=tuple(on_totals),
    )


def _fitted_model(
    problem: Problem,
    values: dict[str, float],
    posterior: Posterior | None,
    chance: bool,
    caveats: list[Caveat],
    on_totals: list[Caveat],
) -> Model:
    """The model at the estimates, with any draws, and a record of the fit in its `[meta]`."""
    method, draws = ("mcmc", posterior.columns) if posterior else ("mle", {})
    if problem.table:
        model, record = one_table.fitted_model(problem, values, draws)
        method = method if len(draws_of(model)) == len(draws) else "mle"
    else:
        model = rebuilt(problem.evidence.model, {})
        with overheard(silently=True):  # Warnings were given on loading.
            model = with_draws(model, draws, values) if draws else with_fixed(model, values)
        record = {"method": method, "doubts": list(map(str, caveats))}
    if chance:
        model = rebuilt(model, {"run": document_of(model).get("run", {}) | {"chance": True}})
    return with_record(model, record, method, [*caveats, *on_totals])
