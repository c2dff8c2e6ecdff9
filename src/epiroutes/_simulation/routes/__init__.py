"""Each kind of route has a module, which says what it will `cost` and makes its `part`."""

from typing import Any

from epiroutes._simulation.cost import Cost
from epiroutes._simulation.routes import encounters, imports, mass_action, network, vector
from epiroutes._simulation.simulator import Part, Setup
from epiroutes._system import Encounters, Imports, MassAction, Network, Route, System, Vector

_KINDS: dict[type[Route], Any] = {
    MassAction: mass_action,
    Network: network,
    Vector: vector,
    Encounters: encounters,
    Imports: imports,
}


def cost_of(system: System, route: Route, horizon: float, logs: bool) -> Cost:
    cost: Cost = _KINDS[type(route)].cost(system, route, horizon, logs)
    return cost


def part_of(setup: Setup, route: Route) -> Part:
    part: Part = _KINDS[type(route)].part(setup, route)
    return part
