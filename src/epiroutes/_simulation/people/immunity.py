"""Immunity from the start, and from vaccination campaigns.

Nothing depends on someone's immunity until they are exposed or traced, so it is drawn only then.
The initially immune, and a fixed number of doses, are drawn without replacement from what is left
in the person's stratum. `strata.py` draws the immunity of everyone else after the runs.
"""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Records, inlined, kernel, outlined, record, records
from epiroutes._simulation.machinery.containers import Stack, append
from epiroutes._simulation.machinery.random import below, uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import first_cohort, own_cohort
from epiroutes._simulation.people.seeding import initial_cases, whole_people
from epiroutes._simulation.people.strata import PEOPLE, Strata
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._simulation.tally import count, interval

_CAMPAIGN = record(
    column=int,  # Of its doses, in `left`. It is PEOPLE if the campaign goes by coverage.
    **dict.fromkeys(["start", "length", "coverage", "efficacy", "doses"], float),
    **dict.fromkeys(["after", "earliest", "latest"], float),  # Its `Window`.
)
_SPARED = record(since=float, group=int)
_NO_STRATUM = -1


class Immunity(Struct):
    is_used: bool
    initially: int
    others: int  # Those who are not initial cases.
    blocks: IntArray
    stratum: IntArray  # [cohort]
    campaigns: Records
    chosen: FloatArray  # [stratum, campaign]: the share that it aims at
    drawn: FloatArray  # Room for `draw_immunity`.
    left: IntArray  # [stratum, PEOPLE or a campaign's column]: those whose immunity is not drawn
    spared: Stack  # Those who were immune when exposed, if runs pause.
    undrawn: int = 0  # Of the others.


def make_immunity(setup: Setup, strata: Strata) -> Immunity:
    system = setup.system
    stratum = np.full(len(setup.people.cohorts), _NO_STRATUM)
    for block, numbers in zip(strata.blocks, strata.of_cohorts, strict=True):
        stratum[first_cohort(setup.people, block) :][: len(numbers)] = numbers
    rows = (
        {"start": each.start, "length": each.end - each.start, "coverage": each.coverage}
        | {"efficacy": each.efficacy, "doses": each.doses or 0, "column": column}
        | window._asdict()
        for each, column, window in zip(
            strata.campaigns, strata.columns, strata.windows, strict=True
        )
    )
    others = system.size - initial_cases(system)
    return Immunity(
        is_used=strata.is_used,
        initially=min(whole_people(system, system.initial_immune), others),
        others=others,
        blocks=np.array(strata.blocks, np.int64),
        stratum=stratum,
        campaigns=records(_CAMPAIGN, rows),
        chosen=strata.chosen,
        drawn=np.empty((len(strata.campaigns) + 1) * strata.is_used),
        left=np.zeros(strata.shape, np.int64),
        spared=setup.stack(_SPARED, system.size * setup.pauses),
    )


def part(immunity: Immunity) -> Part:
    return Part(
        state=(immunity.left, immunity.view("undrawn"), immunity.spared),
        at_start=((_start, immunity),),
        at_end=((_end, immunity),),
    )


@kernel
def _start(sim: Simulator, immunity: Immunity) -> None:
    left = immunity.left
    immunity.undrawn, sim.outcome.immune_unseen = immunity.others, immunity.initially
    immunity.spared.length = 0
    for stratum in range(len(left)):
        left[stratum, PEOPLE] = 0
    for cohort in range(len(immunity.stratum)):
        if immunity.stratum[cohort] != _NO_STRATUM:
            left[immunity.stratum[cohort], PEOPLE] += sim.people.cohorts[cohort].people
    for index in range(len(immunity.campaigns)):
        if immunity.campaigns[index].column != PEOPLE:
            _allot_doses(sim, immunity, index)


@inlined
def _allot_doses(sim: Simulator, immunity: Immunity, index: int) -> None:
    """Share a campaign's doses among the strata, by quota."""
    campaign, left, chosen = immunity.campaigns[index], immunity.left, 0.0
    for stratum in range(len(left)):
        chosen += left[stratum, PEOPLE] * immunity.chosen[stratum, index]
    doses = int(campaign.doses * (1 + 1e-12))
    share, exact, given = min(1.0, doses / max(chosen, 1e-300)), uniform(sim.rng), 0
    for stratum in range(len(left)):
        exact += left[stratum, PEOPLE] * immunity.chosen[stratum, index] * share
        left[stratum, campaign.column] = min(min(int(exact), doses) - given, left[stratum, PEOPLE])
        given += left[stratum, campaign.column]


@kernel
def _end(sim: Simulator, immunity: Immunity) -> None:
    for index in range(immunity.spared.length):
        count_immune(sim, immunity.spared.items[index].group, immunity.spared.items[index].since)
    sim.batch.outcomes[sim.run].immune_unseen = sim.outcome.immune_unseen
    for stratum in range(immunity.left.shape[0]):
        for column in range(immunity.left.shape[1]):
            sim.batch.unexposed[sim.run, stratum, column] = immunity.left[stratum, column]


@kernel
def is_susceptible(sim: Simulator, immunity: Immunity) -> bool:
    """Of the current case, who has just been exposed."""
    draw_immunity(sim, immunity, sim.case.group, immunity.drawn)
    since = math.inf if sim.case.is_initial else immune_since(immunity, immunity.drawn)
    return not is_spared(sim, immunity, since)


@outlined
def draw_immunity(sim: Simulator, immunity: Immunity, group: int, times: FloatArray) -> None:
    """For the person at `people.nodes`: when each campaign would protect them, or infinity.

    The last time is 0 if they were immune from the start.
    """
    outcome, rng, left = sim.outcome, sim.rng, immunity.left
    for index in range(len(times)):
        times[index] = math.inf
    for block in immunity.blocks:
        stratum = immunity.stratum[own_cohort(sim.people, block, group)]
        for index in range(len(immunity.campaigns)):
            campaign = immunity.campaigns[index]
            chance = immunity.chosen[stratum, index] * campaign.coverage
            if campaign.column != PEOPLE:
                doses = left[stratum, campaign.column]
                is_dosed = doses > 0 and below(rng, left[stratum, PEOPLE]) < doses
                left[stratum, campaign.column] -= is_dosed
                chance = campaign.efficacy * is_dosed
            if chance > 0 and uniform(rng) < chance:
                times[index] = campaign.start + uniform(rng) * campaign.length
        left[stratum, PEOPLE] -= 1
    if not sim.case.is_initial:
        if outcome.immune_unseen and below(rng, immunity.undrawn) < outcome.immune_unseen:
            outcome.immune_unseen -= 1
            times[-1] = 0.0
        immunity.undrawn -= 1


@inlined
def immune_since(immunity: Immunity, times: FloatArray) -> float:
    """From what `draw_immunity` gave, under the campaigns that are in force."""
    since = times[-1]
    for index in range(len(immunity.campaigns)):
        campaign = immunity.campaigns[index]
        if campaign.after < times[index] <= campaign.latest:
            since = min(since, max(times[index], campaign.earliest))
    return float(since)


@inlined
def is_spared(sim: Simulator, immunity: Immunity, since: float) -> bool:
    """Whether the current case was immune by its exposure. If so, it is counted from `since`."""
    if since > sim.case.time:
        return False
    if sim.pauses:  # That time may belong to the output of an earlier advance.
        spared = immunity.spared.items[append(immunity.spared)]
        spared.since, spared.group = since, sim.case.group
    else:
        count_immune(sim, sim.case.group, since)
    return True


@inlined
def count_immune(sim: Simulator, group: int, since: float) -> None:
    row = group * sim.grid.columns.total + sim.grid.columns.immune
    if since < math.inf:
        count(sim.batch.tallies, sim.run, row, interval(sim.grid, since), 1)
