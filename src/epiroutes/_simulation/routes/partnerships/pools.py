"""Partnerships that change.

Partnership e has the ends 2e and 2e + 1. A *pool* holds those between one pair of classes, each
class always on the same side. Changes stay within a pool and do not depend on the epidemic, so
they are never queued: a pool is brought up to date when a stub in it transmits, and at a pause.
"""

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, record
from epiroutes._simulation.events import target_of
from epiroutes._simulation.machinery.random import below, exponential, uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY
from epiroutes._simulation.simulator import Simulator, must_stop

END = record(node=np.int32, stub=np.int32, pool=np.int32, group=np.int32)
POOL = record(
    first=int,  # partnerships
    count=int,
    paired=int,  # The first so many are present. The ends of the rest are free.
    within_class=bool,
    next_change=float,
)


class Pools(Struct):
    turnover: float  # η
    pairing_rate: float  # ν, with gaps
    paired: float  # α
    pools: Records
    ends: Records
    place: IntArray  # [stub] -> its end, or NOBODY


@kernel
def redraw_changes(sim: Simulator, pools: Pools) -> None:
    """On resuming, so that copies do not share the time of their next change."""
    for pool in pools.pools:
        rate = _changing_rate(pools, pool) if pools.pairing_rate else _swapping_rate(pools, pool)
        pool.next_change = sim.start + exponential(sim.rng) / rate


@kernel
def start_swapping(sim: Simulator, pools: Pools) -> None:
    for pool in pools.pools:
        pool.paired = pool.count
        pool.next_change = exponential(sim.rng) / _swapping_rate(pools, pool)


@kernel
def partner_after_swaps(sim: Simulator, pools: Pools, time: float, payload: int) -> int:
    pool = pools.pools[pools.ends[pools.place[target_of(payload)]].pool]
    while pool.next_change < time and not must_stop(sim):
        sim.outcome.events += _swap(pools, pool, sim.rng)
        pool.next_change += exponential(sim.rng) / _swapping_rate(pools, pool)
    return _partner(pools, pool, target_of(payload))


@inlined
def _swapping_rate(pools: Pools, pool: Record) -> float:
    return float(pools.turnover * pool.count / 2 * (pool.count > 1))


@inlined
def _swap(pools: Pools, pool: Record, rng: Record) -> bool:
    """Swap ends between two partnerships, unless that makes a self-loop."""
    ends, partnership = pools.ends, pool.first + below(rng, pool.count)
    here, there = 2 * partnership + 1, 2 * pool.first + below(rng, 2 * (pool.count - 1))
    there += 2 * (there >> 1 >= partnership)
    there |= not pool.within_class
    if ends[there].node == ends[here ^ 1].node or ends[here].node == ends[there ^ 1].node:
        return False
    _exchange(pools, here, there)
    return True


@kernel
def start_with_gaps(sim: Simulator, pools: Pools) -> None:
    """Each partnership starts as present with the chance α."""
    for pool in pools.pools:
        pool.paired = pool.count
        for partnership in range(pool.first + pool.count - 1, pool.first - 1, -1):
            if must_stop(sim):
                return
            if uniform(sim.rng) >= pools.paired:
                _part(pools, pool, partnership)
        pool.next_change = exponential(sim.rng) / _changing_rate(pools, pool)


@kernel
def partner_after_gaps(sim: Simulator, pools: Pools, time: float, payload: int) -> int:
    rng, pool = sim.rng, pools.pools[pools.ends[pools.place[target_of(payload)]].pool]
    while pool.next_change < time and not must_stop(sim):
        if uniform(rng) * _changing_rate(pools, pool) < pools.turnover * pool.paired:
            _part(pools, pool, pool.first + below(rng, pool.paired))
        else:
            _pair(pools, pool, rng)
        sim.outcome.events += 1
        pool.next_change += exponential(rng) / _changing_rate(pools, pool)
    return _partner(pools, pool, target_of(payload))


@inlined
def _changing_rate(pools: Pools, pool: Record) -> float:
    return float(pools.turnover * pool.paired + pools.pairing_rate * (pool.count - pool.paired))


@inlined
def _part(pools: Pools, pool: Record, partnership: int) -> None:
    pool.paired -= 1
    for side in range(2):
        _exchange(pools, 2 * partnership + side, 2 * (pool.first + pool.paired) + side)


@inlined
def _pair(pools: Pools, pool: Record, rng: Record) -> None:
    """Pair two free ends, unless they are one person's."""
    free, ends = 2 * (pool.first + pool.paired), 2 * (pool.count - pool.paired)
    if pool.within_class:
        _exchange(pools, free, free + below(rng, ends))
        _exchange(pools, free + 1, free + 1 + below(rng, ends - 1))
    else:
        _exchange(pools, free, free + (below(rng, ends) & ~1))
        _exchange(pools, free + 1, free + (below(rng, ends) | 1))
    pool.paired += pools.ends[free].node != pools.ends[free + 1].node


@inlined
def _exchange(pools: Pools, here: int, there: int) -> None:
    one, other = pools.ends[here], pools.ends[there]
    one.node, other.node = other.node, one.node
    one.stub, other.stub = other.stub, one.stub
    pools.place[one.stub], pools.place[other.stub] = here, there


@inlined
def _partner(pools: Pools, pool: Record, stub: int) -> int:
    end = pools.place[stub]
    return int(pools.ends[end ^ 1].node) if end >> 1 < pool.first + pool.paired else NOBODY
