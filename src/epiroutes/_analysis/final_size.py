"""The final-size relation, and the Reed–Frost generations that lead to it."""

from collections.abc import Sequence

import numpy as np

from epiroutes._analysis.fixed_point import EXACT, greatest_fixed_point
from epiroutes._analysis.generating import Generating, Spared
from epiroutes._analysis.routes import Spread
from epiroutes._analysis.routes.base import ALMOST, Chances, Setting
from epiroutes._base.arrays import FloatArray
from epiroutes._system import System

_FEWEST_GENERATIONS = 10
_MOST_GENERATIONS = 1_000
_LARGEST_JACOBIAN = 20_000  # Unknowns, times the work for each.


def is_static(system: System, spreads: Sequence[Spread]) -> bool:
    """Whether nothing that matters to transmission changes over time."""
    scales = system.intervenes or system.longest_season or system.traces
    return not scales and all(each.is_static for each in spreads if each.route.transmits)


def is_bounded(spreads: Sequence[Spread]) -> bool:
    return any(each.is_bounded for each in spreads if each.route.transmits)


class Relation:
    """One generation, acting on x: for each route and class, the chance of having been hit.

    Being an initial case is a hit, with the chance ρ. Of the others, the share κ are not immune, so
    a unit of level in class a receives Σ_b M_ab (Y_ab κ (x_b − ρ_b) + Y⁰_ab ρ_b). Y⁰ is the yield
    from the stages in which initial cases start.
    """

    def __init__(self, system: System, spreads: Sequence[Spread]) -> None:
        self._system = system
        self._spreads = [each for each in spreads if each.route.transmits and len(each.sorts)]
        self._generating = Generating(system, self._spreads)
        self._ends = np.cumsum([0, *(len(each.group) for each in self._spreads)])
        rho = system.initial_infected
        self._kappa = system.initial_susceptible / (1 - rho) if rho < 1 else 0.0

        nothing = {each: np.zeros((len(each.group), 1)) for each in self._spreads}
        self._seeded = self._hit(nothing, 1, _spared(system, ()))[1]
        self._spared = _spared(system, spreads)
        self._from_cases, self._from_seeds = [], []
        self._starts_later = bool(system.seeding.stages[1:].any())
        for index, each in enumerate(self._spreads):
            later = first = _received(each, 0)
            if self._starts_later:
                stages = system.seeding.stages
                first = np.sum(
                    [stages[at] * _received(each, at) for at in stages.nonzero()[0].tolist()], 0
                )
            self._from_cases.append(self._kappa * later)
            self._from_seeds.append(first @ self._part(self._seeded, index))

    def final_size(self) -> float:
        reached = self._reached()
        solution = greatest_fixed_point(
            lambda x: self._next(x)[1] * reached[:, None],
            reached,
            nudge=EXACT,
            relative=1e-10,
            at_once=len(reached) * (len(reached) + self._generating.work) <= _LARGEST_JACOBIAN,
        )
        return min(1.0, self._next(solution[:, None])[0])

    def generations(self) -> FloatArray:
        """Imported cases are of the first generation after the initial ones."""
        sizes, x = [self._system.initial_infected], self._seeded
        while len(sizes) < _MOST_GENERATIONS:
            size, x = self._next(x)
            sizes.append(size)
            if len(sizes) >= _FEWEST_GENERATIONS and sizes[-1] - sizes[-2] <= 1e-12 * sizes[-1]:
                break
        return np.array(sizes)

    def _reached(self) -> FloatArray:
        """1 for the classes that infection can get to. Any other has no epidemic, whatever R0."""
        reached = self._seeded > 0
        if reached.all() and not self._starts_later:
            return np.ones(len(reached))
        x = self._seeded
        for _ in range(len(reached) + 1):
            grown = self._next(x)[1] > self._seeded * (1 + 1e-14)
            if np.array_equal(grown, x > self._seeded):
                break
            x = np.where(grown, 1.0, self._seeded)
        return np.asarray((x > 0)[:, 0], float)

    def _next(self, x: Chances) -> tuple[float, Chances]:
        """The share ever infected one generation on from `x`, and `x` then."""
        new = x - self._seeded
        log_miss = {
            each: each.log_escape(self._from_cases[i] @ self._part(new, i) + self._from_seeds[i])
            for i, each in enumerate(self._spreads)
        }
        member, x = self._hit(log_miss, x.shape[1], self._spared)
        rho = self._system.initial_infected
        return rho + self._kappa * max(float(self._system.shares @ member[:, 0].real) - rho, 0), x

    def _hit(
        self, log_miss: dict[Spread, Chances], points: int, spared: Spared
    ) -> tuple[Chances, Chances]:
        member, cases = self._generating.hits(log_miss, points, spared)
        return member, np.concatenate([member[:0], *(cases.get(each, member) for each in log_miss)])

    def _part(self, x: Chances, index: int) -> Chances:
        return x[self._ends[index] : self._ends[index + 1]]


def _received(spread: Spread, stage: int) -> FloatArray:
    """M_ab Y_ab [to class, from class]"""
    fresh = spread.yields(Setting(stage=stage)).fresh
    return np.asarray(spread.sources * fresh[spread.group].T[spread.group])


def _spared(system: System, spreads: Sequence[Spread]) -> Spared:
    """Escaping being an initial case, and the imports of these routes."""
    seeds, rho = system.seeding.chosen, system.initial_infected
    each_seed = rho / seeds.share if rho else 0.0
    spared = {
        (group, seeds.block): np.log1p(-ALMOST * np.minimum(each_seed * np.asarray(weights), 1))
        for group, weights in enumerate(seeds.by_type)
    }
    for chosen, share in filter(None, (each.imported for each in spreads)):
        for group, weights in enumerate(chosen.by_type):
            key = group, chosen.block
            spared[key] = spared.get(key, 0) - share / chosen.share * np.asarray(weights)
    return spared
