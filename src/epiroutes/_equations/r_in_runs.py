"""R in a run, which may have used up far more or fewer susceptibles than the equations do."""

from dataclasses import replace

import numpy as np

from epiroutes._base.arrays import FloatArray, per
from epiroutes._equations.r_over_time import reproduction
from epiroutes._equations.solve import solved
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results import outcomes

_NEARLY_ALL = 1 - 1e-15


def reproduction_in_runs(model: Model, times: FloatArray, infected: FloatArray) -> FloatArray:
    """[..., time]: R, had so many people been infected, as [..., group, time].

    R falls from its value with nobody infected as a power of the share who have escaped. The
    equations give that power, which is 1 for mass action and more where activity is unequal.
    """
    system, solution = system_of(model), solved(model, times).solution
    untouched = reproduction(replace(system.without_imports(), initial_infected=0.0), times)
    expected, at_risk = outcomes.ever_infected(solution), outcomes.not_immune(solution)

    def log_escaped(cases: FloatArray) -> FloatArray:
        """A group counts for as much as its part in the outbreak."""
        logs = np.log1p(-np.minimum(per(cases, at_risk), _NEARLY_ALL))
        return np.asarray((expected * logs).sum(axis=-2))

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        exponent = log_escaped(infected) / log_escaped(expected)
        found = untouched * (solution.reproduction / untouched) ** exponent
    # There is no power to find before the first case, or where R is 0 or infinite.
    return np.asarray(np.where(np.isfinite(found), found, solution.reproduction))
