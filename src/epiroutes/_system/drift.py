"""Drift: a factor exp(z) on transmission, where z is a random walk with a pull to a level."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import quoted
from epiroutes._schema import spec as written
from epiroutes._system.names import check_names
from epiroutes._system.routes import Route
from epiroutes._system.timeline import Knob, Term

_Z = TypeVar("_Z", float, FloatArray)

SD = "drift.sd"
SD_RANGE = (0.02, 1.0)  # Of its log-uniform prior, where the model gives none.
_WEEK = {"hour": 168.0, "day": 7.0, "month": 7 / 30.4375, "year": 7 / 365.25}  # Otherwise 1.
_SETTLED = 1e-4  # A path with no noise is taken to have arrived once z is this near.
_LARGEST_Z = 25.0  # A walk that is never pulled back could overflow.


@dataclass(frozen=True, eq=False)
class Drift:
    every: float  # Step k lasts from k times this. Step 0 has z = 0.
    sd: float | None  # None if it is to be estimated.
    pull: float  # The share of the way to `log_toward` that each step goes.
    log_toward: float
    routes: tuple[int, ...]
    path: FloatArray  # z in steps 1, 2 and on, as far as it is known.

    def stepped(self, z: _Z, noise: _Z) -> _Z:
        return z + self.pull * (self.log_toward - z) + noise

    def carried_on(self, until: float, rng: np.random.Generator) -> FloatArray:
        """The path with random steps up to a time. A later time extends the same path."""
        sd = math.exp(rng.uniform(*np.log(SD_RANGE))) if self.sd is None else self.sd
        steps = math.floor(min(until / self.every, limits.DRIFT_STEPS))
        path = [0.0, *self.path.tolist()]
        for noise in rng.normal(0, sd, max(0, steps - len(self.path))).tolist():
            path.append(self.stepped(path[-1], noise))
        return np.array(path[1:])

    @property
    def terms(self) -> Knob:
        """The path, and after it the path with no noise."""
        return _terms(self.path.tobytes(), self.every, self.pull, self.log_toward)


@lru_cache(maxsize=16)  # A fit builds its model thousands of times with one path.
def _terms(known: bytes, every: float, pull: float, log_toward: float) -> Knob:
    path = [0.0, *np.frombuffer(known).tolist()]
    while pull and abs(path[-1] - log_toward) > _SETTLED and len(path) <= limits.DRIFT_STEPS:
        path.append(path[-1] + pull * (log_toward - path[-1]))
    factors = np.exp(np.clip(path, -_LARGEST_Z, _LARGEST_Z)).tolist()
    edges = [*(step * every for step in range(len(path))), math.inf]
    steps = zip(edges, edges[1:], factors, strict=False)
    return tuple(Term(start, end, factor) for start, end, factor in steps if factor != 1)


def build_drift(keys: written.Drift, routes: Sequence[Route], time_unit: str | None) -> Drift:
    names = [route.name for route in routes]
    with located("routes"):
        check_names("route", keys.routes or (), names)
    chosen = keys.routes or [route.name for route in routes if not route.from_outside]
    if not chosen:
        raise InputError("routes: the model has none that could drift. Add one, or remove [drift].")
    if keys.every is None and time_unit not in (None, "week", *_WEEK):
        raise InputError(f"every: give the length of a step, in units of {quoted(time_unit)}.")
    every = keys.every or _WEEK.get(time_unit or "", 1.0)
    return Drift(
        every=every,
        sd=keys.sd,
        pull=-math.expm1(-every / keys.memory) if keys.memory else 0.0,
        log_toward=math.log(keys.toward),
        routes=tuple(sorted(map(names.index, chosen))),
        path=np.array(keys.path, float),
    )


def step_name(step: int) -> str:
    """The column of the draws that holds z in a step."""
    return f"drift.{step}"


def is_drift_name(name: str) -> bool:
    table, _, key = name.partition(".")
    return name == SD or (table == "drift" and key.isdecimal())


def path_in(values: Mapping[str, float]) -> list[float]:
    """The path that one draw holds, if any."""
    path: list[float] = []
    while (name := step_name(len(path) + 1)) in values:
        path.append(float(values[name]))
    return path
