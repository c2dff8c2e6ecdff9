"""The stages that a case passes through."""

import math

import numpy as np

from epiroutes._compiled.jit import Record, inlined
from epiroutes._compiled.knobs import LEAVING
from epiroutes._simulation.machinery.calls import call_for_float
from epiroutes._simulation.machinery.random import choose, erlang
from epiroutes._simulation.simulator import STAGE, Disease, Simulator
from epiroutes._simulation.tally import add_row, count, interval
from epiroutes._system import System


def make_disease(system: System) -> Disease:
    courses = system.courses
    stages = np.zeros(courses.rate.shape, STAGE)
    stages["phase_time"], stages["shape"] = 1 / (courses.rate * courses.shape), courses.shape
    stages["sure_next"] = np.where(courses.next.max(axis=-1) == 1, courses.next.argmax(axis=-1), -1)
    stages["varies"] = list(map(bool, system.leaving))
    return Disease(stages, np.cumsum(courses.next, axis=-1), system.seeding.stage)


@inlined
def draw_course(sim: Simulator, stage: int) -> float:
    """Draw and tally the stages of the current case, and give the time at which they end.

    Until a run is over, the column of a stage counts those who leave it, and entries are counted
    only where a course branches. The rest follow from those.
    """
    case, disease, grid, tallies = sim.case, sim.disease, sim.grid, sim.output.tallies
    group, time, run, sojourns = case.group, case.time, sim.run, 0
    row = group * grid.columns.total
    while stage < disease.stages.shape[1]:
        sojourn, passage = case.course[sojourns], disease.stages[group, stage]
        sojourns += 1
        sojourn.stage, sojourn.start = stage, time
        sojourn.end = time = _leaving_time(sim, stage, passage, time)
        following = passage.sure_next
        index = interval(grid, time)
        count(tallies, run, row + stage, index, 1)
        if following < 0:
            following = choose(sim.rng, disease.following[group, stage])
            count(tallies, run, row + grid.columns.entered + following, index, 1)
        stage = following
    case.sojourns = sojourns
    return time


@inlined
def _leaving_time(sim: Simulator, stage: int, passage: Record, time: float) -> float:
    if not passage.varies:
        return float(time + erlang(sim.rng, passage.shape) * passage.phase_time)
    owner = len(sim.routes) - 1 + stage  # Stages' knobs follow those of the routes.
    for _ in range(passage.shape):
        phase = sim, owner, LEAVING, 1 / passage.phase_time, time, math.inf
        time = call_for_float(sim.services.thinned, phase)
    return time


@inlined
def complete_tallies(sim: Simulator, group: int) -> None:
    """Fill in the entries, and turn those who left each stage into those who are in it."""
    tallies, run, columns = sim.output.tallies, sim.run, sim.grid.columns
    row, disease = group * columns.total, sim.disease
    entered = row + columns.entered
    for route in range(len(sim.routes) - 1):
        add_row(tallies, run, entered, row + columns.via + route)
    for stage in range(columns.entered):
        if disease.stages[group, stage].sure_next >= 0:
            add_row(tallies, run, entered + disease.stages[group, stage].sure_next, row + stage)
        # The initial cases are in a stage without having entered it.
        initial = sim.people.groups[group].initial * (stage == disease.initial_stage)
        for index in range(tallies.shape[2]):
            left = tallies[run, row + stage, index]
            tallies[run, row + stage, index] = initial + tallies[run, entered + stage, index] - left
