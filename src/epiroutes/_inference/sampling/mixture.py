"""A mixture of Student's t distributions that is fitted to a posterior's draws."""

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
    def covariance(self) -> FloatArray:
        """Of the whole, with each component taken as normal."""
        centred = self.means - self.weights @ self.means
        within = np.tensordot(self.weights, self.scales, 1)
        return np.asarray(within + centred.T @ (self.weights[:, None] * centred))

    def with_tails(self, prior: "Mixture") -> "Mixture":
        """With a little of a broad component and of the prior, so that nowhere is out of reach."""
        means = np.array([self.weights @ self.means, *prior.means])
        scales = np.array([_BROADENING * self.covariance, *prior.scales])
        return Mixture.joined([self, Mixture(np.array([_BROAD, _PRIOR]), means, scales)])

    def log_density(self, points: FloatArray) -> FloatArray:
        """But for a constant that depends on the number of coordinates alone."""
        terms = self._log_terms(self._whitened(points))
        top = terms.max(axis=0)
        return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """[draw, coordinate]"""
        shape = count, self.dimensions
        return self.propose(np.broadcast_to(self.means[0], shape), np.ones(shape), rng)

    def propose(
        self, points: FloatArray, step_sizes: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """A move from each point that is reversible for the mixture.

        `step_sizes` is [point, coordinate], from 0 to 1. If all of a point's are 1, it is an
        independent draw. Otherwise it takes a Crank–Nicolson step, u′ = √(1 − ρ²) u + ρ ξ, within a
        component picked by its share of the density there. Leading coordinates whose step size is 0
        are held.
        """
        independent, whitened = (step_sizes == 1).all(axis=1), self._whitened(points)
        log_weights = np.where(
            independent, np.log(self.weights)[:, None], self._log_terms(whitened)
        )
        picked = (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=0)
        current = whitened[picked, np.arange(len(points))]
        # Student's t is a normal of random variance. For a step, that is drawn given the point.
        squares = self._degrees_of_freedom + np.where(independent, 0, (current**2).sum(axis=1))
        variance = squares / rng.chisquare(
            self._degrees_of_freedom + self.dimensions * ~independent
        )
        innovations = np.sqrt(variance)[:, None] * rng.standard_normal(points.shape)
        change = (np.sqrt(1 - step_sizes**2) - 1) * current + step_sizes * innovations
        return np.asarray(points + (self._cholesky[picked] @ change[..., None])[..., 0])

    def refitted(self, points: FloatArray, worth: float) -> "Mixture":
        """Closer to draws, each of which is `worth` so many independent ones.

        A component is split in two where Akaike's criterion favours that.
        """
        fitted = self._fitted(points, worth)
        fitted = fitted[np.flatnonzero(fitted.weights > _LIGHTEST)]
        owner = fitted._responsibilities(points).argmax(axis=0)
        room, parts = _MOST_COMPONENTS - len(fitted.weights), []
        for index in np.argsort(-fitted.weights):
            part = fitted[[index]]
            parts.append(part._split(points[owner == index], worth) if room > 0 else part)
            room -= len(parts[-1].weights) - 1
        return Mixture.joined(parts)

    def _fitted(self, points: FloatArray, worth: float) -> "Mixture":
        """By expectation–maximisation.

        The old fit counts as some draws, so that no component can collapse. In many dimensions it
        counts as many, since a covariance from few draws is worse than a rough guess.
        """
        fitted, prior_count = self, max(2 * self.dimensions, self.dimensions**3 / 20)
        for _ in range(_EM_STEPS if len(self.weights) > 1 else 1):
            weighted = worth * fitted._responsibilities(points)
            counts = weighted.sum(axis=1)
            means = (weighted @ points + prior_count * self.means) / (counts + prior_count)[:, None]
            centred = points - means[:, None]
            scatter = centred.swapaxes(1, 2) @ (weighted[..., None] * centred)
            scales = (scatter + prior_count * self.scales) / (counts + prior_count)[:, None, None]
            weights = counts + prior_count * self.weights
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
        for axis in (length, self._cholesky[0] @ skew / np.linalg.norm(skew)):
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
    def _degrees_of_freedom(self) -> float:
        # In many dimensions heavy tails would put most proposals at the wrong distance.
        return 12.0 + 4 * self.dimensions

    @cached_property
    def _cholesky(self) -> FloatArray:
        """Lower triangular, so a later coordinate can move while the earlier ones stay."""
        return np.asarray(np.linalg.cholesky(self.scales * (1 + 1e-12 * np.eye(self.dimensions))))

    @cached_property
    def _whiteners(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self._cholesky).swapaxes(1, 2))

    @cached_property
    def _log_constants(self) -> FloatArray:
        return np.asarray(
            np.log(self.weights) - np.log(self._cholesky.diagonal(0, 1, 2)).sum(axis=1)
        )

    def _whitened(self, points: FloatArray) -> FloatArray:
        """[component, point, coordinate]"""
        return (points - self.means[:, None]) @ self._whiteners

    def _log_terms(self, whitened: FloatArray) -> FloatArray:
        log_distances = np.log1p(
            np.einsum("kpc,kpc->kp", whitened, whitened) / self._degrees_of_freedom
        )
        return np.asarray(
            self._log_constants[:, None]
            - (self._degrees_of_freedom + self.dimensions) / 2 * log_distances
        )

    def _responsibilities(self, points: FloatArray) -> FloatArray:
        """[component, point]: each component's share of the density."""
        terms = self._log_terms(self._whitened(points))
        terms = np.exp(terms - terms.max(axis=0))
        return np.asarray(terms / terms.sum(axis=0))
