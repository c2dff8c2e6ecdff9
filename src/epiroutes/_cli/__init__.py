"""The `epiroutes` command. Commands import what they need as they run, so `--help` is instant."""

from epiroutes._cli.app import main

__all__ = ["main"]
