"""Warnings about what a fit does not show. Each knows the figures that it belongs beside."""

from epiroutes._inference.diagnostics.maximum import about_the_maximum
from epiroutes._inference.diagnostics.posterior import about_the_posterior
from epiroutes._inference.diagnostics.profiles import about_the_profiles
from epiroutes._inference.diagnostics.totals import about_the_routes, about_the_totals

__all__ = [
    "about_the_maximum",
    "about_the_posterior",
    "about_the_profiles",
    "about_the_routes",
    "about_the_totals",
]
