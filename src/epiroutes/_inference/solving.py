"""What the equations predict of the evidence. A solve may fail, as input or as computation."""

from collections.abc import Mapping

from epiroutes._base.arrays import FloatArray
from epiroutes._equations import intervals
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._observations import Evidence, Increments


def trajectory_of(model: Model, times: FloatArray) -> Increments:
    found = intervals(system_of(model), times)
    return Increments(times, found.entered, found.infections, found.ever_infected)


def predict(evidence: Evidence, model: Model) -> FloatArray:
    """One solve serves all the observations."""
    return evidence.predict(model, trajectory_of(model, evidence.times(model)))


def predict_at(evidence: Evidence, values: Mapping[str, float]) -> FloatArray:
    return predict(evidence, evidence.model_at(values))
