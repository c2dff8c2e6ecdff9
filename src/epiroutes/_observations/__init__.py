"""The kinds of evidence. Each says what a model predicts of it, and how it scatters about that."""

from epiroutes._observations.base import FEWEST, Course, Observation
from epiroutes._observations.counts import Counts, Series
from epiroutes._observations.samples import Attribution, Serosurvey
from epiroutes._observations.table import CaseTable

__all__ = [
    "FEWEST",
    "Attribution",
    "CaseTable",
    "Counts",
    "Course",
    "Observation",
    "Series",
    "Serosurvey",
]
