"""Routes on which each contact is with someone new, picked from a group's pool.

    ξ_u' = c s_u Σ_g reach_ug f_g Σ_j β_j u_gj

The chain u_g holds the infected of the group g, weighted as contacts pick them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, Records, inlined, record, records
from epiroutes._equations.chains import sent
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes.common import accumulate

_MEMBER = record(
    route=int,
    channel=int,
    chain=int,
    at=int,  # ξ
    end=float,
    cap=float,  # On c s_u f_g β_j: 1 if that is a chance, and else inf.
    # Work space
    sent=float,
    highest=float,  # Of its group's rates.
)


class Pools(NamedTuple):
    members: Records  # [pool, group]
    reach: FloatArray  # [pool, u, g]


def member(
    layout: Layout,
    route: int,
    channel: int,
    chain: int,
    end: float = math.inf,
    cap: float = math.inf,
) -> dict[str, Any]:
    places = {"route": route, "channel": channel, "chain": chain, "at": layout.place(0)}
    return places | {"end": end, "cap": cap}


def pack(layout: Layout, members: list[dict[str, Any]], reach: list[FloatArray]) -> Pools:
    shape = len(reach), layout.groups
    packed = np.array(reach, float, order="C").reshape(*shape, layout.groups)
    return Pools(records(_MEMBER, members).reshape(shape), packed)


@inlined
def expose(pools: Pools, core: Core, since: float, y: FloatArray, dy: FloatArray) -> None:
    count, groups = pools.members.shape
    for pool in range(count):
        for g in range(groups):
            member = pools.members[pool, g]
            member.sent = sent(core.rates, member.route, g, y, core.chains[member.chain].at)
            member.highest = 0.0
            for j in range(core.rates.shape[2] if member.cap < math.inf else 0):
                member.highest = max(member.highest, core.rates[member.route, g, j])
        for u in range(groups):
            member, hazard = pools.members[pool, u], 0.0
            scale = core.factors[member.route] * core.susceptibility[member.route, u]
            for g in range(groups if since < member.end else 0):
                source = pools.members[pool, g]
                if scale * source.highest > source.cap:
                    hazard += pools.reach[pool, u, g] * _capped(source, g, scale, core, y)
                else:
                    hazard += pools.reach[pool, u, g] * scale * source.sent
            accumulate(core.channels, member.channel, hazard, member.at, y, dy)


@inlined
def _capped(source: Record, group: int, scale: float, core: Core, y: FloatArray) -> float:
    total, at = 0.0, core.chains[source.chain].at
    for j in range(core.rates.shape[2]):
        total += min(scale * core.rates[source.route, group, j], source.cap) * y[at + j]
    return total
