"""The public `fit` and `log_likelihood`: their keywords, and the choice of method and engine."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from epiroutes._base.errors import About, InputError, unknown, warn
from epiroutes._base.text import printable
from epiroutes._evaluation import Resources, takes_resources
from epiroutes._evaluation.chance import takes_chance
from epiroutes._inference import filtering
from epiroutes._inference.estimation import fit_problem
from epiroutes._inference.one_table import problem_of_a_table
from epiroutes._inference.placing import with_table
from epiroutes._inference.problem import Problem, problem_of
from epiroutes._inference.result import Fit
from epiroutes._inference.solving import predict
from epiroutes._inference.unknowns import with_fixed
from epiroutes._model.evidence import without_table
from epiroutes._model.inner import draws_of, origin_of, readings_of, spec_of, system_of
from epiroutes._model.model import Model, require_model
from epiroutes._schema import checked
from epiroutes._schema.values import Seed
from epiroutes._tables import Counts, read, readings
from epiroutes._tables.options import OPTIONS

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("mle", "mcmc")


@takes_resources
def fit(
    model: Model,
    cases: "str | os.PathLike[str] | pd.DataFrame | Counts | None" = None,
    *,
    estimate: Mapping[str, tuple[float, float]] | None = None,
    observe: str | None = None,
    fixed: Mapping[str, float | str] | None = None,
    method: Literal["mle", "mcmc"] | None = None,
    seed: int | None = None,
    chance: bool | None = None,
    particles: int | None = None,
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
    **resources: Unpack[Resources],
) -> Fit:
    """Estimate a model's unknowns from its `[observations]`, or from one table of cases.

    Without `cases`, the unknowns are the parameters that have `[priors]`, and any `reporting` or
    `dispersion` that a series leaves out. With `cases`, the model's priors and observations are
    left aside, and the unknowns are those in `estimate`, with `reporting` and `dispersion`. But a
    model whose series has no `file`, such as `mpox-forecast`, takes `cases` as that series' table.

    For the options of `read` that are not listed here, give its result as `cases`. Only a fit with
    chance uses `workers`, `client` and `checkpoint`.

    Args:
        model: The model.
        cases: A file or a DataFrame of counts or a line list, or what `read` gave.
        estimate: With `cases`, the lower and upper bound of each unknown: a parameter, the path of
            a number, `reporting`, `dispersion`, or `lead`, the time from 0 to the first row.
        observe: With `cases`, the stage or end state whose entries were counted.
        fixed: Values for any of the unknowns, which are then not estimated.
        method: `"mcmc"` samples the posterior. `"mle"` maximises the likelihood, and takes
            intervals from its profiles. The default is `"mle"` with `cases`, and else `"mcmc"`.
        seed: By default the model's `run.seed`, or 0.
        chance: Whether to fit the exact simulator, as small outbreaks need, and not the equations.
            It always samples. By default, yes if the model has `[run] chance` or tracing.
        particles: With chance, the runs in each filter. By default they are chosen for you.
        time_column, count_column, observed_column, day_first, gaps, where: As in `read`.
        first, last, cumulative, dates, weeks: As in `read`.
        header, sheet, separator, decimal, encoding: As in `read`.

    Returns:
        The estimates with their 95% intervals, and the fitted model.

    Example:
        >>> import pandas as pd
        >>> model = er.Model.from_dict({
        ...     "format": 1,
        ...     "parameters": {"beta": 0.5},
        ...     "population": {"size": 10_000, "initial_cases": 10},
        ...     "stages": [{"name": "ill", "mean": 4}],
        ...     "routes": {"contact": {"kind": "mass-action", "rates": {"ill": "beta"}}},
        ... })
        >>> cases = pd.DataFrame({"t": range(0, 56, 7), "cases": [7, 71, 180, 310, 185, 36, 17, 1]})
        >>> found = er.fit(model, cases, observe="ill", estimate={"beta": (0.1, 2)})
        >>> round(found.r0)
        2
    """
    layout = {key: value for key, value in locals().items() if key in OPTIONS and value is not None}
    require_model(model)
    for key in resources.keys() - Resources.__annotations__.keys():
        if key in OPTIONS:
            raise InputError(f"{key}: give epiroutes.read(cases, {key}=…) as the cases.")
        raise TypeError(f"fit() got an unexpected keyword argument {key!r}")
    if method is not None and method not in _METHODS:
        raise InputError(f"method: {unknown('method', method, _METHODS)}")
    # A fit runs no scenario, so their tracing only sets the default.
    chance = takes_chance(model, chance, scenarios=chance is None and method != "mle")
    if chance and method == "mle":
        remedy = "" if system_of(model).traces else ", or give chance=False (--no-chance)"
        raise InputError(
            'method: "mle" needs an exact likelihood, and with chance that is only estimated. '
            f"Leave the method out{remedy}."
        )
    _refuse_without_chance(chance, particles=particles, checkpoint=resources.get("checkpoint"))
    with readings() as lines:
        if cases is None:
            _refuse_without_cases({"estimate": estimate, "observe": observe} | layout)
            problem = _of_the_model(model if fixed is None else with_fixed(model, fixed))
        elif without_table(spec_of(model)) and estimate is None and observe is None:
            placed = with_table(model, read(cases, **layout) if layout else cases)
            problem = _of_the_model(placed if fixed is None else with_fixed(placed, fixed))
        else:
            problem = problem_of_a_table(model, read(cases, **layout), observe, estimate, fixed)
    has_drift = system_of(model).drift is not None
    if has_drift and method == "mle":
        raise InputError('method: "mle" cannot estimate the path of a [drift]. Use "mcmc".')
    method = method or ("mle" if problem.table and not (chance or has_drift) else "mcmc")
    seed = _seed(model, seed)
    result = fit_problem(
        problem, method=method, chance=chance, seed=seed, particles=particles, **resources
    )
    for caveat in result._caveats:
        warn(caveat)
    return replace(result, _readings=tuple(dict.fromkeys(lines or readings_of(model))))


def log_likelihood(
    model: Model,
    *,
    chance: bool | None = None,
    particles: int | None = None,
    seed: int | None = None,
) -> float:
    """The log-likelihood of a model's `[observations]`, at its own values.

    Args:
        model: The model. Each series needs its `reporting` and `dispersion`, or draws of them from
            a fit, whose medians are taken.
        chance: Whether to estimate it by a particle filter on the exact simulator, and not take it
            from the equations. By default, yes if the model has `[run] chance` or tracing.
        particles: With chance, the runs in the filter. By default they are chosen for you.
        seed: With chance, makes the result repeatable.

    Returns:
        The natural logarithm of the probability of the observations.

    Example:
        >>> survey = {"kind": "serosurvey", "time": 400, "positive": 45, "tested": 100}
        >>> keys = er.load("zika").to_dict() | {"observations": {"survey": survey}}
        >>> er.log_likelihood(er.Model.from_dict(keys)) < 0
        True
    """
    require_model(model)
    chance = takes_chance(model, chance, scenarios=False)
    _refuse_without_chance(chance, particles=particles)
    evidence, draws = problem_of(model).evidence, draws_of(model)
    for name, key in evidence.own.items():
        if name not in draws:
            raise InputError(
                f"{origin_of(model)}: observations.{printable(name)}: this is not known. Give a "
                f"{key}, or fit the model and use the fitted one."
            )
    if chance:
        return filtering.log_likelihood(model, particles=particles, seed=seed)
    noise = {name: float(np.median(draws[name])) for name in evidence.own}
    return float(evidence.log_likelihood(predict(evidence, model), noise))


def _seed(model: Model, seed: int | None) -> int:
    return (spec_of(model).run.seed or 0) if seed is None else int(checked("seed", Seed, seed))


def _refuse_without_chance(chance: bool, **keywords: object) -> None:
    for key, value in keywords.items():
        if value is not None and not chance:
            raise InputError(f"{key}: this goes with chance=True (--chance). Leave it out.")


def _refuse_without_cases(keywords: Mapping[str, Any]) -> None:
    for key, value in keywords.items():
        if value is not None:
            place = "[priors]" if key == "estimate" else "the series' [observations.NAME]"
            raise InputError(
                f"{key}: this goes with a table of cases, and none is given. Give one, or say it "
                f"in the model file, under {place}."
            )


def _of_the_model(model: Model) -> Problem:
    problem = problem_of(model)
    if not problem.unknowns.parameters and system_of(model).drift is None:
        warn(
            f"{origin_of(model)}: no parameter has a prior, so none is estimated. Add [priors]. A "
            'model that was fitted by "mle" has none left: fit the file that it came from.',
            About.MODEL,
        )
    return problem
