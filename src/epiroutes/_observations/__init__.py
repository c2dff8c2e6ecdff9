"""The kinds of evidence. Each says what a trajectory predicts of it, and how it scatters."""

from epiroutes._observations.base import FEWEST, Observation
from epiroutes._observations.counts import Series
from epiroutes._observations.evidence import Evidence, Expected
from epiroutes._observations.trajectory import Increments, Trajectory

__all__ = [
    "FEWEST",
    "Evidence",
    "Expected",
    "Increments",
    "Observation",
    "Series",
    "Trajectory",
]
