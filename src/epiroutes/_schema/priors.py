"""What is believed of a parameter before the data.

A sampler calls these for every proposal, so they use SciPy's special functions directly: a frozen
distribution of `scipy.stats` costs as much as a solve.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator
from scipy import special

from epiroutes._base.errors import InputError
from epiroutes._base.text import significant
from epiroutes._schema.values import AnyTime, KeyInputError, Section, by_form, form, one_of

_TAIL = 0.025
_Z = float(-special.ndtri(_TAIL))


def _not_empty(ends: list[float]) -> list[float]:
    if ends[1] <= ends[0]:
        raise InputError(
            f"the range from {ends[0]:g} to {ends[1]:g} is empty. Give the low end, then a higher "
            "one. A parameter that is known needs no prior."
        )
    return ends


_Ends = Annotated[list[AnyTime], Field(min_length=2, max_length=2), AfterValidator(_not_empty)]


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """The positive root between two bounds, sought on a log scale."""
    from scipy.optimize import brentq

    try:
        return math.exp(brentq(lambda x: function(math.exp(x)), math.log(low), math.log(high)))
    except ValueError:
        raise InputError("this family has no member with that interval. Choose another.") from None


class Prior(Section):
    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @abstractmethod
    def ppf(self, u: ArrayLike) -> Any: ...

    @abstractmethod
    def _cdf(self, x: Any) -> Any: ...

    @abstractmethod
    def _logpdf(self, x: Any) -> Any: ...

    def cdf(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return self._cdf(np.clip(x, *self.support))

    def logpdf(self, x: ArrayLike) -> Any:
        within = np.clip(x, *self.support)
        with np.errstate(divide="ignore", invalid="ignore"):
            density = self._logpdf(within)
        return np.where((within == x) & ~np.isnan(density), density, -np.inf)[()]


class OnRange(Prior):
    family: str
    range: _Ends

    @property
    def support(self) -> tuple[float, float]:
        return self.range[0], self.range[1]

    def __str__(self) -> str:
        return f"{self.family} from {' to '.join(map(significant, self.range))}"


class Uniform(OnRange):
    family: Literal["uniform"]

    def ppf(self, u: ArrayLike) -> Any:
        return np.interp(u, (0, 1), self.range)  # type: ignore[arg-type]

    def _cdf(self, x: Any) -> Any:
        return (x - self.range[0]) / (self.range[1] - self.range[0])

    def _logpdf(self, x: Any) -> Any:
        return -math.log(self.range[1] - self.range[0])


class LogUniform(OnRange):
    family: Literal["log-uniform"]

    @model_validator(mode="after")
    def _positive(self) -> Self:
        if self.range[0] <= 0:
            raise KeyInputError("range", "a log-uniform lies above 0. Raise the low end.")
        return self

    @property
    def _width(self) -> float:
        return math.log(self.range[1] / self.range[0])

    def ppf(self, u: ArrayLike) -> Any:
        return np.minimum(self.range[0] * np.exp(np.multiply(u, self._width)), self.range[1])

    def _cdf(self, x: Any) -> Any:
        return np.log(x / self.range[0]) / self._width

    def _logpdf(self, x: Any) -> Any:
        return -np.log(x * self._width)


class OnInterval(Prior):
    """A family's member whose central 95% is the interval."""

    limits: ClassVar[tuple[float, float]] = (0, math.inf)

    family: str
    interval: _Ends

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        low, high = self.limits
        if not low < self.interval[0] < self.interval[1] < high:
            where = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
            raise KeyInputError("interval", f"a {self.family} lies {where}. Give ends that do.")
        return self

    @property
    def support(self) -> tuple[float, float]:
        return self.limits

    def __str__(self) -> str:
        return f"{self.family}, 95% from {' to '.join(map(significant, self.interval))}"


def _mean_and_sd(low: float, high: float) -> tuple[float, float]:
    return (low + high) / 2, (high - low) / (2 * _Z)


def _normal_logpdf(x: Any, mean: float, sd: float) -> Any:
    return -0.5 * ((x - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


class Normal(OnInterval):
    limits: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    family: Literal["normal"]

    def ppf(self, u: ArrayLike) -> Any:
        mean, sd = _mean_and_sd(*self.interval)
        return mean + sd * special.ndtri(u)

    def _cdf(self, x: Any) -> Any:
        mean, sd = _mean_and_sd(*self.interval)
        return special.ndtr((x - mean) / sd)

    def _logpdf(self, x: Any) -> Any:
        return _normal_logpdf(x, *_mean_and_sd(*self.interval))


class Lognormal(OnInterval):
    family: Literal["lognormal"]

    @property
    def _of_log(self) -> tuple[float, float]:
        return _mean_and_sd(*map(math.log, self.interval))

    def ppf(self, u: ArrayLike) -> Any:
        mean, sd = self._of_log
        return np.exp(mean + sd * special.ndtri(u))

    def _cdf(self, x: Any) -> Any:
        mean, sd = self._of_log
        return special.ndtr((np.log(x) - mean) / sd)

    def _logpdf(self, x: Any) -> Any:
        return _normal_logpdf(np.log(x), *self._of_log) - np.log(x)


class Gamma(OnInterval):
    family: Literal["gamma"]

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        low, high = self.interval

        def scale(shape: float) -> float:
            return float(high / special.gammainccinv(shape, _TAIL))

        shape = _root(lambda k: special.gammainc(k, low / scale(k)) - _TAIL, 1e-3, 1e15)
        return shape, scale(shape)

    def ppf(self, u: ArrayLike) -> Any:
        shape, scale = self._shape_and_scale
        return scale * special.gammaincinv(shape, u)

    def _cdf(self, x: Any) -> Any:
        shape, scale = self._shape_and_scale
        return special.gammainc(shape, x / scale)

    def _logpdf(self, x: Any) -> Any:
        shape, scale = self._shape_and_scale
        constant = math.lgamma(shape) + math.log(scale)
        return special.xlogy(shape - 1, x / scale) - x / scale - constant


class Beta(OnInterval):
    limits: ClassVar[tuple[float, float]] = (0, 1)

    family: Literal["beta"]

    @cached_property
    def _shapes(self) -> tuple[float, float]:
        low, high = self.interval

        def second(a: float) -> float:
            return _root(lambda b: special.betaincc(a, b, high) - _TAIL, 1e-12, 1e30)

        a = _root(lambda a: special.betainc(a, second(a), low) - _TAIL, 1e-3, 1e10)
        return a, second(a)

    def ppf(self, u: ArrayLike) -> Any:
        return special.betaincinv(*self._shapes, u)

    def _cdf(self, x: Any) -> Any:
        return special.betainc(*self._shapes, x)

    def _logpdf(self, x: Any) -> Any:
        a, b = self._shapes
        return special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)


def _uniform(value: object) -> object:
    if not isinstance(value, list | dict):
        raise InputError("give a range such as [2, 40], or a table with a family.")
    return {"family": "uniform", "range": value} if isinstance(value, list) else value


AnyPrior = Annotated[
    Annotated[Uniform, form("uniform")]
    | Annotated[LogUniform, form("log-uniform")]
    | Annotated[Normal, form("normal")]
    | Annotated[Lognormal, form("lognormal")]
    | Annotated[Gamma, form("gamma")]
    | Annotated[Beta, form("beta")],
    by_form(lambda table: table["family"]),
    one_of("family", "uniform", "log-uniform", "normal", "lognormal", "gamma", "beta"),
    BeforeValidator(_uniform),
    WithJsonSchema({"type": ("array", "object")}),
]
