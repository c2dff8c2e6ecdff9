"""Reproduction numbers, the final size, the chance of an outbreak, and each route's part."""

from epiroutes._analysis.analysis import Analysis, RoutePart, analyze
from epiroutes._analysis.reproduction import r0_of

__all__ = ["Analysis", "RoutePart", "analyze", "r0_of"]
