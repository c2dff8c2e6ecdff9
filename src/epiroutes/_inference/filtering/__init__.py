"""Inference with chance: a particle filter on the exact simulator."""

from epiroutes._inference.filtering.conditioning import (
    Conditioner,
    Past,
    expected_counts,
    log_likelihood,
)
from epiroutes._inference.filtering.outlooks import Outlook, outlook
from epiroutes._inference.filtering.posterior import sample_posterior
from epiroutes._inference.filtering.relevance import chance_would_matter

__all__ = [
    "Conditioner",
    "Outlook",
    "Past",
    "chance_would_matter",
    "expected_counts",
    "log_likelihood",
    "outlook",
    "sample_posterior",
]
