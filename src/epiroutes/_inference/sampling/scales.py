"""The scales on which moves are proposed. Points are [..., coordinate].

A posterior is easy to sample where it looks normal, and no one scale makes all of them so. Normal
scores remove bounds. Unknowns that act as a sum make a ridge that is straight in their values, and
those that act as a product make one that is straight in their logarithms.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from scipy import special

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._inference.sampling.mixture import Mixture

MAX_SCORE = 7.0  # Priors are cut at this normal score, where a double still resolves their tails.
_STEP = 1e-3


class Prior(Protocol):
    @property
    def support(self) -> tuple[float, float]: ...
    def ppf(self, share: Any, /) -> Any: ...
    def cdf(self, value: Any, /) -> Any: ...
    def logpdf(self, value: Any, /) -> Any: ...


class Scale(ABC):
    def __init__(self, priors: Sequence[Prior]) -> None:
        self._priors = priors

    @abstractmethod
    def of(self, values: FloatArray) -> FloatArray: ...

    @abstractmethod
    def values(self, points: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_prior(self, values: FloatArray, points: FloatArray) -> FloatArray:
        """The prior's density on this scale, but for a constant."""

    def _each(self, method: Callable[[Prior], Any], columns: FloatArray) -> FloatArray:
        result = np.empty_like(columns)
        for index, prior in enumerate(self._priors):
            result[..., index] = method(prior)(columns[..., index])
        return result


class NormalScores(Scale):
    """On which each prior is a standard normal."""

    def of(self, values: FloatArray) -> FloatArray:
        return np.asarray(special.ndtri(self._each(lambda prior: prior.cdf, values)))

    def values(self, points: FloatArray) -> FloatArray:
        return self._each(lambda prior: prior.ppf, special.ndtr(points))

    def log_prior(self, values: FloatArray, points: FloatArray) -> FloatArray:
        return np.asarray(-(points**2).sum(axis=-1) / 2)

    def transformed(self, mixture: Mixture, scale: Scale) -> Mixture:
        """A mixture of scores on another scale, to first order."""
        below, means, above = (
            scale.of(self.values(mixture.means + shift)) for shift in (-_STEP, 0, _STEP)
        )
        slopes = np.maximum(above - below, 1e-12 * np.abs(means) + 1e-100) / (2 * _STEP)
        return Mixture(mixture.weights, means, mixture.scales * slopes[:, None] * slopes[..., None])


class ValuesOrLogs(Scale):
    """The values themselves, or the logarithms of some."""

    def __init__(self, priors: Sequence[Prior], logged: BoolArray) -> None:
        super().__init__(priors)
        self._logged = logged

    def of(self, values: FloatArray) -> FloatArray:
        return np.log(values, out=values.copy(), where=self._logged)

    def values(self, points: FloatArray) -> FloatArray:
        return np.exp(points, out=points.copy(), where=self._logged)

    def log_prior(self, values: FloatArray, points: FloatArray) -> FloatArray:
        densities = self._each(lambda prior: prior.logpdf, values)
        return np.asarray(densities.sum(axis=-1) + points @ self._logged)


def scales_of(priors: Sequence[Prior], costly: int) -> list[Scale]:
    """Normal scores; logarithms where they exist; and the values of the leading coordinates."""
    scores = NormalScores(priors)
    positive = scores.values(np.full(len(priors), -MAX_SCORE)) > 0
    cheap = np.arange(len(priors)) >= costly
    return [scores, ValuesOrLogs(priors, positive), ValuesOrLogs(priors, positive & cheap)]
