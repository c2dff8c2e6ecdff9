"""A network: each stub is a Markov chain on whether its partner is susceptible, is not, or is gone.

A sort is a class, or with turnover a link, since the stub that infected a case gets new partners
too, from its infector's class.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiroutes._analysis.courses import Sample
from epiroutes._analysis.routes.base import ALMOST, Chances, Misses, Setting, Spread, Yields
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.text import quoted
from epiroutes._system import Network, System

# Beyond these, a faster change of partner or a shorter gap moves a chance by under 10⁻⁵, and would
# cost the chain's slow eigenvalue its accuracy.
_FASTEST_TURNOVER = 1e6
_LEAST_FREE = 1e-5
_LEAST_FAILURE = 1e-9  # At 0, the chain can lack an eigenvector.


class NetworkSpread(Spread):
    route: Network
    uses_up = True

    def __init__(self, system: System, route: Network) -> None:
        super().__init__(system, route)
        self.block, self.has_turnover = route.block, route.turnover > 0
        self.is_static = not self.has_turnover
        self._tables = system.blocks[route.block].tables

    @property
    def unseen(self) -> str | None:
        real = self.system.real
        if real is None or self.block != 0:
            return None
        sees = "how many partners people have"
        sees += ", and how the groups mix" if len(self.system.groups) > 1 else ""
        weights = ", that its weights differ" if real.weights[self.route.column] is not None else ""
        return (
            f"Of the real network {quoted(self.route.name)}, the analysis sees {sees}. It does not "
            f"see who is whose partner, its clusters and separate parts{weights}, or its size."
        )

    @cached_property
    def group(self) -> IntArray:
        return self.route.partners.group

    @cached_property
    def sorts(self) -> IntArray:
        route = self.route
        return route.links.owner if self.has_turnover else np.flatnonzero(route.partners.stubs)

    def label(self, of_class: int) -> str:
        degree = self.route.partners.degree
        if degree is None:
            return super().label(of_class)
        return f"{self.route.name}: degree {degree[of_class]}"

    def levels(self, group: int) -> NDArray[Any]:
        return self._tables[group].degrees[:, self.route.column]

    def classes(self, group: int) -> IntArray:
        return self.route.partners.class_of(group, self.levels(group))

    @cached_property
    def targets(self) -> FloatArray:
        return self.route.partners.mixing

    @cached_property
    def sources(self) -> FloatArray:
        return self.targets

    def contacts(self, levels: FloatArray) -> FloatArray:
        if self.has_turnover:
            links = self.route.links
            return (levels[:, links.partner] * self.targets[links.partner, links.owner]).T
        if len(self.group) <= len(self.system.shares):
            return super().contacts(levels)
        from scipy import sparse  # Of many classes, most cases have stubs in just one.

        return np.asarray(sparse.csr_array(levels) @ self.targets).T[self.sorts]

    @property
    def returns(self) -> IntArray:
        return self.route.links.mirror if self.has_turnover else super().returns

    @cached_property
    def _rates(self) -> FloatArray:
        """τ[stage, case's group, target's group]"""
        route = self.route
        return route.rates[:, None, None] * (route.infectivity[:, None] * route.susceptibility)

    def yields(self, setting: Setting) -> Yields:
        """Solve the chain from the last phase back.

        With γ the rate of leaving a phase, let N be the yield with a partner who is not
        susceptible, N + D with one who is, and E with none. ⁺ marks the yield after the phase,
        times its rate. Then (γ + η + τ) D = τ + D⁺, (γ + η) N = η E + N⁺, and
        (1 + γ gap) E = N + D + gap E⁺.
        """
        route, courses = self.route, self.system.courses
        eta = route.turnover
        if eta and setting.turnover is not None:
            eta = setting.turnover
        if eta == math.inf:
            each = route.paired * super().yields(setting).fresh
            return Yields(each, each)
        gap, stages = route.gap, len(courses.shape)
        found = np.zeros((stages, 3 if eta else 1, *self._rates.shape[1:]))
        for stage in reversed(range(setting.stage, self._stages_that_matter)):
            leaving = (courses.rate[:, stage] * courses.shape[stage])[:, None]
            gamma, tau = leaving + setting.discount, setting.knob * self._rates[stage]
            if setting.discount < 0:  # A stage that leads nowhere may be past its own pole.
                gamma = np.where(self._matters[:, stage, None], gamma, leaving)
            after = np.einsum("gs,sxgu->xgu", courses.next[:, stage, :stages], found)
            for _ in range(courses.shape[stage]):
                after *= leaving
                after[0] = (tau + after[0]) / (gamma + eta + tau)
                if eta:
                    filled, waits = after[0] + gap * after[2], 1 + gamma * gap
                    after[1] = (eta * filled + waits * after[1]) / (gamma * (waits + eta * gap))
                    after[2] = (after[1] + filled) / waits
            found[stage] = after
        if not eta:
            return Yields(route.paired * found[setting.stage, 0])
        extra, spent, free = found[setting.stage]
        return Yields(route.paired * (spent + extra) + (1 - route.paired) * free, spent)

    @cached_property
    def _stages_that_matter(self) -> int:
        return int(np.flatnonzero(self.route.rates).max(initial=-1)) + 1

    @cached_property
    def _matters(self) -> NDArray[np.bool_]:
        return self._leaving() < math.inf

    def poles(self) -> FloatArray:
        if self.has_turnover:
            return super().poles()
        return np.asarray(-(self._leaving().T[..., None] + self._rates).min(axis=0))

    def log_escape(self, received: Chances) -> Chances:
        return np.asarray(np.log1p(-ALMOST * received))

    def misses(self, success: Chances, sample: Sample) -> Misses:
        if not self.has_turnover:
            return Misses(self.log_escape(np.minimum(self._static_hits(success, sample), 1)))
        links = self.route.links
        fresh, spent = self._changing_hits(success[links.mirror], sample)
        by_class = np.zeros((len(self.group), fresh.shape[1]))
        owners, first = np.unique(links.owner, return_index=True)
        by_class[owners] = np.add.reduceat(links.weight[:, None] * fresh, first)
        return Misses(self.log_escape(np.minimum(by_class, 1)), spent)

    def work(self, sample: Sample) -> int:
        if self.has_turnover:
            return len(self.sorts) * len(self._sojourns(sample)) * (8 if self.route.gap else 3)
        return len(self.group) * len(set(self.route.susceptibility))

    def _static_hits(self, success: Chances, sample: Sample) -> Chances:
        """[class, sample]"""
        route = self.route
        load = route.infectivity[:, None] * sample.load(route.rates)
        hits = np.zeros((len(self.group), load.shape[1]))
        for factor in set(route.susceptibility):
            lasting = np.zeros(len(self.group))
            lasting[self.sorts] = success * (route.susceptibility[self.sort_group] == factor)
            hits -= np.expm1(-factor * load)[self.group] * (self.targets @ lasting)[:, None]
        return hits

    def _sojourns(self, sample: Sample) -> list[tuple[float, slice]]:
        """The parts of a course with one rate each, up to the last that transmits."""
        rates = self.route.rates[sample.stages]
        edges = [0, *np.flatnonzero(np.diff(rates)) + 1, len(rates)]
        sojourns = [(rates[a], slice(a, b)) for a, b in pairwise(edges) if b > a]
        return sojourns if sojourns and sojourns[-1][0] else sojourns[:-1]

    def _changing_hits(self, success: Chances, sample: Sample) -> tuple[Chances, Chances]:
        """[link, sample] each: for one of a case's other stubs, and the one that infected it."""
        route, group = self.route, self.sort_group
        scale = route.infectivity[group] * route.susceptibility[route.links.group]
        success = np.minimum(success, 1 - _LEAST_FAILURE)
        has_gap = 1 - route.paired > _LEAST_FREE
        hits = np.zeros((len(group), 2 + has_gap, sample.size))
        for rate, sojourn in reversed(self._sojourns(sample)):
            tau, times = rate * scale, sample.times[:, sojourn].sum(axis=1)
            pace = tau + 1 / (times.max() or 1)
            eta = np.minimum(route.turnover, _FASTEST_TURNOVER * pace)
            chain = _chain(
                tau, success, eta, eta / (route.turnover * route.gap) if has_gap else None
            )
            hits = _earlier(hits, chain, tau * success, times[sample.course[group]])
        fresh = route.paired * hits[:, 0] + (1 - route.paired) * hits[:, -1]
        return np.clip(fresh, 0, 1), np.clip(hits[:, 1], 0, 1)


def _chain(tau: FloatArray, success: Chances, eta: FloatArray, nu: FloatArray | None) -> FloatArray:
    """[link, state, state]: the generator, which loses the transmissions that start a lasting line.

    The states are a susceptible partner, another partner, and with gaps no partner.
    """
    fails, zero = tau * (1 - success), np.zeros_like(tau)
    if nu is None:
        rows = [[-tau, fails], [eta, -eta]]
    else:
        rows = [[-tau - eta, fails, eta], [zero, -eta, eta], [nu, zero, -nu]]
    return np.array(rows).transpose(2, 0, 1)


def _earlier(hits: Chances, chain: FloatArray, gain: FloatArray, times: FloatArray) -> Chances:
    """Solve h' = chain h + gain (1, 0, 0) over the times [link, sample], mode by mode."""
    rates, modes = np.linalg.eig(chain)
    rates = np.where(np.abs(rates) < 1e-200, -1e-200, rates)[..., None]
    inverse = np.linalg.inv(modes)
    distance = inverse @ hits + inverse[..., :1] * (gain[:, None, None] / rates)
    return np.asarray(hits + (modes @ (np.expm1(rates * times[:, None]) * distance)).real)
