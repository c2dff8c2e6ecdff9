"""Interventions and scenarios in words."""

import datetime
import math
from collections.abc import Sequence

from epiroutes._base.text import percent, short, significant
from epiroutes._model.inner import scope_of
from epiroutes._model.scenarios import settings
from epiroutes._report.scales import day
from epiroutes._report.words import Words, counted, listed
from epiroutes._schema.calendar import as_date
from epiroutes._schema.choice import Choice
from epiroutes._schema.interventions import (
    Column,
    Intervention,
    Scale,
    Schedule,
    Tracing,
    Vaccination,
)

_MOST_STEPS = 6
_KNOBS = {
    "transmission": "transmission",
    "infectivity": "infectivity",
    "susceptibility": "the risk of infection",
    "biting": "biting",
    "births": "the mosquitoes' birth rate on",
    "deaths": "the mosquitoes' death rate on",
    "leaving": "the rate of leaving",
}
_NAMED_SECTIONS = ("parameters", "interventions", "routes", "stages", "observations")


def intervention(words: Words, each: Intervention) -> str:
    match each:
        case Scale():
            return _scale(words, each)
        case Schedule():
            return _schedule(words, each)
        case Vaccination():
            return _vaccination(words, each)
        case Tracing():
            return _tracing(words, each)


def scenario(words: Words, name: str) -> list[str]:
    """Each way in which a scenario differs from the model."""
    changes = words.spec.scenarios[name]
    changed = Words(words.model.scenario(name), plain=words.plain)
    said = [_setting(words, changed, key, value) for key, value in settings(changes.set)]
    said += [f"without {words.names(changes.without)}"] if changes.without else []
    added = changed.spec.interventions[::-1][: len(changes.interventions)]
    return said + [intervention(changed, each) for each in added[::-1]] or ["no change"]


def _setting(words: Words, changed: Words, key: str, value: object) -> str:
    """Such as "vaccine starts on 1 Jun 2022", for the path `interventions.vaccine.start`."""
    steps = key.split(".")
    steps = steps[len(steps) > 1 and steps[0] in _NAMED_SECTIONS :]
    name = key.removeprefix("parameters.")
    what = " ".join(map(words.name, steps)) if words.plain else short(".".join(steps), 40)
    if name in words.model.parameters:
        new, old = changed.model.parameters[name], words.model.parameters[name]
        if _date(value) and scope_of(words.model).calendar:
            return f"{what} is {words.time.exact(new)}, not {words.time.exact(old)}"
        return f"{what} is {significant(new)}, not {significant(old)}"
    is_number = isinstance(value, int | float)
    text = significant(value) if isinstance(value, int | float) else _date(value) or short(value)
    if words.plain and len(steps) == 2 and steps[1] in ("start", "end"):
        when = words.time.exact(float(str(value))) if is_number else text
        return f"{words.name(steps[0])} {steps[1]}s {words.on(when)}"
    return f"{what} is {text}"


def _date(value: object) -> str:
    date = as_date(value)
    return day(date) if isinstance(date, datetime.date) else ""


def chosen(words: Words, choice: Choice) -> str:
    """Such as: the 5% of "men" with the most partners on "casual"."""
    groups = words.names(choice.groups or ())
    levels = {route.name: route.level for route in words.system.routes}
    for route, share in (choice.top or {}).items():
        whom = groups or ("each group" if words.system.groups else "people")
        if words.plain:
            return f"the most active {percent(share)} of {whom}"
        return (
            f"the {percent(share)} of {whom} with the most {levels[route]} on {words.name(route)}"
        )
    return groups if groups and words.plain else f"everyone in {groups}" if groups else "everyone"


def _scale(words: Words, each: Scale) -> str:
    verb = "moves towards" if each.ramp else "is"
    effects = (
        f"{_knob(words, knob, each)} {verb} {_level(factor)}"
        for knob, factor in each.factors.items()
    )
    # A ramp is a time constant: ln 2 times it is easier to picture.
    half = words.duration(float(f"{each.ramp * math.log(2):.2g}"))
    pace = f", half-way in {half}" * bool(each.ramp)
    return f"{words.period(each.start, each.end)}, {' and '.join(effects)}{pace}"


def _vaccination(words: Words, each: Vaccination) -> str:
    instant = words.on(words.time.exact(each.start))
    when = instant if each.end is None else words.period(each.start, each.end)
    whom = chosen(words, each)
    if each.doses is None:
        reach = f"a vaccine reaches {percent(each.coverage or 0)} of {whom}, and fully protects"
    else:
        order = ", in that order" * (each.priority and len(each.groups or ()) > 1)
        reach = f"up to {counted(each.doses, 'dose')} go to {whom}{order}, and fully protect"
    return f"{when}, {reach} {_share(each.efficacy)} of those reached{_after(words, each.delay)}"


def _tracing(words: Words, each: Tracing) -> str:
    delay = f"{words.duration(each.delay)} after" if each.delay else "on"
    said = [
        f"{_share(each.detection)} of cases are found {delay} entering the stage "
        + words.name(each.stage)
    ]
    said += [f"isolation stops {_share(each.isolation)} of their spread"] * bool(each.isolation)
    on = f" {words.by(*each.routes)}" if each.routes else ""
    said += [f"{_share(each.coverage)} of their contacts{on} are traced"] * bool(each.coverage)
    text = f"{words.period(each.start, each.end)}, {listed(said)}"
    if each.efficacy is None:
        return text
    stock = "" if each.doses is None else f", while {counted(each.doses, 'dose')} last"
    protects = f"{_share(each.efficacy)} of them{_after(words, each.protection_delay)}"
    return f"{text}. Those contacts get a vaccine{stock}, which protects {protects}"


def _share(share: float) -> str:
    return "all" if share == 1 else percent(share)


def _after(words: Words, delay: float) -> str:
    return f" after {words.duration(delay)}" * bool(delay)


def _schedule(words: Words, each: Schedule) -> str:
    said = []
    for knob, path in each.factors.items():
        if isinstance(path, Column):
            course = f"follows the column {words.name(path.column)} of a table"
        else:
            course = _path(words, each.times or [], path)
        said.append(f"{_knob(words, knob, each)} {course}")
    return "; ".join(said)


def _path(words: Words, times: Sequence[float], factors: Sequence[float]) -> str:
    if len(times) > _MOST_STEPS:
        low, high = percent(min(factors)), percent(max(factors))
        span = words.period(times[0], times[-1])
        return f"moves between {low} and {high} of its usual level, {span}"
    at = [words.time.exact(time) for time in times]
    if len(times) == 1:
        return f"is {_level(factors[0])}"
    steps = (f"{percent(f)} by {time}" for time, f in zip(at[1:], factors[1:], strict=True))
    return f"is {_level(factors[0])} until {at[0]}, then moves steadily to {', '.join(steps)}"


def _knob(words: Words, knob: str, each: Scale | Schedule) -> str:
    """What is scaled, where, and among whom."""
    what, names = _KNOBS.get(knob, knob), each.routes or each.stages or ()
    where = words.names(names) if knob in ("births", "deaths", "leaving") else words.by(*names)
    return f"{what} {where}" + (f" among {words.names(each.groups)}" if each.groups else "")


def _level(factor: float) -> str:
    if factor in (0, 1):
        return "as usual" if factor else "zero"
    part = percent(factor) + " of" if factor < 1 else f"{significant(factor)} times"
    return f"{part} its usual level"
