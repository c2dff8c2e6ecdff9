"""The event loop. It knows no kind of route: each plugs in its own kernels."""

import math

from epiroutes._compiled.jit import inlined, kernel
from epiroutes._simulation.events import (
    JUST_AFTER_START,
    OWN,
    release_here,
    route_of,
    source_of,
    target_of,
)
from epiroutes._simulation.machinery.bitset import is_set
from epiroutes._simulation.machinery.calls import call, call_for_float, call_for_int
from epiroutes._simulation.machinery.queue import is_drained, pop, restart
from epiroutes._simulation.machinery.random import restart_from
from epiroutes._simulation.people.courses import complete_tallies, draw_course
from epiroutes._simulation.people.nodes import NOBODY, fill_cohorts, mark_exposed
from epiroutes._simulation.simulator import Simulator, must_stop, run_hooks
from epiroutes._simulation.tally import accumulate, count, interval, present_interval


@kernel
def run_batch(sim: Simulator, first: int, last: int) -> int:
    """Do these runs, and give the first that was not finished: halted, or short of queue."""
    for run in range(first, last):
        _begin(sim, run)
        _run(sim)
        if must_stop(sim):
            return run
        _finish(sim)
    return last


@inlined
def _run(sim: Simulator) -> None:
    queue, seeding = sim.queue, len(sim.routes) - 1
    while _has_events(sim):
        time, payload = pop(queue)
        if time > sim.horizon:
            return
        route, node = route_of(sim, payload), target_of(payload)
        if route != seeding:
            if payload & OWN:
                own, time = sim.routes[route], time if time > JUST_AFTER_START else 0.0
                node = call_for_int(own.kernel, (sim, own.part, time, payload))
            # Only the first transmission to reach someone counts.
            if node == NOBODY or is_set(sim.people.exposed, node):
                continue
        if _is_susceptible(sim, route, node, time):
            _infect(sim, route, payload)
            run_hooks(sim, sim.at_infection)


@inlined
def _has_events(sim: Simulator) -> bool:
    """Make sure that the next event of all is the first that is near."""
    if sim.soonest < sim.queue.threshold:
        release_here(sim)
    if is_drained(sim.queue) and not must_stop(sim):
        call(sim.services.refill, (sim,))
    return not is_drained(sim.queue)


@inlined
def _is_susceptible(sim: Simulator, route: int, node: int, time: float) -> bool:
    """Take in hand whoever a transmission has reached, and settle them."""
    case, grid, services = sim.case, sim.grid, sim.services
    case.group = mark_exposed(sim.people, sim.rng, sim.routes[route].block, node)
    case.person, case.time = sim.people.nodes[0], time
    case.is_initial = route == len(sim.routes) - 1
    if not services.immunity:
        return True
    since = call_for_float(services.immunity, (sim, services.immunity_part))
    if since <= time:
        row = case.group * grid.columns.total + grid.columns.immune
        count(sim.output.tallies, sim.run, row, interval(grid, since), 1)
    return bool(since > time)


@inlined
def _infect(sim: Simulator, route: int, payload: int) -> None:
    case, outcome, columns = sim.case, sim.outcome, sim.grid.columns
    stage = 0
    if case.is_initial:
        route, stage = NOBODY, sim.disease.initial_stage
        sim.people.groups[case.group].initial += 1
    else:
        row = case.group * columns.total + columns.via + route
        count(sim.output.tallies, sim.run, row, present_interval(sim.grid, case.time), 1)
    if len(sim.log):
        entry = sim.log[outcome.cases]
        entry.time, entry.person = case.time, case.person
        entry.source, entry.route = source_of(sim, payload), route
    recovery = draw_course(sim, stage)
    outcome.last_recovery = recovery if recovery > outcome.last_recovery else outcome.last_recovery
    outcome.last_infection = case.time
    outcome.cases += 1


@inlined
def _begin(sim: Simulator, run: int) -> None:
    outcome = sim.outcome
    sim.run, sim.holding, sim.soonest = run, 0, math.inf
    outcome.last_infection = outcome.last_recovery = 0.0
    outcome.cases = outcome.events = sim.grid.now = 0
    restart_from(sim.rng, sim.output.streams[run, 0])
    restart(sim.queue)
    fill_cohorts(sim.people, sim.rng)
    run_hooks(sim, sim.at_start)


@inlined
def _finish(sim: Simulator) -> None:
    output, outcome = sim.output, sim.outcome
    accumulate(output.tallies, sim.run)
    accumulate(output.mosquitoes, sim.run)
    for group in range(len(sim.people.groups)):
        complete_tallies(sim, group)
    kept = output.outcomes[sim.run]
    kept.last_infection = outcome.last_infection
    if outcome.last_recovery > sim.horizon:
        kept.last_infection = math.nan
    kept.last_recovery, kept.immune_unseen = outcome.last_recovery, outcome.immune_unseen
    kept.cases, kept.events = outcome.cases, outcome.cases + outcome.events
    for index in range(outcome.cases if len(sim.infections) else 0):
        if sim.log[index].person < len(sim.infections):
            sim.infections[sim.log[index].person] += 1
