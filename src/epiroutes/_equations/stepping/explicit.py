"""Dormand and Prince's method of order 8, with its polynomial of degree 7.

The method and its test of stiffness are in Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I and II. SciPy has the coefficients.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import inlined, kernel, outlined
from epiroutes._equations.rhs import Plan, derivative
from epiroutes._equations.stepping import integration
from epiroutes._equations.stepping.integration import TERMS, Solver, assign, norm
from epiroutes._equations.stepping.peaks import PeakSearch, find_peaks

# Errors in the quick exchanges between variables soon die away, and cancel in the carriers' total.
# An error in that total lasts, so it is held more tightly than the small variables are.
_TOLERANCE = integration.Tolerance(large=3e-9, slack=1e-9, small=3e-7)
_FOR_INCIDENCE = integration.Tolerance(large=1e-9, slack=1e-10, small=1e-8)
_OF_TOTAL = 3e-9
# The step times the fastest rate. Near 6, the method is barely stable and its polynomial ripples.
_STIFF, _STIFF_FOR_INCIDENCE = 4.0, 3.0
_FORGETTING = 0.98
_RESOLVED = 1e-4  # Of the tolerance. A smaller difference may be rounding.

# Rows of the work space. The first are the slopes, of which the last three serve the polynomial.
_LAST, _STAGES = 12, 16
_POINT, _END, _ERROR, _WEIGHTS, ROWS = range(_STAGES, _STAGES + 5)


def _padded(*rows: FloatArray) -> FloatArray:
    return np.array([np.pad(row, (0, _STAGES - len(row))) for row in rows])


def _powers() -> FloatArray:
    """[power, stage]: each slope's part in the polynomial, from its published nested form."""
    change, first, last = _padded(DOP853.B)[0], *np.eye(_STAGES)[[0, _LAST]]
    nested = [change, first - change, 2 * change - first - last, *DOP853.D]
    powers, basis = np.zeros((TERMS, _STAGES)), Polynomial([1])
    for index, weights in enumerate(nested):
        basis *= Polynomial([1, -1] if index % 2 else [0, 1])
        powers[: len(basis)] += np.outer(basis.coef.astype(float), weights)
    return powers


_A = _padded(*DOP853.A, DOP853.B, *DOP853.A_EXTRA)
_C = np.array([*DOP853.C, 1, *DOP853.C_EXTRA])
_ERRORS = _padded(DOP853.E5, DOP853.E3)
_POWERS = _powers()


@kernel
def follow(
    plan: Plan, solver: Solver, peaks: PeakSearch, times: FloatArray, out: FloatArray
) -> None:
    """Go on until the output is done, the pause is due, or the equations prove stiff."""
    clock = solver.clock
    while integration.report(solver, times, out):
        if clock.steps >= clock.pause or clock.stiff_steps <= 0:
            return
        integration.restart_counts(solver)
        if clock.elapsed == clock.span:
            integration.pass_break(plan, solver)
            continue
        wanted = -math.inf if len(peaks.best) else times[clock.reported] - clock.since
        if _step(plan, solver, wanted) and len(peaks.best):
            find_peaks(peaks, clock, solver.polynomial, plan.at, plan.course.phases)


@outlined
def _combine(
    target: FloatArray, keep: float, y: FloatArray, h: float, weights: FloatArray, work: FloatArray
) -> None:
    """target = keep · y + h Σ_s weights_s slope_s"""
    for i in range(len(target)):
        target[i] = keep * y[i]
    for row in range(0, _STAGES, 4):  # Four at a time, as a pass costs more than its arithmetic.
        a, b, c, d = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        if a or b or c or d:
            for i in range(len(target)):
                pair = a * work[row, i] + b * work[row + 1, i]
                target[i] += h * (pair + (c * work[row + 2, i] + d * work[row + 3, i]))


@inlined
def _step(plan: Plan, solver: Solver, wanted: float) -> bool:
    """Try a step. It leaves a polynomial if it gets as far as the time `wanted`."""
    clock, y, work = solver.clock, solver.y, solver.work
    h = integration.next_length(clock)
    clock.steps += 1
    # A last step's sum can fall short of the break by rounding.
    is_read = wanted <= clock.elapsed + h or h == clock.span - clock.elapsed
    for stage in range(0 if clock.is_fresh else 1, _STAGES if is_read else _LAST + 1):
        point = work[_END if stage == _LAST else _POINT]
        _combine(point, 1.0, y, h, _A[stage], work)
        time = clock.since + (clock.elapsed + _C[stage] * h)
        derivative(plan, time, clock.since, point, work[stage])
        if clock.is_fresh:
            clock.is_fresh = False
            integration.note_incidence(plan, clock)
        if stage == _LAST:
            if not _is_accurate(plan, solver, h):
                return False
            integration.note_step(plan, solver, h, point)
    for power in range(TERMS if is_read else 0):
        _combine(solver.polynomial[power], 0.0 if power else 1.0, y, h, _POWERS[power], work)
    assign(work[0], 1.0, work[_LAST])
    integration.accept(solver, h, work[_END])
    return True


@inlined
def _is_accurate(plan: Plan, solver: Solver, h: float) -> bool:
    """Judge a step, and choose the next."""
    clock, work = solver.clock, solver.work
    scratch, weights = work[_ERROR], work[_WEIGHTS]
    tolerance = _TOLERANCE if clock.follows == integration.NOTHING else _FOR_INCIDENCE
    integration.weigh(plan, solver, work[_END], tolerance, weights)
    allowed = _OF_TOTAL * (integration.carriers(solver.roles, work[_END]) + integration.EXTINCT)
    fifth = third = 0.0
    for estimate in range(2):
        _combine(scratch, 0.0, solver.y, h, _ERRORS[estimate], work)
        size = max(norm(scratch, weights), integration.carriers(solver.roles, scratch) / allowed)
        fifth, third = third, min(size, 1e300)
    error = fifth * (fifth / math.hypot(fifth, 0.1 * third)) if fifth > 0 else 0.0
    proposed = h * min(max(0.9 * (error + 1e-30) ** (-1 / 8), 0.2), 8.0)
    # A step that a break cut short says nothing against a longer one.
    clock.step = max(proposed, clock.step) if error <= 1 and h < clock.step else proposed
    if error > 1:
        for stage in range(1, _STAGES):  # One that overflowed would spoil a sum, even times 0.
            assign(work[stage], 0.0, solver.y)
        return False
    # The last two slopes are at one time, so their difference shows the fastest rate.
    integration.add(work[_POINT], -1.0, work[_END])
    assign(scratch, 1.0, work[_LAST - 1])
    integration.add(scratch, -1.0, work[_LAST])
    apart = norm(work[_POINT], weights)
    fastest = norm(scratch, weights) / apart if apart > _RESOLVED else 0.0
    clock.fastest = max(min(fastest, 2 * _STIFF / h), _FORGETTING * clock.fastest)
    stiff = _STIFF if clock.follows == integration.NOTHING else _STIFF_FOR_INCIDENCE
    if clock.step * clock.fastest > stiff:
        clock.step = stiff / clock.fastest
    clock.stiff_steps -= h * clock.fastest > 0.7 * stiff
    return True
