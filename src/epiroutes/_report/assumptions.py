"""What a model assumes, in words, for the report."""

from collections.abc import Iterator

from epiroutes._base.text import percent, significant
from epiroutes._model.inner import draws_of, priors_of
from epiroutes._model.summary import summary_rows
from epiroutes._report import routes
from epiroutes._report.interventions import chosen, intervention, scenario
from epiroutes._report.words import Words, counted, within

_IN_BRIEF = 520  # Characters.


def in_brief(words: Words) -> list[str]:
    """The start, and what is done about it."""
    system, spec = words.system, words.spec
    immune = percent(system.initial_immune) if system.initial_immune else "none"
    is_dated = spec.calendar or system.seeding.time
    start = f" {words.on(words.time.exact(system.seeding.time))}" if is_dated else ""
    said = [
        f"It starts{start} with {_initial_cases(words)}. Of the {system.size:,} people, {immune} "
        "are immune, and immunity lasts."
    ]
    said += [f"Transmission {text}." for text in _drift(words)]
    events = [*_interventions(words), *routes.imports(words)]
    events_said = [f"{words.title(name)}: {text}." for name, text in events]
    said += within(events_said, _IN_BRIEF, "Not listed here: {} more.")
    if not spec.interventions and not spec.drift:
        said.append("Nothing is done, and behaviour stays the same.")
    return said


def assumption_rows(words: Words) -> list[tuple[str, str]]:
    spec = words.spec
    rows = summary_rows(words.system, spec.time_unit)
    late = words.system.seeding.time
    when = f", {words.on(words.time.exact(late))}" * bool(late)
    rows.insert(1, ("The start", _initial_cases(words) + when))
    if spec.start_date:
        rows.insert(1, ("Time 0", str(spec.start_date)))
    rows += _factors_and_seasons(words)
    rows += [("Drift", f"transmission {text}") for text in _drift(words)]
    rows += [(f"Imports {words.name(name)}", text) for name, text in routes.imports(words)]
    rows += [(f"Intervention {words.name(name)}", text) for name, text in _interventions(words)]
    return rows + [(f"Scenario {n}", "; ".join(scenario(words, n))) for n in spec.scenarios]


def simplifications(words: Words) -> list[str]:
    """What the method leaves out, as far as it bears on this model."""
    said = [
        "The equations are exact for a large population with many initial cases. From a few cases, "
        "runs die out or take off at random times, and their mean is not the equations' curve.",
        "Immunity does not wane, and nobody is born or arrives.",
        *(text for route in words.system.routes for text in routes.simplifications(words, route)),
    ]
    priors, draws = set(priors_of(words.model)), set(draws_of(words.model))
    if priors - draws and len(priors | draws) > 1:
        said.append("Inputs with a prior are drawn independently of each other.")
    return list(dict.fromkeys(said))


def _initial_cases(words: Words) -> str:
    system, seeding = words.system, words.spec.seeding
    if not system.initial_infected:
        return "no cases"
    cases = counted(system.initial_infected * system.size, "case")
    shares = zip(system.courses.stages, system.seeding.stages, strict=True)
    stages = [stage for stage, share in shares if share]
    if len(system.courses.stages) > 1 and not words.plain:
        cases += f" in the stage{'s' * (len(stages) > 1)} {words.names(stages)}"
    if seeding.people:
        return f"{cases}, named in the model"
    among = f" from {chosen(words, seeding)}" if seeding.groups or seeding.top else ""
    return f"{cases}, picked at random{among}"


def _interventions(words: Words) -> Iterator[tuple[str, str]]:
    for each, period in zip(words.spec.interventions, words.system.periods, strict=True):
        yield period.name, intervention(words, each)


def _drift(words: Words) -> Iterator[str]:
    keys, drift = words.spec.drift, words.system.drift
    if keys and drift:
        on = f"{words.by(*keys.routes)} " if keys.routes else ""
        text = f"{on}changes at random every {words.duration(drift.every)}"
        fades = f", and each change fades over about {words.duration(keys.memory or 0)}"
        yield text + fades * bool(keys.memory)


def _factors_and_seasons(words: Words) -> Iterator[tuple[str, str]]:
    for name, route in words.spec.routes.items():
        factors = [
            f"{group}: {kind} × {significant(factor)}"
            for group, own in getattr(route, "by_group", {}).items()
            for kind in ("infectivity", "susceptibility")
            if (factor := getattr(own, kind)) != 1
        ]
        if factors:
            yield f"Factors on {name}", "; ".join(factors)
        for knob, season in route.season.items():
            swing, every = percent(season.amplitude), words.duration(season.period)
            peak = words.time.exact(season.peak)
            yield f"Season on {name}", f"{knob} swings by ± {swing} every {every}; peak: {peak}"
