"""How the infected pass through their phases, in every chain alike.

    u_j' = [1] new + Σ_i u_i Q_ij + inflow · source_j − (renewal + spending · rate_j) u_j

Without its first term this is −V u, and V is triangular.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._compiled.jit import Records, inlined, outlined, record
from epiroutes._compiled.knobs import LEAVING, Knobs, factor, of_group
from epiroutes._equations.layout import Core, Places
from epiroutes._system import Paths

_PHASE = record(
    stage=int,
    rate=float,
    onward=float,  # The share of those who leave it that go to the next phase.
    first=int,  # Its jumps.
    last=int,
    # Work space
    leaving=float,
)
_JUMP = record(source=int, target=int, share=float)  # To a phase other than the next.
_ENTRY = record(group=int, phase=int, source=int, target=int, share=float)  # From I to a count.


class Course(NamedTuple):
    phases: Records  # [group, phase]
    jumps: Records
    entries: Records


@lru_cache(maxsize=4)  # The points of a study mostly share their paths.
def pack_course(paths: Paths, at: Places) -> Course:
    """Its rates are left at 0."""
    shapes, firsts = paths.shape.tolist(), paths.first_phase.tolist()
    phases: list[tuple[int, float, float, int, int, float]] = []
    jumps: list[tuple[int, int, float]] = []
    entries = []
    for group, own in enumerate(paths.next.tolist()):
        infected = at.infected + group * sum(shapes)
        entered = at.entered + group * len(paths.states)
        for stage, (shares, shape) in enumerate(zip(own, shapes, strict=True)):
            last, first_jump = firsts[stage] + shape - 1, len(jumps)
            for state, share in enumerate(shares):
                if share:
                    entries.append((group, last, infected + last, entered + state, share))
                    if stage + 1 < state < len(shapes):
                        jumps.append((last, firsts[state], share))
            onward = shares[stage + 1] if stage + 1 < len(shapes) else 0.0
            phases += [(stage, 0.0, 1.0, first_jump, first_jump, 0.0)] * (shape - 1)
            phases.append((stage, 0.0, onward, first_jump, len(jumps), 0.0))
    by_group = np.array(phases, _PHASE).reshape(len(paths.next), -1)
    return Course(by_group, np.array(jumps, _JUMP), np.array(entries, _ENTRY))


@outlined
def set_leaving(phases: Records, knobs: Knobs, routes: int, time: float, since: float) -> None:
    stage, scale = -1, 1.0
    for j in range(phases.shape[1]):
        is_new = phases[0, j].stage != stage
        stage = phases[0, j].stage
        for group in range(len(phases)):
            if knobs.stride or (is_new and not group):
                owner = of_group(knobs, routes + stage, group)
                scale = factor(knobs, owner, LEAVING, time, since)
            phases[group, j].leaving = scale * phases[group, j].rate


@inlined
def sent(rates: FloatArray, route: int, group: int, y: FloatArray, at: int) -> float:
    """f_g Σ_j β_j u_j, for the chain at that place."""
    total = 0.0
    for phase in range(rates.shape[2]):
        total += rates[route, group, phase] * y[at + phase]
    return total


@inlined
def flow(course: Course, core: Core, y: FloatArray, dy: FloatArray) -> None:
    """Each chain's derivative."""
    count = course.phases.shape[1]
    for chain in core.chains:
        at, group, route, source = chain.at, chain.group, chain.route, chain.source
        arriving, inflow, renewal, spending = chain.new, chain.inflow, chain.renewal, chain.spending
        for j in range(count):
            phase, here = course.phases[group, j], y[at + j]
            leaving = phase.leaving * here
            loss = (renewal + spending * core.rates[route, group, j]) * here
            dy[at + j] = arriving + inflow * y[source + j] - leaving - loss
            arriving = phase.onward * leaving
        for index in range(course.phases[group, 0].first, course.phases[group, count - 1].last):
            jump = course.jumps[index]
            leaving = course.phases[group, jump.source].leaving * y[at + jump.source]
            dy[at + jump.target] += jump.share * leaving


@inlined
def count_entries(course: Course, y: FloatArray, dy: FloatArray) -> None:
    """The entries to each state from another."""
    for entry in course.entries:
        leaving = course.phases[entry.group, entry.phase].leaving * y[entry.source]
        dy[entry.target] += entry.share * leaving


@inlined
def balance(course: Course, core: Core, shift: float, b: FloatArray, u: FloatArray) -> None:
    """Solve (shift + V) u = b in the chains, by following each in order. This spoils `b`."""
    for chain in core.chains:
        at, group, arriving = chain.at, chain.group, 0.0
        for j in range(course.phases.shape[1]):
            phase = course.phases[group, j]
            loss = chain.renewal + chain.spending * core.rates[chain.route, group, j]
            arriving += b[at + j] + chain.inflow * u[chain.source + j]
            u[at + j] = arriving / (shift + phase.leaving + loss)
            leaving = phase.leaving * u[at + j]
            arriving = phase.onward * leaving
            for index in range(phase.first, phase.last):
                b[at + course.jumps[index].target] += course.jumps[index].share * leaving


@lru_cache(maxsize=4)
def may_transmit(paths: Paths, transmitting: bytes) -> BoolArray:
    """[group, phase]: whether people there may yet transmit, given who does in each stage."""
    leads = np.frombuffer(transmitting, bool).reshape(len(paths.next), -1).copy()
    for stage in reversed(range(len(paths.stages))):
        leads[:, stage] |= (leads * paths.next[:, stage, : len(paths.stages)]).any(axis=1)
    return leads[:, paths.stage_of_phase]
