"""A model in words, one row for each thing that it assumes."""

from collections.abc import Iterable

from epiroutes._base.arrays import FloatArray, per
from epiroutes._system import Network, Route, System, Vector


def summary_rows(system: System, time_unit: str | None) -> list[tuple[str, str]]:
    people = (
        f"{system.size:,} people, {system.initial_infected * system.size:,.6g} infected at first"
    )
    if system.initial_immune:
        people += f", {100 * system.initial_immune:.3g}% immune"
    rows = [("Population", people)]
    if system.groups:
        rows.append(("Groups", _named(system.groups, system.shares)))
    if time_unit:
        rows.append(("Time unit", time_unit))
    rows += [(f"Stage {name}", _stage(system, i)) for i, name in enumerate(system.courses.stages)]
    return rows + [(f"Route {route.name}", _route(system, route)) for route in system.routes]


def _named(names: Iterable[str], values: FloatArray) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} {value:.4g}" for name, value in pairs if value)


def _stage(system: System, stage: int) -> str:
    courses = system.courses
    by_group = {}
    for index, group in enumerate(system.groups or [""]):
        if courses.mean_time[index, stage]:
            shares = courses.next[index, stage]
            sure = shares.max() == 1
            then = courses.states[shares.argmax()] if sure else _named(courses.states, shares)
            by_group[group] = f"mean {1 / courses.rate[index, stage]:.4g}, then {then}"
    if len(by_group) == len(system.shares) and len(set(by_group.values())) == 1:
        text = by_group.popitem()[1]
    else:
        text = "; ".join(f"{group}: {each}" for group, each in by_group.items()) or "never reached"
    return text + (f" (Erlang, shape {courses.shape[stage]})" if courses.shape[stage] > 1 else "")


def _route(system: System, route: Route) -> str:
    kind = "mass action"
    if isinstance(route, Network):
        kind = f"network, {route.partners.stubs.sum():.3g} partners on average"
        if system.groups:
            means = per(route.partners.stubs, system.shares)
            kind += f" ({_named(system.groups, means) or 'none in any group'})"
        kind += f", turnover {route.turnover:.4g}" if route.turnover else ", static"
    elif isinstance(route, Vector):
        kind = f"vector, {route.per_person:.4g} per person, lifespan {1 / route.death_rate:.4g}"
    return f"{kind}; rates: {_named(system.courses.stages, route.rates) or 'none'}"
