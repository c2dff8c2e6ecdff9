"""A mixture of Student's t distributions that stands in for the posterior, and learns its shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray

_MOST_COMPONENTS = 32
_LIGHTEST = 1e-3
_EM_STEPS = 8
_SPLIT = 0.8  # How far each half of a component starts from its centre, in standard deviations.
_BROAD, _BROADENING, _PRIOR = 0.02, 4.0, 0.005


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: FloatArray  # [component]
    means: FloatArray  # [component, coordinate]
    scales: FloatArray  # [component, coordinate, coordinate]

    @classmethod
    def joined(cls, parts: list["Mixture"]) -> "Mixture":
        weights = np.concatenate([part.weights for part in parts])
        means = np.concatenate([part.means for part in parts])
        return cls(weights / weights.sum(), means, np.concatenate([part.scales for part in parts]))

    def __getitem__(self, which: IntArray | list[int]) -> "Mixture":
        return Mixture(self.weights[which], self.means[which], self.scales[which])

    @property
    def dimensions(self) -> int:
        return int(self.means.shape[1])

    @cached_property
    def spread(self) -> FloatArray:
        """The covariance of the whole, with each component taken as normal."""
        apart = self.means - self.weights @ self.means
        within = np.tensordot(self.weights, self.scales, 1)
        return np.asarray(within + apart.T @ (self.weights[:, None] * apart))

    def with_tails(self, prior: "Mixture") -> "Mixture":
        """With a little of a broad component and of the prior, so that nowhere is out of reach."""
        means = np.array([self.weights @ self.means, *prior.means])
        scales = np.array([_BROADENING * self.spread, *prior.scales])
        return Mixture.joined([self, Mixture(np.array([_BROAD, _PRIOR]), means, scales)])

    def log_density(self, points: FloatArray) -> FloatArray:
        """But for a constant that depends on the number of coordinates alone."""
        terms = self._log_terms(self._whitened(points))
        top = terms.max(axis=0)
        return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))

    def propose(
        self, points: FloatArray, strides: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """A move from each point that is reversible for the mixture.

        `strides` is [point, coordinate], from 0 to 1. If all of a point's are 1 it is drawn afresh.
        Otherwise it takes a Crank–Nicolson step, u′ = √(1 − ρ²) u + ρ ξ, within a component picked
        by its share of the density there. Leading coordinates whose stride is 0 stay as they are.
        """
        afresh, whitened = (strides == 1).all(axis=1), self._whitened(points)
        odds = np.where(afresh, np.log(self.weights)[:, None], self._log_terms(whitened))
        picked = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
        here = whitened[picked, np.arange(len(points))]
        # Student's t is a normal of random variance. That is drawn given the point, unless afresh.
        squares = self._freedom + np.where(afresh, 0, (here**2).sum(axis=1))
        variance = squares / rng.chisquare(self._freedom + self.dimensions * ~afresh)
        kicks = np.sqrt(variance)[:, None] * rng.standard_normal(points.shape)
        change = (np.sqrt(1 - strides**2) - 1) * here + strides * kicks
        return np.asarray(points + (self._roots[picked] @ change[..., None])[..., 0])

    def refitted(self, points: FloatArray, worth: float) -> "Mixture":
        """Closer to draws, each of which is `worth` so many independent ones.

        A component is split in two where Akaike's criterion favours that.
        """
        fitted = self._fitted(points, worth)
        fitted = fitted[np.flatnonzero(fitted.weights > _LIGHTEST)]
        owner = fitted._shares(points).argmax(axis=0)
        room, parts = _MOST_COMPONENTS - len(fitted.weights), []
        for index in np.argsort(-fitted.weights):
            part = fitted[[index]]
            parts.append(part._split(points[owner == index], worth) if room > 0 else part)
            room -= len(parts[-1].weights) - 1
        return Mixture.joined(parts)

    def _fitted(self, points: FloatArray, worth: float) -> "Mixture":
        """By expectation–maximisation.

        What it was counts as some draws, so that no component can collapse. In many dimensions it
        counts as many, since a covariance from few draws is worse than a rough guess.
        """
        fitted, memory = self, max(2 * self.dimensions, self.dimensions**3 / 20)
        for _ in range(_EM_STEPS if len(self.weights) > 1 else 1):
            shares = worth * fitted._shares(points)
            counts = shares.sum(axis=1)
            means = (shares @ points + memory * self.means) / (counts + memory)[:, None]
            apart = points - means[:, None]
            scatter = apart.swapaxes(1, 2) @ (shares[..., None] * apart)
            scales = (scatter + memory * self.scales) / (counts + memory)[:, None, None]
            weights = counts + memory * self.weights
            fitted = Mixture(weights / weights.sum(), means, scales)
        return fitted

    def _split(self, points: FloatArray, worth: float) -> "Mixture":
        """A lone component, or two: apart along its length, as on a bend, or along its skew."""
        parameters = (self.dimensions + 1) * (self.dimensions + 2) / 2
        if worth * len(points) < 3 * parameters:
            return self
        whitened = self._whitened(points)[0]
        skew = (whitened**2).sum(axis=1) @ whitened
        widths = np.sqrt(self.scales[0].diagonal())
        sizes, axes = np.linalg.eigh(self.scales[0] / np.outer(widths, widths))
        length = widths * axes[:, -1] * sizes[-1] ** 0.5
        best, gain = self, parameters
        for axis in (length, self._roots[0] @ skew / np.linalg.norm(skew)):
            shift = _SPLIT * axis
            scales = np.repeat(self.scales - np.outer(shift, shift), 2, axis=0)
            two = Mixture(np.full(2, 0.5), self.means + np.array([shift, -shift]), scales)
            two = two._fitted(points, worth)
            two = Mixture(self.weights * two.weights, two.means, two.scales)
            if (
                gained := worth * (two.log_density(points) - self.log_density(points)).sum()
            ) > gain:
                best, gain = two, gained
        return best

    @property
    def _freedom(self) -> float:
        # In many dimensions heavy tails would put most proposals at the wrong distance.
        return 12.0 + 4 * self.dimensions

    @cached_property
    def _roots(self) -> FloatArray:
        """Lower triangular, so a later coordinate can move while the earlier ones stay."""
        return np.asarray(np.linalg.cholesky(self.scales * (1 + 1e-12 * np.eye(self.dimensions))))

    @cached_property
    def _whiteners(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self._roots).swapaxes(1, 2))

    @cached_property
    def _log_heights(self) -> FloatArray:
        return np.asarray(np.log(self.weights) - np.log(self._roots.diagonal(0, 1, 2)).sum(axis=1))

    def _whitened(self, points: FloatArray) -> FloatArray:
        """[component, point, coordinate]"""
        return (points - self.means[:, None]) @ self._whiteners

    def _log_terms(self, whitened: FloatArray) -> FloatArray:
        falls = np.log1p(np.einsum("kpc,kpc->kp", whitened, whitened) / self._freedom)
        return np.asarray(
            self._log_heights[:, None] - (self._freedom + self.dimensions) / 2 * falls
        )

    def _shares(self, points: FloatArray) -> FloatArray:
        """[component, point]: each component's share of the density."""
        terms = self._log_terms(self._whitened(points))
        terms = np.exp(terms - terms.max(axis=0))
        return np.asarray(terms / terms.sum(axis=0))
