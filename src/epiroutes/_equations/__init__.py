"""The edge-based equations, and their integration."""

from epiroutes._equations.epidemic import Epidemic
from epiroutes._equations.solve import output_times, solve

__all__ = ["Epidemic", "output_times", "solve"]
