"""Means over the courses that a case can take: exact ones, and a sample for all others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._system import Courses

_MOST_CONTROLS = 64
_COURSES_PER_CONTROL = 4
_RIDGES = np.geomspace(1e-9, 1, 10)


def remaining_time(
    courses: Courses, rates: FloatArray, discount: float = 0.0, start: int = 0
) -> FloatArray:
    """[group]: the mean of ∫ rate(t) exp(−discount t) dt, from the start of a stage.

    The rates are [stage], or [group, stage].
    """
    if not discount:
        times = courses.mean_time_from(start) if start else courses.mean_time
        return np.asarray(times @ rates if rates.ndim == 1 else (times * rates).sum(axis=1))
    stages = len(courses.shape)
    with np.errstate(all="ignore"):  # Stages that lead nowhere may be past their poles.
        log_passes = -courses.shape * np.log1p(discount / (courses.rate * courses.shape))
        stay, passes = -np.expm1(log_passes) / discount, np.exp(log_passes)
        if discount < 0:
            matters = courses.leading_to(rates > 0)
            stay, passes = np.where(matters, stay, 0), np.where(matters, passes, 0)
    found = stay * rates
    for stage in reversed(range(start, stages - 1)):
        later = slice(stage + 1, stages)
        onward = (courses.next[:, stage, later] * found[:, later]).sum(axis=1)
        found[:, stage] += passes[:, stage] * onward
    return np.asarray(found[:, start])


def chance_of_any(courses: Courses, groups: IntArray, rates: FloatArray, start: int) -> FloatArray:
    """[case]: the chance of at least one event, for cases in groups with rates [case, stage]."""
    stages, leaving = len(courses.shape), courses.rate[groups] * courses.shape
    found = -np.expm1(-courses.shape * np.log1p(rates / leaving))
    for stage in reversed(range(start, stages - 1)):
        later = slice(stage + 1, stages)
        onward = (courses.next[groups, stage, later] * found[:, later]).sum(axis=1)
        found[:, stage] += (1 - found[:, stage]) * onward
    return np.asarray(found[:, start])


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted courses. A *sojourn* is a run of stages that transmit alike."""

    stages: IntArray  # [sojourn] -> its first stage
    course: IntArray  # [group] -> its course, which groups may share
    times: FloatArray  # [course, sojourn, sample]
    weights: FloatArray  # [course, sample]

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    def load(self, rates: FloatArray) -> FloatArray:
        """[group, sample]: Σ β t, from the rates [stage]."""
        return np.asarray((rates[self.stages] @ self.times)[self.course])

    def parts(self, size: int) -> Iterator["Sample"]:
        for first in range(0, self.size, size):
            part = slice(first, first + size)
            yield replace(self, times=self.times[..., part], weights=self.weights[:, part])


class Sampler:
    """Quasi-random courses, for routes with these rates [route, stage].

    All courses advance together, a stage at a time. They are sorted by how much they have
    transmitted so far, and paired with an even spread of lengths (Array-RQMC: L'Ecuyer, Lécot and
    Tuffin 2008). Each takes every branch, with that branch's weight, so none is too rare to count.
    Last, the weights are calibrated against means that are known exactly.
    """

    def __init__(self, courses: Courses, rates: FloatArray, start: int) -> None:
        self._courses, self._rates, self._start = courses, rates, start
        self._end = max(int(np.flatnonzero(rates.any(axis=0)).max(initial=0)), start) + 1
        differs = np.r_[True, np.diff(rates[:, start : self._end]).any(axis=0)]
        self._stages, self._sojourn = start + np.flatnonzero(differs), np.cumsum(differs) - 1
        keys = np.hstack([courses.rate, courses.next.reshape(len(courses.rate), -1)])
        owners: dict[bytes, int] = {}
        first = [owners.setdefault(key.tobytes(), group) for group, key in enumerate(keys)]
        self._groups, self._course = np.unique(first, return_inverse=True)

    @property
    def numbers(self) -> int:
        """Those that are held for each course of a sample."""
        return len(self._groups) * len(self._stages) + 5 * len(self._sojourn) + 2 * _MOST_CONTROLS

    @property
    def work(self) -> int:
        """Roughly the numbers that are worked out, once, for each course of a sample."""
        branches = self._courses.next[self._groups, self._start : self._end]
        return 2 * int(np.count_nonzero(branches)) + _MOST_CONTROLS * len(self._groups)

    def draw(self, log2_size: int) -> Sample:
        """Samples of different sizes are independent, and each is always the same."""
        from scipy.stats import qmc  # Slow to import.

        points = qmc.Sobol(self._end - self._start, rng=log2_size).random_base2(log2_size)
        strata = (points.T * len(points)).astype(int)
        times, weights = zip(*(self._follow(group, strata) for group in self._groups), strict=True)
        return Sample(self._stages, self._course, np.array(times), np.array(weights))

    def _follow(self, group: int, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        span, size = slice(self._start, self._end), strata.shape[1]
        following, shape = self._courses.next[group, span], self._courses.shape[span]
        branches = np.column_stack([following[:, span], following[:, self._end :].sum(axis=1)])
        means, visits = 1 / self._courses.rate[group, span], np.eye(1, len(shape))[0]
        for stage in range(1, len(shape)):
            visits[stage] = visits @ branches[:, stage]
        rates = self._rates[:, span]
        rates = per(rates, rates @ (visits * means)[:, None])
        worth = rates.mean(axis=0)

        # Each is [stage, sample], for those who leave that stage.
        lengths, loads, weights = np.zeros((3, len(shape), size))
        parents = np.full((len(shape), size), -1)
        weights[0] = 1 / size
        for stage in np.flatnonzero(visits).tolist():
            if stage:
                parents[stage], weights[stage] = _arrivals(branches[:, stage], loads, weights)
                loads[stage] = loads.flat[parents[stage]]
            lengths[stage] = means[stage] * _lengths(shape[stage], size)[strata[stage]]
            loads[stage] += worth[stage] * lengths[stage]
        at, final = _arrivals(branches[:, -1], loads, weights)

        times = np.zeros((len(self._stages), size))
        for stage in reversed(range(len(shape))):
            here = np.flatnonzero(at >= stage * size)
            times[self._sojourn[stage], here] += lengths.flat[at[here]]
            at[here] = parents.flat[at[here]]
        return times, self._calibrated(group, rates, times, final)

    def _calibrated(
        self, group: int, rates: FloatArray, times: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """The nearest weights that get some controls right, for routes with a mean load of 1.

        The controls are each route's load, which keeps the threshold at R0 = 1, and 1 − exp(−λ t)
        for blends λ of the rates. What is to be averaged is close to a sum of those.
        """
        size, first = len(weights), self._stages - self._start
        count = min(_MOST_CONTROLS, size // _COURSES_PER_CONTROL)
        random = np.random.default_rng(size)
        blends = 10 ** random.uniform(-1, 1, (count, len(rates))) / len(rates)
        blends *= (random.random(blends.shape) < 0.7) * np.geomspace(0.03, 30, count)[:, None]
        whole = np.zeros((count, len(self._courses.shape)))
        whole[:, self._start : self._end] = blends @ rates
        exact = chance_of_any(self._courses, np.full(count, group), whole, self._start)
        loads = rates[:, first] @ times
        errors = np.vstack(
            [loads - loads.any(axis=1, keepdims=True), -np.expm1(-blends @ loads) - exact[:, None]]
        )
        bias = errors @ weights
        errors -= bias[:, None]
        variances, axes = np.linalg.eigh((errors * weights) @ errors.T)
        # A control that the sample hardly varies in could be met only by a negative weight.
        for ridge in _RIDGES:
            factors = 1 - axes @ (bias @ axes / (np.abs(variances) + ridge)) @ errors
            if factors.min() > 0:
                return np.asarray(weights * factors / (weights @ factors))
        return weights


class _Arrivals(NamedTuple):
    parents: IntArray  # Places in the flattened [stage, sample].
    weights: FloatArray


def _arrivals(chances: FloatArray, loads: FloatArray, weights: FloatArray) -> _Arrivals:
    """One sample of those who come from each stage with these chances, in order of load.

    Several sources are thinned evenly. A course that has transmitted much is kept more often and
    weighs less, since a rare one can cause most cases.
    """
    size, sources = loads.shape[1], np.flatnonzero(chances * weights[:, 0])
    if not len(sources):
        return _Arrivals(np.arange(size), np.zeros(size))
    places = (size * sources[:, None] + loads[sources].argsort(axis=1, kind="stable")).ravel()
    pooled = weights.flat[places] * chances[sources].repeat(size)
    if len(sources) == 1:
        return _Arrivals(places, pooled)
    favour = 1 + loads.flat[places]
    ends = np.cumsum(pooled / pooled.max() * favour)
    kept = ends.searchsorted((np.arange(size) + 0.5) * (ends[-1] / size))
    kept = kept[favour[kept].argsort(kind="stable")]
    return _Arrivals(places[kept], pooled.sum() / (1 / favour[kept]).sum() / favour[kept])


@lru_cache(maxsize=32)
def _lengths(shape: int, size: int) -> FloatArray:
    """The mean of an Erlang time of mean 1, in each of so many equally likely ranges."""
    edges = special.gammaincinv(shape, np.linspace(0, 1, size + 1))
    return np.asarray(size * np.diff(special.gammainc(shape + 1, edges)))
