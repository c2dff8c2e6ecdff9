"""Integration by LSODA, restarted at each intervention and as infection dwindles."""

import math
import warnings
from itertools import pairwise

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError
from epiroutes._equations.state import Equations

_RELATIVE = 5e-9
_ABSOLUTE = 1e-10  # Times the share who carry infection.
_DEEPEST_FALL = 1e-3  # Of that share within one hop, before the tolerance must be reset.
_CAUTION = 0.7  # A hop takes at most this share of the time in which they would fall so far.
_EXTINCT = 1e-250
_CHECKS = np.linspace(0, 1, 17)
_MOST_FAILURES = 8
_MOST_STEPS = 200_000
_LARGEST_FULL_JACOBIAN = 300

# A failure here is retried or raised. `catch_warnings` would not be safe on Dask's threads.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


def integrate(equations: Equations, times: FloatArray) -> FloatArray:
    """The states at increasing, finite times."""
    states = np.empty((len(times), equations.plan.at.size))
    state = equations.initial
    edges = [0.0, *(time for time in equations.system.breaks if time < times[-1]), times[-1]]
    for start, end in pairwise(edges):
        if end > start:
            inside = slice(*times.searchsorted((start, end)))
            found = advance(equations, state, start, np.append(times[inside], end))
            states[inside], state = found[:-1], equations.after_doses(found[-1], end)
    states[-1] = state
    return states


def advance(equations: Equations, state: FloatArray, start: float, times: FloatArray) -> FloatArray:
    """The states at `times`, from `state` at `start`, with no intervention's edge in between.

    An epidemic can come back from a trough of any depth, so the absolute tolerance must follow
    the carriers down. A hop in which they fall too far is taken again in shorter ones.
    """
    states = np.empty((len(times), len(state)))
    states[times == start] = state
    end = float(times[-1])
    length, failures = end - start, 0
    is_carrier = equations.carriers.astype(float)
    while start < end:
        carriers = float(state @ is_carrier)
        if 0 < abs(carriers) < _EXTINCT:
            state, carriers = np.where(equations.sources, 0, state), 0.0
        scale = min(carriers if carriers > 0 else 1, equations.system.initial_infected or 1)
        floor = _DEEPEST_FALL * scale if carriers > 0 else -np.inf
        if carriers > 0 and (fall := -equations.slope(start)(state, 0.0) @ is_carrier) > 0:
            length = min(length, _CAUTION * math.log(carriers / floor) * carriers / fall)
        stop = min(start + length, end)
        wanted = slice(*times.searchsorted((start, stop), "right"))
        offsets = times[wanted] - start
        elapsed = np.sort(np.concatenate([(stop - start) * _CHECKS, offsets]))
        found, problem = _lsoda(equations, state, start, elapsed, _ABSOLUTE * scale)
        failures += bool(problem)
        if failures > _MOST_FAILURES or stop == start:
            raise ComputationError(
                f"the equations could not be integrated beyond t = {start:g} "
                f"({problem or 'the step vanished'}). Look for a rate or a period that is extreme."
            )
        if problem or (found @ is_carrier).min() < floor:
            length = (stop - start) / 4
        else:
            states[wanted] = found.take(elapsed.searchsorted(offsets), axis=0)
            start, state, length, failures = stop, found[-1], 2 * length, 0
    return states


def _lsoda(
    equations: Equations, state: FloatArray, start: float, elapsed: FloatArray, absolute: float
) -> tuple[FloatArray, str | None]:
    """The states, and what went wrong if they are not to be trusted."""
    # What makes a large system stiff (turnover, fast stages) lies within each link's own part of
    # the state, so a band of the Jacobian is enough for the corrector to converge.
    band = None
    if len(state) > _LARGEST_FULL_JACOBIAN:
        band = min(2 * len(equations.system.courses.stage_of_phase) + 1, len(state) - 1)
    tolerance = np.full(len(state), max(absolute, 1e-300))
    tolerance[equations.plan.at.vaccinated : equations.plan.at.entered] = _ABSOLUTE
    try:
        states, info = odeint(
            equations.slope(start),
            state,
            elapsed,
            rtol=_RELATIVE,
            atol=tolerance,
            ml=band,
            mu=band,
            mxstep=_MOST_STEPS,
            full_output=True,
        )
    except ODEintWarning as warning:  # The user has made all warnings errors.
        return np.empty(0), str(warning)
    if info["message"] != "Integration successful.":
        return states, info["message"].rstrip(".").lower()
    return states, None if np.isfinite(states).all() else "a value overflowed"
