"""Transmission to people at random."""

from dataclasses import dataclass
from typing import ClassVar, Self

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._schema import routes as written
from epiroutes._system.names import mixing_table
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.timeline import NamedKnobs


@dataclass(frozen=True, eq=False)
class MassAction(Route):
    kind: ClassVar[str] = "mass-action"

    targets: FloatArray | None  # W[from, to], or None for in proportion to group size

    @classmethod
    def build(
        cls, name: str, route: written.MassAction, knobs: NamedKnobs, setting: Setting
    ) -> Self:
        common = setting.common(name, knobs, route.rates, route.by_group)
        if route.targets is None:
            return cls(**common, targets=None)
        groups, shares = setting.population.groups, setting.population.shares
        if not groups:
            raise InputError("targets: this is between groups. Add [groups], or remove it.")
        sends = shares * common["infectivity"] > 0
        targets = mixing_table("targets", "group", route.targets, groups, sends)
        for group, share, received in zip(groups, shares, targets.T, strict=True):
            if received.any() and not share:
                raise InputError(f"targets: nobody is in {quoted(group)}. Give it no share.")
        return cls(**common, targets=targets)

    def destinations(self, shares: FloatArray) -> FloatArray:
        return super().destinations(shares) if self.targets is None else self.targets

    def in_words(self, setting: Setting) -> str:
        return f"mass action; {super().in_words(setting)}"
