"""Who the initial cases are, and their stages.

All are picked at time 0, and set aside until they appear, so that nothing else can infect them.
"""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Records, columns, inlined, kernel, record
from epiroutes._simulation.events import header_of, schedule
from epiroutes._simulation.machinery.bitset import draw_unset, is_set, set_bit
from epiroutes._simulation.machinery.random import below, draw_without_replacement, uniform
from epiroutes._simulation.machinery.search import containing
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY, first_cohort, member, quota, weights_of
from epiroutes._simulation.simulator import Part, Setup, Simulator, must_stop
from epiroutes._system import System

# A cohort's chosen people are numbered from `start`, and `left` of them are not yet cases.
_CANDIDATES = record(cohort=int, start=int, left=int, seeded=int)


class Stages(Struct):
    """The initial cases' stages, if they have several."""

    cases: int
    cumulative: FloatArray  # [stage]
    left: IntArray  # [stage]
    dealt: int = 0


class Anyone(Struct):
    cases: int


class Listed(Struct):
    people: IntArray


class AmongChosen(Struct):
    cases: int
    block: int
    candidates: Records  # [cohort of the block]
    circles: FloatArray  # [circle, cohort of the block]: the share chosen, in ever wider circles


def whole_people(system: System, share: float) -> int:
    return math.floor(share * system.size + 0.5)


def initial_cases(system: System) -> int:
    if system.seeding.people is not None:
        return len(system.seeding.people)
    return max(whole_people(system, system.initial_infected), int(system.initial_infected > 0))


def part(setup: Setup) -> Part:
    picking, shares = _picking(setup), setup.system.seeding.stages
    if np.count_nonzero(shares) == 1:
        return picking
    sums = np.cumsum(shares)
    stages = Stages(initial_cases(setup.system), sums / sums[-1], np.zeros(len(sums), np.int64))
    at_start = *picking.at_start, (_set_quotas, stages)
    return picking._replace(at_start=at_start, at_event=(_deal_stage, stages))


def _picking(setup: Setup) -> Part:
    seeding, cases = setup.system.seeding, initial_cases(setup.system)
    if seeding.people is not None:
        return Part(at_start=((_seed_listed, Listed(seeding.people.astype(np.int64))),))
    block, by_group = weights_of(seeding.chosen)
    weights = np.concatenate(by_group)
    if weights.min() == 1:
        return Part(at_start=((_seed_anyone, Anyone(cases)),))
    # Rounding can leave a run with fewer chosen people than cases. The rest are then the nearest:
    # others on the level of the cut, then others in those groups, then anyone.
    in_groups = np.repeat([each.any() for each in by_group], list(map(len, by_group)))
    circles = np.array([weights, weights > 0, in_groups, np.ones(len(weights))])
    cohorts = first_cohort(setup.people, block) + np.arange(len(weights))
    chosen = AmongChosen(cases, block, columns(_CANDIDATES, len(cohorts), cohort=cohorts), circles)
    return Part(max(block, 0), at_start=((_seed_chosen, chosen),))


@kernel
def _set_quotas(sim: Simulator, stages: Stages) -> None:
    stages.dealt, rounding, filled = 0, uniform(sim.rng), 0
    for stage in range(len(stages.left)):
        stages.left[stage] = quota(stages.cases, stages.cumulative[stage], rounding) - filled
        filled += stages.left[stage]


@kernel
def _deal_stage(sim: Simulator, stages: Stages, time: float, payload: int) -> int:
    """Unlike a route's event, which gives a node, this gives the case's stage."""
    stages.dealt += 1
    return draw_without_replacement(sim.rng, stages.left, stages.cases + 1 - stages.dealt)


@inlined
def _seed(sim: Simulator, node: int) -> None:
    set_bit(sim.people.exposed, node)
    schedule(sim, 0.0, header_of(sim, sim.seeding, NOBODY), node)


@kernel
def _seed_listed(sim: Simulator, seeding: Listed) -> None:
    for person in seeding.people:
        _seed(sim, person)


@kernel
def _seed_anyone(sim: Simulator, seeding: Anyone) -> None:
    for _ in range(seeding.cases):
        if must_stop(sim):
            return
        _seed(sim, draw_unset(sim.people.exposed, sim.rng, 0, sim.people.size))


@kernel
def _seed_chosen(sim: Simulator, seeding: AmongChosen) -> None:
    wanted = seeding.cases
    for each in seeding.candidates:
        each.seeded = 0
    for circle in range(len(seeding.circles)):
        chosen = _count_chosen(sim, seeding, circle) if wanted else 0
        for _ in range(min(wanted, chosen)):
            if must_stop(sim):
                return
            _seed(sim, _draw_chosen(sim, seeding, chosen))
            wanted -= 1


@inlined
def _count_chosen(sim: Simulator, seeding: AmongChosen, circle: int) -> int:
    """Number the people of a circle who are not yet cases, by quota."""
    exact, total = uniform(sim.rng), 0
    for index, each in enumerate(seeding.candidates):
        people, before = sim.people.cohorts[each.cohort].people, int(exact)
        exact += people * seeding.circles[circle, index]
        each.start, each.left = total, max(0, min(int(exact) - before, people) - each.seeded)
        total += each.left
    return total


@inlined
def _draw_chosen(sim: Simulator, seeding: AmongChosen, chosen: int) -> int:
    """Without replacement. Within a cohort, anyone is as likely to be among the chosen."""
    people, candidates = sim.people, seeding.candidates
    while True:
        number = below(sim.rng, chosen)
        each = candidates[containing(candidates, 0, len(candidates), number)]
        if number - each.start < each.left:
            break
    each.left, each.seeded = each.left - 1, each.seeded + 1
    while True:
        rank = below(sim.rng, people.cohorts[each.cohort].people)
        node = member(people, seeding.block, each.cohort, rank)
        if not is_set(people.exposed, node):
            return node
