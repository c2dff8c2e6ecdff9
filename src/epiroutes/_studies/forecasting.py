"""`forecast`: the counts to come, as quantiles over the draws and the noise of reporting."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError, warn
from epiroutes._base.text import printable
from epiroutes._evaluation import Evaluator, digest
from epiroutes._evaluation.draws import DrawnStudy, draw
from epiroutes._inference.predictions import quantiles
from epiroutes._model import Model
from epiroutes._model.inner import document_of, draws_of, origin_of, priors_of, spec_of, system_of
from epiroutes._observations import Series
from epiroutes._observations.evidence import Evidence, Expected
from epiroutes._schema import checked
from epiroutes._schema.values import Positive

if TYPE_CHECKING:
    import pandas as pd

LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)  # The forecast hubs'.
_COUNTS = 40_000  # Drawn for each interval.


def forecast(
    model: Model,
    *,
    horizon: float = 28,
    draws: int = 1000,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> "pd.DataFrame":
    """Quantiles of each series of counts, for `horizon` units of time after its last row.

    They hold the uncertainty of the model's `[draws]` or `[priors]`, and the noise of reporting.
    The columns are the forecast hubs': `target` is the series, `horizon` counts its intervals from
    1, `target_end_date` is an interval's last day (or `t` is its end), and `output_type_id` is the
    quantile of which `value` is the count.
    """
    evaluator = Evaluator(model, seed=seed, workers=workers, client=client, checkpoint=checkpoint)
    ahead = Evidence.of(model, checked("horizon", Positive, horizon))
    _check(model, ahead)
    study = _Forecast(model, draw(model, draws, evaluator.seed), ahead)
    predictions = evaluator.run(study)["prediction"]
    valid = ~np.isnan(predictions).any(axis=1)
    if not valid.any():
        raise ComputationError("no draw is a model that can be solved, so there is no forecast.")
    noise = dict(zip(study.draws.names, study.draws.values[valid].T[..., None], strict=True))
    many = list(ahead.expected(predictions[valid], noise))
    return _table(model, many, evaluator.seed)


@dataclass(frozen=True, eq=False)
class _Forecast(DrawnStudy):
    kind = "forecast"
    doing = "Forecasting"

    ahead: Evidence

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"prediction": (self.ahead.size,)}

    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        return {"prediction": self.ahead.predict_at(self.values_at(point))}

    def settings(self) -> dict[str, Any]:
        keys = {"groups", "observe", "reporting", "dispersion", "delay"}
        written = document_of(self.model)["observations"]
        found = []
        for each in self.ahead.observations:
            given = {key: value for key, value in written[each.name].items() if key in keys}
            found.append(digest(each.name, given, *each.spans(self.model, 0)))
        return {"observations": found}


def _check(model: Model, ahead: Evidence) -> None:
    if not ahead.observations:
        raise InputError(
            f"{origin_of(model)}: there is no series to forecast. Add an [observations.NAME] with "
            'kind = "counts", and fit the model.'
        )
    for name, key in ahead.own.items():
        if name not in draws_of(model):
            raise InputError(
                f"{origin_of(model)}: observations.{printable(name)}: this is not known. Fit the "
                f"model, and forecast from the fitted one. Or give a {key}."
            )
    if priors_of(model) and not draws_of(model):
        warn(
            "the model has not been fitted, so this forecast comes from its priors and owes "
            "nothing to the counts. Fit it, and forecast from the fitted one."
        )


def _table(model: Model, many: list[Expected], seed: int) -> "pd.DataFrame":
    import pandas as pd

    past = [Series(each.of.name, model) for each in many]
    dated = any(series.cases.origin for series in past)
    rng, tables, totals, history = np.random.default_rng(seed), [], {}, {}
    for each, series in zip(many, past, strict=True):
        values, total = quantiles(each, LEVELS, _COUNTS, rng)
        ends = _ends(model, each.of.spans(model, 0)[1], dated)
        columns = {
            "target": series.name,
            "horizon": np.arange(1, len(ends) + 1).repeat(len(LEVELS)),
            "target_end_date" if dated else "t": np.array(ends, "M8[s]" if dated else float).repeat(
                len(LEVELS)
            ),
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(ends)),
            "value": values.T.ravel(),
        }
        tables.append(pd.DataFrame(columns))
        totals[series.name] = np.quantile(
            total, [0.025, 0.5, 0.975], method="inverted_cdf"
        ).tolist()
        history[series.name] = {
            "ends": _ends(model, series.edges[1:], dated),
            "observed": [None if np.isnan(count) else count for count in series.rows.tolist()],
        }
    table = pd.concat(tables, ignore_index=True)
    table.attrs["forecast"] = {
        "name": model.name,
        "time_unit": spec_of(model).time_unit,
        "seed": seed,
        "history": history,
        "totals": totals,
        "interventions": [
            [period.name, *(_when(model, t, dated) for t in (period.start, period.end))]
            for period in system_of(model).periods
        ],
    }
    return table


def _ends(model: Model, times: FloatArray, dated: bool) -> list[Any]:
    """An interval's last day is the one on which its last moment falls."""
    return [_when(model, time - 1e-6 * dated, dated) for time in times.tolist()]


def _when(model: Model, time: float | None, dated: bool) -> str | float | None:
    calendar = spec_of(model).calendar
    if time is None or not np.isfinite(time):
        return None
    try:
        return calendar.date(time).isoformat() if dated and calendar else time
    except OverflowError:
        return None
