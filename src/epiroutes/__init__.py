"""Epidemics that spread by sex and by another route."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from epiroutes._version import VERSION as __version__  # noqa: F401

if _TYPE_CHECKING:
    from epiroutes._analysis import Analysis, analyze
    from epiroutes._base.errors import ComputationError, InputError, InputWarning
    from epiroutes._equations import solve
    from epiroutes._inference import Fit, fit, log_likelihood
    from epiroutes._model import Model, load
    from epiroutes._plots import plot
    from epiroutes._report.writing import report
    from epiroutes._results import Runs, Solution
    from epiroutes._studies.comparing import compare
    from epiroutes._studies.forecasting import backtest, forecast
    from epiroutes._studies.sensitivity import sensitivity
    from epiroutes._studies.simulating import simulate
    from epiroutes._studies.sweeping import sweep
    from epiroutes._studies.uncertainty import uncertainty
    from epiroutes._tables import Counts, read

__all__ = [
    "Analysis",
    "ComputationError",
    "Counts",
    "Fit",
    "InputError",
    "InputWarning",
    "Model",
    "Runs",
    "Solution",
    "analyze",
    "backtest",
    "compare",
    "fit",
    "forecast",
    "load",
    "log_likelihood",
    "plot",
    "read",
    "report",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "uncertainty",
]

# Each name is imported on first use, so that `epiroutes --help` answers at once.
_HOMES = {
    "_analysis": ("Analysis", "analyze"),
    "_base.errors": ("ComputationError", "InputError", "InputWarning"),
    "_tables": ("Counts", "read"),
    "_plots": ("plot",),
    "_report.writing": ("report",),
    "_equations": ("solve",),
    "_model": ("Model", "load"),
    "_results": ("Runs", "Solution"),
    "_studies.simulating": ("simulate",),
    "_inference": ("Fit", "fit", "log_likelihood"),
    "_studies.forecasting": ("backtest", "forecast"),
    "_studies.comparing": ("compare",),
    "_studies.sensitivity": ("sensitivity",),
    "_studies.sweeping": ("sweep",),
    "_studies.uncertainty": ("uncertainty",),
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(_import_module(f"{__name__}.{home}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
