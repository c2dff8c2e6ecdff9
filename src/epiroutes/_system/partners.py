"""Who partners whom on one network: classes, their stubs, and the mixing between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import quoted
from epiroutes._schema import routes as written
from epiroutes._system.degrees import DegreeTable
from epiroutes._system.names import mixing_table

_TOLERATED_GAP = 0.01 + 1e-12


@dataclass(frozen=True, eq=False)
class Block:
    """Routes whose degrees and activity go together. Within a group, blocks are independent."""

    networks: tuple[str, ...]
    encounters: tuple[str, ...]
    tables: tuple[DegreeTable, ...]  # One for each group.

    def __contains__(self, route: str) -> bool:
        return route in self.networks or route in self.encounters

    def column(self, route: str) -> int:
        return (self.networks if route in self.networks else self.encounters).index(route)

    def levels(self, route: str, group: int) -> IntArray | FloatArray:
        """[type]: the degree or the activity on one of the routes."""
        table = self.tables[group]
        return (table.degrees if route in self.networks else table.activity)[:, self.column(route)]


@dataclass(frozen=True, eq=False)
class Links:
    """The kinds of stub that must be followed apart, each from one class to one group.

    With turnover a link leads to one class. Without, it lumps the classes of a group.
    """

    owner: IntArray  # [link] -> class
    group: IntArray  # [link] -> the partners' group
    weight: FloatArray  # [link]: its share of the owner's stubs
    partner: IntArray  # [link] -> the partners' class; only with turnover
    mirror: IntArray  # [link] -> the link seen from the other end; only with turnover


@dataclass(frozen=True, eq=False)
class Partners:
    """A network's classes, which are its groups or, if it mixes by degree, its degrees.

    The mixing is M_ab = preferred_ab + common · m_b, where m_b is b's share of all stubs.
    """

    group: IntArray  # [class]
    degree: IntArray | None  # [class], if it mixes by degree
    stubs: FloatArray  # [class], per person of the population
    preferred: FloatArray  # [class, class]
    common: float = 0.0

    def class_of(self, group: int, degrees: IntArray) -> IntArray:
        """The class of people in a group with these degrees. At degree 0 it is arbitrary."""
        if self.degree is None:
            return np.full(len(degrees), group)
        return np.minimum(np.searchsorted(self.degree, degrees), len(self.degree) - 1)

    @cached_property
    def stub_shares(self) -> FloatArray:
        return self.stubs / float(self.stubs.sum() or 1)

    @cached_property
    def mixing(self) -> FloatArray:
        return self.preferred + self.common * self.stub_shares

    @cached_property
    def changing_links(self) -> Links:
        owner, partner = np.nonzero(self.mixing)
        number = np.zeros(self.mixing.shape, np.int64)
        number[owner, partner] = np.arange(len(owner))
        weight = self.mixing[owner, partner]
        return Links(owner, self.group[partner], weight, partner, number[partner, owner])

    @cached_property
    def static_links(self) -> Links:
        to_group = self.mixing @ np.eye(self.group.max() + 1)[self.group]
        owner, group = np.nonzero(to_group)
        unused = np.zeros_like(owner)
        return Links(owner, group, to_group[owner, group], unused, unused)


def group_partners(
    route: written.Network | written.Encounters, stubs: FloatArray, groups: Sequence[str]
) -> tuple[Partners, FloatArray]:
    """Partners by group, and the chance that each group's stubs are kept to balance them."""
    if route.mixing is None:
        mixing: FloatArray = np.outer(np.sign(stubs), stubs / (stubs.sum() or 1))
    else:
        mixing = mixing_table("mixing", "group", route.mixing, groups, stubs > 0)
    keep = np.ones(len(stubs))
    if route.balance and route.mixing is not None:
        offered = stubs[:, None] * mixing
        formed = np.minimum(offered, offered.T)
        totals = formed.sum(axis=1, keepdims=True)
        np.divide(totals[:, 0], offered.sum(axis=1), out=keep, where=stubs > 0)
        mixing = np.divide(formed, totals, out=np.zeros_like(formed), where=totals > 0)
    partners = Partners(np.arange(len(stubs)), None, stubs * keep, mixing)
    with located("mixing"):
        is_network = route.has_partnerships
        what, level = ("partnerships", "degrees") if is_network else ("encounters", "activity")
        remedy = f"Change the {level} or the mixing, or set balance = true."
        _check_adds_up(partners, [quoted(group) for group in groups], remedy, what)
    return partners, keep


def measured_partners(stubs: FloatArray, end_groups: IntArray) -> Partners:
    """Partners by group, from the groups at the two ends of each real pair."""
    return Partners(np.arange(len(stubs)), None, stubs, _measured(end_groups, len(stubs)))


def degree_partners(
    route: written.Network, table: DegreeTable, column: int, end_degrees: IntArray | None
) -> Partners:
    """Partners by degree. A real network gives the degrees at the ends of its partnerships."""
    degrees = table.degrees[:, column]
    classes = np.unique(degrees[degrees > 0])
    if len(classes) > limits.DEGREE_CLASSES:
        raise InputError(
            f"degrees: mixing by degree takes at most {limits.DEGREE_CLASSES:,} different degrees, "
            f"and there are {len(classes):,}. Lower the largest."
        )
    stubs = np.bincount(degrees, table.shares * degrees)[classes].astype(float)
    common = 0.0
    if isinstance(route.degree_mixing, dict):
        known = classes.tolist()
        preferred = mixing_table("degree_mixing", "degree", route.degree_mixing, known, stubs > 0)
    elif end_degrees is not None:
        preferred = _measured(np.searchsorted(classes, end_degrees), len(classes))
    else:
        preferred, common = route.assortativity * np.eye(len(classes)), 1 - route.assortativity
    partners = Partners(np.zeros_like(classes), classes, stubs, preferred, common)
    if route.degree_mixing is not None:
        with located("degree_mixing"):
            _check_adds_up(partners, [f"degree {k}" for k in classes], "Change the shares.")
            if route.turnover and np.count_nonzero(preferred) > limits.CHANGING_PAIRS:
                raise InputError(
                    f"with turnover the limit is {limits.CHANGING_PAIRS:,} pairs of degrees. "
                    "Remove the turnover or the mixing by degree."
                )
    return partners


def _measured(ends: IntArray, classes: int) -> FloatArray:
    counts = np.bincount(ends[:, 0] * classes + ends[:, 1], minlength=classes**2)
    one_way = counts.reshape(classes, classes)
    both_ways = one_way + one_way.T
    return per(both_ways.astype(float), both_ways.sum(axis=1, keepdims=True))


def _check_adds_up(
    partners: Partners, names: Sequence[str], remedy: str, what: str = "partnerships"
) -> None:
    flow = partners.stubs[:, None] * partners.mixing
    excess = flow * (1 - _TOLERATED_GAP) - flow.T
    if excess.max() > 0:
        a, b = divmod(int(excess.argmax()), len(excess))
        raise InputError(
            f"{what} do not add up: per person of the population there are "
            f"{flow[a, b]:.4g} from {names[a]} to {names[b]}, but {flow[b, a]:.4g} from "
            f"{names[b]} to {names[a]}. {remedy}"
        )
