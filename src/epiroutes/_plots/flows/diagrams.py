"""A model's flow diagrams: its people, then what each route adds."""

from epiroutes._base.text import percent
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import GREY, VERMILION, compartment_colours
from epiroutes._plots.flows.courses import course_arrows, course_boxes
from epiroutes._plots.flows.parts import (
    Box,
    Diagram,
    Side,
    few,
    name,
    not_shown,
    unshown,
    whom,
)
from epiroutes._plots.flows.routes import parts_of
from epiroutes._system import Route


def diagrams(model: Model) -> list[Diagram]:
    """People, each route that has a diagram of its own, and ξ."""
    parts = parts_of(model)
    drawn = [_people(model), *(part.diagram for part in parts.values() if part.diagram)]
    at_random = {route: part.exposure for route, part in parts.items() if part.exposure}
    return [*drawn, _exposure(at_random)] if at_random else drawn


def _people(model: Model) -> Diagram:
    system = system_of(model)
    colours, first = compartment_colours(system), 1 + system.has_immunity
    boxes, rows = course_boxes(system, system.courses.states, "")
    immune = [Box("immune", colours["immune"])] * system.has_immunity
    arrows = course_arrows(model, [first + row for row in rows])
    arrows[first - 1, first] = few([name(route.name) for route in system.routes]) or "no route"
    if system.campaigns:
        arrows[1, 0] = few([f"vaccine {percent(each.coverage)}" for each in system.campaigns])
    note = "People are infected by the routes named, then move on at these rates per person."
    if system.courses.shape.max() > 1:
        note += " A stage with several phases shows the inverse of its whole mean length."
    if system.campaigns:
        note += " A vaccine protects that share of those it is offered to."
    drawn = Diagram("People", note, [*immune, Box("S", colours["S"]), *boxes], arrows)
    seeding = system.seeding
    chosen = ["named people"] if seeding.people is not None else whom(system, seeding.chosen)
    if system.initial_infected and (seeding.stages[0] < 1 or chosen):
        start = {
            first + rows[stage]: few([percent(share)] * (share < 1) + chosen)
            for stage, share in enumerate(seeding.stages.tolist())
            if share
        }
        drawn.left = Side(Box("initial\ncases", GREY), start, inward=True)
    drawn.note += not_shown(
        ["tracing"] * system.traces, [k for each in system.leaving_by_group for k in each]
    )
    return drawn


def _exposure(terms: dict[Route, str]) -> Diagram:
    note = (
        "ξ counts the transmissions that a person can expect to have received by these routes. "
        "The chance of having escaped them is exp(−ξ)."
    )
    return Diagram(
        "Exposure at random",
        note + unshown(list(terms)),
        [Box(name(route.name), GREY) for route in terms],
        right=Side(Box("ξ", VERMILION), dict(enumerate(terms.values()))),
    )
