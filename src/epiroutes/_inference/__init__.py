"""Fitting a model to case counts and other observations."""

from epiroutes._inference.fitting import fit, log_likelihood
from epiroutes._inference.predictions import Panel, panels
from epiroutes._inference.result import Fit

__all__ = ["Fit", "Panel", "fit", "log_likelihood", "panels"]
