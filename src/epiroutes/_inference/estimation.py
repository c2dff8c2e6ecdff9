"""`fit`: from a model and its evidence to a `Fit`."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from epiroutes._base import progress
from epiroutes._base.errors import ComputationError, InputError, overheard, unknown, warn
from epiroutes._inference import mcmc
from epiroutes._inference.derived import at_each
from epiroutes._inference.diagnostics import about_the_maximum, about_the_profiles
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.posterior import Estimate, Posterior
from epiroutes._inference.posterior_diagnostics import about_the_posterior
from epiroutes._inference.problem import Problem, problem_of
from epiroutes._inference.profiles import find_intervals
from epiroutes._inference.result import Fit
from epiroutes._inference.search import find_maxima, refine
from epiroutes._inference.space import R0, SearchSpace, shares_of
from epiroutes._inference.unknowns import NOISE, read_unknowns, with_fixed
from epiroutes._model.inner import (
    document_of,
    origin_of,
    priors_of,
    readings_of,
    spec_of,
    with_draws,
    with_keys,
)
from epiroutes._model.model import Model, require_model
from epiroutes._observations import CaseTable
from epiroutes._observations.evidence import Evidence
from epiroutes._schema import checked
from epiroutes._schema.values import Seed
from epiroutes._tables import Cases, TableOptions, read_cases, readings

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("mle", "mcmc")
_MOST_UNKNOWNS = 100


def fit(
    model: Model,
    cases: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    *,
    estimate: Mapping[str, tuple[float, float]] | None = None,
    observe: str | None = None,
    fixed: Mapping[str, float | str] | None = None,
    method: Literal["mle", "mcmc"] | None = None,
    seed: int | None = None,
    time_column: str | None = None,
    count_column: str | None = None,
    observed_column: str | None = None,
    day_first: bool | None = None,
    gaps: Literal["unobserved", "zero", "included"] | None = None,
    where: Mapping[str, str | float | Sequence[str | float]] | None = None,
    first: datetime.date | str | float | None = None,
    last: datetime.date | str | float | None = None,
    cumulative: bool | None = None,
    dates: Literal["start", "end"] | None = None,
    weeks: Literal["mmwr", "iso"] | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit the equations to the model's `[observations]`, or to one table of `cases`.

    `fit(model)` samples the posterior of the parameters that have `[priors]`. With `method="mle"`
    it maximises the likelihood within their ranges, and intervals come from its profile.

    With `cases`, a file or a DataFrame of counts or a line list, the model's priors and
    observations are left aside, and the default method is `"mle"`. A count is negative binomial,
    with the mean μ = `reporting` × size × the entries to the stage `observe` in its interval, and
    the variance μ + μ²/`dispersion`. `estimate` gives the bounds of each parameter to find. Time 0
    is the model's `start_date`, or else `lead` (default 0) before the first row, which may be
    estimated too. The keywords from `time_column` on say how to read the table.

    `fixed` sets parameters, and a `reporting` or `dispersion` that would otherwise be estimated.
    `seed` defaults to the model's, or else 0.
    """
    require_model(model)
    if method is not None and method not in _METHODS:
        raise InputError(f"method: {unknown('method', method, _METHODS)}")
    seed = (spec_of(model).run.seed or 0) if seed is None else checked("seed", Seed, seed)
    layout: dict[str, Any] = {
        "time_column": time_column,
        "count_column": count_column,
        "observed_column": observed_column,
        "day_first": day_first,
        "gaps": gaps,
        "where": where,
        "first": first,
        "last": last,
        "cumulative": cumulative,
        "dates": dates,
        "weeks": weeks,
        "header": header,
        "sheet": sheet,
        "separator": separator,
        "decimal": decimal,
        "encoding": encoding,
    }
    layout = {key: value for key, value in layout.items() if value is not None}
    lines: Sequence[str] = readings_of(model)
    if cases is None:
        _refuse_without_cases({"estimate": estimate, "observe": observe} | layout)
        problem = _from_the_model(model if fixed is None else with_fixed(model, fixed))
    else:
        with readings() as lines:
            problem = _from_a_table(model, cases, estimate, observe, fixed, layout)
    samples = method == "mcmc" or (method is None and cases is None)
    with progress.shown():
        found = (_by_sampling if samples else _by_profiles)(problem, np.random.default_rng(seed))
    for caveat in found.caveats:
        warn(caveat)
    return _result(problem, found, lines)


class _Found(NamedTuple):
    estimates: dict[str, Estimate]  # Of the unknowns, R0, and any shares.
    best: Point
    caveats: list[str]
    posterior: Posterior | None = None
    centre: str = ""  # What a posterior's estimates are.


def _refuse_without_cases(keywords: Mapping[str, object]) -> None:
    for key, value in keywords.items():
        if value is not None:
            place = "[priors]" if key == "estimate" else "the series' [observations.NAME]"
            raise InputError(
                f"{key}: this goes with a table of cases, and none is given. Give one, or say it "
                f"in the model file, under {place}."
            )


def _from_the_model(model: Model) -> Problem:
    problem = problem_of(model)
    if not priors_of(model):
        warn(
            f"{origin_of(model)}: no parameter has a prior, so none is estimated. Add [priors]. A "
            'model that was fitted by "mle" has none left: fit the file that it came from.'
        )
    return problem


def _from_a_table(
    model: Model, cases: Any, estimate: object, observe: Any, fixed: object, layout: dict[str, Any]
) -> Problem:
    if observe is None:
        raise InputError("observe (--observe): give the stage or end state that the table counts.")
    model, unknowns, given = read_unknowns(model, estimate, fixed)
    options = {key.name: layout.pop(key.name, None) for key in fields(TableOptions)}
    source = Path(cases) if isinstance(cases, str | os.PathLike) else cases
    table = read_cases(source, **layout, options=TableOptions(**options))
    observation = CaseTable(model, table, observe, "lead" in {*unknowns.parameters, *given})
    _check_enough(table, len(unknowns.priors))
    return Problem(Evidence(model, [observation], given), unknowns)


def _check_enough(cases: Cases, unknowns: int) -> None:
    if not np.nansum(cases.counts):
        raise InputError("cases: every count is 0, so there is nothing to fit. Check the table.")
    observed = np.count_nonzero(~np.isnan(cases.counts))
    if observed <= unknowns:
        raise InputError(
            f"cases: {unknowns} unknowns, with reporting and dispersion unless fixed, need more "
            f"counts than the {observed} given. Estimate fewer, or give more counts."
        )


def _by_profiles(problem: Problem, rng: np.random.Generator) -> _Found:
    space = SearchSpace(problem.evidence, problem.unknowns)
    likelihood = Likelihood(space)
    maxima = find_maxima(likelihood, rng)
    best, ends = find_intervals(likelihood, maxima)
    values = _values(space, best)
    values |= {name: space.figure(name, best.position) for name in ends if name not in values}
    estimates = {n: Estimate(values[n], low.value, high.value) for n, (low, high) in ends.items()}
    caveats = [*about_the_maximum(likelihood, best)]
    return _Found(estimates, best, [*caveats, *about_the_profiles(likelihood, best, ends, maxima)])


def _by_sampling(problem: Problem, rng: np.random.Generator) -> _Found:
    evidence, unknowns = problem
    if not unknowns.priors:
        remedy = "Estimate something" if evidence.table else "Add [priors]"
        raise InputError(f'method: "mcmc" has nothing to sample. {remedy}, or use "mle".')
    if len(unknowns.priors) > _MOST_UNKNOWNS:
        raise InputError(
            f'method: "mcmc" takes at most {_MOST_UNKNOWNS} unknowns, and there are '
            f"{len(unknowns.priors)}. Fix some."
        )
    posterior = mcmc.sample_posterior(problem, rng)
    space = SearchSpace(evidence, unknowns)
    likelihood = Likelihood(space)
    best = refine(likelihood, likelihood.at(space.position(posterior.likeliest)))
    estimates = {name: Estimate.of(each) for name, each in posterior.draws.items()}
    estimates[R0] = Estimate.of(at_each(problem, [R0], posterior.rows(len(posterior)))[:, 0])
    values, centre = {name: estimates[name].value for name in posterior.draws}, "medians"
    if evidence.table:
        values = _values(space, best) | {R0: space.figure(R0, best.position)}
        centre = "the likeliest values"
    elif not _fits_like_a_draw(problem, posterior, values):
        values = posterior.most_central
        centre = "the most central draw, since the medians together fit badly"
    estimates |= {name: estimates[name]._replace(value=value) for name, value in values.items()}
    caveats = [*about_the_posterior(problem, posterior), *about_the_maximum(likelihood, best)]
    return _Found(estimates, best, caveats, posterior, centre)


def _fits_like_a_draw(problem: Problem, posterior: Posterior, values: dict[str, float]) -> bool:
    try:
        found = problem.evidence.log_likelihood(problem.evidence.predict_at(values), values)
    except (InputError, ComputationError):
        return False
    return bool(found >= np.quantile(posterior.log_likelihoods, 0.01) - 1e-6)


def _values(space: SearchSpace, point: Point) -> dict[str, float]:
    return {**space.values(point.position), **point.noise}


def _result(problem: Problem, found: _Found, lines: Sequence[str]) -> Fit:
    evidence, unknowns = problem
    known = {name: Estimate(*[value] * 3) for name, value in evidence.fixed.items()}
    known |= found.estimates
    named = {name: known[name] for name in (*unknowns.parameters, *evidence.own)}
    values = {name: each.value for name, each in named.items()}
    return Fit(
        estimates=values,
        intervals={name: (each.low, each.high) for name, each in named.items()},
        r0=known[R0].value,
        r0_interval=(known[R0].low, known[R0].high),
        model=_fitted_model(evidence, values, found),
        log_likelihood=found.best.log_likelihood,
        aic=2 * (len(unknowns.priors) - found.best.log_likelihood),
        _problem=problem,
        _posterior=found.posterior,
        _centre=found.centre,
        _profiled_shares={name: known[name] for name in shares_of(evidence) if name in known},
        _readings=tuple(lines),
        _caveats=tuple(found.caveats),
    )


def _fitted_model(evidence: Evidence, values: dict[str, float], found: _Found) -> Model:
    """The model at the estimates, with a record of the fit in `[meta.fit]`."""
    keys: dict[str, Any] = {}
    with overheard(silently=True):  # Warnings were given on loading.
        if evidence.table:
            model = evidence.model.with_parameters(**evidence.parameters(values))
            keys, record = _of_a_table(evidence.table, values, evidence.lead(values))
        elif found.posterior:
            model = with_draws(evidence.model, found.posterior.draws, values)
            record = {"method": "mcmc", "doubts": found.caveats}
        else:
            model, record = (
                with_fixed(evidence.model, values),
                {"method": "mle", "doubts": found.caveats},
            )
        keys["meta"] = document_of(model).get("meta", {}) | {"fit": record}
        return with_keys(model, keys)


def _of_a_table(
    table: CaseTable, values: dict[str, float], lead: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's new keys, and the keywords of `fit` that give the same expected counts.

    A start date cannot hold part of a day, and rounding it would move the curve. So a lead of
    whole days becomes the start date, and any other stays a lead.
    """
    fixed, start = {name: values[name] for name in NOISE}, table.start_date(lead)
    record = {"observe": table.stage, "fixed": fixed if start else fixed | {"lead": lead}}
    return {"start_date": start} if start else {}, record
