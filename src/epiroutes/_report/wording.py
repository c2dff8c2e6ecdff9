"""What `analyze` finds, in words, for the terminal and the report alike."""

from epiroutes._analysis import Analysis
from epiroutes._base.errors import About, ComputationError
from epiroutes._base.text import percent, reproduction, significant
from epiroutes._model.inner import system_of
from epiroutes._report.figures import FigureTable, Row
from epiroutes._report.words import Words, chance, counted, listed


def verdict(facts: Analysis) -> str:
    """Whether the infection spreads."""
    system = system_of(facts._model)
    imported = system.is_imported
    if facts._spreads(facts.r0):
        when = "before any intervention" if system.intervenes else "at first"
        when = "without the seasons" if system.longest_season else when
        said = f"The infection can spread: {when}, each case infects more than one other."
    elif system.intervenes or system.longest_season:
        said = (
            "At the usual rates the infection cannot keep spreading, but "
            f"{'the seasons' if system.longest_season else 'interventions'} change them."
        )
    else:
        said = "The infection cannot keep spreading: on average, a case infects one other at most."
    if imported and not facts._spreads(facts.r0):
        return f"{said} Imports bring new cases while they last."
    return (
        said if system.initial_infected or imported else f"{said} But nobody is infected at first."
    )


def early_spread(facts: Analysis, words: Words) -> list[Row]:
    """The figures that describe the start, before seasons and interventions."""
    system = words.system
    rows = [
        Row("R0", [reproduction(facts.r0)], "infections per case if none are immune", [About.R0])
    ]
    if system.initial_immune:
        immune = f"with {percent(system.initial_immune)} immune at first"
        rows.append(Row("Effective R", [reproduction(facts.r_effective)], immune))
    if (time := facts.doubling_time) and facts.growth_rate:
        rate = f"a growth rate of {significant(facts.growth_rate)} per {words.unit}"
        label = f"Cases {'double' if time > 0 else 'halve'} every"
        rows.append(Row(label, [words.duration(abs(time))], rate))
    for name, part in facts.routes.items():
        if (share := part.secondary_attack_rate) is not None:
            whose = f"of a first case's housemates, {words.by(name)}"
            rows.append(Row("Secondary attack rate", [percent(share)], whose))
    return rows + _chances(facts)


def route_thresholds(facts: Analysis, words: Words) -> FigureTable:
    names = _spreading(facts)
    rows = [
        Row(words.title(name), [reproduction(part.r0_alone), reproduction(part.r0_without)])
        for name, part in facts.routes.items()
        if name in names and len(names) > 1
    ]
    return FigureTable(["Route", "R0 alone", "R0 without it"], rows)


def stopping(facts: Analysis, words: Words) -> list[str]:
    """What it takes to stop the spread, route by route."""
    if not facts._spreads(facts.r0):
        return []
    cuts = {name: facts.routes[name].reduction_needed for name in _spreading(facts)}
    knobs = {route.name: route.main_knob for route in words.system.routes}
    enough = [f"{percent(cut)} less {knobs[n]} {words.by(n)}" for n, cut in cuts.items() if cut]
    if not enough:
        return ["Spread goes on even if any one route is blocked. It takes action on several."]
    said = [f"The spread stops with {', or '.join(enough)}."]
    if others := [name for name, cut in cuts.items() if cut is None]:
        said.append(f"It goes on even if {words.names(others, 'or')} alone is fully blocked.")
    if len(cuts) > 1 and not any(facts._spreads(facts.routes[name].r0_alone) for name in cuts):
        said.append("No route sustains it alone: it takes them together.")
    return said


def what_varies(words: Words) -> list[str]:
    system = words.system
    present = {
        "seasons": system.longest_season,
        "interventions": words.spec.interventions and system.intervenes,
        "drift": system.drift,
    }
    if not (changes := [name for name, is_present in present.items() if is_present]):
        return []
    said = f"R0, growth and the chance of an outbreak leave out the {listed(changes)}."
    said += " The numbers of people and the peaks include them." * (not system.traces)
    return [said + " Under seasons, R0 is not an exact threshold." * bool(system.longest_season)]


def limits(facts: Analysis) -> list[str]:
    """The mathematical bounds, for the modeller."""
    said = []
    if bounds := facts.r0_bounds:
        said.append(
            "R0 would be {} if partners never changed, and {} if they changed all the time.".format(
                *map(reproduction, bounds)
            )
        )
    if bound := facts.final_size_bound:
        said.append(
            "The final-size relation, which lets a mosquito be infected twice, puts a ceiling of "
            f"{percent(bound)} on the share infected. That is a bound, not a confidence limit."
        )
    return said


def _spreading(facts: Analysis) -> list[str]:
    """The routes from person to person."""
    return [route.name for route in system_of(facts._model).routes if not route.from_outside]


def _chances(facts: Analysis) -> list[Row]:
    system, label = system_of(facts._model), "Chance of a large outbreak"
    try:
        one, every = _chance(facts.outbreak_probability), _chance(facts._takeoff_probability)
    except ComputationError as error:
        return [Row(label, ["unknown"], str(error))]
    cases = system.initial_infected * system.size
    sources = [counted(cases, "initial case")] if cases else []
    sources += ["imports"] * system.is_imported
    idle, about = ", if nothing is done" * system.intervenes, [About.OUTBREAK_CHANCE]
    rows = [Row(label, [one], f"from one case{idle}", about)]
    if one == every or not sources:
        return rows
    own = "… from its own start" if idle else "… in this model"
    return [*rows, Row(own, [every], f"from its {' and '.join(sources)}{idle}", about)]


def _chance(share: float) -> str:
    return chance(share) if share else "0%"
