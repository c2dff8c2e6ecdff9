"""Case counts, placed on the model's clock."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError, unknown, warn
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._studies.fitting.unknowns import Unknowns
from epiroutes._tables import Cases

_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True, eq=False)
class Observations:
    stage: str
    cases: Cases
    edges: FloatArray  # Of the intervals, in model time when the lead is 0.
    days_per_unit: int

    @cached_property
    def seen(self) -> BoolArray:
        return ~np.isnan(self.cases.counts)

    @cached_property
    def counts(self) -> FloatArray:
        """Those of the intervals that were observed."""
        return self.cases.counts[self.seen]

    def start_date(self, lead: float) -> datetime.date | None:
        """The date of time 0, if the counts have dates and it falls on a midnight."""
        days, origin = (self.edges[0] + lead) * self.days_per_unit, self.cases.origin
        if origin is None or abs(days - round(days)) > 1e-9 or days >= origin.toordinal():
            return None
        return origin - datetime.timedelta(days=round(days))


def align(model: Model, cases: Cases, stage: str, unknowns: Unknowns) -> Observations:
    """Time 0 is the model's start date, or else the lead before the first row."""
    states = model._system.courses.states
    if stage not in states:
        raise InputError(f"observe: {unknown('stage', stage, states)}")
    _check_enough(cases, len(unknowns.ranges))
    has_lead = "lead" in unknowns.curve or "lead" in unknowns.fixed
    edges = np.append(cases.starts, cases.ends[-1])
    if cases.origin is None:
        if edges[0] and not has_lead:
            warn(
                f"the first row, at time {edges[0]:g}, is taken as the model's time 0. If the "
                "outbreak began earlier, fix or estimate lead."
            )
        return Observations(stage, cases, edges - edges[0], 1)
    days_per_unit, start = _days_per_unit(model), model._spec.start_date
    if start is not None:
        if has_lead:
            raise InputError(
                f"lead: {model._origin} has a start_date, which already sets time 0. "
                "Remove it, or leave lead out."
            )
        edges = edges + (cases.origin - start).days
        if early := int(np.nansum(cases.counts[edges[1:] <= 0])):
            raise InputError(
                f"{model._origin}: start_date: this is {start}, after {early:,} of the cases. "
                f"Give {cases.origin} or earlier, or remove those rows."
            )
    return Observations(stage, cases, edges / days_per_unit, days_per_unit)


def _days_per_unit(model: Model) -> int:
    unit = model._spec.time_unit
    if unit is None or unit not in _DAYS:
        raise InputError(
            f"{model._origin}: time_unit: this is {quoted(unit) if unit else 'missing'}, and the "
            'counts have dates. Write "day" or "week", or give counts by plain time.'
        )
    return _DAYS[unit]


def _check_enough(cases: Cases, unknowns: int) -> None:
    if not np.nansum(cases.counts):
        raise InputError("cases: every count is 0, so there is nothing to fit. Check the table.")
    observed = np.count_nonzero(~np.isnan(cases.counts))
    if observed <= unknowns:
        raise InputError(
            f"cases: {unknowns} unknowns, with reporting and dispersion unless fixed, need more "
            f"counts than the {observed} given. Estimate fewer, or give more counts."
        )
