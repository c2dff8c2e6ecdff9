"""One-off partners. A type with the activity a_p is exposed a_p times to its group's channel.

χ_u'  = Σ_g M_ug Σ_j min(1, c s_u f_g β_j) y_gj
y_gj' = [1] Σ_{p in g} (w_p a_p / A_g) x_p h_p + Σ_i y_gi Q_ij
"""

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import inlined
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes import pools
from epiroutes._equations.routes.common import numbered, size_bias
from epiroutes._system import Encounters


def pack(layout: Layout) -> pools.Pools:
    members, reach = [], []
    for index, route in numbered(layout, Encounters):
        reach.append(route.mixing)
        for group, table in enumerate(layout.system.blocks[route.block].tables):
            activity = table.activity[:, route.column]
            channel = layout.channel(index, group, route.block, total=route.total[group])
            layout.expose(group, route.block, channel, activity)
            seeded = layout.seeded[group]
            if layout.system.seeding.chosen.block == route.block:
                weights = table.shares * activity
                seeded = weights @ layout.seeded_types(group) / (weights.sum() or 1)
            chain = layout.chain(group, index, seeded)
            aimed = route.total * route.susceptibility * route.mixing[:, group]
            layout.source(index, chain, aimed, size_bias(table.shares, activity))
            members.append(pools.member(layout, index, channel, chain, route.end, cap=1.0))
    return pools.pack(layout, members, reach)


@inlined
def expose(own: pools.Pools, core: Core, since: float, y: FloatArray, dy: FloatArray) -> None:
    pools.expose(own, core, since, y, dy)


@inlined
def renew(own: pools.Pools, core: Core) -> None:
    count, groups = own.members.shape
    for pool in range(count):
        for group in range(groups):
            member = own.members[pool, group]
            core.chains[member.chain].new = core.channels[member.channel].onset
