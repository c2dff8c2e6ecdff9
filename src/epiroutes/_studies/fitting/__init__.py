"""Fitting a model's equations to case counts."""

from epiroutes._studies.fitting.estimation import fit
from epiroutes._studies.fitting.result import Fit

__all__ = ["Fit", "fit"]
