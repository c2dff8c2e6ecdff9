"""Infections caught elsewhere, with the hazard c (rate / size) m_p / Σ w m while they last."""

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records, inlined, record, records
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes.common import accumulate, numbered
from epiroutes._system import Imports

_ARRIVALS = record(route=int, group=int, channel=int, at=int, hazard=float, start=float, end=float)


def pack(layout: Layout) -> Records:
    rows = []
    for index, route in numbered(layout, Imports):
        chosen = route.chosen
        hazard = route.rate / layout.system.size / (chosen.share or 1)
        own = {"route": index, "hazard": hazard, "start": route.start, "end": route.end}
        for group in np.flatnonzero(chosen.by_group).tolist():
            channel = layout.channel(index, group, chosen.block)
            layout.expose(group, chosen.block, channel, chosen.by_type[group])
            rows.append(own | {"group": group, "channel": channel, "at": layout.place(0)})
    return records(_ARRIVALS, rows)


@inlined
def expose(own: Records, core: Core, since: float, y: FloatArray, dy: FloatArray) -> None:
    for each in own:
        scale = core.factors[each.route] * core.susceptibility[each.route, each.group]
        hazard = each.hazard * scale if each.start <= since < each.end else 0.0
        accumulate(core.channels, each.channel, hazard, each.at, y, dy)
