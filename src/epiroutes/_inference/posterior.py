"""What every sampler hands back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import Caveat
from epiroutes._inference.sampling import ENOUGH


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: FloatArray) -> "Estimate":
        """The median and the central 95% of those that are not NaN."""
        known = draws[~np.isnan(draws)]
        return cls(*np.quantile(known if len(known) else draws, [0.5, 0.025, 0.975]).tolist())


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
    def likeliest(self) -> dict[str, float]:
        return self.row(int(self.log_likelihoods.argmax()))

    @property
    def most_central(self) -> dict[str, float]:
        """The draw whose ranks are nearest to the middle."""
        ranks = np.array([column.argsort().argsort() for column in self.draws.values()])
        return self.row(int(((ranks - ranks.mean()) ** 2).sum(axis=0).argmin()))

    def row(self, index: int) -> dict[str, float]:
        return {name: float(column[index]) for name, column in self.columns.items()}

    def rows(self, count: int) -> list[dict[str, float]]:
        """So many draws, evenly spaced along the chains."""
        return [self.row(index * len(self) // count) for index in range(count)]
