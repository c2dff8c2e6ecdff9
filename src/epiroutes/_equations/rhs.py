"""The right-hand side of the equations: the people, their courses and the routes, joined."""

from typing import NamedTuple

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import inlined, outlined
from epiroutes._compiled.knobs import (
    INFECTIVITY,
    SUSCEPTIBILITY,
    TRANSMISSION,
    factor,
    is_constant,
    of_group,
)
from epiroutes._equations import chains, people, routes
from epiroutes._equations.layout import Core, Places


class Plan(NamedTuple):
    """A `System`, packed into the records that the compiled code reads."""

    at: Places
    core: Core
    course: chains.Course
    people: people.Compartments
    routes: routes.Routes


@outlined
def derivative(plan: Plan, time: float, since: float, y: FloatArray, dy: FloatArray) -> None:
    """Fill `dy`, under the interventions that were in force at `since`."""
    at, core, course, tables = plan.at, plan.core, plan.course, plan.people.tables
    count = len(core.factors)
    for index in range(at.infected):
        dy[index] = 0.0
    if len(core.knobs.terms):
        _turn_knobs(core, time, since)
        chains.set_leaving(course.phases, core.knobs, count, time, since)
    if len(plan.people.campaigns):
        people.vaccinate(plan.people, time, since)

    routes.expose(plan.routes, core, time, since, y, dy)
    people.sum_tables(plan.people, core.channels)
    people.join_tables(plan.people, core.chains, dy)
    people.infect(tables, core.channels, dy)
    routes.renew(plan.routes, core, course.phases, y, dy)
    chains.flow(course, core, y, dy)
    chains.count_entries(course, y, dy)


@inlined
def _turn_knobs(core: Core, time: float, since: float) -> None:
    knobs = core.knobs
    for route in range(len(core.factors)):
        core.factors[route] = factor(knobs, route, TRANSMISSION, time, since)
        for group in range(core.rates.shape[1]):
            owner = of_group(knobs, route, group)
            if not is_constant(knobs, owner, SUSCEPTIBILITY):
                scale = factor(knobs, owner, SUSCEPTIBILITY, time, since)
                core.susceptibility[route, group] = scale * core.base_susceptibility[route, group]
            if not is_constant(knobs, owner, INFECTIVITY):
                scale = factor(knobs, owner, INFECTIVITY, time, since)
                for j in range(core.rates.shape[2]):
                    core.rates[route, group, j] = scale * core.base_rates[route, group, j]


@inlined
def balance(plan: Plan, shift: float, b: FloatArray, u: FloatArray) -> None:
    """Solve (shift + V) u = b, with the rates of the last derivative. This spoils `b`.

    −V is the part of the Jacobian that moves the infected on and lets things decay.
    """
    for index in range(len(u)):
        u[index] = b[index] / shift
    chains.balance(plan.course, plan.core, shift, b, u)
    routes.balance(plan.routes, plan.core, shift, b, u)
