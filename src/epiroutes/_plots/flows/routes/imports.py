"""Infections caught elsewhere."""

from epiroutes._base.text import significant
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import BLUE, compartment_colours
from epiroutes._plots.flows.formulas import equation, keys_of, product
from epiroutes._plots.flows.parts import Box, Diagram, Part, few, name, of_route, unshown, whom
from epiroutes._system import Imports


def part(model: Model, route: Imports) -> Part:
    system = system_of(model)
    first = system.courses.stages[0]
    chosen = few(["S", *whom(system, route.chosen)])
    rate = equation(product(keys_of(model, route)["rate"]), route.rate)
    span = f"from time {significant(route.start)} to {significant(route.end)}"
    note = (
        "The rate is in people, while all of those named are susceptible, and falls as fewer are. "
        "Imports are no part of R0."
    )
    diagram = Diagram(
        f"Imports by {of_route(route)}",
        note + unshown([route], infectivity=False),
        [Box(chosen, BLUE), Box(name(first), compartment_colours(system)[first])],
        {(0, 1): f"{rate} people per unit time,\n{span}"},
    )
    return Part(diagram)
