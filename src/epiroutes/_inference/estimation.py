"""`fit`: from a model and its evidence to a `Fit`."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from epiroutes._base import progress
from epiroutes._base.errors import InputError, overheard, unknown, warn
from epiroutes._inference.curves import R0, Curves, shares_of
from epiroutes._inference.doubts import about_the_maximum, about_the_profiles
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.posterior import Estimate, Posterior
from epiroutes._inference.posterior_doubts import about_the_posterior
from epiroutes._inference.profiles import find_intervals
from epiroutes._inference.result import Fit
from epiroutes._inference.search import find_summits, polish
from epiroutes._inference.unknowns import NOISE, Unknowns, read_unknowns, with_fixed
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
    if cases is None:
        _refuse_without_cases({"estimate": estimate, "observe": observe} | layout)
        problem = _from_the_model(model if fixed is None else with_fixed(model, fixed))
    else:
        problem = _from_a_table(model, cases, estimate, observe, fixed, layout)
    samples = method == "mcmc" or (method is None and cases is None)
    with progress.shown():
        found = (_by_sampling if samples else _by_profiles)(problem, np.random.default_rng(seed))
    for doubt in found.doubts:
        warn(doubt)
    return _result(problem, found)


class _Problem(NamedTuple):
    evidence: Evidence
    unknowns: Unknowns
    readings: Sequence[str]


class _Found(NamedTuple):
    estimates: dict[str, Estimate]  # Of the unknowns, R0, and any shares.
    best: Point
    doubts: list[str]
    posterior: Posterior | None = None


def _refuse_without_cases(keywords: Mapping[str, object]) -> None:
    for key, value in keywords.items():
        if value is not None:
            place = "[priors]" if key == "estimate" else "the series' [observations.NAME]"
            raise InputError(
                f"{key}: this goes with a table of cases, and none is given. Give one, or say it "
                f"in the model file, under {place}."
            )


def _from_the_model(model: Model) -> _Problem:
    evidence = Evidence.of(model)
    if not evidence.observations:
        raise InputError(
            f"{origin_of(model)}: there is nothing to fit to. Add [observations] to the model, or "
            "give a table of cases."
        )
    if not priors_of(model):
        warn(
            f"{origin_of(model)}: no parameter has a prior, so none is estimated. Add [priors]. A "
            'model that was fitted by "mle" has none left: fit the file that it came from.'
        )
    noise = {name: NOISE[key] for name, key in evidence.own.items()}
    return _Problem(evidence, Unknowns(dict(priors_of(model)), noise), readings_of(model))


def _from_a_table(
    model: Model, cases: Any, estimate: object, observe: Any, fixed: object, layout: dict[str, Any]
) -> _Problem:
    if observe is None:
        raise InputError("observe (--observe): give the stage or end state that the table counts.")
    model, unknowns, given = read_unknowns(model, estimate, fixed)
    options = {key.name: layout.pop(key.name, None) for key in fields(TableOptions)}
    source = Path(cases) if isinstance(cases, str | os.PathLike) else cases
    with readings() as lines:
        table = read_cases(source, **layout, options=TableOptions(**options))
    observation = CaseTable(model, table, observe, "lead" in {*unknowns.curve, *given})
    _check_enough(table, len(unknowns.priors))
    return _Problem(Evidence(model, [observation], given), unknowns, lines)


def _check_enough(cases: Cases, unknowns: int) -> None:
    if not np.nansum(cases.counts):
        raise InputError("cases: every count is 0, so there is nothing to fit. Check the table.")
    observed = np.count_nonzero(~np.isnan(cases.counts))
    if observed <= unknowns:
        raise InputError(
            f"cases: {unknowns} unknowns, with reporting and dispersion unless fixed, need more "
            f"counts than the {observed} given. Estimate fewer, or give more counts."
        )


def _by_profiles(problem: _Problem, rng: np.random.Generator) -> _Found:
    curves = Curves(problem.evidence, problem.unknowns)
    likelihood = Likelihood(curves)
    summits = find_summits(likelihood, rng)
    best, ends = find_intervals(likelihood, summits)
    values = _values(curves, best)
    values |= {name: curves.figure(name, best.position) for name in ends if name not in values}
    estimates = {n: Estimate(values[n], low.value, high.value) for n, (low, high) in ends.items()}
    doubts = [*about_the_maximum(likelihood, best)]
    return _Found(estimates, best, [*doubts, *about_the_profiles(likelihood, best, ends, summits)])


def _by_sampling(problem: _Problem, rng: np.random.Generator) -> _Found:
    posterior = Posterior.of(problem.evidence, problem.unknowns, rng)
    curves = Curves(problem.evidence, problem.unknowns)
    likelihood = Likelihood(curves)
    best = polish(likelihood, likelihood.at(curves.position(posterior.likeliest)))
    estimates = {name: Estimate.of(each) for name, each in posterior.draws.items()}
    estimates[R0] = Estimate.of(posterior.r0)
    if problem.evidence.table:
        values = _values(curves, best) | {R0: curves.figure(R0, best.position)}
    else:
        values = posterior.instead_of_medians
    estimates |= {name: estimates[name]._replace(value=value) for name, value in values.items()}
    doubts = [*about_the_posterior(posterior), *about_the_maximum(likelihood, best)]
    return _Found(estimates, best, doubts, posterior)


def _values(curves: Curves, point: Point) -> dict[str, float]:
    return {**curves.values(point.position), **point.noise}


def _result(problem: _Problem, found: _Found) -> Fit:
    evidence, unknowns, lines = problem
    known = {name: Estimate(*[value] * 3) for name, value in evidence.fixed.items()}
    known |= found.estimates
    named = {name: known[name] for name in (*unknowns.curve, *evidence.own)}
    values = {name: each.value for name, each in named.items()}
    return Fit(
        estimates=values,
        intervals={name: (each.low, each.high) for name, each in named.items()},
        r0=known[R0].value,
        r0_interval=(known[R0].low, known[R0].high),
        model=_fitted_model(evidence, values, found),
        log_likelihood=found.best.log_likelihood,
        aic=2 * (len(unknowns.priors) - found.best.log_likelihood),
        _evidence=evidence,
        _sampled=found.posterior,
        _profiled_shares={name: known[name] for name in shares_of(evidence) if name in known},
        _readings=tuple(lines),
        _doubts=tuple(found.doubts),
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
            record = {"method": "mcmc", "doubts": found.doubts}
        else:
            model, record = (
                with_fixed(evidence.model, values),
                {"method": "mle", "doubts": found.doubts},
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
