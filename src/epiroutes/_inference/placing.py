"""Putting a bare table of cases into a model."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from epiroutes._base.errors import About, InputError, overheard, warn
from epiroutes._model import Model
from epiroutes._model.evidence import without_table
from epiroutes._model.inner import document_of, origin_of, rebuilt, spec_of
from epiroutes._schema.calendar import DAYS
from epiroutes._schema.files import Frame
from epiroutes._tables import Cases, CaseSource, Counts, read, read_cases

_LONGEST_LULL = 3  # Rows at the start of a table that have no case.


def with_table(model: Model, source: CaseSource) -> Model:
    """The model with a table in its one series that has no `file`. Its first row is time 0."""
    waiting, spec = without_table(spec_of(model)), spec_of(model)
    if len(waiting) != 1:
        raise InputError(
            f"{origin_of(model)}: a table of cases goes into the one series of counts that has no "
            f"file, and there are {len(waiting)}. Leave the table out, or start from the example "
            "mpox-forecast, ebola-forecast or zika-forecast."
        )
    [name] = waiting
    keys: Any = spec.observations[name]
    counts, series = read(source, **keys.options.given), document_of(model)["observations"][name]
    with overheard(silently=True):  # They were given on reading.
        cases = read_cases(counts)
    if keys.lead is None and not (cases.origin and spec.start_date):
        if skipped := _before_the_outbreak(cases):
            series = series | {"first": _time_of_row(counts, cases, skipped)}
        if cases.origin and spec.time_unit in DAYS and np.isfinite(cases.starts[skipped]):
            # With a start_date, all that is said of the fitted model is in dates.
            model = rebuilt(model, {"start_date": _time_of_row(counts, cases, skipped)})
        else:
            series = series | {"lead": 0}
    observations = document_of(model)["observations"] | {name: series}
    return with_counts(model, observations, {name: counts})


def with_counts(
    model: Model, observations: Mapping[str, Any], counts: Mapping[str, Counts | Cases]
) -> Model:
    """The model with these observations and counts in place of its own, and no trace of a fit."""
    document = document_of(model)
    series = {name: observations[name] | {"file": Frame(each)} for name, each in counts.items()}
    keys: dict[str, Any] = {"observations": {**observations, **series}, "draws": None}
    if "drift" in document:
        keys["drift"] = {key: value for key, value in document["drift"].items() if key != "path"}
    return rebuilt(model, keys)


def _before_the_outbreak(cases: Cases) -> int:
    """How many rows to skip. The outbreak starts at time 0, so it cannot explain a long wait."""
    first = 0
    if np.isinf(cases.starts[0]) and len(cases.starts) > 1:
        first = 1
        warn("the first running total is left out: its cases have no dates.", About.DATA)
    lull = int((np.nan_to_num(cases.counts) + cases.is_range)[first:].astype(bool).argmax())
    if lull > _LONGEST_LULL:
        first += lull
        warn(f"the {lull:,} rows before the first case are left out.", About.DATA)
    return first


def _time_of_row(counts: Counts, cases: Cases, row: int) -> datetime.date | float:
    """The value of `first` that keeps this row, and none before it."""
    start = float(cases.starts[row])
    if cases.origin:
        return cases.origin + datetime.timedelta(start)
    with overheard(silently=True):  # A plain time may stand for either end of its interval.
        is_exact = read_cases(counts, first=start).starts[0] == start
    return start if is_exact else float(cases.ends[row])
