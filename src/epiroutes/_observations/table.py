"""The table of cases that is given to `fit` itself, placed on the model's clock."""

import datetime

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.errors import InputError, unknown, warn
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, spec_of, system_of
from epiroutes._observations.counts import DAYS, Counts, first_time, in_model_units
from epiroutes._observations.noise import NegativeBinomial
from epiroutes._tables import Cases


class CaseTable(Counts):
    """Everyone's entries to a stage. Time 0 is the start date, or the lead before the first row."""

    def __init__(self, model: Model, cases: Cases, stage: str, has_lead: bool) -> None:
        states = system_of(model).courses.states
        if stage not in states:
            raise InputError(f"observe: {unknown('stage', stage, states)}")
        cases = in_model_units(model, cases)
        self._days = 1 if cases.origin is None else _days_per_unit(model)
        self._shift = _shift(model, cases, has_lead)
        edges = (np.append(cases.starts, cases.ends[-1]) + self._shift) / self._days
        super().__init__("cases", model, stage, None, cases, edges, NegativeBinomial())
        self.own = {key: key for key in ("reporting", "dispersion")}

    @property
    def label(self) -> str:
        return "Reported cases"

    def dates(self, model: Model, lead: float = 0.0) -> NDArray[np.datetime64]:
        days = self.cases.starts.copy()
        days[np.isinf(days)] = np.floor(-self._shift - lead * self._days)
        origin = np.datetime64(self.cases.origin or "NaT", "D")
        return np.asarray(origin + days.astype("timedelta64[D]"))

    def start_date(self, lead: float) -> datetime.date | None:
        """The date of time 0, if the counts have dates and it falls on a midnight."""
        days, origin = self._shift + lead * self._days, self.cases.origin
        if origin is None or abs(days - round(days)) > 1e-9 or days >= origin.toordinal():
            return None
        return origin - datetime.timedelta(days=round(days))


def _shift(model: Model, cases: Cases, has_lead: bool) -> float:
    """What to add to the table's times, so that they count from time 0 when the lead is 0."""
    start = None if cases.origin is None else spec_of(model).start_date
    if cases.origin is None or start is None:
        first = first_time(cases)
        if np.isinf(cases.starts[0]) and cases.counts[0] > 0 and not has_lead:
            warn(
                f"the {cases.counts[0]:,.0f} cases of the first total are taken to fall in its own "
                "interval. If the outbreak began earlier, fix or estimate lead."
            )
        elif first and cases.origin is None and not has_lead:
            warn(
                f"the first row, at time {first:g}, is taken as the model's time 0. If the "
                "outbreak began earlier, fix or estimate lead."
            )
        return -first
    if has_lead:
        raise InputError(
            f"lead: {origin_of(model)} has a start_date, which already sets time 0. "
            "Remove it, or leave lead out."
        )
    shift = (cases.origin - start).days
    if early := int(np.nansum(cases.counts[cases.ends + shift <= 0])):
        raise InputError(
            f"{origin_of(model)}: start_date: this is {start}, after {early:,} of the cases. "
            f"Give {cases.origin} or earlier, or remove those rows."
        )
    return shift


def _days_per_unit(model: Model) -> int:
    unit = spec_of(model).time_unit
    if unit is None or unit not in DAYS:
        raise InputError(
            f"{origin_of(model)}: time_unit: this is {quoted(unit) if unit else 'missing'}, and "
            'the counts have dates. Write "day" or "week", or give counts by plain time.'
        )
    return DAYS[unit]
