"""Mass action, which is one term of the exposure at random."""

from epiroutes._plots.flows.parts import Part, terms
from epiroutes._system import MassAction, System


def part(system: System, route: MassAction) -> Part:
    return Part(exposure=terms(system, route))
