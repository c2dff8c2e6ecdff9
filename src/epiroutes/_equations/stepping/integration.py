"""An integration under way: its clock, its tolerance, its breaks and its output.

A method takes a step, and leaves a polynomial for the state along it. Output and peaks are read
from that, so the times asked for never change the steps.

The counts, which are the first variables, start each step at 0. What is added to them thus keeps
its relative accuracy, however large their totals are.
"""

from typing import NamedTuple

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, inlined, outlined, record
from epiroutes._equations import extinction
from epiroutes._equations.layout import CARRIER, ROUNDING
from epiroutes._equations.people import susceptible
from epiroutes._equations.rhs import Plan, derivative

TERMS = 8  # Of the polynomial.
_OF_CARRIERS = 3e-10
EXTINCT = 1e-250

# What the tolerance follows, beside the carriers.
NOTHING, HIGHEST_INCIDENCE, LAST_INCIDENCE = range(3)

CLOCK = record(
    since=float,  # The last break. Times are kept from there, so that a late one loses no digits.
    breaks=int,  # How many have passed.
    span=float,  # Until the next.
    elapsed=float,
    start=float,  # Of the last step,
    length=float,  # and its length.
    step=float,  # The length to try next.
    is_fresh=bool,  # Whether the method must start anew.
    seed=float,  # The share of people from which the epidemic starts.
    seeding_time=float,
    shortest=float,  # The mean of the quickest phase.
    follows=int,
    incidence=float,  # The one that the tolerance follows.
    reported=int,
    steps=int,
    pause=int,  # The count of steps at which Python has a turn.
    stiff_steps=int,  # How many more the explicit method may take.
    fastest=float,  # The rate of the quickest mode that it has met of late.
    order=int,
    steady_steps=int,
)


class Tolerance(NamedTuple):
    """Of a step's estimated error in y: the less of `large` |y| + `slack`, and `small` |y|."""

    large: float
    slack: float
    small: float


class Solver(NamedTuple):
    clock: Record
    y: FloatArray
    work: FloatArray  # [row, variable], for the method
    polynomial: FloatArray  # [power, variable], over the last step from 0 to 1
    unreported: FloatArray  # The counts from the last output to the start of the last step.
    roles: IntArray
    floors: FloatArray  # [variable]: the least tolerance
    breaks: FloatArray  # From 0 to inf.
    seeds: FloatArray  # What a late seeding adds to y.
    lineages: extinction.Lineages


@inlined
def report(solver: Solver, times: FloatArray, out: FloatArray) -> bool:
    """Write the output that the last step covers, and say whether any is left."""
    clock, polynomial, unreported = solver.clock, solver.polynomial, solver.unreported
    while clock.reported < len(times):
        time = times[clock.reported]
        if time >= solver.breaks[clock.breaks] or time - clock.since > clock.elapsed:
            return True
        along = (time - clock.since - clock.start) / clock.length if clock.length else 0.0
        row = out[clock.reported]
        for i in range(len(row)):
            row[i] = _value(polynomial, i, along)
        for i in range(len(unreported)):
            row[i], unreported[i] = row[i] + unreported[i], -row[i]
        clock.reported += 1
    return False


@inlined
def _value(polynomial: FloatArray, i: int, x: float) -> float:
    """By Estrin's scheme, written out: a loop over the powers costs more than its arithmetic."""
    p, square = polynomial, x * x
    low = p[0, i] + x * p[1, i] + square * (p[2, i] + x * p[3, i])
    high = p[4, i] + x * p[5, i] + square * (p[6, i] + x * p[7, i])
    return float(low + square * square * high)


@inlined
def restart_counts(solver: Solver) -> None:
    """Start the counts from 0."""
    for i in range(len(solver.unreported)):
        solver.unreported[i] += solver.y[i]
        solver.y[i] = 0.0


@inlined
def pass_break(plan: Plan, solver: Solver) -> None:
    """Take up the interventions that start here. An instant campaign is a jump in S, and a late
    seeding is one in the infected.
    """
    clock, slope = solver.clock, solver.work[0]
    time = solver.breaks[clock.breaks]
    if len(plan.people.campaigns):
        for sign in (1, -1):
            derivative(plan, time, clock.since if sign > 0 else time, solver.y, slope)
            for group in range(len(plan.people.groups)):
                solver.y[group] += sign * susceptible(plan.people, group)
        restart_counts(solver)
    if time == clock.seeding_time:
        for i in range(len(solver.seeds)):
            solver.y[i] += solver.seeds[i]
    if clock.breaks == 0 and len(solver.lineages.clusters):
        extinction.start(solver.lineages, plan)
    clock.breaks += 1
    clock.since, clock.span = time, solver.breaks[clock.breaks] - time
    clock.elapsed = clock.start = clock.length = 0.0
    clock.is_fresh = True
    if clock.follows == LAST_INCIDENCE:
        clock.incidence = 0.0  # It may jump here.
    for i in range(solver.polynomial.shape[1]):
        solver.polynomial[0, i] = solver.y[i]


@inlined
def next_length(clock: Record) -> float:
    """The step to try, stretched a little if it then ends at the break."""
    left = clock.span - clock.elapsed
    return float(left if left < 1.05 * clock.step else clock.step)


@outlined
def carriers(roles: IntArray, y: FloatArray) -> float:
    total = 0.0
    for i in range(len(y)):
        if roles[i] == CARRIER:
            total += y[i]
    return abs(total)


@inlined
def weigh(
    plan: Plan, solver: Solver, end: FloatArray, tolerance: Tolerance, weights: FloatArray
) -> None:
    """The inverse of each variable's tolerance, in a step to `end`.

    An epidemic can come back from a trough of any depth, so the floor follows the carriers down.
    Incidence is accurate only if the floor also lies below the new cases of the quickest phase.
    """
    y, clock = solver.y, solver.clock
    scale = max(carriers(solver.roles, y), carriers(solver.roles, end))
    if clock.follows != NOTHING and clock.incidence > 0:
        scale = min(scale, clock.incidence / max(1 / clock.shortest, clock.fastest))
    floor = _OF_CARRIERS * (min(max(scale, EXTINCT), clock.seed) if scale > 0 else clock.seed)
    for i in range(len(y)):
        size = max(abs(y[i]), abs(end[i]))
        allowed = min(tolerance.large * size + tolerance.slack, tolerance.small * size)
        weights[i] = 1 / (allowed + floor + solver.floors[i])
    for chain in plan.core.chains:  # Its inflow has a factor 1 − (1 − θ), with its rounding.
        for j in range(plan.course.phases.shape[1] if chain.renewal > 0 else 0):
            weights[chain.at + j] = min(
                weights[chain.at + j], 1 / abs(ROUNDING * y[chain.source + j])
            )


@inlined
def note_incidence(plan: Plan, clock: Record) -> None:
    """Keep the incidence at the last evaluation, for the tolerance."""
    total = 0.0
    for group in range(len(plan.people.groups)):
        total += plan.core.chains[group].new
    clock.incidence = total if clock.follows == LAST_INCIDENCE else max(total, clock.incidence)


@outlined
def norm(values: FloatArray, weights: FloatArray) -> float:
    """The largest in units of the tolerance, or vast if any is not a number."""
    largest = total = 0.0
    for i in range(len(values)):
        size = abs(values[i]) * weights[i]
        largest = max(largest, size)
        total += size
    return largest if total < 1e300 else 1e300


@outlined
def add(target: FloatArray, scale: float, values: FloatArray) -> None:
    for i in range(len(target)):
        target[i] += scale * values[i]


@outlined
def assign(target: FloatArray, scale: float, values: FloatArray) -> None:
    for i in range(len(target)):
        target[i] = scale * values[i]


@inlined
def note_step(plan: Plan, solver: Solver, length: float, end: FloatArray) -> None:
    """Read what the evaluation at a good step's end has left in the plan."""
    clock = solver.clock
    note_incidence(plan, clock)
    if len(solver.lineages.clusters):
        extinction.follow(
            solver.lineages, plan, clock.since + clock.elapsed + length, solver.y, end
        )


@inlined
def accept(solver: Solver, length: float, end: FloatArray) -> None:
    clock = solver.clock
    clock.start, clock.length = clock.elapsed, length
    clock.elapsed = clock.span if length == clock.span - clock.elapsed else clock.elapsed + length
    assign(solver.y, 1.0, end)
    if 0 < carriers(solver.roles, end) < EXTINCT:
        clock.is_fresh = True
        for i in range(len(end)):
            if solver.roles[i] >= CARRIER:
                solver.y[i] = 0.0
