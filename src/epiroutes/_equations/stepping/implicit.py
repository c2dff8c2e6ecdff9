"""Backward differentiation formulas of orders 1 to 5, in Nordsieck's form, for stiff equations.

What is fast in a model (a quick stage, turnover, a high rate along a partnership) lies in V, which
is triangular. So each step's equation is solved with V in place of the Jacobian, and Anderson's
acceleration makes up for the rest. Work and memory are in proportion to the number of variables.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import inlined, kernel, outlined
from epiroutes._equations.rhs import Plan, balance, derivative
from epiroutes._equations.stepping import integration
from epiroutes._equations.stepping.integration import TERMS, Solver, add, assign, norm
from epiroutes._equations.stepping.peaks import INCIDENCE, PeakSearch, find_peaks, note

_TOLERANCE = integration.Tolerance(large=5e-10, slack=1e-11, small=5e-9)
_HIGHEST = 5
_ITERATIONS = 12
_SOLVED = 0.05  # Of the tolerance.

# Rows of the work space. The first are z_k = h^k y^(k) / k!, the polynomial of the next step.
_FIRST = _HIGHEST + 1
_END, _RATE, _CHANGE, _LAST_CHANGE, _WEIGHTS, _SLOPE, _RESIDUAL, _PAST = range(_FIRST, _FIRST + 8)
ROWS = _PAST + 2 * _ITERATIONS


def _corrections() -> FloatArray:
    """[order, power]: the polynomial that is 1 at a step's end, and 0 at the ends before."""
    table = np.zeros((_HIGHEST + 1, _HIGHEST + 1))
    for order in range(1, _HIGHEST + 1):
        table[order, : order + 1] = Polynomial.fromroots(-np.arange(order)).coef
        table[order] /= math.factorial(order)
    return table


_CORRECTIONS = _corrections()
_HARMONIC = _CORRECTIONS @ np.arange(_HIGHEST + 1)  # Its slope at the end.


@kernel
def follow(
    plan: Plan, solver: Solver, peaks: PeakSearch, times: FloatArray, out: FloatArray
) -> None:
    """Go on until the output is done, or the pause is due."""
    clock = solver.clock
    while integration.report(solver, times, out) and clock.steps < clock.pause:
        integration.restart_counts(solver)
        if clock.elapsed == clock.span:
            integration.pass_break(plan, solver)
        elif _step(plan, solver, peaks) and len(peaks.best):
            find_peaks(peaks, clock, solver.polynomial, plan.at, plan.course.phases)


@inlined
def _step(plan: Plan, solver: Solver, peaks: PeakSearch) -> bool:
    clock, work = solver.clock, solver.work
    clock.steps += 1
    assign(work[0], 1.0, solver.y)
    if clock.is_fresh:
        _start(plan, solver, peaks)
    h, order = integration.next_length(clock), clock.order
    if h != clock.step:
        _resize(solver, h / clock.step)
    error = 1e6
    if _correct(plan, solver, h):
        error = norm(work[_CHANGE], work[_WEIGHTS]) / (order + 1)
    if error > 1:
        _resize(solver, max(_growth(error, order), 0.1))
        return False

    for power in range(TERMS):
        if power <= order:
            add(work[power], _CORRECTIONS[order, power], work[_CHANGE])
        assign(solver.polynomial[power], 1.0 if power <= order else 0.0, work[min(power, order)])
    for first in range(order):  # Pascal's triangle moves the polynomial on by one step.
        for power in range(order, first, -1):
            add(work[power - 1], 1.0, work[power])
    integration.note_step(plan, solver, h, work[_END])
    integration.accept(solver, h, work[0])
    clock.steady_steps += 1
    if clock.steady_steps > order:
        _choose(solver, error)
    assign(work[_LAST_CHANGE], 1.0, work[_CHANGE])
    return True


@inlined
def _start(plan: Plan, solver: Solver, peaks: PeakSearch) -> None:
    clock, work = solver.clock, solver.work
    time = clock.since + clock.elapsed
    derivative(plan, time, clock.since, solver.y, work[_SLOPE])
    assign(work[1], clock.step, work[_SLOPE])
    clock.order, clock.steady_steps, clock.is_fresh = 1, 0, False
    integration.note_incidence(plan, clock)
    for view in range(len(peaks.best)):  # A first step is a line, which misses its first slope.
        incidence = 0.0
        for group in range(peaks.members.shape[1]):
            incidence += peaks.members[view, group] * plan.core.chains[group].new
        note(peaks.best[view, INCIDENCE], incidence, time)


@outlined
def _growth(error: float, order: int) -> float:
    return float(0.8 * (error + 1e-30) ** (-1 / (order + 1)))


@outlined
def _resize(solver: Solver, ratio: float) -> None:
    clock, scale = solver.clock, 1.0
    clock.step, clock.steady_steps = clock.step * ratio, 0
    for power in range(1, clock.order + 1):
        scale *= ratio
        assign(solver.work[power], scale, solver.work[power])


@inlined
def _choose(solver: Solver, error: float) -> None:
    """Take the order that allows the longest step."""
    clock, work, order = solver.clock, solver.work, solver.clock.order
    leading = _CORRECTIONS[order, order]
    same, lower, higher = _growth(error, order), 0.0, 0.0
    if order > 1:
        lower = _growth(norm(work[order], work[_WEIGHTS]) / leading / order, order - 1)
    if order < _HIGHEST:
        add(work[_LAST_CHANGE], -1.0, work[_CHANGE])
        higher = _growth(norm(work[_LAST_CHANGE], work[_WEIGHTS]) / (order + 2), order + 1)
    best = max(same, lower, higher)
    if best == higher:
        clock.order += 1
        assign(work[order + 1], leading / (order + 1), work[_CHANGE])
    elif best == lower:
        clock.order -= 1
    _resize(solver, min(best, 10.0))


@inlined
def _correct(plan: Plan, solver: Solver, h: float) -> bool:
    """Find the change from the predicted end at which the polynomial has the equations' slope."""
    clock, work = solver.clock, solver.work
    end, rate, change, weights = work[_END], work[_RATE], work[_CHANGE], work[_WEIGHTS]
    slope, residual = work[_SLOPE], work[_RESIDUAL]
    assign(end, 1.0, solver.y)
    assign(rate, 0.0, solver.y)
    assign(change, 0.0, solver.y)
    for power in range(1, clock.order + 1):
        add(end, 1.0, work[power])
        add(rate, power / h, work[power])
    integration.weigh(plan, solver, end, _TOLERANCE, weights)
    shift = _HARMONIC[clock.order] / h
    for iteration in range(_ITERATIONS):
        derivative(plan, clock.since + (clock.elapsed + h), clock.since, end, slope)
        add(slope, -1.0, rate)
        add(slope, -shift, change)
        balance(plan, shift, slope, residual)
        size, move = norm(residual, weights), slope
        if size > 1e100:
            return False
        _accelerate(work, iteration, move)
        add(change, 1.0, move)
        add(end, 1.0, move)
        if iteration and max(size, norm(move, weights)) < _SOLVED:
            return True
    return False


@outlined
def _dot(first: FloatArray, second: FloatArray, weights: FloatArray) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += (first[i] * weights[i]) * (second[i] * weights[i])
    return total


@inlined
def _accelerate(work: FloatArray, iteration: int, move: FloatArray) -> None:
    """The move that would cancel the residual, if the past moves' effects on it add up.

    Each iteration leaves a pair of rows: how the residual changed, made orthonormal to the earlier
    ones, and how the plain iteration's next point changed with it.
    """
    residual, weights, last = work[_RESIDUAL], work[_WEIGHTS], _PAST + 2 * iteration - 2
    if iteration:
        add(work[last], 1.0, residual)
        add(work[last + 1], 1.0, residual)
        before = _dot(work[last], work[last], weights)
        for row in range(_PAST, last, 2):
            overlap = _dot(work[row], work[last], weights)
            add(work[last], -overlap, work[row])
            add(work[last + 1], -overlap, work[row + 1])
        after = _dot(work[last], work[last], weights)
        scale = after**-0.5 if after > 1e-20 * before + 1e-8 else 0.0  # Or it is only rounding.
        assign(work[last], scale, work[last])
        assign(work[last + 1], scale, work[last + 1])
    assign(move, 1.0, residual)
    for row in range(_PAST, last + 2, 2):
        add(move, -_dot(work[row], residual, weights), work[row + 1])
    assign(work[last + 2], -1.0, residual)
    assign(work[last + 3], 1.0, move)
    add(work[last + 3], -1.0, residual)
