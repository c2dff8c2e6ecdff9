"""The equations and the simulator, behind one face for the studies."""

from epiroutes._studies.engines.choosing import (
    data_for_runs,
    engine_for,
    is_fitted,
    reach_of,
)
from epiroutes._studies.engines.equations import (
    last_counts,
    refuse_tracing,
    variables_of,
    warn_if_fragile,
)
from epiroutes._studies.engines.study import EngineStudy, checked_groups

__all__ = [
    "EngineStudy",
    "checked_groups",
    "data_for_runs",
    "engine_for",
    "is_fitted",
    "last_counts",
    "reach_of",
    "refuse_tracing",
    "variables_of",
    "warn_if_fragile",
]
