"""Draws from a posterior with independent priors. Nothing here knows of epidemics."""

from epiroutes._inference.sampling.chains import ENOUGH, Sample, Target, sample
from epiroutes._inference.sampling.diagnostics import modes
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.scales import FARTHEST, Prior, Scores

__all__ = [
    "ENOUGH",
    "FARTHEST",
    "Mixture",
    "Prior",
    "Sample",
    "Scores",
    "Target",
    "modes",
    "sample",
]
