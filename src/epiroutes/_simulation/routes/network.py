"""A network of partnerships: given or drawn, and static or changing."""

import numpy as np

from epiroutes._base import limits
from epiroutes._base.errors import InputError
from epiroutes._simulation.cost import (
    Cost,
    along_partnership,
    duration,
    limited,
    transmissions,
)
from epiroutes._simulation.machinery.bitset import bitset_bytes
from epiroutes._simulation.routes.partnerships import changing, drawn, given
from epiroutes._simulation.routes.partnerships.stubs import is_real, most_stubs
from epiroutes._simulation.simulator import Part, Setup
from epiroutes._system import Network, System


def cost(system: System, route: Network, horizon: float, logs: bool) -> Cost:
    if sum(most_stubs(system, each) for each in system.of_kind(Network)) > limits.SIMULATED_STUBS:
        raise InputError(
            f"size: the limit for a simulation is {limits.SIMULATED_STUBS // 2:,} partnerships. "
            "Give fewer people."
        )
    if not (route.transmits or system.traces):
        return Cost()
    stubs, along_each = most_stubs(system, route), float(transmissions(system, route).max())
    degree = stubs / system.size
    if not route.turnover:
        # A partnership is used only one way, and a real one at most once in each stage.
        queued, draws = along_partnership(system, route)
        if is_real(system, route):
            queued = max(queued, min(along_each, int(np.count_nonzero(route.rates))))
        return Cost(degree * queued / 2, stubs * draws, bitset_bytes(stubs))
    queued = limited(route, degree * along_each)
    per_partnership = 2 * route.paired if route.gap else 0.5
    changes = stubs / 2 * route.turnover * per_partnership * duration(system, horizon)
    room = bitset_bytes(stubs) + stubs * changing.BYTES_PER_STUB
    return Cost(queued, system.size * queued + changes, room)


def layout(route: Network) -> object:
    return bool(route.turnover), bool(route.gap)


def part(setup: Setup, route: Network) -> Part:
    if route.turnover:
        return changing.part(setup, route)
    return given.part(setup, route) if is_real(setup.system, route) else drawn.part(setup, route)
