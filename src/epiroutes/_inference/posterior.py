"""What every sampler hands back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import Caveat
from epiroutes._inference.sampling import ENOUGH
from epiroutes._results.intervals import Interval


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: FloatArray) -> "Estimate":
        return cls(*Interval.of(draws))


@dataclass(frozen=True, eq=False)
class Posterior:
    """Equally weighted draws, chain after chain."""

    draws: dict[str, FloatArray]  # By the name of each unknown.
    log_likelihoods: FloatArray  # At each draw.
    effective: float  # The independent draws that they are worth.
    r_hat: float | None = None  # None if there are no chains to compare.
    chains: int = 1
    # A drift's steps. They are stored with the draws, but are not listed as estimates.
    path: dict[str, FloatArray] = field(default_factory=dict)
    # Values of the unknowns and a path that fit together, where the medians would not.
    centre: dict[str, float] = field(default_factory=dict)
    # With chance: each route's share of the infections so far, in runs that agree with the data.
    shares: dict[str, FloatArray] = field(default_factory=dict)
    max_log_likelihood: float | None = None  # By default, that of the likeliest draw.
    caveats: tuple[Caveat, ...] = ()
    note: str = ""  # A sentence on how they were made.

    def __len__(self) -> int:
        return len(self.log_likelihoods)

    @property
    def columns(self) -> dict[str, FloatArray]:
        return self.draws | self.path

    @property
    def has_converged(self) -> bool:
        return self.effective >= ENOUGH.effective and (self.r_hat or 1) <= ENOUGH.r_hat

    @property
    def medians(self) -> dict[str, float]:
        return {name: float(np.median(column)) for name, column in self.columns.items()}

    @property
    def likeliest(self) -> dict[str, float]:
        return self.row(int(self.log_likelihoods.argmax()))

    @property
    def most_central(self) -> dict[str, float]:
        """The draw whose ranks are nearest to the middle."""
        ranks = np.array([column.argsort().argsort() for column in self.draws.values()])
        return self.row(int(((ranks - ranks.mean()) ** 2).sum(axis=0).argmin()))

    def row(self, index: int, *, path: bool = True) -> dict[str, float]:
        columns = self.columns if path else self.draws
        return {name: float(column[index]) for name, column in columns.items()}

    def rows(self, count: int, *, path: bool = True) -> list[dict[str, float]]:
        """So many draws, evenly spaced along the chains."""
        return [self.row(index * len(self) // count, path=path) for index in range(count)]
