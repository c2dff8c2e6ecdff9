"""What a model assumes, in words, for the report."""

from collections.abc import Iterator

from epiroutes._base.text import percent, short, significant
from epiroutes._model import Model
from epiroutes._model.inner import draws_of, priors_of, spec_of, system_of
from epiroutes._model.summary import summary_rows
from epiroutes._report.interventions import chosen, intervention, period, scenario
from epiroutes._report.wording import counted, duration, listed
from epiroutes._schema.routes import Imports
from epiroutes._studies.scales import Time
from epiroutes._system import Encounters, Network, Vector

_MOST_IN_BRIEF = 3


def in_brief(model: Model) -> list[str]:
    """The start, and what is done about it."""
    system, spec = system_of(model), spec_of(model)
    immune = percent(system.initial_immune) if system.initial_immune else "none"
    start = f" on {Time(model).exact(0)}" if spec.calendar else ""
    said = [
        f"It starts{start} with {_initial_cases(model)}. Of the {system.size:,} people, {immune} "
        "are immune, and immunity lasts."
    ]
    events = [*_imports(model), *_interventions(model)]
    said += [f"{name}: {text}." for name, text in events[:_MOST_IN_BRIEF]]
    if more := events[_MOST_IN_BRIEF:]:
        said.append(f"There {'is' if len(more) == 1 else 'are'} {len(more)} more.")
    return said if spec.interventions else [*said, "Nothing is done, and behaviour stays the same."]


def assumption_rows(model: Model) -> list[tuple[str, str]]:
    spec = spec_of(model)
    rows = summary_rows(system_of(model), spec.time_unit)
    rows.insert(1, ("The start", _initial_cases(model)))
    if spec.start_date:
        rows.insert(1, ("Time 0", str(spec.start_date)))
    rows += [*_factors_and_seasons(model), *_imports(model), *_interventions(model)]
    return rows + [(f"Scenario {name}", scenario(model, name)) for name in spec.scenarios]


def simplifications(model: Model) -> list[str]:
    """What the method leaves out, as far as it bears on this model."""
    system = system_of(model)
    networks = system.of_kind(Network)
    said = [
        "The equations are exact for a large population with many initial cases. From a few cases, "
        "runs die out or take off at random times, and their mean is not the equations' curve.",
        "Immunity does not wane, and nobody is born or arrives.",
    ]
    if any(network.block or not system.real for network in networks):
        said.append("Generated networks are random, with no households or other short loops.")
    said += [
        f"On {listed([name])}, a group that claims more contacts than its partners do loses the "
        "extra ones at random. The means above are after that."
        for name, route in spec_of(model).routes.items()
        if getattr(route, "balance", False)
    ]
    said += [_partners_change(model, network) for network in networks if network.turnover]
    said += [_encounters(route) for route in system.of_kind(Encounters)]
    if system.of_kind(Vector):
        said.append("Mosquitoes bite people at random, and none is infected at first.")
    if (
        set(priors_of(model)) - set(draws_of(model))
        and len({*priors_of(model), *draws_of(model)}) > 1
    ):
        said.append("Inputs with a prior are drawn independently of each other.")
    return said


def _initial_cases(model: Model) -> str:
    system, seeding = system_of(model), spec_of(model).seeding
    if not system.initial_infected:
        return "no cases"
    cases = counted(system.initial_infected * system.size, "case")
    stage = listed([system.courses.stages[system.seeding.stage]])
    where = f" in the stage {stage}" if len(system.courses.stages) > 1 else ""
    if seeding.people:
        return f"{cases}{where}, named in the model"
    among = f" from {chosen(model, seeding)}" if seeding.groups or seeding.top else ""
    return f"{cases}{where}, picked at random{among}"


def _imports(model: Model) -> Iterator[tuple[str, str]]:
    unit = short(spec_of(model).time_unit or "unit time")
    for name, route in spec_of(model).routes.items():
        if isinstance(route, Imports) and route.rate:
            when, people = (
                period(model, route.start, route.end),
                counted(route.rate, "person", "people"),
            )
            among = f", among {chosen(model, route)}" if route.groups or route.top else ""
            yield (
                f"Imports {listed([name])}",
                f"{when}, up to {people} infected elsewhere per {unit}{among}",
            )


def _interventions(model: Model) -> Iterator[tuple[str, str]]:
    for each in spec_of(model).interventions:
        name = f"Intervention {listed([each.name])}" if each.name else "Intervention"
        yield name, intervention(model, each)


def _factors_and_seasons(model: Model) -> Iterator[tuple[str, str]]:
    for name, route in spec_of(model).routes.items():
        factors = [
            f"{group}: {kind} × {significant(factor)}"
            for group, own in getattr(route, "by_group", {}).items()
            for kind in ("infectivity", "susceptibility")
            if (factor := getattr(own, kind)) != 1
        ]
        if factors:
            yield f"Factors on {name}", "; ".join(factors)
        for knob, season in route.season.items():
            swing, every = percent(season.amplitude), duration(model, season.period)
            peak = Time(model).exact(season.peak)
            yield f"Season on {name}", f"{knob} swings by ± {swing} every {every}; peak: {peak}"


def _partners_change(model: Model, network: Network) -> str:
    lasts = (
        f"On {listed([network.name])}, a partnership lasts {duration(model, 1 / network.turnover)}"
    )
    if not network.gap:
        return f"{lasts} on average, and a partner who leaves is replaced at once."
    return (
        f"{lasts} on average, and the place then stays empty for {duration(model, network.gap)}. "
        f"So {percent(network.paired)} of people's places for a partner are filled at any time."
    )


def _encounters(route: Encounters) -> str:
    if route.contacts:
        return (
            f"On {listed([route.name])}, runs follow the {len(route.contacts.times):,} timed "
            "contacts. Each is one chance to transmit, and there are none after the last."
        )
    return (
        f"On {listed([route.name])}, each encounter is with someone new, picked in proportion to "
        "their activity. So the most active meet each other most, and nobody's activity changes."
    )
