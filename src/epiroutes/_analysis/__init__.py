"""Reproduction numbers, the final size, the chance of an outbreak, and each route's part."""

from epiroutes._analysis.analysis import Analysis, RoutePart, analyze

__all__ = ["Analysis", "RoutePart", "analyze"]
