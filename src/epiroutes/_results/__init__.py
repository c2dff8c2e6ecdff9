"""What `solve` and `simulate` return, which read alike, and the outcomes measured on either."""

from epiroutes._results.named import Named
from epiroutes._results.result import Result
from epiroutes._results.runs import Runs
from epiroutes._results.solution import Solution
from epiroutes._results.tallies import WORK, Columns, Simulated, Tallies

__all__ = [
    "WORK",
    "Columns",
    "Named",
    "Result",
    "Runs",
    "Simulated",
    "Solution",
    "Tallies",
]
