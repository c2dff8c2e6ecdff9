"""Interventions and scenarios in words."""

import datetime
import math
from collections.abc import Sequence

from epiroutes._base.text import percent, short, significant
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._model.scenarios import settings
from epiroutes._report.wording import duration, listed
from epiroutes._schema.choice import Choice
from epiroutes._schema.interventions import Column, Intervention, Scale, Schedule, Vaccination
from epiroutes._studies.scales import Time, day

_MOST_STEPS = 6
_KNOBS = {
    "transmission": "transmission by",
    "biting": "biting by",
    "births": "the mosquitoes' birth rate on",
    "deaths": "the mosquitoes' death rate on",
    "leaving": "the rate of leaving",
}


def intervention(model: Model, each: Intervention) -> str:
    if isinstance(each, Schedule):
        return _schedule(model, each)
    assert isinstance(each, Scale | Vaccination)
    return _scale(model, each) if isinstance(each, Scale) else _vaccination(model, each)


def scenario(model: Model, name: str) -> str:
    """How a scenario differs from the model."""
    changes, changed = spec_of(model).scenarios[name], model.scenario(name)
    said = []
    for key, value in settings(changes.set):
        new, own = changed.parameters.get(key, value), model.parameters.get(key)
        was = "" if own is None else f", not {significant(own)}"
        said.append(f"{short(key.removeprefix('interventions.'), 40)} is {_value(new)}{was}")
    said += [f"without {listed(changes.without)}"] if changes.without else []
    added = spec_of(changed).interventions[::-1][: len(changes.interventions)]
    said += [intervention(changed, each) for each in added[::-1]]
    return "; ".join(said) or "no change"


def chosen(model: Model, choice: Choice) -> str:
    """Such as: the 5% of "men" with the most partners on "casual"."""
    groups = listed(choice.groups) if choice.groups else ""
    for route, share in (choice.top or {}).items():
        whom = groups or ("each group" if system_of(model).groups else "people")
        most = "partners" if spec_of(model).routes[route].kind == "network" else "encounters"
        return f"the {percent(share)} of {whom} with the most {most} on {listed([route])}"
    return f"everyone in {groups}" if groups else "everyone"


def period(model: Model, start: float, end: float | None) -> str:
    time = Time(model)
    return f"from {time.exact(start)}" + ("" if end is None else f" to {time.exact(end)}")


def _scale(model: Model, each: Scale) -> str:
    verb = "moves towards" if each.ramp else "is"
    effects = (
        f"{_knob(knob, each)} {verb} {_level(factor)}" for knob, factor in each.factors.items()
    )
    # A ramp is a time constant: ln 2 times it is easier to picture.
    pace = (
        f", half-way in {duration(model, float(f'{each.ramp * math.log(2):.2g}'))}"
        if each.ramp
        else ""
    )
    return f"{period(model, each.start, each.end)}, {' and '.join(effects)}{pace}"


def _vaccination(model: Model, each: Vaccination) -> str:
    on = "on" if spec_of(model).time_unit == "day" or spec_of(model).calendar else "at"
    instant = f"{on} {Time(model).exact(each.start)}"
    when = instant if each.end is None else period(model, each.start, each.end)
    share = "all" if each.efficacy == 1 else percent(each.efficacy)
    return (
        f"{when}, a vaccine reaches {percent(each.coverage or 0)} of {chosen(model, each)}, "
        f"and fully protects {share} of those reached"
    )


def _schedule(model: Model, each: Schedule) -> str:
    said = []
    for knob, path in each.factors.items():
        if isinstance(path, Column):
            course = f"follows the column {listed([path.column])} of a table"
        else:
            course = _path(model, each.times or [], path)
        said.append(f"{_knob(knob, each)} {course}")
    return "; ".join(said)


def _path(model: Model, times: Sequence[float], factors: Sequence[float]) -> str:
    if len(times) > _MOST_STEPS:
        low, high = percent(min(factors)), percent(max(factors))
        span = period(model, times[0], times[-1])
        return f"moves between {low} and {high} of its usual level, {span}"
    at = [Time(model).exact(time) for time in times]
    if len(times) == 1:
        return f"is {_level(factors[0])}"
    steps = (f"{percent(f)} by {time}" for time, f in zip(at[1:], factors[1:], strict=True))
    return f"is {_level(factors[0])} until {at[0]}, then moves steadily to {', '.join(steps)}"


def _value(value: object) -> str:
    if isinstance(value, datetime.date):
        return day(value)
    return significant(value) if isinstance(value, int | float) else short(value)


def _knob(knob: str, each: Scale | Schedule) -> str:
    return f"{_KNOBS.get(knob, f'{knob} on')} {listed(each.routes or each.stages or ())}"


def _level(factor: float) -> str:
    if factor in (0, 1):
        return "as usual" if factor else "zero"
    part = percent(factor) + " of" if factor < 1 else f"{significant(factor)} times"
    return f"{part} its usual level"
