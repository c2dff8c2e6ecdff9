"""Mass action, which is one term of the exposure at random."""

from epiroutes._model import Model
from epiroutes._plots.flows.parts import Part, terms
from epiroutes._system import MassAction


def part(model: Model, route: MassAction) -> Part:
    return Part(exposure=terms(model, route))
