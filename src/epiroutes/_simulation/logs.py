"""Logs that runs keep only if asked: who infected whom, each real person's risk, and every move."""

from epiroutes._compiled.jit import inlined, kernel
from epiroutes._simulation.people.nodes import NOBODY
from epiroutes._simulation.simulator import INFECTED, SEEDED, Case, Part, Simulator


def of_infections(case: Case) -> Part:
    """Only for whole runs."""
    return Part(at_infection=((_log_infection, case),), at_end=((_count_risks, case),))


def of_moves(case: Case) -> Part:
    return Part(at_infection=((_log_moves, case),))


@kernel
def _log_infection(sim: Simulator, case: Case) -> None:
    entry = sim.log[sim.outcome.cases - 1]
    entry.time, entry.person = case.time, case.person
    entry.route, entry.source = case.route, case.source
    if sim.traces and case.source >= 0:
        entry.source = sim.traced.items[case.source].number


@kernel
def _count_risks(sim: Simulator, case: Case) -> None:
    for index in range(sim.outcome.cases if len(sim.infections) else 0):
        if sim.log[index].person < len(sim.infections):
            sim.infections[sim.log[index].person] += 1


@kernel
def _log_moves(sim: Simulator, case: Case) -> None:
    if not case.is_resumed:
        _log_move(sim, case.time, SEEDED if case.is_initial else INFECTED, case.course[0].stage)
    for index in range(case.sojourns):
        sojourn = case.course[index]
        if sojourn.end <= sim.horizon:
            _log_move(sim, sojourn.end, sojourn.stage, sojourn.following)


@inlined
def _log_move(sim: Simulator, time: float, left: int, entered: int) -> None:
    if sim.moved < len(sim.moves):
        move, case = sim.moves[sim.moved], sim.case
        move.time, move.run, move.group = time, sim.run, case.group
        move.left, move.entered, move.route = left, entered, case.route if left < 0 else NOBODY
    sim.moved += 1
