"""The chance that one case starts an outbreak, from the branching process that K averages.

A case's transmissions share its course, so they are independent only given that course. The
unknown is y, the chance that a case of each sort starts a line that lasts.
"""

import numpy as np
from scipy import special
from scipy.stats import qmc

from epiroutes._analysis.generating import ALMOST, Chances, Generating, either, greatest_fixed_point
from epiroutes._analysis.sorts import sort_cases
from epiroutes._analysis.yields import survives_incubation
from epiroutes._base.arrays import FloatArray, per
from epiroutes._system import Courses, Network, Route, System, Vector

_LOG2_SAMPLES = (10, 14)  # The fewest and the most; models with many types take fewer.
_LOG2_WORK = 20
_RAREST_BRANCH = 0.1


def outbreak_probability(system: System) -> float:
    branching = _Branching(system)
    lasting = greatest_fixed_point(lambda y: branching.lasts(y)[1], branching.size, 1e-5)
    return float(np.clip(branching.lasts(lasting)[0], 0, 1))


def _sample_courses(courses: Courses, log2_samples: int) -> tuple[FloatArray, FloatArray]:
    """A fixed Sobol sample of the times [group, stage, sample], and weights [group, sample].

    A rare branch can cause most cases, so it is drawn more often and weighs less.
    """
    groups, stages = courses.rate.shape
    points = qmc.Sobol(2 * stages, rng=0).random_base2(log2_samples).T
    times = np.zeros((groups, stages, points.shape[1]))
    current = np.zeros((groups, points.shape[1]), int)
    drawn = np.maximum(courses.next, _RAREST_BRANCH) * (courses.next > 0)
    drawn /= drawn.sum(axis=-1, keepdims=True)
    odds, weights = per(courses.next, drawn), np.ones(current.shape)
    for stage, shape in enumerate(courses.shape):
        length, branch = special.gammaincinv(shape, points[2 * stage]), points[2 * stage + 1]
        here = current == stage
        times[:, stage] = here * length
        thresholds = np.cumsum(drawn[:, stage], axis=-1)
        following = (thresholds[..., None] <= branch).sum(axis=1)
        weights *= np.where(here, np.take_along_axis(odds[:, stage], following, axis=1), 1)
        current = np.where(here, following, current)
    weights /= weights.sum(axis=-1, keepdims=True)
    # Exact means put the threshold exactly at R0 = 1 for mass action, and near it otherwise.
    sampled = (times * weights[:, None]).sum(axis=-1)
    return times * per(courses.mean_time, sampled)[..., None], weights


class _Branching:
    def __init__(self, system: System) -> None:
        self._system, self._generating = system, Generating(system, coarse=True)
        self._sorts = sort_cases(system)
        self.size = len(self._sorts.route)
        rows = self._generating.types + self.size
        log2_samples = int(np.clip(_LOG2_WORK - np.log2(rows), *_LOG2_SAMPLES))
        self._times, self._weights = _sample_courses(system.courses, log2_samples)

    def lasts(self, y: Chances) -> tuple[Chances, Chances]:
        """The chance for one random person, and y, from the y of the next generation."""
        system, sorts = self._system, self._sorts
        success = ALMOST * (1 - system.initial_immune) * y  # 1 − z
        lasting_lines = np.zeros(self._times[:, 0].shape, y.dtype)
        by_stub, spent = {}, {}
        for index, route in enumerate(system.routes):
            own = success[sorts.of(index)]
            if not isinstance(route, Network):
                lasting_lines += self._at_random(route, own)
            elif route.turnover:
                by_stub[route.name], spent[route.name] = self._changing_stub(route, own)
            else:
                by_stub[route.name] = self._static_stub(route, own)
        member, owner = self._generating.hits(by_stub, -np.expm1(-lasting_lines))
        parts = []
        for index, route in enumerate(system.routes):
            hit = owner.get(route.name, member)[sorts.kind[sorts.of(index)]]
            parts.append(either(hit, spent[route.name]) if route.name in spent else hit)
        by_sort = np.concatenate(parts) * self._weights[sorts.group]
        return system.shares @ (member * self._weights).sum(axis=-1), by_sort.sum(axis=-1)

    def _load(self, route: Route) -> FloatArray:
        """[group, sample]: f_g Σ_j β_j t_j"""
        return np.asarray(route.infectivity[:, None] * (route.rates @ self._times))

    def _at_random(self, route: Route, success: Chances) -> Chances:
        """[group, sample]: the Poisson mean of the lasting lines by mass action or a vector."""
        reach = self._system.targets(route) * route.susceptibility
        each = reach[:, self._system.shares > 0] @ success
        if isinstance(route, Vector):
            before_death = route.to_human * each / (route.death_rate + route.to_human * each)
            each = route.per_person * survives_incubation(route) * before_death
        return np.asarray(self._load(route) * each[:, None])

    def _static_stub(self, route: Network, success: Chances) -> Chances:
        """[class, sample]"""
        partners, hit = route.partners, np.zeros((), success.dtype)
        mixing, target = partners.mixing[:, partners.stubs > 0], partners.group[partners.stubs > 0]
        for group, susceptibility in enumerate(route.susceptibility):
            transmits = -np.expm1(-susceptibility * self._load(route))[partners.group]
            hit = hit + transmits * (mixing @ (success * (target == group)))[:, None]
        return hit

    def _changing_stub(self, route: Network, success: Chances) -> tuple[Chances, Chances]:
        """For a stub with a susceptible partner [class, sample], and without one [link, sample].

        It misses with the chances Π_j exp(t_j [[−τ_j, τ_j z], [η, −η]]) (1, 1)ᵀ.
        """
        links, eta = route.links, route.turnover
        group = route.partners.group[links.owner]
        scale = (route.infectivity[group] * route.susceptibility[links.group])[:, None]
        z = 1 - success[links.mirror, None]
        fresh = spent = np.ones((len(group), self._times.shape[-1]), success.dtype)
        for stage in reversed(range(len(route.rates))):
            tau, time = scale * route.rates[stage], self._times[group, stage]
            gap = (tau - eta) / 2
            root = np.sqrt(gap**2 + tau * z * eta)
            slow = np.exp(-time * tau * eta * (1 - z) / (root + (tau + eta) / 2))
            fast = slow * np.expm1(-2 * root * time)
            cosh, sinh = slow + fast / 2, -fast / (2 * root)
            fresh, spent = (
                cosh * fresh + sinh * (tau * z * spent - gap * fresh),
                cosh * spent + sinh * (eta * fresh + gap * spent),
            )
        by_class = np.zeros((len(route.partners.group), fresh.shape[1]), success.dtype)
        np.add.at(by_class, links.owner, links.weight[:, None] * (1 - fresh))
        return by_class, 1 - spent
