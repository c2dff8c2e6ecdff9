"""The mosquitoes of a vector route, whose bites are a term of the exposure at random."""

from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import BLUE, GREY, PURPLE, VERMILION
from epiroutes._plots.flows.formulas import equation, keys_of, product
from epiroutes._plots.flows.parts import (
    Box,
    Diagram,
    Part,
    Side,
    factor,
    of_route,
    phases,
    terms,
    unshown,
)
from epiroutes._system import Vector


def part(model: Model, vector: Vector) -> Part:
    system = system_of(model)
    boxes = [Box("births", GREY), Box("susceptible", BLUE)]
    keys = keys_of(model, vector)
    death_rate, lifespan = keys.get("death_rate", 1), keys.get("lifespan", 1)
    births = product(keys["per_person"], death_rate, over=lifespan)
    labels = [
        equation(births, vector.per_person / vector.host_share * vector.death_rate),
        terms(model, vector),
    ]
    if count := vector.incubation_phases:
        boxes.append(Box("incubating" + phases(count), PURPLE))
        wait = keys["incubation"]
        mean = wait["mean"] if isinstance(wait, dict) else wait
        labels.append(equation(product(over=mean), vector.incubation_rate / count))
    boxes.append(Box("infectious", VERMILION))
    dying = equation(product(death_rate, over=lifespan), vector.death_rate)
    deaths = dict.fromkeys(range(1, len(boxes)), dying)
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
    bites = factor(product(keys["to_human"]), vector.to_human * vector.host_share)
    return Part(diagram, f"{bites} × infectious\nmosquitoes per person")
