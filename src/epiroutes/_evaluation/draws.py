"""Draws of what is uncertain, and the studies that are made over them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, NoReturn

import numpy as np
from pydantic import Field

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, warn
from epiroutes._base.text import printable
from epiroutes._evaluation import Notes, Study, digest
from epiroutes._evaluation.study import FAILED
from epiroutes._model import Model
from epiroutes._model.fitted import fit_record
from epiroutes._model.inner import (
    along,
    draws_of,
    origin_of,
    priors_of,
    scope_of,
    system_of,
    varied,
)
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount
from epiroutes._system.drift import is_drift_name

_BITS = 30  # Of a Sobol point.
_MOST_NAMED = 6  # Parameters in a message.
_PRIORS, _ROWS, _OWN, _DRIFT = range(4)  # The streams that are cut from a seed.
_DrawCount = Annotated[RunCount, Field(ge=1)]


class Draws(NamedTuple):
    names: tuple[str, ...]
    values: FloatArray  # [draw, name]
    seed: int


def uncertain(model: Model) -> list[str]:
    """The names that have a prior or a column of draws."""
    return list(dict.fromkeys([*priors_of(model), *draws_of(model)]))


def checked_count(draws: int) -> int:
    return int(checked("draws", _DrawCount, draws))


def is_random(model: Model) -> bool:
    """Whether its draws differ, even by the equations."""
    return bool(uncertain(model) or system_of(model).drift)


def draw(model: Model, count: int, seed: int, *, chance: bool = False) -> Draws:
    """Whole rows of `[draws]`, and the other priors independently. One if all would be the same."""
    names, count = uncertain(model), checked_count(count)
    if not names:
        return Draws((), np.empty((count if chance or is_random(model) else 1, 0)), seed)
    free = [name for name in names if name not in draws_of(model)]
    columns = dict(zip(free, from_priors(model, free, count, seed).T, strict=True))
    if draws_of(model):
        # No row is used twice before all are used once.
        generator = np.random.default_rng([_ROWS, seed])
        rows = generator.permutation(len(next(iter(draws_of(model).values()))))
        rows = generator.permutation(np.resize(rows, count))
        columns |= {name: column[rows] for name, column in draws_of(model).items()}
    return Draws(tuple(names), np.column_stack([columns[name] for name in names]), seed)


def from_priors(model: Model, names: Sequence[str], count: int, seed: int) -> FloatArray:
    """[draw, name]: the first points of a scrambled Sobol sequence, through the quantiles."""
    if not names:
        return np.empty((count, 0))
    from scipy.stats import qmc  # Slow to import.

    limits.require_memory(32 * count * len(names), "draws", "Give fewer.")
    sequence = qmc.Sobol(len(names), bits=_BITS, rng=np.random.default_rng([_PRIORS, seed]))
    # The middle of a point's cell is never 0, where a quantile may be infinite.
    chances = sequence.random_base2(math.ceil(math.log2(count)))[:count] + 0.5 ** (_BITS + 1)
    return np.column_stack(
        [priors_of(model)[n].ppf(u) for n, u in zip(names, chances.T, strict=True)]
    )


def refuse_as_certain(model: Model, what: str) -> NoReturn:
    example = next(iter(model.parameters), "beta")
    remedy = (
        'A fit by "mle" fixes what it estimates. Go back to the file that was fitted, and for '
        'intervals fit it by "mcmc".'
        if (record := fit_record(model)) and record.method == "mle"
        else f"Add a table [priors], with a line such as {example} = [1, 3]. A parameter that is "
        "set has none."
    )
    raise InputError(
        f"{origin_of(model)}: nothing is uncertain, since no parameter has {what}. {remedy}"
    )


def at_values(model: Model, values: Mapping[str, float]) -> Model:
    """A fit's draws also have the noise of reporting, which plays no part in the epidemic."""
    scope = scope_of(model)
    return varied(model, {k: v for k, v in values.items() if k in scope or is_drift_name(k)})


def drifting(model: Model, until: float, seed: Sequence[int]) -> Model:
    """The model with any drift's path carried on at random. One seed gives the same steps."""
    drift = system_of(model).drift
    if drift is None or not until:
        return model
    return along(model, drift.carried_on(until, np.random.default_rng(seed)))


@dataclass(frozen=True, eq=False)
class DrawnStudy(Study):
    """A study with a point for each draw, unless it says otherwise."""

    doing = "Drawing"

    draws: Draws

    @property
    def drift_until(self) -> float:
        """How far each draw's path of drift goes on at random."""
        return 0.0

    @property
    def points(self) -> int:
        return len(self.draws.values)

    def settings(self) -> dict[str, Any]:
        """All that decides the results besides the model and the draws, as JSON."""
        return {}

    def values_at(self, point: int) -> dict[str, float]:
        return dict(zip(self.draws.names, self.draws.values[point].tolist(), strict=True))

    def model_at(self, point: int) -> Model:
        return self.drawn(self.model, self.values_at(point), point)

    def drawn(self, model: Model, values: Mapping[str, float], draw: int) -> Model:
        """A model at a draw's values, and with that draw's drift."""
        return drifting(at_values(model, values), self.drift_until, [_DRIFT, draw, self.draws.seed])

    def generator(self, point: int) -> np.random.Generator:
        return np.random.default_rng([_OWN, point, self.draws.seed])

    def describe(self, point: int) -> str:
        values = [f"{name}={value:.4g}" for name, value in self.values_at(point).items()]
        named = ", ".join(values[:_MOST_NAMED]) + ", …" * (len(values) > _MOST_NAMED)
        return printable(named) or "the model's own values"

    def identity(self) -> dict[str, Any]:
        names, values, seed = self.draws
        # Another machine may differ in the last digits of a quantile.
        with np.errstate(over="ignore"):
            drawn = digest(names, values.astype(np.float32))
        return {"seed": seed, "draws": len(values), "values": drawn, **self.settings()}

    def warn(self, failures: Notes, doubts: Notes) -> None:
        if failures.count:
            point, reason = failures.first[0]
            warn(
                f"{failures.count:,} of {self._counted} are NaN: they are not valid models, or "
                f"could not be solved. The first has {self.describe(point)}: "
                f"{reason.removeprefix(FAILED)}"
            )
        for about, (count, (point, doubt)) in sorted(
            doubts.by_figures.items(), key=lambda kind: kind[1][1]
        ):
            warn(
                f"The draws gave {count:,} warning{'s' * (count > 1)}. "
                f"The first is at {self.describe(point)}: {doubt}",
                *about,
            )

    @property
    def _counted(self) -> str:
        return f"{self.points:,} draws"
