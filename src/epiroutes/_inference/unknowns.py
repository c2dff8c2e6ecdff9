"""What is estimated, and the axis along which each unknown is sought."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from epiroutes._base.errors import InputError, located
from epiroutes._inference.sampling import MAX_SCORE, Prior
from epiroutes._model import Model
from epiroutes._model.inner import spec_of

_BEYOND = 1e3  # How far an unbounded search goes past a prior's central 95%: a factor, or widths.


@dataclass(frozen=True)
class Range:
    """Bounds, searched by a position from 0 to 1: on a log scale if both are positive.

    As a prior, it is uniform in the position.
    """

    low: float
    high: float

    @classmethod
    def of(cls, prior: Any) -> "Range":
        """A prior's range. Where that has no end, or ends at a 0 that it shuns, a far one."""
        low, high = prior.support
        if high < math.inf:
            return cls(low, high)
        near, far = prior.ppf([0.025, 0.975])
        if low == 0:
            return cls(near / _BEYOND, far * _BEYOND)
        reach = math.sqrt(_BEYOND) * (far - near)
        return cls(near - reach, far + reach)

    def value(self, position: float) -> float:
        if not 0 < position < 1:
            return self.low if position <= 0 else self.high
        return float(self.ppf(position))

    def position(self, value: float) -> float:
        return float(self.cdf(value))

    def ppf(self, share: Any, /) -> Any:
        if self.low > 0:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share

    def cdf(self, value: Any, /) -> Any:
        value = np.minimum(np.maximum(value, self.low), self.high)
        if self.low > 0:
            return np.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def logpdf(self, value: Any, /) -> Any:
        """Within the bounds, but for a constant."""
        return -np.log(value) if self.low > 0 else 0 * value

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


@dataclass(frozen=True)
class ScoreAxis:
    """An axis whose position is linear in a prior's normal score."""

    prior: Prior

    @staticmethod
    def score(position: Any) -> Any:
        return MAX_SCORE * (2 * position - 1)

    def value(self, position: float) -> float:
        return float(self.prior.ppf(special.ndtr(self.score(position))))

    def position(self, value: float) -> float:
        return float(np.clip((special.ndtri(self.prior.cdf(value)) / MAX_SCORE + 1) / 2, 0, 1))


NOISE = {"reporting": Range(1e-6, 1.0), "dispersion": Range(1e-2, 1e6)}


@dataclass(frozen=True)
class Unknowns:
    parameters: Mapping[str, Prior]  # Of the model: a change needs a new solve or run.
    noise: Mapping[str, Range]  # The observations' own reporting and dispersion, unless fixed.

    @property
    def priors(self) -> dict[str, Prior]:
        return {**self.parameters, **self.noise}

    @property
    def ranges(self) -> dict[str, Range]:
        return {n: p if isinstance(p, Range) else Range.of(p) for n, p in self.priors.items()}


def with_fixed(model: Model, fixed: object) -> Model:
    """For a model's own observations: set its parameters, and any `NAME.reporting` or the like."""
    values = by_name("fixed", fixed, '{"beta": 1}')
    own = {f"{name}.{key}" for name in spec_of(model).observations for key in NOISE}
    with located("fixed"):
        paths = {f"observations.{n}" if n in own else n: value for n, value in values.items()}
        return model.with_parameters(**paths)


def by_name(keyword: str, given: object, example: str) -> dict[str, float | str]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{keyword}: give a dictionary by name, such as {example}.")
    return dict(given)
