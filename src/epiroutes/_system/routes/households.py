"""Transmission within households, whose members are drawn at random from the population."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError, located
from epiroutes._schema import routes as written
from epiroutes._schema.routes.households import Sizes, SizeSurvey
from epiroutes._system.degrees import degree_table
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.timeline import NamedKnobs
from epiroutes._tables import read_sizes


@dataclass(frozen=True, eq=False)
class Households(Route):
    kind: ClassVar[str] = "households"
    has_households: ClassVar[bool] = True
    has_lasting_contacts: ClassVar[bool] = True
    why_only_one: ClassVar[str] = (
        "households of two kinds would overlap, which no equations follow exactly. "
        "Make the other a network, or mass action."
    )

    sizes: IntArray
    shares: FloatArray  # [size]: of households, not of people
    dilution: float

    @classmethod
    def build(
        cls, name: str, route: written.Households, knobs: NamedKnobs, setting: Setting
    ) -> Self:
        with located("sizes"):
            sizes, shares = _sizes(route.sizes, setting)
        common = setting.common(name, knobs, route.rates, route.by_group)
        return cls(**common, sizes=sizes, shares=shares, dilution=route.dilution)

    @property
    def mean_size(self) -> float:
        return float(self.sizes @ self.shares)

    @property
    def member_shares(self) -> FloatArray:
        """[size]: the share of people who live in a household of that size."""
        return self.sizes * self.shares / self.mean_size

    @property
    def dilutions(self) -> FloatArray:
        """[size]: the factor on each rate."""
        return np.asarray(np.maximum(self.sizes - 1.0, 1) ** -self.dilution)

    def in_words(self, setting: Setting) -> str:
        housemates = self.member_shares @ (self.sizes - 1)
        return (
            f"households of {self.mean_size:.3g} on average, so a person has {housemates:.3g} "
            f"housemates; {super().in_words(setting)}"
        )


def _sizes(written: Sizes, setting: Setting) -> tuple[IntArray, FloatArray]:
    if isinstance(written, SizeSurvey):
        assert setting.sources is not None
        how = written.column, written.weight, written.options
        more = {"missing": written.missing, "bins": written.bins, "of": written.of}
        written = setting.sources.read(read_sizes, written.file, *how, **more)
    if isinstance(written, dict) and written.get(0):
        raise InputError("a household has at least 1 member. Count everyone, not the housemates.")
    table = degree_table(written)
    kept = (table.degrees[:, 0] > 0) & (table.shares > 0)
    sizes, shares = table.degrees[kept, 0], table.shares[kept]
    if not len(sizes):
        raise InputError("these households have nobody in them. Give a mean above 0.")
    if sizes[-1] > limits.HOUSEHOLD:
        raise InputError(
            f"these reach {sizes[-1]:,} members, and the limit is {limits.HOUSEHOLD:,}. "
            "Give smaller households."
        )
    return sizes, shares / shares.sum()
