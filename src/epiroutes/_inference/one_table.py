"""`fit(model, cases)`: the table becomes an ordinary observation, and the bounds its priors."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, InputError, located, overheard, unknown, warn
from epiroutes._base.text import printable, quoted
from epiroutes._inference.problem import OneTable, Problem, of_the_drift
from epiroutes._inference.unknowns import NOISE, Range, Unknowns, by_name
from epiroutes._model import Model
from epiroutes._model.inner import (
    cases_in,
    document_of,
    draws_of,
    origin_of,
    rebuilt,
    spec_of,
    system_of,
    with_draws,
)
from epiroutes._model.model import draws_table
from epiroutes._observations import Evidence
from epiroutes._observations.counts import first_time, in_model_units
from epiroutes._schema import Document, checked
from epiroutes._schema.calendar import DAYS
from epiroutes._schema.files import Frame
from epiroutes._schema.values import NonNegative, Positive, Real
from epiroutes._system.drift import SD
from epiroutes._tables import Cases, Counts, read_cases

SERIES = "cases"  # The observation's name.
_LEAD, _LEAD_PARAMETER = "lead", "time_to_first_row"  # No parameter may be called lead.
_OF_THE_COUNTS = {"reporting": Positive, "dispersion": Positive, _LEAD: NonNegative}
_IN_THE_MODEL = {_LEAD: _LEAD_PARAMETER} | {key: f"{SERIES}.{key}" for key in NOISE}


class _TableEvidence(Evidence):
    """An unknown lead is a parameter of its model, by another name."""

    def parameters(self, values: Mapping[str, float]) -> dict[str, float]:
        return {_IN_THE_MODEL.get(n, n): value for n, value in super().parameters(values).items()}


def problem_of_a_table(
    model: Model, counts: Counts, observe: str | None, estimate: object, fixed: object
) -> Problem:
    """Its reporting and dispersion have just those names, since it is the only series."""
    states = system_of(model).courses.states
    if observe is None:
        raise InputError("observe (--observe): give the stage or end state that the table counts.")
    if observe not in states:
        raise InputError(f"observe: {unknown('stage', observe, states)}")
    model, unknowns, given = _read_unknowns(model, estimate, fixed)
    with overheard(silently=True):  # Warnings were given on reading.
        cases = read_cases(counts)
    _check_enough(cases, len(unknowns.priors))
    series: Document = {"kind": "counts", "file": Frame(counts), "observe": observe}
    keys: Document = {"observations": {SERIES: series}, "priors": None, "draws": None}
    if _starts_from_a_lead(model, cases, _LEAD in {*unknowns.parameters, *given}):
        series[_LEAD] = given.get(_LEAD, 0.0)
    if _LEAD in unknowns.parameters:
        series[_LEAD], keys["parameters"] = _LEAD_PARAMETER, _parameters_with_lead(model, 0.0)
    evidence = _TableEvidence.of(rebuilt(model, keys))
    evidence.observations[0].own = {key: key for key in NOISE}
    known = {name: value for name, value in given.items() if name in NOISE}
    return Problem(replace(evidence, fixed=known), unknowns, OneTable(model, given))


def fitted_model(
    problem: Problem, values: Mapping[str, float], draws: Mapping[str, FloatArray]
) -> tuple[Model, Document]:
    """The user's model with the table as its observation, and the keywords that repeat the fit.

    It holds the draws if it can, which is when each unknown is a parameter and not a path.
    """
    assert problem.table
    series = dict(document_of(problem.evidence.model)["observations"][SERIES])
    estimated = {n: values[n] for n in problem.unknowns.parameters if n not in (_LEAD, SD)}
    noise, model = {name: values[name] for name in NOISE}, problem.table.model
    named = {_IN_THE_MODEL.get(name, name): each for name, each in draws.items()}
    has_draws = bool(draws) and estimated.keys() <= model.parameters.keys()
    with overheard(silently=True):
        model = model.with_parameters(**estimated)
    others = {name: each for name, each in draws_of(model).items() if name in model.parameters}
    keys: Document = {"draws": draws_table(others) if others else None}
    record: Document = {"observe": series["observe"], "fixed": dict(noise)}
    if _LEAD in series:
        lead = values.get(_LEAD, series[_LEAD])
        if has_draws and _LEAD in draws:
            keys["parameters"] = _parameters_with_lead(model, lead)
            record["fixed"][_LEAD] = lead
        elif start := _start_date(model, cases_in(problem.evidence.model, SERIES), lead):
            keys["start_date"] = start
            del series[_LEAD]
        else:
            series[_LEAD] = record["fixed"][_LEAD] = lead
    series |= {name: value for name, value in noise.items() if not (has_draws and name in draws)}
    # A table's reporting may pass 1, and an observation's may not.
    if max(draws.get("reporting", [noise["reporting"]])) > 1:
        return rebuilt(model, keys | {"observations": None}), record
    model = rebuilt(model, keys | {"observations": {SERIES: series}})
    with overheard(silently=True):
        return with_draws(model, named, values) if has_draws else model, record


def _read_unknowns(
    model: Model, estimate: object, fixed: object
) -> tuple[Model, Unknowns, dict[str, float]]:
    """The model with its fixed parameters, the unknowns, and what else is fixed."""
    bounds = by_name("estimate", {} if estimate is None else estimate, '{"beta": (0.1, 5)}')
    values = by_name("fixed", {} if fixed is None else fixed, '{"reporting": 1}')
    known = [*model.parameters, *_OF_THE_COUNTS]
    for keyword, names in (("estimate", bounds), ("fixed", values)):
        for name in names:
            if name not in known and "." not in name:
                raise InputError(f"{keyword}: {unknown('parameter', name, known)}")
    for name in bounds:
        if name in values:
            raise InputError(f"{quoted(name)} is both estimated and fixed. Keep one.")
    with located("estimate"):
        ranges = {name: _range(name, pair) for name, pair in bounds.items()}
    with located("fixed"):
        given = {n: _number(n, value) for n, value in values.items() if n in _OF_THE_COUNTS}
        model = model.with_parameters(**{n: v for n, v in values.items() if n not in given})
    parameters = {name: each for name, each in ranges.items() if name not in NOISE}
    noise = {name: ranges.get(name, each) for name, each in NOISE.items() if name not in given}
    return model, Unknowns(of_the_drift(model) | parameters, noise), given


def _range(name: str, pair: object) -> Range:
    if isinstance(pair, np.ndarray):
        pair = pair.tolist()
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{printable(name)}: give a lower and an upper bound, such as (0.1, 5).")
    low, high = (_number(name, bound) for bound in pair)
    if low >= high:
        raise InputError(
            f"{printable(name)}: the bounds are {low:g} and {high:g}. Give the lower one first, "
            "or fix the parameter if it is known."
        )
    return Range(low, high)


def _number(name: str, value: object) -> float:
    return float(checked(printable(name), _OF_THE_COUNTS.get(name, Real), value))


def _check_enough(cases: Cases, unknowns: int) -> None:
    if not np.nansum(cases.counts):
        raise InputError("cases: every count is 0, so there is nothing to fit. Check the table.")
    observed = np.count_nonzero(~np.isnan(cases.counts))
    if observed <= unknowns:
        raise InputError(
            f"cases: {unknowns} unknowns, with reporting and dispersion unless fixed, need more "
            f"counts than the {observed} given. Estimate fewer, or give more counts."
        )


def _starts_from_a_lead(model: Model, cases: Cases, has_lead: bool) -> bool:
    """Whether time 0 is a lead before the first row. If not, it is the model's start date."""
    unit, start = spec_of(model).time_unit, spec_of(model).start_date
    if cases.origin and unit not in DAYS:
        raise InputError(
            f"{origin_of(model)}: time_unit: this is {quoted(unit) if unit else 'missing'}, and "
            'the counts have dates. Write "day" or "week", or give counts by plain time.'
        )
    if cases.origin is None or start is None:
        if not has_lead:
            _warn_of_no_lead(model, cases)
        return True
    if has_lead:
        raise InputError(
            f"lead: {origin_of(model)} has a start_date, which already sets time 0. "
            "Remove it, or leave lead out."
        )
    if early := int(np.nansum(cases.counts[cases.ends + (cases.origin - start).days <= 0])):
        raise InputError(
            f"{origin_of(model)}: start_date: this is {start}, after {early:,} of the cases. "
            f"Give {cases.origin} or earlier, or remove those rows."
        )
    return False


def _warn_of_no_lead(model: Model, cases: Cases) -> None:
    with overheard(silently=True):  # The series will say that it converts the times.
        first = first_time(in_model_units(model, cases))
    if np.isinf(cases.starts[0]) and cases.counts[0] > 0:
        taken = f"the {cases.counts[0]:,.0f} cases of the first total are taken to fall in its own "
        taken += "interval"
    elif first and cases.origin is None:
        taken = f"the first row, at time {first:g}, is taken as the model's time 0"
    else:
        return
    warn(f"{taken}. If the outbreak began earlier, fix or estimate lead.", About.DATA)


def _parameters_with_lead(model: Model, lead: float) -> dict[str, Any]:
    return {**document_of(model).get("parameters", {}), _LEAD_PARAMETER: lead}


def _start_date(model: Model, cases: Cases, lead: float) -> datetime.date | None:
    """The date of time 0, if that is a midnight. To round any other would move the curve."""
    if cases.origin is None:
        return None
    days = lead * DAYS[spec_of(model).time_unit or ""] - first_time(cases)
    if abs(days - round(days)) > 1e-9 or days >= cases.origin.toordinal():
        return None
    return cases.origin - datetime.timedelta(days=round(days))
