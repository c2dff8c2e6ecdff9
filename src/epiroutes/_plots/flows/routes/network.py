"""A partner on a network, who may be replaced at once or after a time alone."""

from epiroutes._base.text import percent
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import GREY
from epiroutes._plots.flows.courses import partners_course
from epiroutes._plots.flows.formulas import equation, keys_of, product
from epiroutes._plots.flows.parts import Box, Diagram, Part, Side, of_route, unshown
from epiroutes._system import Network


def part(model: Model, network: Network) -> Part:
    system = system_of(model)
    boxes, arrows, exits = partners_course(model, network, "φ ")
    arrows[0, 1] = "infected by\nsomeone else"
    note = "θ is the chance that a partner has not yet transmitted; φ splits it by their state."
    swaps = None
    if network.turnover:
        keys = keys_of(model, network)
        turnover = equation(product(keys["turnover"]), network.turnover, ["η"])
        rates = dict.fromkeys(range(len(boxes)), turnover)
        between, explained = _between_partners(network, product(over=keys.get("gap", 1)))
        swaps, note = Side(Box(between, GREY), rates, both_ways=True), note + explained
    note += " Groups are the partner's." if system.groups else ""
    note += unshown([network], infectivity=False)
    left = Side(Box("1 − θ", GREY), exits)
    return Part(Diagram(f"A partner on {of_route(network)}", note, boxes, arrows, left, swaps, "θ"))


def _between_partners(network: Network, refilling: str) -> tuple[str, str]:
    """Its box, and a sentence for the note."""
    if not network.gap:
        note = " At the rate η a partner is replaced by a new one, who may be in any state."
        return "new\npartner", note
    note = (
        " At the rate η a partnership ends. At the rate ν its place is filled by a new partner, "
        f"who may be in any state, so places are filled {percent(network.paired)} of the time."
    )
    return f"no\npartner\n\n{equation(refilling, 1 / network.gap, ['ν'])}", note
