"""`forecast`: the counts to come, over the draws and the noise of reporting."""

import datetime
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from epiroutes._base.errors import About, InputError, overheard, warn
from epiroutes._base.text import printable, quoted
from epiroutes._evaluation import Evaluator, Resources, takes_chance, takes_resources
from epiroutes._evaluation.draws import checked_count, uncertain
from epiroutes._inference.placing import with_table
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted, fit_record
from epiroutes._model.inner import draws_of, origin_of, priors_of, spec_of, system_of
from epiroutes._observations import Evidence, Series
from epiroutes._studies.engines import sharing
from epiroutes._studies.forecasting import horizons
from epiroutes._studies.forecasting.past import reproduction_so_far, warn_if_missed
from epiroutes._studies.forecasting.predicting import expected_ahead, fitted
from epiroutes._studies.forecasting.series import Clock, series_of, shortfall
from epiroutes._studies.forecasting.tables import Layout, tabulated
from epiroutes._tables import CaseSource

if TYPE_CHECKING:
    import pandas as pd


@takes_resources
def forecast(
    model: Model,
    cases: "CaseSource | None" = None,
    *,
    horizon: float | str = horizons.DEFAULT,
    draws: int = 1000,
    seed: int | None = None,
    chance: bool | None = None,
    scenario: str | None = None,
    target: str | None = None,
    location: str | None = None,
    reference_date: datetime.date | str | None = None,
    samples: bool = False,
    **resources: Unpack[Resources],
) -> "pd.DataFrame":
    """Forecast each series of counts, in the intervals that follow its last row.

    The forecast holds the uncertainty of the model's `[draws]` or `[priors]`, any drift to come,
    and the noise of reporting. Rows that a `backlog` leaves incomplete are filled in too.

    Args:
        model: A fitted model. With `cases`, one whose series of counts has no `file`, such as the
            examples `mpox-forecast`, `ebola-forecast` and `zika-forecast`.
        cases: A table of cases: a path, a DataFrame, or what `read` gives. The model is fitted to
            it first.
        horizon: How far past the last row, in the model's unit of time, or like `"4 weeks"`.
        draws: How many draws of what is uncertain.
        seed: Makes the result repeatable.
        chance: Whether to use runs of the exact simulator that agree with the data. By default,
            the model's `[run] chance`.
        scenario: The name of one of the model's `[scenarios]`, to forecast under it.
        target: What to call the series, such as a hub's `"wk inc mpox"`.
        location: A hub's code for the place. With it, the table has just a hub's columns.
        reference_date: The day from which the column `horizon` counts. By default, the last day
            of the data.
        samples: Whether to give 100 whole paths in place of quantiles.

    Returns:
        A table in the forecast hubs' form. `target` is the series, `horizon` counts its intervals,
        `target_end_date` is an interval's last day (or `t` is its end), `output_type_id` is the
        quantile or the path's number, and `value` is in people. `plot` draws it.

    Example:
        >>> import pandas as pd
        >>> weeks = pd.date_range("2024-01-01", periods=6, freq="7D")
        >>> cases = pd.DataFrame({"date": weeks, "cases": [8, 21, 35, 52, 47, 40]})  # Made up.
        >>> table = er.forecast(er.load("mpox-forecast"), cases, horizon="2 weeks", seed=1)
        >>> table["target_end_date"].astype(str).unique().tolist()
        ['2024-02-18', '2024-02-25']
    """
    evaluator, draws = Evaluator(model, seed=seed, **resources), checked_count(draws)
    changed = model if scenario is None else model.scenario(scenario)
    chance = takes_chance(changed, chance, scenarios=False)
    model = as_fitted(model) if cases is None else with_table(model, cases)
    past = series_of(model)
    if cases is not None and (lack := shortfall(model, past)):
        raise InputError(f"cases: {lack} Wait for more, or fit a model of your own.")
    length, clock = horizons.horizon_of(model, horizon, past), Clock(model, past)
    with overheard(silently=True):  # Any warnings about the series have been given.
        ahead = Evidence.of(model, length)
    layout = Layout.of(clock, past, ahead, target, location, reference_date, samples)
    if chance and scenario is not None:
        _check_scenario(model, scenario, max(float(each.edges[-1]) for each in past))
    if cases is not None:
        model = fitted(model, chance, evaluator.seed, resources)
    notes = _notes(model, ahead, chance)
    notes += [] if scenario is None else [f"Under the scenario {quoted(scenario)}."]
    if scenario is not None and not chance:
        model, scenario = model.scenario(scenario), None
    if not chance and (draws_of(model) or fit_record(model)):
        warn_if_missed(model, evaluator.seed)
    many = expected_ahead(model, ahead, draws, evaluator, chance=chance, scenario=scenario)
    table, facts = tabulated(model, many, clock, layout, evaluator.seed)
    facts |= {"notes": notes}
    if not chance and (cases is not None or (system_of(model).drift and draws_of(model))):
        facts["reproduction"] = reproduction_so_far(model, past, clock, evaluator.seed)
    table.attrs["forecast"] = _about(model, past, clock, layout, evaluator.seed) | facts
    return table


def _check_scenario(model: Model, name: str, last_data: float) -> None:
    """With chance, a scenario goes on from the model's own past."""
    if reason := sharing.other_past(model, model.scenario(name), last_data):
        raise InputError(
            f"scenario: {quoted(name)} cannot share a past that agrees with the data, since "
            f"{reason}. Use chance=False (--no-chance), which changes the past too."
        )
    if sharing.first_difference(model, model.scenario(name)) < last_data:
        warn(
            f"in {quoted(name)}, a change is dated before the last data. It takes effect from the "
            "last data, since the past must agree with them.",
            About.FORECAST,
        )


def _notes(model: Model, ahead: Evidence, chance: bool) -> list[str]:
    """Warn of what the forecast leaves out, and say it in short for the table and its picture."""
    for name, key in ahead.own.items():
        if name not in draws_of(model):
            raise InputError(
                f"{origin_of(model)}: observations.{printable(name)}: this is not known. Fit the "
                f"model, and forecast from the fitted one. Or give a {key}."
            )
    if priors_of(model) and not draws_of(model):
        warn(
            "the model has not been fitted, so this forecast comes from its priors and owes "
            "nothing to the counts. Fit it, and forecast from the fitted one.",
            About.FORECAST,
        )
        return ["The model has not been fitted: this comes from its priors."]
    if uncertain(model) or chance or system_of(model).drift:
        return []
    if fit_record(model):
        warn(
            'a fit by "mle" keeps no draws, so these bands have only the noise of reporting, and '
            'are too narrow. Fit by "mcmc" for bands that hold the uncertainty of the estimates.',
            About.FORECAST,
        )
    return ["The bands have only the noise of reporting."]


def _about(
    model: Model, past: list[Series], clock: Clock, layout: Layout, seed: int
) -> dict[str, Any]:
    def when(time: float) -> str | float | None:
        try:
            return clock.at(time) if np.isfinite(time) else None
        except OverflowError:
            return None

    periods, labels = system_of(model).periods, spec_of(model).report.labels
    return {
        "name": model.name,
        "time_unit": clock.unit,
        "seed": seed,
        "history": {layout.target or each.name: clock.history(each) for each in past},
        "interventions": [[each.name, when(each.start), when(each.end)] for each in periods],
    } | ({"labels": dict(labels)} if labels else {})
