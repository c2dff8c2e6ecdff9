"""One-off partners: a case transmits at its own rate, to people in proportion to their activity."""

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._simulation.cost import Cost, limited, transmissions
from epiroutes._simulation.routes import contacts, mixing
from epiroutes._simulation.simulator import Part, Setup
from epiroutes._system import Encounters, System


def cost(system: System, route: Encounters, horizon: float, logs: bool) -> Cost:
    if route.contacts:
        return contacts.cost(system, route.contacts, route)
    each, shares = _by_type(system, route)
    # A tail may reach far, so long as a run is unlikely to have anyone there.
    limited(route, max(each[shares * system.size > 1e-6].max(), float(shares @ each)), "activity")
    return mixing.cost(system, route, each, shares)


def part(setup: Setup, route: Encounters) -> Part:
    if route.contacts:
        return contacts.part(setup, route.contacts, route)
    system = setup.system
    senders = mixing.senders(system, route, *_by_type(system, route))
    activity = _activity(system, route)
    return mixing.part(setup, route, route.mixing, route.block, activity, senders, is_risk=True)


def _activity(system: System, route: Encounters) -> list[FloatArray]:
    return [table.activity[:, route.column] for table in system.blocks[route.block].tables]


def _by_type(system: System, route: Encounters) -> tuple[FloatArray, FloatArray]:
    """A case's transmissions, and the share of the population, for every type of every group."""
    tables = system.blocks[route.block].tables
    each = map(np.multiply, transmissions(system, route), _activity(system, route))
    shares = [share * table.shares for share, table in zip(system.shares, tables, strict=True)]
    return np.concatenate(list(each)), np.concatenate(shares)
