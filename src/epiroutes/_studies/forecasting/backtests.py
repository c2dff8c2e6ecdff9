"""`backtest`: forecasts from earlier dates, scored against what followed."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import About, ComputationError, InputError, overheard, warn
from epiroutes._evaluation import (
    Evaluator,
    Notes,
    Resources,
    Study,
    digest,
    takes_chance,
    takes_resources,
)
from epiroutes._evaluation.study import FAILED
from epiroutes._inference.placing import with_counts, with_table
from epiroutes._inference.problem import problem_of
from epiroutes._model import Model
from epiroutes._model.fitted import fit_record
from epiroutes._model.inner import cases_in, document_of, origin_of, spec_of, system_of
from epiroutes._observations import Evidence, Series
from epiroutes._studies.forecasting import horizons, scores
from epiroutes._studies.forecasting.predicting import counts_by_row, expected_ahead, fitted
from epiroutes._studies.forecasting.series import Clock, Label, series_of, shortfall
from epiroutes._tables import CaseSource

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 400  # For each forecast.
_MOST_BY_DEFAULT = 40  # Origins.
_ROUNDING = 1e-9

Origins = int | Iterable[datetime.date | str | float] | None


@takes_resources
def backtest(
    model: Model,
    cases: "CaseSource | None" = None,
    *,
    horizon: float | str = horizons.DEFAULT,
    origins: Origins = None,
    seed: int | None = None,
    chance: bool | None = None,
    **resources: Unpack[Resources],
) -> "pd.DataFrame":
    """Show how far to trust a forecast: fit afresh at earlier dates, and score what followed.

    Each fit sees only the rows before its origin. The score is the weighted interval score, in
    cases, and lower is better. The baseline is "next week as last week", with a random walk of
    the past changes for its spread.

    Args:
        model: A model with `[priors]` and series of counts, or with `cases` one whose series has
            no `file`, such as the example `mpox-forecast`. Any draws that it has are left aside.
        cases: A table of cases: a path, a DataFrame, or what `read` gives.
        horizon: How far past each origin, in the model's unit of time, or like `"4 weeks"`.
        origins: A list of dates or times on which forecasts start, or how many to spread over
            the data. By default there is one every half horizon, once the data are enough.
        seed: Makes the result repeatable.
        chance: Whether to fit and forecast by the exact simulator. By default, the model's
            `[run] chance`.

    Returns:
        A row for each `series`, `origin` and `horizon` (the step ahead) that was observed. In
        people, it has `observed`, the forecast's `median` and its 95% band from `low` to `high`,
        `score` and `baseline_score`. `in_50` and `in_95` say whether those bands held the count.
        `plot` draws it.

    Example:
        >>> import pandas as pd
        >>> weeks = pd.date_range("2024-01-01", periods=6, freq="7D")
        >>> cases = pd.DataFrame({"date": weeks, "cases": [8, 21, 35, 52, 47, 40]})  # Made up.
        >>> table = er.backtest(er.load("mpox-forecast"), cases, origins=["2024-01-29"], seed=1)
        >>> table["observed"].tolist()
        [47.0, 40.0]
    """
    evaluator = Evaluator(model, seed=seed, **resources)
    chance = takes_chance(model, chance, scenarios=False)
    if (record := fit_record(model)) and (record.method == "mle" or record.to_a_table):
        raise InputError(
            f"{origin_of(model)}: this model's values were fitted to all the data, and it has no "
            "priors from which to fit them afresh. Give a model with [priors] and [observations]."
        )
    model = model if cases is None else with_table(model, cases)
    series = series_of(model)
    length, clock = horizons.horizon_of(model, horizon, series), Clock(model, series)
    with overheard(silently=True):  # Any warnings about the series have been given.
        ahead, unknowns = Evidence.of(model, length).observations, problem_of(model).unknowns
    if not (unknowns.parameters or system_of(model).drift):
        raise InputError(
            f"{origin_of(model)}: no parameter has a prior, so there is nothing to fit at each "
            "origin. Add [priors] or a [drift]."
        )
    incomplete = [each.incomplete for each in ahead if isinstance(each, Series)]
    targets = [_Targets.of(*pair) for pair in zip(series, incomplete, strict=True)]
    times = _origins(model, targets, clock, length, origins)
    study = _Backtest(model, targets, clock, times, length, chance, evaluator.seed)
    table = study.table(evaluator.run(study)["quantiles"])
    table.attrs["backtest"] = {
        "name": model.name,
        "time_unit": clock.unit,
        "seed": evaluator.seed,
        "history": {each.name: clock.history(each) for each in series},
    }
    return table


@dataclass(frozen=True, eq=False)
class _Targets:
    """A series, with the counts that a forecast can be scored on: those exact and complete."""

    series: Series
    observed: FloatArray

    @classmethod
    def of(cls, series: Series, incomplete: int) -> "_Targets":
        observed = np.where(series.cases.is_range, np.nan, series.rows)
        observed[len(observed) - incomplete :] = np.nan
        return cls(series, observed)

    def known(self, origin: float) -> int:
        """How many rows end by the origin."""
        return int(self.series.edges[1:].searchsorted(origin + _ROUNDING))

    def coming(self, origin: float, horizon: float) -> IntArray:
        """The rows that follow those and start within the horizon. None if no count is known."""
        known = self.known(origin)
        last = self.series.edges[:-1].searchsorted(origin + horizon - _ROUNDING)
        return np.arange(known, last if np.isfinite(self.observed[:known]).any() else 0)

    def baseline(self, origin: float, rows: IntArray) -> FloatArray:
        """[row, level]. Counts are taken per unit of time, since rows may differ in length."""
        lengths = np.diff(np.maximum(self.series.edges, 0))
        lengths = np.maximum(lengths, _ROUNDING) / lengths[rows[0]]
        past = (self.observed / lengths)[: self.known(origin)]
        return np.asarray(lengths[rows, None] * scores.baseline(past[np.isfinite(past)], len(rows)))


def _origins(
    model: Model, targets: list[_Targets], clock: Clock, horizon: float, given: Origins
) -> list[float]:
    """In the model's time. Each is the start of a row of the series whose rows are longest."""
    series = [each.series for each in targets]
    main = max(targets, key=lambda each: horizons.row_length(each.series))
    last = np.flatnonzero(np.isfinite(main.observed)).max(initial=0)
    starts: list[float] = main.series.edges[1 : last + 1].tolist()
    if isinstance(given, str | datetime.date):
        given = [given]
    if isinstance(given, Iterable):
        times = sorted({_origin(clock.checked("origins", each), starts, clock) for each in given})
        if times and (lack := shortfall(model, series, times[0] + _ROUNDING)):
            raise InputError(f"origins: before {clock.at(times[0])}, {lack} Give a later origin.")
        if times:
            return times
    if given is not None and not (isinstance(given, int | np.integer) and given > 0):
        raise InputError("origins: give a list of dates or times, or how many, or leave it out.")
    first = next((t for t in starts if not shortfall(model, series, t + _ROUNDING)), None)
    if first is None:
        lack = shortfall(model, series, max(starts, default=0) + _ROUNDING)
        raise InputError(f"a backtest keeps the last row to score, and before it {lack}")
    starts = starts[starts.index(first) :]
    if given is not None:
        end = float(main.series.edges[last + 1]) + _ROUNDING
        with_whole_horizon = sum(start + horizon <= end for start in starts)
        starts = starts[: max(with_whole_horizon, given)]
        places = np.linspace(0, len(starts) - 1, min(given, len(starts))).round().astype(int)
        return [starts[place] for place in places]
    apart = max(1, round(horizon / 2 / horizons.row_length(main.series)))
    return starts[:: apart * -(-len(starts) // (apart * _MOST_BY_DEFAULT))]


def _origin(label: Label, starts: list[float], clock: Clock) -> float:
    """The start of the row in which a date or a time falls."""
    labels: list[Any] = [clock.at(time) for time in starts]
    earlier = [time for time, own in zip(starts, labels, strict=True) if own <= label]
    if not earlier or label > labels[-1]:
        span = f"from {labels[0]} to {labels[-1]}" if labels else "in a longer table"
        raise InputError(f"origins: {label} leaves no rows on one side. Give origins {span}.")
    return earlier[-1]


@dataclass(frozen=True, eq=False)
class _Backtest(Study):
    kind = "backtest"
    doing = "Backtesting"

    targets: list[_Targets]
    clock: Clock
    origins: list[float]
    horizon: float
    chance: bool
    seed: int

    @property
    def points(self) -> int:
        return len(self.origins)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        steps = (len(each.coming(t, self.horizon)) for each in self.targets for t in self.origins)
        return {"quantiles": (len(self.targets), max(steps), len(scores.LEVELS))}

    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        origin, quantiles = self.origins[point], self.blank(1)["quantiles"][0]
        # An origin's forecast does not depend on which others were asked for.
        rng = np.random.default_rng([self.seed, sum(each.known(origin) for each in self.targets)])
        seed, names = int(rng.integers(2**31)), [each.series.name for each in self.targets]
        lengths = {
            name: np.diff(each.series.edges)[rows]
            for name, each in zip(names, self.targets, strict=True)
            if len(rows := each.coming(origin, self.horizon))
        }
        model = fitted(self._model_before(origin), self.chance, seed, {"workers": 1})
        with overheard(silently=True):
            ahead = Evidence.of(model, lengths)
        evaluator = Evaluator(model, seed=seed, workers=1)
        for each in expected_ahead(model, ahead, _DRAWS, evaluator, chance=self.chance):
            steps = len(lengths[each.of.name])  # Any rows that were filled in come first.
            found = [scores.quantiles_of(counts) for counts in counts_by_row(each, rng)]
            quantiles[names.index(each.of.name), :steps] = found[-steps:]
        return {"quantiles": quantiles}

    def _model_before(self, origin: float) -> Model:
        """With only the rows and the surveys that end by the origin."""
        counts = {
            each.series.name: replace(
                cases_in(self.model, each.series.name).head(rows), lengths=None
            )
            for each in self.targets
            if (rows := each.known(origin))
        }
        with overheard(silently=True):
            observations = Evidence.of(self.model).observations
        kept = [
            each.name
            for each in observations
            if each.name in counts or each.times(self.model).max(initial=0) <= origin + _ROUNDING
        ]
        written = document_of(self.model)["observations"]
        return with_counts(self.model, {name: written[name] for name in kept}, counts)

    def describe(self, point: int) -> str:
        return f"the origin {self.clock.at(self.origins[point])}"

    def identity(self) -> dict[str, Any]:
        with overheard(silently=True):
            evidence = Evidence.of(self.model)
        return {
            "seed": self.seed,
            "observations": digest(*evidence.identity),
            "priors": digest([[k, v.model_dump()] for k, v in spec_of(self.model).priors.items()]),
            "origins": self.origins,
            "horizon": self.horizon,
            "chance": self.chance,
        }

    def warn(self, failures: Notes, doubts: Notes) -> None:
        for notes, what in ((failures, "failed, and are left out"), (doubts, "gave a warning")):
            if notes.count:
                point, reason = notes.first[0]
                warn(
                    f"{notes.count:,} of {self.points:,} forecasts {what}. At "
                    f"{self.describe(point)}: {reason.removeprefix(FAILED)}",
                    About.FORECAST,
                )

    def table(self, quantiles: FloatArray) -> "pd.DataFrame":
        """From [origin, series, step, level]."""
        import pandas as pd

        tables = [
            pd.DataFrame(self._scored(each, origin, rows, found[place, : len(rows)]))
            for place, each in enumerate(self.targets)
            for origin, found in zip(self.origins, quantiles, strict=True)
            if len(rows := each.coming(origin, self.horizon))
        ]
        table = pd.concat(tables).dropna(subset="score").reset_index(drop=True)
        if table.empty:
            raise ComputationError("no forecast could be made and scored. See the warning.")
        return table

    def _scored(
        self, targets: _Targets, origin: float, rows: IntArray, quantiles: FloatArray
    ) -> dict[str, Any]:
        clock, observed = self.clock, targets.observed[rows]
        ends = targets.series.edges[rows + 1].tolist()
        return {
            "series": targets.series.name,
            "origin": clock.column_of([clock.at(origin)] * len(rows)),
            "horizon": np.arange(1, len(rows) + 1),
            clock.column: clock.column_of([clock.ending(end) for end in ends]),
            "observed": observed,
            "median": scores.at_level(quantiles, 0.5),
            "low": scores.at_level(quantiles, 0.025),
            "high": scores.at_level(quantiles, 0.975),
            "score": scores.interval_score(quantiles, observed),
            "baseline_score": scores.interval_score(targets.baseline(origin, rows), observed),
            "in_50": scores.holds(quantiles, 0.25, 0.75, observed),
            "in_95": scores.holds(quantiles, 0.025, 0.975, observed),
        }
