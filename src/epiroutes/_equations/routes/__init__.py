"""The assembler: each kind of route has a file here, and a line in each step that it takes part in.

The formulas are in the symbols of `docs/mathematics.md`. `y` is the state and `dy` its derivative.
"""

from collections.abc import Hashable
from typing import NamedTuple

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records, inlined
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes import (
    encounters,
    households,
    imports,
    mass_action,
    network,
    vector,
)
from epiroutes._equations.routes.pools import Pools
from epiroutes._system import System


class Routes(NamedTuple):
    vectors: Records
    mass_action: Pools
    networks: network.Networks
    encounters: Pools
    imports: Records
    homes: households.Homes


def pack(layout: Layout) -> Routes:
    return Routes(
        vector.pack(layout),  # First, since results keep the state only as far as they need.
        mass_action.pack(layout),
        network.pack(layout),
        encounters.pack(layout),
        imports.pack(layout),
        households.pack(layout),
    )


def structure(system: System) -> Hashable:
    """What a packing depends on, beside the system's own `structure`."""
    return households.structure(system)


def work(routes: Routes) -> int:
    """Roughly the numbers that an evaluation works out."""
    parts = (
        routes.vectors,
        *routes.mass_action,
        *routes.networks,
        *routes.encounters,
        routes.imports,
    )
    return sum(part.size for part in parts) + len(routes.homes.moves)


@inlined
def expose(
    routes: Routes, core: Core, time: float, since: float, y: FloatArray, dy: FloatArray
) -> None:
    """Give each channel its hazard, and its chance of escape so far."""
    vector.expose(routes.vectors, core, time, since, y, dy)
    mass_action.expose(routes.mass_action, core, since, y, dy)
    network.expose(routes.networks, core, y, dy)
    encounters.expose(routes.encounters, core, since, y, dy)
    imports.expose(routes.imports, core, since, y, dy)
    if len(routes.homes.members):
        households.expose(routes.homes, core, y, dy)


@inlined
def renew(routes: Routes, core: Core, phases: Records, y: FloatArray, dy: FloatArray) -> None:
    """Give the routes' own chains their new cases."""
    network.renew(routes.networks, core, y, dy)
    encounters.renew(routes.encounters, core)
    if len(routes.homes.members):
        households.renew(routes.homes, core, phases, y, dy)


@inlined
def balance(routes: Routes, core: Core, shift: float, b: FloatArray, u: FloatArray) -> None:
    """Solve (shift + V) u = b for the variables that decay, and are in no chain."""
    vector.balance(routes.vectors, core, shift, b, u)
    network.balance(routes.networks, shift, b, u)
    if len(routes.homes.members):
        households.balance(routes.homes, shift, b, u)


def rest(routes: Routes, state: FloatArray) -> None:
    """Put what goes on changing after the last case at its limit."""
    network.rest(routes.networks, state)
