"""The exact stochastic process, event by event."""

from epiroutes._simulation.ensembles.budget import require_affordable
from epiroutes._simulation.ensembles.output import join
from epiroutes._simulation.ensembles.particles import Particles, Step
from epiroutes._simulation.ensembles.sharing import obstacle_to_sharing
from epiroutes._simulation.ensembles.whole import simulate_system
from epiroutes._simulation.simulator import INFECTED, SEEDED

__all__ = [
    "INFECTED",
    "SEEDED",
    "Particles",
    "Step",
    "join",
    "obstacle_to_sharing",
    "require_affordable",
    "simulate_system",
]
