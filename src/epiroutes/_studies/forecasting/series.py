"""The series that a forecast goes on from: whether they are enough, and their own clock."""

import datetime
import math

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.text import plural, printable, quoted
from epiroutes._model import Model
from epiroutes._model.inner import cases_in, origin_of, spec_of, system_of
from epiroutes._observations import Evidence, Series

# Less than this does not show whether cases rise or fall.
_FEWEST_ROWS, _FEWEST_CASES, _FEWEST_STEPS = 3, 10, 2

Label = str | float  # A date in ISO's form, or a plain time.


def series_of(model: Model) -> list[Series]:
    found = [each for each in Evidence.of(model).observations if isinstance(each, Series)]
    if not found:
        raise InputError(
            f"{origin_of(model)}: there is no series to forecast. Add an [observations.NAME] with "
            'kind = "counts", and fit the model. Or give a table of cases to the example '
            "mpox-forecast, ebola-forecast or zika-forecast."
        )
    return found


def shortfall(model: Model, series: list[Series], until: float = math.inf) -> str | None:
    """What the rows that end by a time lack for a forecast, if anything."""
    rows = cases = span = 0.0
    for each in series:
        starts, ends = each.spans(model)
        known = each.seen & (ends <= until)
        rows, cases = max(rows, int(known.sum())), cases + each.rows[known].sum()
        span = max(span, float((ends - starts)[known].sum()))
    drift, unit = system_of(model).drift, plural(spec_of(model).time_unit or "unit of time")
    shortest = _FEWEST_STEPS * drift.every if drift else 0
    if rows >= _FEWEST_ROWS and cases >= _FEWEST_CASES and span >= shortest * (1 - 1e-9):
        return None
    over = f", over {shortest:g} {printable(unit)} or more" if drift else ""
    return (
        f"a forecast needs at least {_FEWEST_CASES} cases in {_FEWEST_ROWS} rows{over}. There are "
        f"{cases:,.0f} cases in {rows:,.0f} row{'s' * int(rows != 1)}, over {span:g} "
        f"{printable(unit)}."
    )


class Clock:
    """The model's times as the user knows them: dates, or a table's own numbers."""

    def __init__(self, model: Model, series: list[Series]) -> None:
        self._model, self.unit = model, spec_of(model).time_unit
        self._dated = next((each for each in series if each.cases.origin), None)
        self.is_dated = self._dated is not None
        self.column = "target_end_date" if self.is_dated else "t"
        self._zero, self._scale = 0.0, 1.0
        first = series[0]
        if getattr(spec_of(model).observations[first.name], "lead", None) is not None:
            own = cases_in(model, first.name)
            if own.unit and own.unit != first.cases.unit:  # Its times were converted.
                self.unit = own.unit
                self._scale = float(own.ends[-1] / first.cases.ends[-1]) if own.ends[-1] else 1.0
            self._zero = float(own.ends[-1] - self._scale * first.edges[-1])

    def at(self, time: float) -> Label:
        if self._dated is None:
            return self._zero + self._scale * time
        return str(self._dated.date_at(self._model, time))

    def ending(self, time: float) -> Label:
        """An interval's last day is the one on which its last moment falls."""
        return self.at(time - 1e-6 * self.is_dated)

    def history(self, series: Series) -> dict[str, list[Label] | list[float | None]]:
        """A series' rows, for a picture."""
        observed = np.where(series.cases.is_range, np.nan, series.rows).tolist()
        return {
            "ends": [self.ending(end) for end in series.edges[1:].tolist()],
            "observed": [None if math.isnan(count) else count for count in observed],
        }

    def column_of(self, labels: list[Label]) -> np.ndarray:
        return np.array(labels, "M8[s]" if self.is_dated else float)

    def checked(self, keyword: str, value: object) -> Label:
        """A date or a time from the user."""
        try:
            if not self.is_dated:
                return float(value)  # type: ignore[arg-type]
            return datetime.date.fromisoformat(str(value).strip()[:10]).isoformat()
        except (TypeError, ValueError):
            wanted = "a date such as 2024-06-01" if self.is_dated else "a time, as the table has"
            raise InputError(f"{keyword}: {quoted(value)} is not {wanted}. Give one.") from None
