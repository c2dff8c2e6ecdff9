"""The kinds of route, as arrays."""

from collections.abc import Mapping
from typing import Any

from epiroutes._base.errors import InputError
from epiroutes._base.text import printable, quoted
from epiroutes._schema import routes as written
from epiroutes._system.names import within
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.routes.encounters import Encounters
from epiroutes._system.routes.households import Households
from epiroutes._system.routes.imports import Imports
from epiroutes._system.routes.mass_action import MassAction
from epiroutes._system.routes.network import Network
from epiroutes._system.routes.vector import Vector
from epiroutes._system.timeline import NamedKnobs

__all__ = [
    "Encounters",
    "Households",
    "Imports",
    "MassAction",
    "Network",
    "Route",
    "Setting",
    "Vector",
    "build_routes",
]

_KINDS: dict[str, Any] = {
    each.kind: each for each in (MassAction, Network, Vector, Encounters, Imports, Households)
}


def build_routes(
    routes: Mapping[str, written.Route], knobs: Mapping[str, NamedKnobs], setting: Setting
) -> tuple[Route, ...]:
    assert setting.sources is not None
    built: list[Route] = []
    for name, keys in routes.items():
        route = setting.sources.built(("route", name), _build, name, keys, knobs[name], setting)
        for other in built if route.why_only_one else ():
            if other.kind == route.kind:
                raise InputError(
                    f"routes.{printable(name)}: {quoted(other.name)} is of this kind too, and "
                    f"{route.why_only_one}"
                )
        built.append(route)
    return tuple(built)


def _build(name: str, route: written.Route, knobs: NamedKnobs, setting: Setting) -> Route:
    with within(f"routes.{name}"):
        built: Route = _KINDS[route.kind].build(name, route, knobs, setting)
    return built
