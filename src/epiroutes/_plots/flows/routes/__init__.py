"""What each kind of route adds to the flow diagrams."""

from collections.abc import Callable
from typing import Any

from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.flows.parts import Part
from epiroutes._plots.flows.routes import (
    encounters,
    households,
    imports,
    mass_action,
    network,
    vector,
)
from epiroutes._system import Encounters, Households, Imports, MassAction, Network, Route, Vector

_KINDS: dict[type[Route], Callable[[Model, Any], Part]] = {
    MassAction: mass_action.part,
    Network: network.part,
    Households: households.part,
    Vector: vector.part,
    Encounters: encounters.part,
    Imports: imports.part,
}


def parts_of(model: Model) -> dict[Route, Part]:
    """Kind by kind, so that like diagrams stand together."""
    return {
        route: part(model, route)
        for kind, part in _KINDS.items()
        for route in system_of(model).of_kind(kind)
    }
