"""Draws from a posterior with independent priors. Nothing here knows of epidemics."""

from epiroutes._inference.sampling.chains import ENOUGH, Sample, Target, sample
from epiroutes._inference.sampling.diagnostics import modes
from epiroutes._inference.sampling.emulator import emulators, spread_out
from epiroutes._inference.sampling.mixture import Mixture
from epiroutes._inference.sampling.scales import MAX_SCORE, NormalScores, Prior, scales_of

__all__ = [
    "ENOUGH",
    "MAX_SCORE",
    "Mixture",
    "NormalScores",
    "Prior",
    "Sample",
    "Target",
    "emulators",
    "modes",
    "sample",
    "scales_of",
    "spread_out",
]
