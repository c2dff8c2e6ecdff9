"""`simulate`."""

from epiroutes._simulation import simulate

__all__ = ["simulate"]
