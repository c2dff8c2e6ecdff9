"""Each kind of route has a module, which says what it will `cost` and makes its `part`.

If the form of its state depends on its keys, it also gives those as its `layout`.
"""

from typing import Any

from epiroutes._base.errors import About, warn
from epiroutes._base.text import percent
from epiroutes._simulation.cost import Cost, key_of
from epiroutes._simulation.routes import (
    encounters,
    households,
    imports,
    mass_action,
    network,
    vector,
)
from epiroutes._simulation.routes.partnerships.changing import warn_of_reunions
from epiroutes._simulation.simulator import Part, Setup
from epiroutes._system import (
    Encounters,
    Households,
    Imports,
    MassAction,
    Network,
    Route,
    System,
    Vector,
)

_TOLERATED_LOSS = 0.02
_KINDS: dict[type[Route], Any] = {
    MassAction: mass_action,
    Network: network,
    Vector: vector,
    Encounters: encounters,
    Imports: imports,
    Households: households,
}


def cost_of(system: System, route: Route, horizon: float, logs: bool) -> Cost:
    cost: Cost = _KINDS[type(route)].cost(system, route, horizon, logs)
    return cost


def part_of(setup: Setup, route: Route) -> Part:
    # A paused run may go on under a scenario in which the route does transmit.
    is_traced = setup.traces and route.has_lasting_contacts
    is_needed = route.transmits or route.has_mosquitoes or setup.pauses or is_traced
    part: Part = _KINDS[type(route)].part(setup, route) if is_needed else Part()
    return part


def layout_of(route: Route) -> object:
    """Equal for two routes if one can go on from the other's state."""
    kind = _KINDS[type(route)]
    return route.name, route.kind, kind.layout(route) if hasattr(kind, "layout") else None


def warn_of_small_network(system: System, route: Route, drawn: int, lost: int) -> None:
    """Given the stubs that the runs drew on a route, and those that they had to drop."""
    if isinstance(route, Network):
        warn_of_reunions(system, route)
    if lost > _TOLERATED_LOSS * drawn:
        warn(
            f"{key_of(route)}: {percent(lost / drawn)} of the stubs (ends of partnerships) that "
            "the runs reached were dropped, as self-loops, repeated pairs or leftovers, so people "
            "have fewer partners than the model says. "
            "Raise the size, or lower the largest degrees.",
            About.RUNS,
        )
