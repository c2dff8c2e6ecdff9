"""The stages that a case passes through, drawn as far as the next pause."""

import math

import numpy as np

from epiroutes._compiled.jit import Record, inlined
from epiroutes._compiled.knobs import LEAVING, of_group
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.random import choose, exponential
from epiroutes._simulation.people.nodes import NOBODY
from epiroutes._simulation.simulator import (
    ACTIVE,
    STAGE,
    Disease,
    Setup,
    Simulator,
    present_interval,
    run_hooks,
)
from epiroutes._simulation.tally import accumulate, add_row, count, interval

NEW = -1  # In place of a phase: the case has not yet begun.


def make_disease(setup: Setup) -> Disease:
    system, courses = setup.system, setup.system.courses
    stages = np.zeros(courses.rate.shape, STAGE)
    stages["phase_time"], stages["shape"] = 1 / (courses.rate * courses.shape), courses.shape
    stages["sure_next"] = np.where(courses.next.max(axis=-1) == 1, courses.next.argmax(axis=-1), -1)
    stages["varies"].T[:] = [list(map(bool, knobs)) for knobs in system.leaving_by_group]
    active = setup.stack(ACTIVE, system.size * setup.pauses)
    nodes = np.empty((len(active.items), len(setup.people.nodes)), np.int32)
    following, first = np.cumsum(courses.next, axis=-1), int(system.seeding.stages.argmax())
    return Disease(stages, following, system.seeding.time, first, active, nodes)


@inlined
def follow_case(sim: Simulator, stage: int, phase: int) -> None:
    """Draw the current case's course from a phase, and let each route queue its transmissions."""
    case = sim.case
    case.is_resumed = phase != NEW
    if phase == NEW:
        if case.time > sim.horizon:  # An initial case that is still to appear.
            sim.outcome.last_recovery = math.inf
            if sim.pauses:
                call(sim.keep_active, (sim, stage, NEW))
            return
        _count_infection(sim, stage)
    _draw_course(sim, stage, max(phase, 0))
    run_hooks(sim, sim.at_infection)


@inlined
def _count_infection(sim: Simulator, stage: int) -> None:
    case, outcome, columns = sim.case, sim.outcome, sim.grid.columns
    if case.is_initial:
        case.route = NOBODY
        sim.disease.stages[case.group, stage].seeded += 1
    else:
        row = case.group * columns.total + columns.via + case.route
        count(sim.batch.tallies, sim.run, row, present_interval(sim), 1)
    if case.time > outcome.last_infection:
        outcome.last_infection = case.time
    outcome.cases += 1


@inlined
def _draw_course(sim: Simulator, stage: int, phase: int) -> None:
    """Draw the sojourns, and tally them at once, so that changes of stage are never queued.

    Until `complete_tallies`, the column of a stage counts those who leave it, and entries are
    counted only where a course branches. The rest follow from those.
    """
    case, disease, grid, tallies = sim.case, sim.disease, sim.grid, sim.batch.tallies
    group, time, run, sojourns = case.group, case.time, sim.run, 0
    row = group * grid.columns.total
    while stage < disease.stages.shape[1]:
        sojourn, passage = case.course[sojourns], disease.stages[group, stage]
        sojourns += 1
        sojourn.stage, sojourn.start = stage, time
        while phase < passage.shape and time < sim.pause:
            time = _end_of_phase(sim, stage, passage, time)
            phase += 1
        if time >= sim.pause and sim.pauses:
            sojourn.end, time = sim.pause, math.inf
            call(sim.keep_active, (sim, stage, phase - 1))
            break
        sojourn.end, following, index = time, passage.sure_next, interval(grid, time)
        count(tallies, run, row + stage, index, 1)
        if following < 0:
            following = choose(sim.rng, disease.following[group, stage])
            count(tallies, run, row + grid.columns.entered + following, index, 1)
        sojourn.following, stage, phase = following, following, 0
    case.sojourns = sojourns
    if time > sim.outcome.last_recovery:
        sim.outcome.last_recovery = time


@inlined
def _end_of_phase(sim: Simulator, stage: int, passage: Record, time: float) -> float:
    if not passage.varies:
        return float(time + exponential(sim.rng) * passage.phase_time)
    owner = of_group(sim.knobs, sim.seeding + stage, sim.case.group)  # Stages follow the routes.
    return float(call(sim.thinned, (sim, owner, LEAVING, 1 / passage.phase_time, time, math.inf)))


@inlined
def complete_tallies(sim: Simulator) -> None:
    """Sum the counts over time, fill in the entries, and find who is in each stage."""
    tallies, run, columns, stages = sim.batch.tallies, sim.run, sim.grid.columns, sim.disease.stages
    accumulate(tallies, run)
    for group in range(len(stages)):
        row = group * columns.total
        entered = row + columns.entered
        for route in range(sim.seeding):
            add_row(tallies, run, entered, row + columns.via + route)
        for stage in range(columns.entered):
            passage = stages[group, stage]
            if passage.sure_next >= 0:
                add_row(tallies, run, entered + passage.sure_next, row + stage)
            for index in range(tallies.shape[2]):
                # The initial cases are in a stage without having entered it.
                initial = passage.seeded * (sim.grid.times[index] >= sim.disease.seeding_time)
                arrived = initial + tallies[run, entered + stage, index]
                tallies[run, row + stage, index] = arrived - tallies[run, row + stage, index]
            passage.seeded = 0
