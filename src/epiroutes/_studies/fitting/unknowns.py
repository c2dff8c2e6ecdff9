"""What is estimated and within which bounds, and what is fixed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import printable, quoted
from epiroutes._model import Model
from epiroutes._schema import checked
from epiroutes._schema.values import NonNegative, Positive, Real

_OF_THE_COUNTS = {"reporting": Positive, "dispersion": Positive, "lead": NonNegative}


@dataclass(frozen=True)
class Range:
    """Bounds, searched by a position from 0 to 1: on a log scale if both are positive."""

    low: float
    high: float

    def value(self, position: float) -> float:
        if not 0 < position < 1:
            return self.low if position <= 0 else self.high
        if self.low > 0:
            return float(self.low * (self.high / self.low) ** position)
        return float(self.low + (self.high - self.low) * position)

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


NOISE = {"reporting": Range(1e-6, 1.0), "dispersion": Range(1e-2, 1e6)}


@dataclass(frozen=True)
class Unknowns:
    curve: dict[str, Range]  # The model's parameters and the lead: a change needs a new solve.
    noise: dict[str, Range]  # Reporting and dispersion, unless fixed.
    fixed: dict[str, float]  # Reporting, dispersion and the lead, where given.

    @property
    def ranges(self) -> dict[str, Range]:
        return self.curve | self.noise


def read_unknowns(model: Model, estimate: object, fixed: object) -> tuple[Model, Unknowns]:
    """The model with its fixed parameters set, and what is left to find."""
    bounds = _by_name("estimate", estimate, model, '{"beta": (0.1, 5)}')
    values = _by_name("fixed", {} if fixed is None else fixed, model, '{"reporting": 1}')
    for name in bounds:
        if name in values:
            raise InputError(f"{quoted(name)} is both estimated and fixed. Keep one.")
    with located("estimate"):
        ranges = {name: _range(name, pair) for name, pair in bounds.items()}
    with located("fixed"):
        given = {n: _number(n, value) for n, value in values.items() if n in _OF_THE_COUNTS}
        model = model.with_parameters(**{n: v for n, v in values.items() if n not in given})
    curve = {name: each for name, each in ranges.items() if name not in NOISE}
    noise = {name: ranges.get(name, each) for name, each in NOISE.items() if name not in given}
    return model, Unknowns(curve, noise, given)


def _by_name(keyword: str, given: object, model: Model, example: str) -> dict[str, float | str]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{keyword}: give a dictionary by name, such as {example}.")
    known = [*model.parameters, *_OF_THE_COUNTS]
    for name in given:
        if name not in known and "." not in name:
            raise InputError(f"{keyword}: {unknown('parameter', name, known)}")
    return dict(given)


def _range(name: str, pair: object) -> Range:
    if isinstance(pair, np.ndarray):
        pair = pair.tolist()
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{printable(name)}: give a lower and an upper bound, such as (0.1, 5).")
    low, high = (_number(name, bound) for bound in pair)
    if low >= high:
        raise InputError(
            f"{printable(name)}: the bounds are {low:g} and {high:g}. Give the lower one first, "
            "or fix the parameter if it is known."
        )
    return Range(low, high)


def _number(name: str, value: object) -> float:
    return float(checked(printable(name), _OF_THE_COUNTS.get(name, Real), value))
