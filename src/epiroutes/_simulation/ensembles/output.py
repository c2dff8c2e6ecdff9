"""From what the kernels wrote to what a `Runs` reads."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records
from epiroutes._results import Simulated, Tallies
from epiroutes._simulation.ensembles.assembly import Plan
from epiroutes._simulation.people.strata import draw_unseen_immunity
from epiroutes._simulation.simulator import SEEDED, Batch, Simulator


def tallies_of(plan: Plan, times: FloatArray, batch: Batch, seed: Any) -> Tallies:
    """A batch's tallies, to which this adds the immune among those whom no run reached."""
    sizes, column = plan.people_by_group, plan.columns.immune
    values = batch.tallies.reshape(len(batch.tallies), len(sizes), -1, len(times))
    if not (plan.strata.is_used and plan.system.has_immunity):
        return Tallies(times, sizes, values[:, :, :column], batch.mosquitoes)
    unseen, rng = batch.outcomes["immune_unseen"], np.random.default_rng(seed)
    draw_unseen_immunity(plan.strata, times, batch.unexposed, unseen, values[:, :, column], rng)
    return Tallies(times, sizes, values, batch.mosquitoes)


def final_outcomes(outcomes: Records, last_time: float) -> Records:
    """A run that is not over has no last infection yet."""
    final = outcomes.copy()
    final["last_infection"][outcomes["last_recovery"] > last_time] = np.nan
    return final


def moves_of(sim: Simulator, runs: range) -> Records:
    """Those of the runs that a simulator has just finished."""
    return sim.moves[: sim.batch.ends[runs[-1], 1]]


def longest_quiet(moves: Records, runs: range, stage: int, groups: Sequence[int]) -> FloatArray:
    """[run]: the longest time with none of these groups in a stage that ended with an entry."""
    in_stage = (moves["left"] == stage) | (moves["entered"] == stage)
    moves = moves[in_stage & np.isin(moves["group"], groups)]
    moves = moves[np.lexsort((moves["time"], moves["run"]))]
    change = np.where(moves["entered"] == stage, 1, -1)
    first = np.searchsorted(moves["run"], moves["run"])  # Of each move's run.
    before = np.cumsum(change) - change
    is_flare_up = (before == before[first]) & (change > 0) & (moves["left"] != SEEDED)
    since = np.where(first == np.arange(len(moves)), 0, np.roll(moves["time"], 1))
    longest = np.full(len(runs), -np.inf)
    quiet = (moves["time"] - since)[is_flare_up]
    np.maximum.at(longest, moves["run"][is_flare_up] - runs.start, quiet)
    return longest


def join(parts: Sequence[Simulated]) -> Simulated:
    """The runs of several simulations that have the same times and columns, without any logs."""
    tallies = replace(
        parts[0].tallies,
        values=np.concatenate([part.tallies.values for part in parts]),
        mosquitoes=np.concatenate([part.tallies.mosquitoes for part in parts]),
    )
    work = [part.work for part in parts if part.work is not None]
    quiet = [part.longest_quiet for part in parts if part.longest_quiet]
    return Simulated(
        tallies=tallies,
        outcomes=np.concatenate([part.outcomes for part in parts]),
        logs=None,
        risk=None,
        work=np.concatenate(work) if len(work) == len(parts) else None,
        longest_quiet=partial(_joined_quiet, quiet) if len(quiet) == len(parts) else None,
    )


def _joined_quiet(
    parts: Sequence[Callable[[int, Sequence[int]], FloatArray]], stage: int, groups: Sequence[int]
) -> FloatArray:
    return np.concatenate([part(stage, groups) for part in parts])
