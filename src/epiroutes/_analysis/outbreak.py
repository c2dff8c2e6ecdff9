"""The chance that one case starts an outbreak, from the branching process that K averages.

A case's transmissions share its course, so they are independent only given that course. The
unknown is y, the chance that a case of each sort starts a line that lasts. The mean over courses is
exact if no route has levels. Otherwise it is over a sample, which doubles until it settles.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from epiroutes._analysis.courses import Sample, Sampler, chance_of_any
from epiroutes._analysis.fixed_point import greatest_fixed_point
from epiroutes._analysis.generating import Generating, either
from epiroutes._analysis.routes import Spread, local_of
from epiroutes._analysis.routes.base import ALMOST
from epiroutes._analysis.sorts import Sorts
from epiroutes._base import progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError
from epiroutes._system import Chosen, System

MOST_WORK = 2e9  # Numbers worked out, which take about half a minute.

_LOG2_ROUGH, _LOG2_FEWEST, _LOG2_AMPLE, _LOG2_MOST = 4, 6, 10, 20
_CHEAP = 100_000  # Work for one pass, below which a sample goes on to be ample.
_AGREEMENT = 4e-4  # Of three independent samples in a row.
_SMALL_ERROR = 1e-4  # Of a last Newton step, which leaves far less.
_FAINT = 0.01
_NUMBERS_AT_ONCE = 2**17
_LARGEST_SAMPLE = 2**24
_FEWEST_PASSES = 150  # Over the smallest sample, that an answer takes.
_REFUSAL = (
    "the chance of an outbreak cannot be found to within 0.001 for a model this large. "
    "Simulate from one case, and count the runs that take off."
)


class TooCostlyError(ComputationError):
    """The other figures of the analysis can do without this one."""


# The chance [group, sample] that a first case's housemates start a line that lasts.
AtHome = Callable[[Sample], FloatArray] | None


class Start(NamedTuple):
    chosen: Chosen
    stage: int


class Chances(NamedTuple):
    by_start: FloatArray
    by_sort: FloatArray


def outbreak_chances(
    system: System, sorts: Sorts, starts: Sequence[Start], roughly: bool = False
) -> Chances:
    """For one case from each of these starts, and for a new case of each sort.

    `roughly` stops at the first small sample, whose error nothing checks.
    """
    with progress.task("Finding the chance of an outbreak"):
        budget = _Budget()
        new = _Case(system, sorts, None, budget)
        firsts = [_Case(system, sorts, start, budget) for start in starts]

        def solve(above: FloatArray, log2_size: int, error: float) -> FloatArray:
            step = partial(new.next, new.draw(log2_size))
            return greatest_fixed_point(step, above, nudge=-1e-6, absolute=error)

        def chances(y: FloatArray, log2_size: int) -> FloatArray:
            at_home = new.at_home(new.draw(log2_size), y) if new.local else None
            lasts = [first.lasts(first.draw(log2_size), y, at_home) for first in firsts]
            return np.clip(lasts, 0, 1)

        if not new.is_sampled:
            y = solve(np.ones(sorts.size), 0, 1e-12)
            return Chances(chances(y, 0), y)
        rough = new.draw(_LOG2_ROUGH)
        budget.foresee(_FEWEST_PASSES * new.work(rough) * 2**_LOG2_FEWEST)
        y = solve(np.ones(sorts.size), _LOG2_ROUGH, 0.01)
        if roughly:
            return Chances(chances(y, _LOG2_ROUGH), y)
        found: list[FloatArray] = []
        for log2_size in range(_LOG2_FEWEST, _LOG2_MOST):
            # Newton's method needs a start that is near or above, and 0 is a fixed point too.
            lift = np.where(y < _FAINT, 2 * _FAINT, 0) if found else 10 * _FAINT
            y = solve(np.minimum(y + lift, 1), log2_size, _SMALL_ERROR)
            found.append(chances(y, log2_size))
            is_cheap = new.work(rough) * 2**log2_size < _CHEAP and log2_size < _LOG2_AMPLE
            if len(found) > 2 and np.ptp(found[-3:], axis=0).max() <= _AGREEMENT and not is_cheap:
                return Chances(found[-1], y)
        raise TooCostlyError(_REFUSAL)


class _Budget:
    def __init__(self) -> None:
        self._left = MOST_WORK

    def foresee(self, work: float) -> None:
        if work > self._left:
            raise TooCostlyError(_REFUSAL)

    def spend(self, work: float) -> None:
        self.foresee(work)
        self._left -= work


class _Case:
    """A case from some start, or else a new case of any sort."""

    def __init__(self, system: System, sorts: Sorts, start: Start | None, budget: _Budget) -> None:
        self._system, self._sorts, self._budget = system, sorts, budget
        chosen, self._stage = start or (None, 0)
        groups = system.shares * (chosen.by_group if chosen else 1)
        self._groups = groups / groups.sum()
        spreads = [each for each in sorts.of if each.route.transmits and len(each.sorts)]
        self.local = local_of(spreads)
        if self.local and not self.local.is_exact:
            raise TooCostlyError(_REFUSAL)
        self._spreads = [each for each in spreads if each is not self.local]
        self.is_sampled = bool(self.local) or any(each.block is not None for each in spreads)
        if self.is_sampled:
            rates = np.array([each.route.rates for each in spreads])
            self._sampler = Sampler(system.courses, rates, self._stage)
            self._generating = Generating(system, self._spreads, chosen=chosen, coarse=True)

    def draw(self, log2_size: int) -> Sample | None:
        if not self.is_sampled:
            return None
        if self._sampler.numbers * 2**log2_size > _LARGEST_SAMPLE:
            raise TooCostlyError(_REFUSAL)
        self._budget.spend(self._sampler.work * 2**log2_size)
        return self._sampler.draw(log2_size)

    def work(self, sample: Sample | None) -> int:
        """For one pass over one course."""
        assert sample is not None
        loads = sample.times[..., 0].size * len(self._sorts.of) // 16
        return self._generating.work + loads + sum(each.work(sample) for each in self._spreads)

    def lasts(self, sample: Sample | None, y: FloatArray, at_home: AtHome) -> float:
        return float(self._groups @ self._hits(sample, y, at_home)[0])

    def next(self, sample: Sample | None, y: FloatArray) -> FloatArray:
        """y [sort, 1], from that of the next generation."""
        return self._hits(sample, y[:, 0], self.at_home(sample, y[:, 0]))[1][:, None]

    def at_home(self, sample: Sample | None, y: FloatArray) -> AtHome:
        if self.local is None or sample is None:
            return None
        self._budget.spend(self.local.work_per_pass)
        return self.local.lasting((part, member) for part, member, _ in self._outside(sample, y))

    def _success(self, y: FloatArray) -> Mapping[Spread, FloatArray]:
        alive = ALMOST * (1 - self._system.initial_immune) * y  # 1 − z
        return {spread: alive[own] for spread, own in self._sorts.of.items()}

    def _hits(
        self, sample: Sample | None, y: FloatArray, at_home: AtHome
    ) -> tuple[FloatArray, FloatArray]:
        """The chance of starting a line that lasts, by group and by sort."""
        if sample is not None:
            return self._mean_hits(sample, y, at_home)
        courses, success = self._system.courses, self._success(y)
        rates = np.zeros_like(courses.rate)
        for each in self._spreads:
            rates += each.lasting_lines(success[each])[:, None] * each.route.rates
        exact = chance_of_any(courses, np.arange(len(rates)), rates, self._stage)
        return exact, exact[self._sorts.group]

    def _mean_hits(
        self, sample: Sample, y: FloatArray, at_home: AtHome
    ) -> tuple[FloatArray, FloatArray]:
        sorts = self._sorts
        by_group, by_sort = np.zeros(len(self._groups)), np.zeros(sorts.size)
        for part, member, cases in self._outside(sample, y):
            if at_home:
                housemates = at_home(part)
                member = either(member, housemates)
                cases = {
                    each: either(hit, housemates[each.sort_group]) for each, hit in cases.items()
                }
            weights = part.weights[part.course]
            by_group += (member * weights).sum(axis=1)
            for each, hit in cases.items():
                by_sort[sorts.of[each]] += (hit * weights[each.sort_group]).sum(axis=1)
        return by_group, by_sort

    def _outside(
        self, sample: Sample, y: FloatArray
    ) -> Iterator[tuple[Sample, FloatArray, dict[Spread, FloatArray]]]:
        """Each part of a sample, with the chance of a lasting line outside the home for a member
        [group, sample], and for a new case [sort, sample] by each route.
        """
        work, success = self.work(sample), self._success(y)
        self._budget.spend(work * sample.size)
        for part in sample.parts(max(_NUMBERS_AT_ONCE // (work or 1), 256)):
            misses = {each: each.misses(success[each], part) for each in self._spreads}
            logs = {each: miss.log for each, miss in misses.items()}
            member, by_class = self._generating.hits(logs, part.size)
            cases = {}
            for each, (_, spent) in misses.items():
                hit = by_class.get(each, member)[each.sorts]
                cases[each] = hit if spent is None else either(hit, spent)
            yield part, member, cases
