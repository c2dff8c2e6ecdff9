"""A housemate, who is infected at home or outside, and then exposes the rest of the household."""

from epiroutes._base.text import significant
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import GREY
from epiroutes._plots.flows.courses import partners_course
from epiroutes._plots.flows.formulas import keys_of, product
from epiroutes._plots.flows.parts import Box, Diagram, Part, Side, factor, of_route, unshown
from epiroutes._system import Households


def part(model: Model, route: Households) -> Part:
    boxes, arrows, exits = partners_course(model, route, "")
    arrows[0, 1] = "infected by a\nhousemate, or\nby another route"
    note = (
        "The equations count households by how many members are in each state. The arrows that "
        "leave carry a case's rate to each other member. "
        f"Sizes are {route.sizes[0]} to {route.sizes[-1]}, with a mean of "
        f"{significant(route.mean_size)}."
    )
    if route.dilution:
        power = factor(product(keys_of(model, route)["dilution"]), route.dilution)
        note += f" Among n members, each rate is divided by n − 1 to the power {power}."
    note += " Groups are the case's." if system_of(model).groups else ""
    note += unshown([route], infectivity=False)
    left = Side(Box("each\nother\nmember", GREY), exits)
    return Part(Diagram(f"A housemate on {of_route(route)}", note, boxes, arrows, left))
