"""Whole runs, from time 0 to the last time in one advance."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from epiroutes._base import limits, progress
from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records
from epiroutes._results import Simulated
from epiroutes._simulation.ensembles.assembly import Plan, Room
from epiroutes._simulation.ensembles.budget import budget_for
from epiroutes._simulation.ensembles.ensemble import Ensemble, make_batch, output_bytes
from epiroutes._simulation.ensembles.output import (
    final_outcomes,
    longest_quiet,
    moves_of,
    tallies_of,
)
from epiroutes._simulation.people.strata import Strata
from epiroutes._simulation.routes import warn_of_small_network
from epiroutes._simulation.simulator import Simulator
from epiroutes._simulation.tally import make_grid
from epiroutes._system import System


def simulate_system(
    system: System,
    times: FloatArray,
    runs: int,
    seed: int,
    *,
    workers: int = 1,
    events: bool = False,
    people: bool = False,
) -> Simulated:
    """Run the exact process. A seed gives the same runs whatever the other arguments are."""
    plan = Plan(system, (system,), Strata([system]), events=events, people=people)
    ensemble = _ensemble(plan, times, runs, workers)
    for_runs, for_immunity = np.random.SeedSequence(seed).spawn(2)
    batch = make_batch(plan, runs, len(times), np.random.PCG64(for_runs))
    logs: list[Records] | None = [np.empty(0)] * runs if events else None
    with progress.task("Simulating", runs) as report:

        def collect(sim: Simulator, done: range) -> None:
            report(len(done))
            if logs is not None:
                log = sim.log[: batch.outcomes["cases"][done.start]]
                ensemble.keep(log.nbytes, "events", "Give fewer runs or people.")
                # Initial cases are logged at time 0, however late they appear.
                order = np.argsort(log["time"], kind="stable") if system.seeding.time else ...
                logs[done.start] = log[order].copy()

        ensemble.run(make_grid(times, plan.columns), batch, collect)
    for index, route in enumerate(system.routes):
        counts = [sim.routes[index] for sim in ensemble.simulators]
        drawn, lost = (sum(each[key] for each in counts) for key in ("stubs_drawn", "stubs_lost"))
        warn_of_small_network(system, route, drawn, lost)
    return Simulated(
        tallies=tallies_of(plan, times, batch, for_immunity),
        outcomes=final_outcomes(batch.outcomes, times[-1]),
        logs=logs,
        risk=ensemble.infections.sum(axis=0) / runs if people else None,
        work=batch.work if system.traces else None,
        longest_quiet=partial(_replay_quiet, system, times[-1:], runs, seed, workers),
    )


def _ensemble(plan: Plan, times: FloatArray, runs: int, workers: int) -> Ensemble:
    budget = budget_for(plan.system, times[-1], plan.events, plan.people)
    limits.require_memory(budget.bytes, "size", "Give fewer people.")
    output = output_bytes(plan, runs, len(times))
    limits.require_memory(budget.bytes + output, "runs", "Give fewer runs or points.")
    threads = limits.how_many_fit(min(runs, workers), budget.bytes, beside=output)
    return Ensemble(plan, Room.for_any_outbreak(plan.system, budget.queue), threads)


def _replay_quiet(
    system: System,
    last: FloatArray,
    runs: int,
    seed: int,
    workers: int,
    stage: int,
    groups: Sequence[int],
) -> FloatArray:
    """`longest_quiet`, from the same runs done again. So it costs nothing unless it is asked."""
    plan, longest = Plan(system, (system,), Strata([system]), moves=True), np.empty(runs)
    batch = make_batch(plan, runs, 1, np.random.PCG64(np.random.SeedSequence(seed).spawn(1)[0]))

    def collect(sim: Simulator, done: range) -> None:
        longest[done] = longest_quiet(moves_of(sim, done), done, stage, groups)

    _ensemble(plan, last, runs, workers).run(make_grid(last, plan.columns), batch, collect)
    return longest
