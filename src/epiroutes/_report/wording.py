"""What `analyze` finds, in words, for the terminal and the report alike."""

from collections.abc import Iterable

from epiroutes._analysis import Analysis
from epiroutes._base.errors import ComputationError
from epiroutes._base.text import percent, plural, quoted, reproduction, short, significant
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._report.figures import FigureTable, Row
from epiroutes._system import Imports, Vector

_MOST_LISTED = 6


def listed(names: Iterable[str], last: str = "and") -> str:
    """Names in quotes, as part of a sentence."""
    items = [quoted(short(name, 40)) for name in names]
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED - 1 :] = [f"{len(items) - _MOST_LISTED + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: float, one: str, many: str = "") -> str:
    return f"1 {one}" if abs(number - 1) < 1e-9 else f"{significant(number)} {many or one + 's'}"


def duration(model: Model, time: float) -> str:
    unit = spec_of(model).time_unit
    return counted(time, unit, plural(unit)) if unit else counted(time, "time unit")


def verdict(facts: Analysis) -> str:
    """Whether the infection spreads."""
    system = facts._system
    imported = any(route.transmits for route in system.of_kind(Imports))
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


def early_spread(facts: Analysis) -> list[Row]:
    """The figures that describe the start, before seasons and interventions."""
    system, model = facts._system, facts._model
    rows = [Row("R0", [reproduction(facts.r0)], "infections per case if none are immune")]
    if system.initial_immune:
        immune = f"with {percent(system.initial_immune)} immune at first"
        rows.append(Row("Effective R", [reproduction(facts.r_effective)], immune))
    if (time := facts.doubling_time) and facts.growth_rate:
        unit = short(spec_of(model).time_unit or "unit time", 12)
        rate = f"a growth rate of {significant(facts.growth_rate)} per {unit}"
        label = f"Cases {'double' if time > 0 else 'halve'} every"
        rows.append(Row(label, [duration(model, abs(time))], rate))
    return rows + _chances(facts)


def route_thresholds(facts: Analysis) -> FigureTable:
    names = _spreading(facts)
    rows = [
        Row(short(name, 24), [reproduction(part.r0_alone), reproduction(part.r0_without)])
        for name, part in facts.routes.items()
        if name in names and len(names) > 1
    ]
    return FigureTable(["Route", "R0 alone", "R0 without it"], rows)


def stopping(facts: Analysis) -> list[str]:
    """What it takes to stop the spread, route by route."""
    if not facts._spreads(facts.r0):
        return []
    vectors = [vector.name for vector in facts._system.of_kind(Vector)]
    cuts = {name: facts.routes[name].reduction_needed for name in _spreading(facts)}
    knobs = ("transmission by", "biting on")
    enough = [
        f"{percent(cut)} less {knobs[name in vectors]} {listed([name])}"
        for name, cut in cuts.items()
        if cut
    ]
    if not enough:
        return ["Spread goes on even if any one route is blocked. It takes action on several."]
    said = [f"The spread stops with {', or '.join(enough)}."]
    if others := [name for name, cut in cuts.items() if cut is None]:
        said.append(f"It goes on even if {listed(others, 'or')} alone is fully blocked.")
    if len(cuts) > 1 and not any(facts._spreads(facts.routes[name].r0_alone) for name in cuts):
        said.append("No route sustains it alone: it takes them together.")
    return said


def what_varies(model: Model) -> list[str]:
    system = system_of(model)
    changes = ["seasons"] * bool(system.longest_season) + ["interventions"] * system.intervenes
    if not changes:
        return []
    said = (
        f"R0, growth and the chance of an outbreak leave out the {' and '.join(changes)}. "
        "The numbers of people and the peaks include them."
    )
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
    return [route.name for route in facts._system.routes if not isinstance(route, Imports)]


def _chances(facts: Analysis) -> list[Row]:
    system, label = facts._system, "Chance of a large outbreak"
    try:
        one, every = _chance(facts.outbreak_probability), _chance(facts._takeoff_probability)
    except ComputationError as error:
        return [Row(label, ["unknown"], str(error))]
    cases = system.initial_infected * system.size
    sources = [counted(cases, "initial case")] if cases else []
    sources += ["imports"] * any(route.transmits for route in system.of_kind(Imports))
    alone = "from one case" + ", if nothing is done" * system.intervenes
    if one == every or not sources:
        return [Row(label, [one], alone)]
    own = f"from its {' and '.join(sources)}"
    return [Row(label, [one], alone), Row("… in this model", [every], own)]


def _chance(chance: float) -> str:
    """In whole per cent, since it is found to within 0.001."""
    if not 0.005 <= chance < 0.995:
        return "over 99%" if chance > 0.5 else "under 1%" if chance else "0%"
    return f"{100 * chance:.0f}%"
