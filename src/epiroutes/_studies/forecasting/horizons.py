"""How far ahead to forecast."""

import re

import numpy as np

from epiroutes._base.errors import About, InputError, warn
from epiroutes._base.text import plural, quoted
from epiroutes._model import Model
from epiroutes._model.inner import spec_of
from epiroutes._observations import Series
from epiroutes._schema import checked
from epiroutes._schema.values import Positive

DEFAULT = 28
_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 30.4375, "year": 365.25}
_WORDED = re.compile(r"\s*([0-9.]+)\s*([a-z]+?)s?\s*", re.IGNORECASE)


def horizon_of(model: Model, horizon: float | str, past: list[Series]) -> float:
    """In the model's time, from a number in that unit or from words such as "4 weeks"."""
    unit, longest = spec_of(model).time_unit, max(row_length(each) for each in past)
    if not (isinstance(horizon, str) and (words := _WORDED.fullmatch(horizon))):
        time = float(checked("horizon", Positive, horizon))
        if time != DEFAULT and time < 2 * longest and not np.isclose(time, longest):
            rows, of = 1 + (time > longest), f" {plural(unit)}" if unit else ""
            warn(
                f"horizon: this is read as {time:g}{of}, so the forecast is of {rows} "
                f"interval{'s' * (rows > 1)} of {longest:.3g}{of}. For more, write it like "
                f'"{time:g} intervals"' + (f' or "{time:g} weeks".' if unit == "day" else "."),
                About.FORECAST,
            )
        return time
    number, word = float(checked("horizon", Positive, words[1])), words[2].lower()
    lengths = {"interval": longest, "row": longest} | ({unit: 1.0} if unit else {})
    if unit in _DAYS:
        lengths |= {name: days / _DAYS[unit] for name, days in _DAYS.items()}
    if word not in lengths:
        raise InputError(
            f"horizon: {quoted(horizon)} is not understood. Give a number of the model's units "
            f"of time, or a number of {', '.join(f'{name}s' for name in lengths)}."
        )
    return number * lengths[word]


def row_length(series: Series) -> float:
    """The usual one, or 0 if the only row is a running total."""
    lengths = np.diff(series.edges[np.isfinite(series.edges)])
    return float(np.median(lengths)) if len(lengths) else 0.0


def one_week(model: Model) -> float | None:
    """In the model's time, if its unit is one of the calendar's."""
    unit = spec_of(model).time_unit
    return _DAYS["week"] / _DAYS[unit] if unit in _DAYS else None
