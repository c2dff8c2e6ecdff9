"""Each kind of route, as the analysis sees it."""

from collections.abc import Iterable

from epiroutes._analysis.routes.base import Spread
from epiroutes._analysis.routes.encounters import EncountersSpread
from epiroutes._analysis.routes.households import HouseholdsSpread
from epiroutes._analysis.routes.imports import ImportsSpread
from epiroutes._analysis.routes.mass_action import MassActionSpread
from epiroutes._analysis.routes.network import NetworkSpread
from epiroutes._analysis.routes.vector import VectorSpread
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

__all__ = ["HouseholdsSpread", "Spread", "local_of", "spreads_of"]

_KINDS: dict[type[Route], type[Spread]] = {
    MassAction: MassActionSpread,
    Network: NetworkSpread,
    Vector: VectorSpread,
    Encounters: EncountersSpread,
    Imports: ImportsSpread,
    Households: HouseholdsSpread,
}


def spreads_of(system: System) -> list[Spread]:
    return [_KINDS[type(route)](system, route) for route in system.routes]


def local_of(spreads: Iterable[Spread]) -> HouseholdsSpread | None:
    """The route whose cases come in small outbreaks, if there is one and it transmits."""
    local = (
        each for each in spreads if isinstance(each, HouseholdsSpread) and each.route.transmits
    )
    return next(local, None)
