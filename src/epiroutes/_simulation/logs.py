"""Who infected whom, and each real person's risk. Only whole runs keep these."""

from epiroutes._compiled.jit import kernel
from epiroutes._simulation.simulator import Case, Part, Simulator


def part(case: Case) -> Part:
    return Part(at_infection=((_log_infection, case),), at_end=((_count_risks, case),))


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
