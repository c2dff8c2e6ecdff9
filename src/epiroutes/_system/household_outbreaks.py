"""The outbreak that one first case starts in a household, with no infection from outside.

Who is infected, and at what *rank* (the length of the shortest chain of transmissions from the
first case), depends on each case's total infectiousness and not on its timing. So the outbreak is a
chain-binomial process, which is followed exactly, a rank at a time. Households that have too many
make-ups for that are sampled.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._system.courses import Courses
from epiroutes._system.routes import Households

_MOST_MAKE_UPS, _MOST_TRANSITIONS = 500, 300_000
_SAMPLED_PEOPLE, _FEWEST_SAMPLED = 2**20, 16
_NEGLIGIBLE = 1e-15  # Cases of a rank.


def extended(rows: IntArray, room: IntArray, columns: int) -> IntArray:
    """Each row, with each way to fill more columns with counts whose total fits its room."""
    for _ in range(columns):
        row = np.repeat(np.arange(len(rows)), room + 1)
        count = np.arange(len(row)) - row.searchsorted(row)
        rows, room = np.column_stack([rows[row], count.astype(rows.dtype)]), room[row] - count
    return rows


def places_in(table: IntArray, rows: IntArray) -> IntArray:
    """Where each row is in a table of distinct rows, or -1."""
    as_bytes = f"S{table.shape[1] * table.itemsize}"
    known, sought = (
        np.ascontiguousarray(a, table.dtype).view(as_bytes)[:, 0] for a in (table, rows)
    )
    order = known.argsort()
    found = order[known[order].searchsorted(sought) % len(known)]
    return np.where(known[found] == sought, found, -1)


def multinomial(counts: IntArray, chances: FloatArray, size: int) -> FloatArray:
    """[row]: the chance of these counts among so many people, of whom the rest are in no column."""
    from scipy.special import gammaln, xlogy  # Slow to import, and few models need it.

    rest = size - counts.sum(axis=1)
    filled = np.column_stack([counts, np.maximum(rest, 0)]).astype(float)
    logs = xlogy(filled, np.r_[chances, max(1 - chances.sum(), 0)]) - gammaln(filled + 1)
    return np.where(rest >= 0, np.exp(gammaln(size + 1) + logs.sum(axis=1)), 0)


class ChainBinomial:
    """Housemates of a few classes of susceptibility. A *make-up* is how many there are of each.

    A *step* is a pair of make-ups: those unreached before a rank and after it. A *kernel* is the
    matrix of chances that one case takes the first to the second.
    """

    def __init__(self, classes: int, most: int) -> None:
        members = extended(np.empty((1, 0), int), np.array([most]), classes)
        self.most, self.members = most, members[members.sum(axis=1).argsort(kind="stable")]
        members, totals = self.members, self.members.sum(axis=1)
        self.before, self.after = (members[:, None] >= members).all(axis=2).nonzero()
        self.cases = places_in(members, members[self.before] - members[self.after])
        # For each make-up of cases, the make-ups and the steps that leave room for it come first.
        self._room = totals.searchsorted(most - totals, "right")
        self._steps = self.before.searchsorted(self._room)
        self._last = (members > 0).argmax(axis=1)
        self._fewer = places_in(members, members - np.eye(classes, dtype=int)[self._last])
        step_of = np.zeros((len(members),) * 2, int)
        step_of[self.cases, self.after] = np.arange(len(self.cases))
        following = [np.arange(steps) for steps in self._steps[1:]]
        self._to = np.concatenate([np.empty(0, int), *following])
        self._from = step_of[
            np.repeat(np.arange(1, len(members)), self._steps[1:]), self.before[self._to]
        ]

    def losses(self, susceptibility: FloatArray) -> FloatArray:
        """The generator by which a unit rate of transmission reaches the unreached."""
        generator = np.diag(-self.members @ susceptibility)
        single = np.flatnonzero(self.members[self.cases].sum(axis=1) == 1)
        before, reached = self.before[single], self._last[self.cases[single]]
        generator[before, self.after[single]] = (
            self.members[before, reached] * susceptibility[reached]
        )
        return generator

    def next_rank(self, kernels: FloatArray) -> Any:
        """[step, next step], from each class's kernel. A step with no cases has no next."""
        from scipy import sparse

        powers, values = [np.eye(len(self.members))], [np.empty(0)]
        for cases in range(1, len(self.members)):
            room, steps = self._room[cases], self._steps[cases]
            powers.append(
                powers[self._fewer[cases]][:room, :room] @ kernels[self._last[cases], :room, :room]
            )
            values.append(powers[-1].take(room * self.before[:steps] + self.after[:steps]))
        shape = (len(self.cases),) * 2
        return sparse.coo_array((np.concatenate(values), (self._from, self._to)), shape)

    def total(self, next_rank: Any, values: FloatArray) -> FloatArray:
        """[step, ...]: the mean sum of the values of this step and all that follow it."""
        total = values.copy()
        for _ in range(self.most):
            values = next_rank @ values
            total += values
            if values.max() <= _NEGLIGIBLE * total.max():
                break
        return total


_chain_binomial = lru_cache(maxsize=64)(ChainBinomial)


class Batch(NamedTuple):
    """Sizes of household that share their rates, and so one process."""

    chain: ChainBinomial
    sizes: IntArray  # Places in the route's sizes.
    dilution: float
    starts: FloatArray  # [size, make-up]: the chances of the first case's susceptible housemates


class Household:
    """A route's households, with a share of their members not immune."""

    def __init__(
        self, courses: Courses, shares: FloatArray, route: Households, susceptible: float = 1.0
    ) -> None:
        self.courses, self.shares, self.route, self._susceptible = (
            courses,
            shares,
            route,
            susceptible,
        )
        is_at_risk = shares * route.susceptibility > 0
        self.susceptibility = (
            np.unique(route.susceptibility[is_at_risk]) if is_at_risk.any() else np.ones(1)
        )
        members = shares * (route.susceptibility == self.susceptibility[:, None])
        self.make_up = per(members, members.sum(axis=1, keepdims=True))  # [class, group]
        self._chances, classes = susceptible * members.sum(axis=1), len(members)
        self.is_exact = np.array(
            [
                math.comb(mates + classes, classes) <= _MOST_MAKE_UPS
                and math.comb(mates + 3 * classes, mates) <= _MOST_TRANSITIONS
                for mates in (route.sizes - 1).tolist()
            ]
        )

    @cached_property
    def batches(self) -> list[Batch]:
        route, found = self.route, []
        wanted = self.is_exact & (route.sizes > 1)
        for dilution in np.unique(route.dilutions[wanted]).tolist():
            sizes = np.flatnonzero(wanted & (route.dilutions == dilution))
            mates = (route.sizes[sizes] - 1).tolist()
            chain = _chain_binomial(len(self._chances), max(mates))
            starts = np.array([multinomial(chain.members, self._chances, each) for each in mates])
            found.append(Batch(chain, sizes, dilution, starts))
        return found

    def ranks(self, knob: float = 1.0, stage: int = 0) -> FloatArray:
        """μ[first case's group, rank − 1, group]: mean cases, if the first starts in `stage`."""
        groups, weights = len(self.shares), self.route.member_shares
        found = np.zeros((groups, max(self.route.sizes.max() - 1, 1), groups))
        for batch, first, next_rank in self._exact(knob, stage):
            chain = batch.chain
            first = first * (weights[batch.sizes] @ batch.starts)[chain.before]
            cases = chain.members[chain.cases].astype(float)
            for links in range(chain.most):
                found[:, links] += first @ cases @ self.make_up
                cases = next_rank @ cases
        for size, first_group, group, rank in self._sampled(knob, stage):
            places = (groups * (rank - 1) + group)[rank > 0]
            counts = np.bincount(places, minlength=found[0].size).reshape(-1, groups)
            found[first_group] += weights[size] * counts / len(rank)
        last = np.flatnonzero(found.max(axis=(0, 2)) > _NEGLIGIBLE).max(initial=0)
        return np.maximum(found[:, : last + 1], 0)

    def distribution(self) -> FloatArray:
        """[size, further cases], after a random member."""
        sizes = self.route.sizes
        found = np.zeros((len(sizes), sizes.max()))
        found[sizes == 1, 0] = 1
        for batch, first, next_rank in self._exact(1.0, 0):
            chain, totals = batch.chain, batch.chain.members.sum(axis=1)
            ends = (chain.cases == 0)[:, None] * np.eye(chain.most + 1)[totals[chain.after]]
            left = chain.total(next_rank, ends) * (self.shares @ first)[:, None]  # [step, spared]
            further = np.maximum(totals[chain.before, None] - np.arange(chain.most + 1), 0)
            for size, start in zip(batch.sizes, batch.starts, strict=True):
                chances = (start[chain.before, None] * left).ravel()
                found[size] = np.bincount(further.ravel(), chances, sizes.max())
        for size, first_group, _, rank in self._sampled(1.0, 0):
            counts = np.bincount((rank > 0).sum(axis=1), minlength=sizes.max())
            found[size] += self.shares[first_group] * counts / len(rank)
        return np.maximum(found, 0)

    def _exact(self, knob: float, stage: int) -> Iterator[tuple[Batch, FloatArray, Any]]:
        """Each batch, with a first case's chances [group, step], and the matrix of next steps."""
        courses, route = self.courses, self.route
        for batch in self.batches:
            chain = batch.chain
            losses = knob * batch.dilution * chain.losses(self.susceptibility)
            known: dict[bytes, FloatArray] = {}
            kernels = []
            for group, infectivity in enumerate(route.infectivity):
                key = np.r_[infectivity, courses.rate[group], courses.next[group].ravel()].tobytes()
                if key not in known:
                    known[key] = _kernels(courses, group, infectivity * route.rates, losses, stage)
                kernels.append(known[key])
            later, first = np.array(kernels).swapaxes(0, 1)
            next_rank = chain.next_rank(np.tensordot(self.make_up, later, 1))
            yield batch, first[:, chain.before, chain.after], next_rank

    def _sampled(self, knob: float, stage: int) -> Iterator[tuple[int, int, IntArray, IntArray]]:
        """A size, a first case's group, and the group and rank [household, housemate]; 0 if spared.

        A housemate is infected once the cases' total load passes a threshold (Sellke 1983, J Appl
        Probab 20:390). The sample is always the same.
        """
        route, sizes = self.route, np.flatnonzero(~self.is_exact)
        people = route.member_shares[sizes] @ route.sizes[sizes]
        for size in sizes.tolist():
            random = np.random.default_rng(route.sizes[size])
            count = int(_SAMPLED_PEOPLE * route.member_shares[size] / (people or 1))
            shape = max(count, _FEWEST_SAMPLED), route.sizes[size] - 1
            group = random.choice(len(self.shares), shape, p=self.shares / self.shares.sum())
            exposure = knob * route.dilutions[size] * route.susceptibility[group]
            exposure *= random.random(shape) < self._susceptible
            threshold = random.exponential(size=shape) / np.maximum(exposure, 1e-300)
            order = threshold.argsort(axis=1)
            group, threshold = (np.take_along_axis(each, order, 1) for each in (group, threshold))
            loads = np.pad(self._loads(group, 0, random).cumsum(axis=1), ((0, 0), (1, 0)))
            for first_group in range(len(self.shares)):
                total = loads + self._loads(np.full((shape[0], 1), first_group), stage, random)
                rank, reached = np.zeros(shape, int), np.zeros((shape[0], 1), int)
                for number in range(1, shape[1] + 1):
                    is_reached = threshold < np.take_along_axis(total, reached, 1)
                    if not (is_new := is_reached & (rank == 0)).any():
                        break
                    rank[is_new], reached = number, is_reached.sum(axis=1, keepdims=True)
                yield size, first_group, group, rank

    def _loads(self, group: IntArray, start: int, random: np.random.Generator) -> FloatArray:
        """f Σ β t, over a random course for each of these cases."""
        courses, load, state = self.courses, np.zeros(group.shape), np.full(group.shape, start)
        for stage in range(start, np.flatnonzero(self.route.rates).max(initial=-1) + 1):
            shape, is_here = courses.shape[stage], state == stage
            time = random.gamma(shape, size=group.shape) / (shape * courses.rate[group, stage])
            load += is_here * self.route.rates[stage] * time
            chance = random.random(group.shape)
            for own, ends in enumerate(courses.next[:, stage].cumsum(axis=1)):
                moving = is_here & (group == own)
                state[moving] = ends.searchsorted(chance[moving], "right")
        return np.asarray(load * self.route.infectivity[group])


def _kernels(
    courses: Courses, group: int, rates: FloatArray, losses: FloatArray, start: int
) -> FloatArray:
    """The mean of exp(load × losses) for a new case, and for one who starts in a later stage."""
    identity = np.eye(len(losses))
    found: dict[int, FloatArray] = {}
    for stage in reversed(range(np.flatnonzero(rates).max(initial=-1) + 1)):
        kernel = identity.copy()
        for later, own in found.items():
            if share := courses.next[group, stage, later]:
                kernel += share * (own - identity)
        if rates[stage]:
            leaving = courses.rate[group, stage] * courses.shape[stage]
            phase = np.linalg.inv(identity - rates[stage] / leaving * losses)
            kernel = np.linalg.matrix_power(phase, courses.shape[stage]) @ kernel
        found[stage] = kernel
    return np.array([found.get(0, identity), found.get(start, identity)])


class HouseholdOutbreaks(NamedTuple):
    """The further cases at home after a random person is infected, with nobody immune."""

    sizes: IntArray
    weights: FloatArray  # [size]: the chance that it is the first case's
    distribution: FloatArray  # [size, further cases]

    @property
    def housemates(self) -> float:
        return float(self.weights @ (self.sizes - 1))

    @property
    def mean(self) -> float:
        return float(self.weights @ self.distribution @ np.arange(self.distribution.shape[1]))

    @property
    def variance(self) -> float:
        return self._mean_square(np.full(len(self.sizes), self.mean))

    @property
    def secondary_attack_rate(self) -> float:
        return self.mean / (self.housemates or 1)

    @property
    def ratio_variance(self) -> float:
        """The variance of the cases among many first cases' housemates, for each housemate."""
        expected = self.secondary_attack_rate * (self.sizes - 1).astype(float)
        return self._mean_square(expected) / (self.housemates or 1)

    def _mean_square(self, centre: FloatArray) -> float:
        squares = (np.arange(self.distribution.shape[1]) - centre[:, None]) ** 2
        return float(self.weights @ (self.distribution * squares).sum(axis=1))


def household_outbreaks(
    courses: Courses, shares: FloatArray, route: Households
) -> HouseholdOutbreaks:
    distribution = Household(courses, shares, route).distribution()
    return HouseholdOutbreaks(route.sizes, route.member_shares, distribution)
