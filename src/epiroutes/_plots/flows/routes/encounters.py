"""The person met in a one-off encounter."""

from epiroutes._base.arrays import per
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import VERMILION
from epiroutes._plots.flows.courses import partners_course
from epiroutes._plots.flows.parts import Box, Diagram, Part, Side, by_group, of_route, unshown
from epiroutes._system import Encounters


def part(model: Model, route: Encounters) -> Part:
    system = system_of(model)
    boxes, arrows, risks = partners_course(model, route, "y ", "risks")
    arrows[0, 1] = "infected by\nany route"
    activity = by_group(system, per(route.total, system.shares)).replace("\n", ", ")
    note = (
        "y is the share of encounters that are with someone in each state. The arrows to χ carry "
        "the risk in one encounter, and a person with the activity a has escaped with the chance "
        f"exp(−aχ). Mean activity: {activity}."
    )
    note += " The runs follow the timed contacts instead." if route.contacts else ""
    note += " Groups on arrows are the partner's." if system.groups else ""
    note += unshown([route], infectivity=False)
    left = Side(Box("χ", VERMILION), risks)
    return Part(Diagram(f"An encounter on {of_route(route)}", note, boxes, arrows, left))
