"""The exact stochastic process, event by event."""

from epiroutes._simulation.simulate import draw_seed, simulate

__all__ = ["draw_seed", "simulate"]
