"""The studies behind the report's ranges, scenarios and forecast, at a modest cost."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError, overheard, warn
from epiroutes._base.progress import task
from epiroutes._equations import solve
from epiroutes._equations.state import Equations
from epiroutes._evaluation.draws import fit_notes, over_draws, uncertain
from epiroutes._model import Model
from epiroutes._model.inner import draws_of, priors_of, spec_of, system_of
from epiroutes._report import measures
from epiroutes._results import Solution
from epiroutes._studies.comparing import compare
from epiroutes._studies.sensitivity import sensitivity
from epiroutes._studies.simulating import simulate
from epiroutes._studies.uncertainty import uncertainty

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epiroutes._inference import Panel

_DRAWS, _SOBOL_DRAWS = 256, 128
# A model with more variables gets a quarter of the draws, and no Sobol indices.
_MANY_VARIABLES = 500
_INTERVALS_AHEAD = 4
_FOUR_WEEKS = {"day": 28, "week": 4}


@dataclass(eq=False)
class Studies:
    drawn: dict[str, FloatArray] = field(default_factory=dict)  # The figures, by draw.
    uncertainty: "xr.Dataset | None" = None
    sensitivity: "xr.Dataset | None" = None
    comparison: "xr.Dataset | None" = None
    # Each scenario's totals: from the equations at the model's own values, or else by run.
    scenarios: dict[str, dict[str, Any]] = field(default_factory=dict)
    panels: "tuple[Panel, ...]" = ()
    last_data: float | None = None  # When the counts of a fitted model end.
    forecast: "pd.DataFrame | None" = None


def is_fitted(model: Model) -> bool:
    return bool(spec_of(model).observations and draws_of(model)) or "method" in fit_notes(model)


def run_studies(solution: Solution, runs: int, *, seed: int | None, workers: int | None) -> Studies:
    """With `runs`, the scenarios are simulated that many times, and not solved."""
    model, found = solution._model, Studies()
    shared: dict[str, Any] = {"seed": seed, "workers": workers}
    if spec_of(model).observations:
        _weigh_evidence(found, model, shared)
    if uncertain(model):
        with _optional("ranges from the inputs"):
            _draw_figures(found, solution, shared)
    if len(priors_of(model)) > 1 and not draws_of(model) and not _is_costly(model):
        with _optional("ranks of the inputs"):
            found.sensitivity = sensitivity(model, draws=_SOBOL_DRAWS, **shared)
    if spec_of(model).scenarios:
        with _optional("scenarios"):
            found.scenarios = _scenario_totals(model, runs, shared)
            if not runs:
                found.comparison = compare(model, draws=_draws(model), times=solution.t, **shared)
    return found


def _is_costly(model: Model) -> bool:
    """Judged by size and not by the clock, so that a seed gives the same report anywhere."""
    return Equations(system_of(model)).size > _MANY_VARIABLES


def _draws(model: Model) -> int:
    return _DRAWS // 4 if _is_costly(model) else _DRAWS


@contextmanager
def _optional(what: str) -> Iterator[None]:
    """One study that fails should not cost the whole report."""
    try:
        yield
    except (InputError, ComputationError) as error:
        warn(f"The report lacks the {what}: {error}")


def latest(model: Model, time: float | None) -> dict[str, float]:
    """R when the data end."""
    return {} if time is None else {"r_latest": float(solve(model, times=[time]).reproduction[0])}


def _measure(last_data: float | None, model: Model) -> dict[str, float]:
    return measures.of_one_epidemic(Analysis(model)) | latest(model, last_data)


def _draw_figures(found: Studies, solution: Solution, shared: dict[str, Any]) -> None:
    model, measure = solution._model, partial(_measure, found.last_data)
    found.uncertainty = uncertainty(model, draws=_draws(model), times=solution.t, **shared)
    with overheard(silently=True):  # The same draws would give the same warnings.
        found.drawn = over_draws(model, measure, draws=_draws(model), **shared)
    for name in spec_of(model).routes:
        found.drawn[f"prevented:{name}"] = found.uncertainty["prevented"].sel(route=name).to_numpy()


def _scenario_totals(model: Model, runs: int, shared: dict[str, Any]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    with task("Scenarios", len(spec_of(model).scenarios)) as advance:
        for name in spec_of(model).scenarios:
            changed = model.scenario(name)
            if runs:
                ensemble = simulate(changed, runs=runs, times=[math.inf], **shared)
                found[name] = measures.totals_of_runs(ensemble)
            else:
                found[name] = measures.totals(Analysis(changed))
            advance(1)
    return found


def _weigh_evidence(found: Studies, model: Model, shared: dict[str, Any]) -> None:
    from epiroutes._inference import panels
    from epiroutes._studies.forecasting import forecast

    with _optional("comparison with the data"):
        found.panels = panels(model, draws=_draws(model), seed=shared["seed"] or 0)
    counts = [panel.table.iloc[-1] for panel in found.panels if panel.kind == "counts"]
    if counts and is_fitted(model):
        found.last_data = max(float(last["end"]) for last in counts)
        longest = max(float(last["end"] - last["t"]) for last in counts)
        horizon = max(
            _FOUR_WEEKS.get(spec_of(model).time_unit or "", 0), _INTERVALS_AHEAD * longest
        )
        with _optional("forecast"):
            found.forecast = forecast(model, horizon=horizon, draws=_draws(model), **shared)
