"""The edge-based equations, and their integration."""

from epiroutes._equations.epidemic import Epidemic, Peak, Peaks
from epiroutes._equations.extinction import Fragility
from epiroutes._equations.r_in_runs import reproduction_in_runs
from epiroutes._equations.r_over_time import reproduction
from epiroutes._equations.solve import (
    Intervals,
    Solved,
    intervals,
    output_times,
    solution_of,
    solve,
    solved,
)
from epiroutes._equations.state import TracingError

__all__ = [
    "Epidemic",
    "Fragility",
    "Intervals",
    "Peak",
    "Peaks",
    "Solved",
    "TracingError",
    "intervals",
    "output_times",
    "reproduction",
    "reproduction_in_runs",
    "solution_of",
    "solve",
    "solved",
]
