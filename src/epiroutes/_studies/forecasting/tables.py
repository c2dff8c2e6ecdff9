"""A forecast as a table in the hubs' form, and its totals for a reader."""

import datetime
from bisect import bisect_left
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, InputError, warn
from epiroutes._model import Model
from epiroutes._observations import Evidence, Expected, Series
from epiroutes._results.intervals import Interval
from epiroutes._studies.forecasting.horizons import one_week
from epiroutes._studies.forecasting.predicting import counts_by_row
from epiroutes._studies.forecasting.scores import LEVELS, quantiles_of
from epiroutes._studies.forecasting.series import Clock

if TYPE_CHECKING:
    import pandas as pd

_SAMPLES = 100  # What FluSight asks for.


class Layout(NamedTuple):
    """What the user asked of the table."""

    target: str | None
    location: str | None
    reference_date: str | None
    samples: bool
    first_horizons: list[int]  # Of each series' first row.

    @classmethod
    def of(
        cls,
        clock: Clock,
        past: list[Series],
        ahead: Evidence,
        target: str | None,
        location: str | None,
        reference_date: datetime.date | str | None,
        samples: bool,
    ) -> "Layout":
        for keyword, text in {"target": target, "location": location}.items():
            if not (text is None or (isinstance(text, str) and text.strip())):
                raise InputError(f'{keyword}: give text in quotes, such as "06", or leave it out.')
        if not isinstance(samples, bool | np.bool_):
            raise InputError(f"samples: give True, for {_SAMPLES} paths, or False.")
        if target is not None and len(past) > 1:
            raise InputError(
                f"target: this names one series, and the model has {len(past)}. Leave it out, and "
                "give each series the hub's name in the model file."
            )
        coming = [each for each in ahead.observations if isinstance(each, Series)]
        if location is None and reference_date is None:
            return cls(target, None, None, samples, [1 - each.incomplete for each in coming])
        if not clock.is_dated:
            keyword = "reference_date" if location is None else "location"
            raise InputError(f"{keyword}: a hub's table has dates. Give counts that have them.")
        latest = clock.ending(max(float(each.edges[-1]) for each in past))
        day = str(clock.checked("reference_date", reference_date or latest))
        firsts = [_first_horizon(clock, *pair, day) for pair in zip(past, coming, strict=True)]
        return cls(target, location, day, samples, firsts)


def _first_horizon(clock: Clock, past: Series, coming: Series, reference_date: str) -> int:
    """The interval that holds the reference date is horizon 0."""
    complete = len(past.rows) - coming.incomplete
    edges = [*past.edges[1 : complete + 1].tolist(), *coming.edges[1:].tolist()]
    days = [str(clock.ending(edge)) for edge in edges]
    if not days[0] <= reference_date <= days[-1]:
        raise InputError(
            f"reference_date: {reference_date} is not within the data or the forecast, whose "
            f"intervals end from {days[0]} to {days[-1]}. Give another, or a longer horizon."
        )
    if days[place := bisect_left(days, reference_date)] != reference_date:
        warn(
            f"reference_date: {reference_date} is not the last day of an interval, as hubs expect. "
            f"Horizon 0 is the one that ends on {days[place]}. To change the weeks, see `weeks`.",
            About.FORECAST,
        )
    return complete - place


def tabulated(
    model: Model, many: list[Expected], clock: Clock, layout: Layout, seed: int
) -> tuple["pd.DataFrame", dict[str, Any]]:
    """The table, and for each series its `totals` and its `periods`."""
    import pandas as pd

    rng, tables, totals, periods = np.random.default_rng(seed), [], {}, {}
    ids = np.arange(1, _SAMPLES + 1) if layout.samples else np.array(LEVELS)
    for each, first_horizon in zip(many, layout.first_horizons, strict=True):
        series, name = each.of, layout.target or each.of.name
        assert isinstance(series, Series)
        sums, values = _Sums(series, clock, one_week(model)), []
        for row, counts in enumerate(counts_by_row(each, rng)):
            paths = counts[np.arange(_SAMPLES) * len(counts) // _SAMPLES].astype(np.int64)
            values.append(paths if layout.samples else quantiles_of(counts))
            sums.add(row, counts)
        ends = clock.column_of([clock.ending(end) for end in series.edges[1:].tolist()])
        columns = {
            "reference_date": layout.reference_date and np.datetime64(layout.reference_date, "s"),
            "target": name,
            "horizon": (first_horizon + np.arange(len(ends))).repeat(len(ids)),
            "location": layout.location,
            clock.column: ends.repeat(len(ids)),
            "output_type": "sample" if layout.samples else "quantile",
            "output_type_id": np.tile(ids, len(ends)),
            "value": np.concatenate(values),
        }
        tables.append(pd.DataFrame({k: v for k, v in columns.items() if v is not None}))
        median, low, high = Interval.of(sums.total, whole=True)
        totals[name], periods[name] = [low, median, high], sums.periods
    return pd.concat(tables, ignore_index=True), {"totals": totals, "periods": periods}


class _Sums:
    """Adds a series' paths up: in all, and by week where its intervals are shorter."""

    def __init__(self, series: Series, clock: Clock, week: float | None) -> None:
        self._series, self._clock, self._week = series, clock, week or 0.0
        self.total: FloatArray | float = 0.0
        self.periods: list[dict[str, Any]] = []
        self._first, self._counts = 0, np.zeros(1)

    def add(self, row: int, counts: FloatArray) -> None:
        series, is_filled_in = self._series, row < self._series.incomplete
        if not is_filled_in:
            self.total = self.total + counts
        self._counts = self._counts + counts
        start, end = series.edges[[self._first, row + 1]].tolist()
        is_last = row + 1 in (series.incomplete, len(series.rows))
        if is_last or end - start >= self._week * (1 - 1e-9):
            self.periods.append(
                {
                    "start": self._clock.at(max(start, 0)),
                    "end": self._clock.ending(end),
                    "intervals": row + 1 - self._first,
                    "is_filled_in": is_filled_in,
                    "50%": list(Interval.of(self._counts, 0.5, whole=True)),
                    "95%": list(Interval.of(self._counts, whole=True)),
                }
            )
            self._first, self._counts = row + 1, np.zeros(1)
