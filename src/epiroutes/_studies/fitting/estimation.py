"""`fit`: from a model and a table of cases to a `Fit`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from epiroutes._base.errors import InputError, InputWarning, unknown, warn
from epiroutes._model.document import plain
from epiroutes._model.model import Model, require_model
from epiroutes._schema import checked
from epiroutes._schema.values import Seed
from epiroutes._studies.fitting import noise
from epiroutes._studies.fitting.curves import Curves
from epiroutes._studies.fitting.doubts import doubts
from epiroutes._studies.fitting.likelihood import Likelihood, Point
from epiroutes._studies.fitting.observations import align
from epiroutes._studies.fitting.posterior import Posterior, require_bayes, sample
from epiroutes._studies.fitting.profiles import R0, Intervals, find_intervals
from epiroutes._studies.fitting.result import Fit
from epiroutes._studies.fitting.search import find_summits
from epiroutes._studies.fitting.unknowns import read_unknowns
from epiroutes._tables import TableOptions, read_cases

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("mle", "mcmc")


def fit(
    model: Model,
    cases: "str | os.PathLike[str] | pd.DataFrame",
    *,
    estimate: Mapping[str, tuple[float, float]],
    observe: str,
    fixed: Mapping[str, float | str] | None = None,
    method: Literal["mle", "mcmc"] = "mle",
    seed: int | None = None,
    time_column: str | None = None,
    count_column: str | None = None,
    observed_column: str | None = None,
    day_first: bool | None = None,
    gaps: Literal["unobserved", "zero"] = "unobserved",
    header: bool | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit the equations to counts of cases, or to a line list, in a file or a DataFrame.

    A count is negative binomial, with the mean μ = `reporting` × size × the entries to the stage
    `observe` in its interval, and the variance μ + μ²/`dispersion`. Time 0 is the model's
    `start_date`, or else `lead` (default 0) before the first row.

    `estimate` gives the bounds of each parameter to find, and may include `lead`. `reporting` and
    `dispersion` are estimated unless `fixed`, which also takes `lead` and the model's parameters.
    The estimates maximise the likelihood. Intervals come from its profile, or with
    `method="mcmc"` from the posterior. `seed` defaults to the model's, or else 0.
    """
    require_model(model)
    if method not in _METHODS:
        raise InputError(f"method: {unknown('method', method, _METHODS)}")
    seed = (model._spec.run.seed or 0) if seed is None else checked("seed", Seed, seed)
    model, unknowns = read_unknowns(model, estimate, fixed)
    table = read_cases(
        Path(cases) if isinstance(cases, str | os.PathLike) else cases,
        time_column=time_column,
        count_column=count_column,
        observed_column=observed_column,
        day_first=day_first,
        gaps=gaps,
        options=TableOptions(header, sheet, separator, decimal, encoding),
    )
    curves = Curves(model, align(model, table, observe, unknowns), unknowns)
    if method == "mcmc":
        require_bayes(curves)

    rng, likelihood = np.random.default_rng(seed), Likelihood(curves)
    summits = find_summits(likelihood, rng)
    best, profiles = find_intervals(likelihood, summits)
    for doubt in doubts(likelihood, best, profiles, summits):
        warn(doubt)
    posterior = sample(curves, best, profiles, rng) if method == "mcmc" else None
    return _result(curves, best, profiles, posterior)


def _result(curves: Curves, best: Point, profiles: Intervals, posterior: Posterior | None) -> Fit:
    estimates = curves.estimates(best.position, best.reporting, best.dispersion)
    expected = best.reporting * curves.entries(best.position)
    if posterior:
        found, band = posterior.intervals, posterior.band
    else:
        found = {name: (low.value, high.value) for name, (low, high) in profiles.items()}
        band = noise.band(expected, best.dispersion)
    return Fit(
        estimates=estimates,
        intervals={name: found.get(name, (value, value)) for name, value in estimates.items()},
        r0=curves.r0(best.position),
        r0_interval=found[R0],
        model=_fitted_model(curves, best),
        log_likelihood=best.log_likelihood,
        aic=2 * (len(curves.unknowns.ranges) - best.log_likelihood),
        posterior=posterior.draws if posterior else None,
        _observations=curves.observations,
        _lead=curves.lead(best.position),
        _expected=expected,
        _band=band,
    )


def _fitted_model(curves: Curves, best: Point) -> Model:
    """The model at the estimates, with all else that gives the expected counts in `[meta.fit]`.

    A start date cannot hold part of a day, and rounding it would move the curve. So a lead of
    whole days becomes the start date, and any other stays a lead.
    """
    model, lead = curves.model(best.position), curves.lead(best.position)
    document = plain(model._document)
    record = {"reporting": best.reporting, "dispersion": best.dispersion}
    if start := curves.observations.start_date(lead):
        document["start_date"] = start
    else:
        record["lead"] = lead
    document.setdefault("meta", {})["fit"] = {"observe": curves.observations.stage, "fixed": record}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # They were given on loading.
        return Model(document, model._origin, model._sources, None)
