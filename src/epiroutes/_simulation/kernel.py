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
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.queue import is_drained, pop, restart
from epiroutes._simulation.machinery.random import restart_from
from epiroutes._simulation.people.courses import NEW, complete_tallies, follow_case
from epiroutes._simulation.people.nodes import NOBODY, fill_cohorts, mark_exposed
from epiroutes._simulation.simulator import Simulator, must_stop, run_hooks


@kernel
def advance(sim: Simulator, first: int, last: int) -> int:
    """Take these runs to the horizon. Give the first that was halted or short of room, if any."""
    for run in range(first, last):
        _begin(sim, run)
        _run(sim)
        if must_stop(sim):
            return run
        _finish(sim)
        if must_stop(sim) or sim.written > len(sim.saved) or sim.moved > len(sim.moves):
            return run
        sim.batch.ends[run, 0], sim.batch.ends[run, 1] = sim.written, sim.moved
    return last


@inlined
def _begin(sim: Simulator, run: int) -> None:
    batch, outcome = sim.batch, sim.outcome
    sim.run, sim.holding, sim.soonest, sim.now = run, 0, math.inf, 0
    for index in range(batch.drift.shape[1]):
        route = sim.routes[index]
        route.drift, route.scale = batch.drift[run, index], batch.drift[run, index] * route.ceiling
    restart_from(sim.rng, batch.streams[run, 0])
    restart(sim.queue)
    if len(batch.offsets):
        sim.read = batch.offsets[run]
        run_hooks(sim, sim.loading)
        outcome.last_recovery = 0.0  # Those who are still infected will say so again.
        if not must_stop(sim):
            run_hooks(sim, sim.at_resume)
    else:
        outcome.last_infection = outcome.last_recovery = 0.0
        outcome.cases = outcome.events = sim.disease.active.length = 0
        fill_cohorts(sim.people, sim.rng)
        run_hooks(sim, sim.at_start)


@inlined
def _run(sim: Simulator) -> None:
    case = sim.case
    while _has_events(sim) and sim.outcome.cases <= sim.most_cases and not sim.is_full[0]:
        time, payload = pop(sim.queue)
        if time > sim.horizon:
            return
        route, node, stage = route_of(sim, payload), target_of(payload), 0
        if route == sim.seeding:
            time, stage = sim.disease.seeding_time, sim.disease.seeding_stage
            if sim.at_event[route].is_bound:
                stage = call(sim.at_event[route], (sim, time, payload))
        else:
            if payload & OWN:
                time = time if time > JUST_AFTER_START else 0.0
                node = call(sim.at_event[route], (sim, time, payload))
            # Only the first transmission to reach someone counts.
            if node == NOBODY or is_set(sim.people.exposed, node):
                continue
            if sim.routes[route].is_thinned and call(sim.is_called_off, (sim, time, payload, node)):
                continue
        case.time, case.route, case.source = time, route, source_of(sim, payload)
        case.is_initial = route == sim.seeding
        if _expose(sim, sim.routes[route].block, node):
            follow_case(sim, stage, NEW)


@inlined
def _has_events(sim: Simulator) -> bool:
    """Make sure that the next event of all is the first that is near."""
    if sim.soonest < sim.queue.threshold:
        release_here(sim)
    if is_drained(sim.queue) and not must_stop(sim):
        call(sim.refill, (sim,))
    return not is_drained(sim.queue)


@inlined
def _expose(sim: Simulator, block: int, node: int) -> bool:
    """Mark the target as exposed, make it the current case, and return if it is susceptible."""
    if sim.traces:
        return bool(call(sim.expose_traced, (sim, block, node)))
    case = sim.case
    case.group = mark_exposed(sim.people, sim.rng, block, node)
    case.person = case.label = sim.people.nodes[0]
    return bool(not sim.is_susceptible.is_bound or call(sim.is_susceptible, (sim,)))


@inlined
def _finish(sim: Simulator) -> None:
    run_hooks(sim, sim.at_end)
    complete_tallies(sim)
    outcome, kept = sim.outcome, sim.batch.outcomes[sim.run]
    kept.last_infection, kept.last_recovery = outcome.last_infection, outcome.last_recovery
    kept.cases, kept.events = outcome.cases, outcome.cases + outcome.events
    run_hooks(sim, sim.at_pause)
