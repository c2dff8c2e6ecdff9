"""Mass action:

ξ_u' = c s_u Σ_g (W_gu / n_u) f_g Σ_j β_j I_gj
"""

from epiroutes._base.arrays import FloatArray, per
from epiroutes._compiled.jit import inlined
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes import pools
from epiroutes._equations.routes.common import expose_group, numbered
from epiroutes._system import MassAction


def pack(layout: Layout) -> pools.Pools:
    system, members, reach = layout.system, [], []
    for index, route in numbered(layout, MassAction):
        targets = route.destinations(system.shares)
        reach.append(per(targets, system.shares).T)
        for group in range(layout.groups):
            channel = expose_group(layout, index, group)
            layout.source(index, group, targets[group] * route.susceptibility)
            members.append(pools.member(layout, index, channel, chain=group))
    return pools.pack(layout, members, reach)


@inlined
def expose(own: pools.Pools, core: Core, since: float, y: FloatArray, dy: FloatArray) -> None:
    pools.expose(own, core, since, y, dy)
