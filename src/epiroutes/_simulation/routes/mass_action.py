"""Mass action: each transmission goes to anyone at all in the group that it is aimed at."""

import numpy as np

from epiroutes._simulation.cost import Cost, is_thinned, limited, transmissions
from epiroutes._simulation.people.nodes import WHOLE_GROUPS
from epiroutes._simulation.routes import mixing
from epiroutes._simulation.simulator import Part, Setup
from epiroutes._system import MassAction, System


def cost(system: System, route: MassAction, horizon: float, logs: bool) -> Cost:
    each = transmissions(system, route)
    limited(route, each.max())
    cost = mixing.cost(system, route, each, system.shares)
    # Transmission stops when all are exposed. Only a varying factor can waste draws before then.
    varies = route.knobs["transmission"] or is_thinned(system, route)
    return cost if varies else cost._replace(steps=0.0)


def part(setup: Setup, route: MassAction) -> Part:
    system = setup.system
    sizes = setup.people.groups["last"] - setup.people.groups["first"]
    targets = np.tile(sizes / system.size, (len(sizes), 1))
    targets = targets if route.targets is None else route.targets
    activity = [np.ones(1)] * len(sizes)
    senders = mixing.senders(system, route, transmissions(system, route), system.shares)
    return mixing.part(setup, route, targets, WHOLE_GROUPS, activity, senders)
