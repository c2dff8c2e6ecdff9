"""Draws from a posterior with independent priors. Nothing here knows of epidemics."""

from epiroutes._inference.sampling.chains import ENOUGH, Sample, Target, sample
from epiroutes._inference.sampling.diagnostics import modes
from epiroutes._inference.sampling.emulator import Emulator
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.scales import MAX_SCORE, NormalScores, Prior

__all__ = [
    "ENOUGH",
    "MAX_SCORE",
    "Emulator",
    "Mixture",
    "NormalScores",
    "Prior",
    "Sample",
    "Target",
    "modes",
    "sample",
]
