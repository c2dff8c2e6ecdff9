"""The kinds of route."""

from typing import Annotated

from epiroutes._schema.routes.encounters import Encounters
from epiroutes._schema.routes.households import Households
from epiroutes._schema.routes.imports import Imports
from epiroutes._schema.routes.mass_action import MassAction
from epiroutes._schema.routes.network import Network
from epiroutes._schema.routes.vector import Vector
from epiroutes._schema.values import by_form, form, one_of

__all__ = [
    "Encounters",
    "Households",
    "Imports",
    "MassAction",
    "Network",
    "Route",
    "Vector",
]

Route = Annotated[
    Annotated[MassAction, form("mass-action")]
    | Annotated[Network, form("network")]
    | Annotated[Vector, form("vector")]
    | Annotated[Encounters, form("encounters")]
    | Annotated[Imports, form("imports")]
    | Annotated[Households, form("households")],
    by_form(lambda table: table["kind"]),
    one_of("kind", "mass-action", "network", "vector", "encounters", "imports", "households"),
]
