"""The mosquitoes of a vector route, whose bites are a term of the exposure at random."""

from epiroutes._base.text import significant
from epiroutes._plots.drawing.style import BLUE, GREY, PURPLE, VERMILION
from epiroutes._plots.flows.parts import Box, Diagram, Part, Side, of_route, phases, terms, unshown
from epiroutes._system import System, Vector


def part(system: System, vector: Vector) -> Part:
    boxes = [Box("births", GREY), Box("susceptible", BLUE)]
    labels = [significant(vector.per_person * vector.death_rate), terms(system, vector)]
    if count := vector.incubation_phases:
        boxes.append(Box("incubating" + phases(count), PURPLE))
        labels.append(significant(vector.incubation_rate / count))
    boxes.append(Box("infectious", VERMILION))
    deaths = dict.fromkeys(range(1, len(boxes)), significant(vector.death_rate))
    note = "Births are per person, and other rates per mosquito. A stage is its share of people."
    diagram = Diagram(
        f"The mosquitoes of {of_route(vector)}"
        if len(system.of_kind(Vector)) > 1
        else "Mosquitoes",
        note + unshown([vector]),
        boxes,
        {(row, row + 1): label for row, label in enumerate(labels)},
        left=Side(Box("death", GREY), deaths),
    )
    return Part(diagram, f"{significant(vector.to_human)} × infectious\nmosquitoes per person")
