"""Immunity from the start, and from vaccination.

Nothing depends on someone's immunity until they are exposed, so it is drawn only then. That of
people whom no transmission reached is drawn after the runs, by the number and not by the person.
For that, a run counts who is left in each *stratum*: the cohorts of one group and one block that
every campaign treats alike.
"""

import math
from functools import reduce

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Records, inlined, kernel, record, records
from epiroutes._results import Columns, Tallies
from epiroutes._simulation.machinery.random import below, uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import (
    WHOLE_GROUPS,
    SimulatedPeople,
    first_cohort,
    own_cohort,
    weights_of,
)
from epiroutes._simulation.people.seeding import initial_cases, whole_people
from epiroutes._simulation.simulator import Simulator
from epiroutes._system import System

_CAMPAIGN = record(start=float, length=float)
_NO_STRATUM = -1


class Strata:
    """Those of each block that a campaign depends on. The first has the other campaigns too."""

    def __init__(self, system: System) -> None:
        choices = [weights_of(campaign.chosen) for campaign in system.campaigns]
        self.blocks = sorted({block for block, _ in choices} - {WHOLE_GROUPS}) or [WHOLE_GROUPS]
        self.of_cohorts: list[IntArray] = []  # [block of these][cohort of the block]
        self.ranges: list[list[range]] = []  # [block of these][group]
        rows: list[FloatArray] = []
        for block in self.blocks * system.has_immunity:
            numbers, ranges = [], []
            for group in range(len(system.shares)):
                types = 1 if block < 0 else len(system.blocks[block].tables[group].shares)
                weights = np.zeros((types, len(choices) + 1))
                for index, (own, by_group) in enumerate(choices):
                    if block == (self.blocks[0] if own == WHOLE_GROUPS else own):
                        weights[:, index] = by_group[group]
                distinct, which = np.unique(weights, axis=0, return_inverse=True)
                numbers.append(len(rows) + which.ravel())
                ranges.append(range(len(rows), len(rows) + len(distinct)))
                rows.extend(distinct[:, :-1])
            self.of_cohorts.append(np.concatenate(numbers))
            self.ranges.append(ranges)
        coverage = [campaign.coverage for campaign in system.campaigns]
        self.coverage = (
            np.reshape(rows, (len(rows), len(coverage))) * coverage
        )  # [stratum, campaign]


class Immunity(Struct):
    initially: int
    blocks: IntArray
    stratum: IntArray  # [cohort]
    campaigns: Records
    coverage: FloatArray  # [stratum, campaign]
    others: int  # Those who are not initial cases.
    unexposed: int = 0  # Of those.


def make_immunity(system: System, people: SimulatedPeople, strata: Strata) -> Immunity:
    stratum = np.full(len(people.cohorts), _NO_STRATUM)
    for block, numbers in zip(strata.blocks, strata.of_cohorts, strict=True):
        stratum[first_cohort(people, block) :][: len(numbers)] = numbers
    spans = ({"start": each.start, "length": each.end - each.start} for each in system.campaigns)
    others = system.size - initial_cases(system)
    initially = min(whole_people(system, system.initial_immune), others)
    campaigns = records(_CAMPAIGN, spans)
    return Immunity(initially, np.array(strata.blocks), stratum, campaigns, strata.coverage, others)


@kernel
def count_strata(sim: Simulator, immunity: Immunity) -> None:
    immunity.unexposed, sim.outcome.immune_unseen = immunity.others, immunity.initially
    for cohort, stratum in enumerate(immunity.stratum):
        if stratum != _NO_STRATUM:
            sim.output.unexposed[sim.run, stratum] += sim.people.cohorts[cohort].people


@kernel
def immune_since(sim: Simulator, immunity: Immunity) -> float:
    """From when the person who has just been exposed is immune, or infinity."""
    since, outcome = math.inf, sim.outcome
    for block in immunity.blocks:
        stratum = immunity.stratum[own_cohort(sim.people, block, sim.case.group)]
        sim.output.unexposed[sim.run, stratum] -= 1
        since = min(since, _vaccination_time(sim, immunity, stratum))
    if sim.case.is_initial:
        return math.inf
    if outcome.immune_unseen and below(sim.rng, immunity.unexposed) < outcome.immune_unseen:
        outcome.immune_unseen -= 1
        since = 0.0
    immunity.unexposed -= 1
    return since


@inlined
def _vaccination_time(sim: Simulator, immunity: Immunity, stratum: int) -> float:
    earliest = math.inf
    for index, campaign in enumerate(immunity.campaigns):
        coverage = immunity.coverage[stratum, index]
        if coverage > 0 and uniform(sim.rng) < coverage:
            earliest = min(earliest, campaign.start + uniform(sim.rng) * campaign.length)
    return earliest


def add_unseen_immunity(
    system: System,
    strata: Strata,
    tallies: Tallies,
    unexposed: IntArray,
    immune_unseen: IntArray,
    rng: np.random.Generator,
) -> None:
    """Add to the tallies the immune among the `unexposed`[run, stratum]."""
    times, column = tallies.times, Columns.of(system).immune
    done = np.reshape([campaign.done(times) for campaign in system.campaigns], (-1, len(times)))
    unexposed = unexposed.astype(np.int64)

    def doses(stratum: int, people: IntArray) -> IntArray:
        """[run, time]: how many of them get their first dose in each interval."""
        missed = np.prod(1 - strata.coverage[stratum, :, None] * done, axis=0)
        if missed[-1] == 1:
            return np.zeros((len(people), len(times)), np.int64)
        chances = np.append(-np.diff(missed, prepend=1), missed[-1])
        return rng.multinomial(people, np.maximum(chances, 0))[:, :-1]

    later = unexposed[:, : strata.ranges[0][-1].stop].sum(axis=1)
    for group, (first, *others) in enumerate(zip(*strata.ranges, strict=True)):
        new: IntArray = np.zeros((len(unexposed), len(times)), np.int64)
        for stratum in first:
            later = later - unexposed[:, stratum]
            immune = rng.hypergeometric(unexposed[:, stratum], later, immune_unseen)
            immune_unseen = immune_unseen - immune
            new[:, 0] += immune
            new += doses(stratum, unexposed[:, stratum] - immune)
        for own in others:
            more = reduce(np.add, (doses(stratum, unexposed[:, stratum]) for stratum in own))
            new = _either(new, more, unexposed[:, own].sum(axis=1), rng)
        tallies.values[:, group, column] += np.cumsum(new, axis=1, out=new)


def _either(one: IntArray, other: IntArray, people: IntArray, rng: np.random.Generator) -> IntArray:
    """[run, time]: the people first reached by either of two independent campaigns."""
    new, missed = np.zeros_like(one), people.copy()
    missed_by = [people.copy(), people.copy()]
    for time in np.flatnonzero(one.any(axis=0) | other.any(axis=0)):
        for reached, own in zip((one[:, time], other[:, time]), missed_by, strict=True):
            first = rng.hypergeometric(missed, own - missed, reached)
            own -= reached
            missed -= first
            new[:, time] += first
    return new
