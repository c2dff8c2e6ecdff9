"""Susceptible mosquitoes, which need no events of their own.

Their number starts Poisson, and stays Poisson with the mean m(t), where m' = B N − (d + λ) m.
Their infections are then a Poisson process of rate λ m, which thinning draws.
"""

import math

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._compiled.jit import Record, inlined, outlined
from epiroutes._compiled.knobs import (
    BIRTHS,
    DEATHS,
    INFECTIVITY,
    TRANSMISSION,
    Knobs,
    ceiling,
    factor,
    of_group,
    pace,
)
from epiroutes._simulation.machinery.random import exponential, uniform
from epiroutes._simulation.machinery.structs import Struct

# In the time that m or its rates take to change.
STEP = 0.1
_SHORT_STEP = 1e-3  # Needs no extrapolation.

LOOK_AHEAD = 0.25  # Of a susceptible mosquito's life, over which the bound on m holds.


class Swarm(Struct):
    route: int
    varies: bool
    initial: float  # m(0)
    death_rate: float
    by_group: FloatArray  # Each group's part of the load. Empty unless their infectivity varies.
    mean: float = 0.0  # m, which is all that a pause keeps of the swarm
    time: float = 0.0
    load: float = 0.0  # λ, without the knobs
    cases: int = 0  # Those who add to the load.
    next_time: float = 0.0
    bound: float = 0.0  # On λ m until next_time; 0 if that is only a time to look again.


@inlined
def unload(swarm: Swarm) -> None:
    swarm.load, swarm.cases = 0.0, 0
    for group in range(len(swarm.by_group)):
        swarm.by_group[group] = 0.0


@outlined
def advance(swarm: Swarm, knobs: Knobs, time: float, halt: BoolArray) -> None:
    """Bring m to `time`: exactly while its rates are constant, else to a relative 1e-6."""
    while swarm.time < time and not halt[0]:
        now, end, change = swarm.time, time, 0.0
        for index in range(INFECTIVITY * swarm.varies + len(swarm.by_group)):
            # Biting, births and deaths, and then each group's infectivity.
            owner = of_group(knobs, swarm.route, max(index - INFECTIVITY, 0))
            end = min(end, ceiling(knobs, owner, min(index, INFECTIVITY), now)[1])
            change += pace(knobs, owner, min(index, INFECTIVITY), now)
        if change > 0:
            change += _rates(swarm, knobs, now)[1]
            end = min(end, max(now + STEP / change, now * (1 + 1e-15)))
        mean = _step(swarm, knobs, swarm.mean, now, end)
        if change * (end - now) > _SHORT_STEP:
            middle = (now + end) / 2
            finer = _step(swarm, knobs, _step(swarm, knobs, swarm.mean, now, middle), middle, end)
            mean = finer + (finer - mean) / 3  # Richardson's extrapolation, to fourth order.
        swarm.time, swarm.mean = end, mean


@outlined
def _step(swarm: Swarm, knobs: Knobs, mean: float, start: float, end: float) -> float:
    """m at the end of a step, had the rates all along been those at its middle."""
    births, leaving = _rates(swarm, knobs, (start + end) / 2)
    span = -math.expm1(-leaving * (end - start)) / leaving if leaving > 0 else end - start
    return mean + (births - leaving * mean) * span


@inlined
def _rates(swarm: Swarm, knobs: Knobs, time: float) -> tuple[float, float]:
    """B N and d + λ."""
    route, since = swarm.route, swarm.time
    births = swarm.initial * swarm.death_rate * factor(knobs, route, BIRTHS, time, since)
    deaths = swarm.death_rate * factor(knobs, route, DEATHS, time, since)
    return births, deaths + _force(swarm, knobs, time)


@outlined
def _force(swarm: Swarm, knobs: Knobs, time: float) -> float:
    """λ, the force of infection on a mosquito."""
    load = 0.0 if len(swarm.by_group) else swarm.load
    for group in range(len(swarm.by_group)):
        owner = of_group(knobs, swarm.route, group)
        load += swarm.by_group[group] * factor(knobs, owner, INFECTIVITY, time, swarm.time)
    return load * factor(knobs, swarm.route, TRANSMISSION, time, swarm.time)


@inlined
def change_load(swarm: Swarm, group: int, load: float, cases: int) -> None:
    swarm.cases += cases
    swarm.load = max(0.0, swarm.load + load)
    if len(swarm.by_group):
        swarm.by_group[group] = max(0.0, swarm.by_group[group] + load)
    if not swarm.cases:  # Rounding must not leave a load behind when the last case has gone.
        unload(swarm)


@outlined
def draw_candidate(swarm: Swarm, knobs: Knobs, rng: Record) -> None:
    """Time the next possible infection. The process has no memory, so this replaces the last."""
    biting, biting_until = ceiling(knobs, swarm.route, TRANSMISSION, swarm.time)
    births, births_until = ceiling(knobs, swarm.route, BIRTHS, swarm.time)
    load = 0.0 if len(swarm.by_group) else swarm.load
    for group in range(len(swarm.by_group)):
        most, until = ceiling(knobs, of_group(knobs, swarm.route, group), INFECTIVITY, swarm.time)
        load, biting_until = load + swarm.by_group[group] * most, min(biting_until, until)
    window = LOOK_AHEAD / (swarm.death_rate + load * biting)
    until = min(swarm.time + window, biting_until, births_until)
    most = swarm.mean + swarm.initial * swarm.death_rate * births * window
    swarm.bound = load * biting * most
    swarm.next_time = swarm.time + exponential(rng) / swarm.bound
    if swarm.load > 0 and not swarm.next_time < until:
        swarm.next_time, swarm.bound = until, 0.0


@inlined
def is_infection(swarm: Swarm, knobs: Knobs, rng: Record) -> bool:
    """Whether the candidate that is due now is a real one."""
    if swarm.bound == 0:
        return False
    return bool(uniform(rng) * swarm.bound < _force(swarm, knobs, swarm.time) * swarm.mean)
