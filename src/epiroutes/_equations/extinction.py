"""Whether the equations apply: how likely a run is to have died out where the curve goes on.

A birth-and-death process with the equations' mean M has L lines of descent left, on average, where
(1/L)' = removals / M² (Kendall 1948, Ann Math Stat 19:1). Each case from outside adds a line. M is
the *potential*, or transmissions still to come, over that of a new case who is picked by their
transmissions. So people who will hardly transmit hardly count. Groups that seldom infect each
other, such as two towns, are followed apart, as *clusters*.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray, per
from epiroutes._base.text import quoted, significant
from epiroutes._compiled.jit import Record, Records, inlined, outlined, record
from epiroutes._equations.packing import Packing
from epiroutes._equations.rhs import Plan
from epiroutes._system import System

_LIKELY = 0.15  # A chance of having died out that matters.
_OUTBREAK = 30  # People infected at once.
_LONG_LINE = 4  # People infected at once, who descend from one case.
_FEW = 20  # People ever infected.
_WEAK = 0.05  # A share of a group's transmissions that does not join it to another group.
_REMEDY = "Use simulate, or compare and fit with chance=True (--chance)."

_CLUSTER = record(
    seeds=float,  # Its initial cases, or inf once a case has come from outside.
    lines=float,  # L
    potential=float,  # The transmissions still to come, after the last step.
    typical=float,  # That of a new case, on average,
    unit=float,  # and of one who is picked by their transmissions.
    infections=float,
    lost=float,  # The infections, each times the chance of having died out before it.
    worst=float,  # The highest such chance while an outbreak grows.
    highest=float,  # M
    lowest=float,  # M, since it fell under one person and under half of the highest
    lowest_time=float,
    returned=bool,
    # Work space, for one step
    before=float,
    after=float,
    cases=float,
    imported=float,  # Their potential.
    incidence=float,
    gain=float,  # The rate at which new cases add to the potential.
    biased=float,  # The sum over new cases of their group's `unit`,
    squared=float,  # and of its square.
)


class Fragility(IntEnum):
    """Why runs would differ from the equations. A greater one is worse."""

    NONE = 0
    FEW_CASES = 1
    CROSSING = 2
    TROUGH = 3

    @property
    def reason(self) -> str:
        return (
            "the equations apply",
            "the result rests on a few cases, so chance decides how far it spreads and when",
            "spread into some groups rests on a few cases, so chance decides whether it happens",
            "the epidemic returns from less than one infected person, where a real one would end",
        )[self]


class Lineages(NamedTuple):
    """With no clusters, nothing is followed."""

    clusters: Records
    cluster_of: IntArray  # [group]
    leak: FloatArray  # [from cluster, to another]: the share of its transmissions
    sources: Records
    potential: FloatArray  # [variable]: the transmissions to come from a unit of it
    members: FloatArray  # [group]: the potential of a random member who is infected,
    units: FloatArray  # and of one who is picked by their transmissions.
    group_of: IntArray  # [variable]
    is_import: BoolArray  # [route]
    size: float


def lineages_of(system: System, packing: Packing, plan: Plan, follow: bool) -> Lineages:
    cluster_of, leak = np.zeros(len(system.shares), int), np.zeros((1, 1))
    if follow and len(cluster_of) > 1:
        cluster_of, leak = _clusters(system, packing, plan)
    clusters = np.zeros(len(leak) * follow, _CLUSTER)
    if follow:
        clusters["seeds"] = np.bincount(cluster_of, system.size * packing.seeded)
    work = packing.potential.copy(), np.zeros(len(cluster_of)), np.zeros(len(cluster_of))
    fixed = packing.group_of, packing.is_import, float(system.size)
    return Lineages(clusters, cluster_of, leak, packing.sources, *work, *fixed)


def _clusters(system: System, packing: Packing, plan: Plan) -> tuple[IntArray, FloatArray]:
    """The strong components of the groups, by where their transmissions go."""
    courses = system.courses
    time = (courses.mean_time / courses.shape)[:, courses.stage_of_phase]
    loads = (plan.core.base_rates * time).sum(axis=2)
    flows = (loads[..., None] * packing.reach).sum(axis=0)
    joined = (flows > _WEAK * flows.sum(axis=1, keepdims=True)) | np.eye(len(flows), dtype=bool)
    for _ in range((len(flows) - 1).bit_length()):
        joined = joined @ joined
    if joined.all():
        return np.zeros(len(flows), int), np.zeros((1, 1))
    _, cluster_of = np.unique((joined & joined.T).argmax(axis=1), return_inverse=True)
    members = np.eye(cluster_of.max() + 1)[cluster_of]
    between = (members.T * system.shares) @ flows @ members
    leak = per(between, between.sum(axis=1, keepdims=True))
    np.fill_diagonal(leak, 0)
    return cluster_of, leak


class Verdict(NamedTuple):
    fragility: Fragility = Fragility.NONE
    detail: str = ""

    def caveat(self, remedy: str = _REMEDY) -> str | None:
        if not self.fragility:
            return None
        return f"The equations do not apply: {self.fragility.reason}. {self.detail} {remedy}"


def verdict(lineages: Lineages, system: System) -> Verdict:
    """On the integration so far."""
    if not len(clusters := lineages.clusters):
        return Verdict()
    total, seeds = sum(clusters["infections"].tolist()), system.size * system.initial_infected
    start = f"It starts from {seeds:.3g} infected" if seeds else "It starts from imports"
    start += f" among {system.size:,} people."
    found = Verdict(Fragility.FEW_CASES, start) if 0.5 < total < _FEW - seeds else Verdict()
    is_lost = sum(clusters["lost"].tolist()) > _LIKELY * total > _LIKELY / 2
    for index, cluster in enumerate(clusters):
        if cluster["worst"] > _LIKELY or (is_lost and cluster["lost"] == clusters["lost"].max()):
            groups = np.flatnonzero(lineages.cluster_of == index).tolist()
            found = max(found, _verdict_on(cluster, groups, system, start))
    return found


def _verdict_on(cluster: Record, groups: list[int], system: System, start: str) -> Verdict:
    whom = ""
    if len(groups) < len(system.shares):
        whom = " among " + ", ".join(quoted(system.groups[group]) for group in groups)
    if cluster["returned"]:
        lowest, time = cluster["lowest"], significant(cluster["lowest_time"])
        fall = f"Infection{whom} falls to {lowest:.1g} of a person near time {time}."
        return Verdict(Fragility.TROUGH, fall)
    if whom and system.initial_infected and not system.seeding.chosen.by_group[groups].any():
        return Verdict(Fragility.CROSSING, f"Runs often have no outbreak{whom}, or a late one.")
    return Verdict(Fragility.FEW_CASES, start)


@inlined
def start(lineages: Lineages, plan: Plan) -> None:
    """Work out each chain's potential at baseline, from its last phase back."""
    core, course, potential = plan.core, plan.course, lineages.potential
    count = course.phases.shape[1]
    for source in lineages.sources:
        chain = core.chains[source.chain]
        for j in range(count):
            potential[chain.at + j] += source.weight * core.base_rates[source.route, chain.group, j]
    for chain in core.chains:
        later = 0.0
        for j in range(count - 1, -1, -1):
            phase = course.phases[chain.group, j]
            later *= phase.onward
            for index in range(phase.first, phase.last):
                jump = course.jumps[index]
                later += jump.share * potential[chain.at + jump.target]
            spending = chain.spent * core.base_rates[chain.route, chain.group, j]
            later = (potential[chain.at + j] + phase.rate * later) / (phase.rate + spending)
            potential[chain.at + j] = later
    for group in range(len(lineages.members)):
        lineages.members[group] = lineages.units[group] = potential[core.chains[group].at]
    for source in lineages.sources:
        chain = core.chains[source.chain]
        if source.chain >= len(lineages.members):
            lineages.members[chain.group] += source.member * potential[chain.at]
            lineages.units[chain.group] += source.member * source.bias * potential[chain.at]


@outlined
def follow(lineages: Lineages, plan: Plan, time: float, y: FloatArray, end: FloatArray) -> None:
    """Take in a step from `y` to `end`, which was the last evaluation, at that time."""
    clusters = lineages.clusters
    _measure(lineages, plan, y, end)
    for index in range(len(clusters)):
        cluster, crossing = clusters[index], 0.0
        for other in range(len(clusters)):
            crossing += lineages.leak[other, index] * _used(clusters[other])
        _descend(cluster, cluster.imported + cluster.typical * min(crossing, cluster.cases), time)


@inlined
def _measure(lineages: Lineages, plan: Plan, y: FloatArray, end: FloatArray) -> None:
    clusters, cluster_of, size = lineages.clusters, lineages.cluster_of, lineages.size
    for each in clusters:
        each.before = each.after = each.cases = each.imported = 0.0
        each.incidence = each.gain = each.biased = each.squared = 0.0
    for i in range(plan.at.infected, len(y)):
        if lineages.potential[i]:
            each = clusters[cluster_of[lineages.group_of[i]]]
            each.before += size * lineages.potential[i] * y[i]
            each.after += size * lineages.potential[i] * end[i]
    for chain in plan.core.chains:
        clusters[cluster_of[chain.group]].gain += chain.new * lineages.potential[chain.at]
    routes = len(lineages.is_import)
    for group in range(len(cluster_of)):
        each = clusters[cluster_of[group]]
        new, unit = plan.core.chains[group].new, lineages.units[group]
        each.incidence += new
        each.biased += new * unit
        each.squared += new * unit * unit
        for route in range(routes):
            cases = size * end[plan.at.via + group * routes + route]
            each.cases += cases
            each.imported += cases * lineages.is_import[route] * lineages.members[group]
    for each in clusters:
        if each.gain > 0 and each.incidence > 0 and each.biased > 0:
            each.typical = each.gain / each.incidence
            each.unit = max(each.squared / each.biased, each.typical)


@inlined
def _used(cluster: Record) -> float:
    """The potential that a step took away."""
    return float(max(cluster.before + cluster.typical * cluster.cases - cluster.after, 0.0))


@inlined
def _descend(cluster: Record, arrivals: float, time: float) -> None:
    """Follow a step in which cases from outside brought so much potential."""
    cluster.infections += cluster.cases
    unit, before, after = cluster.unit, cluster.before, cluster.after
    if not (unit > 0 and after > 0):
        return
    lines = cluster.lines + max(before - cluster.potential, 0.0) / unit  # Initial cases.
    if before > 0:
        lines = 1 / (1 / lines + (unit / before) * (_used(cluster) / after))
    mean = after / unit
    cluster.lines, cluster.potential = min(lines + max(arrivals, 0.0) / unit, mean), after
    if arrivals > 0:
        cluster.seeds = math.inf
    died_out = math.exp(-cluster.lines)
    if 0 < cluster.seeds < math.inf:
        died_out = max(1 - cluster.lines / cluster.seeds, 0.0) ** max(cluster.seeds, 1.0)
    # Many short chains from outside add up to a sure total, though each dies out.
    if arrivals <= 0 or mean >= _LONG_LINE * cluster.lines:
        cluster.lost += cluster.cases * died_out
    is_growing = after > before
    if is_growing and mean >= _OUTBREAK:
        cluster.worst = max(cluster.worst, died_out)
    cluster.highest = max(cluster.highest, before / unit)
    lowest = cluster.lowest if cluster.lowest > 0 else 1.0
    if lowest < 1 and is_growing and mean > 1 and died_out > _LIKELY:
        cluster.returned = True
    if not cluster.returned and mean < min(lowest, cluster.highest / 2):
        cluster.lowest, cluster.lowest_time = mean, time
