"""A model over a grid of parameters, on this machine or on a cluster."""

from epiroutes._studies.sweeping.dataset import tidy
from epiroutes._studies.sweeping.sweep import sweep

__all__ = ["sweep", "tidy"]
