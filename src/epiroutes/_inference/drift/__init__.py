"""The posterior of a model with `[drift]`, by the equations."""

from epiroutes._inference.drift.importance import sample_posterior

__all__ = ["sample_posterior"]
