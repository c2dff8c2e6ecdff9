"""Infections caught elsewhere."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from epiroutes._base.errors import InputError
from epiroutes._schema import routes as written
from epiroutes._system.choice import Chosen, choose
from epiroutes._system.routes.base import Route, Setting
from epiroutes._system.timeline import NamedKnobs


@dataclass(frozen=True, eq=False)
class Imports(Route):
    kind: ClassVar[str] = "imports"
    from_outside: ClassVar[bool] = True
    is_traceable: ClassVar[bool] = False

    rate: float  # People per unit time, while all of the chosen are susceptible.
    start: float
    end: float
    chosen: Chosen

    @classmethod
    def build(cls, name: str, route: written.Imports, knobs: NamedKnobs, setting: Setting) -> Self:
        chosen = choose(route, setting.population)
        if route.rate and not chosen.share:
            raise InputError(
                f"{'top' if route.top else 'groups'}: this chooses nobody. Choose some people."
            )
        common = setting.common(name, knobs, {}, {})
        return cls(**common, rate=route.rate, start=route.start, end=route.end, chosen=chosen)

    @property
    def transmits(self) -> bool:
        return self.rate > 0

    @property
    def edges_in_time(self) -> tuple[float, ...]:
        return self.start, self.end

    @property
    def last_import(self) -> float:
        return self.end if self.rate else 0.0

    @property
    def choices(self) -> tuple[Chosen, ...]:
        return (self.chosen,)

    def silenced(self) -> Self:
        return replace(super().silenced(), rate=0.0)

    def in_words(self, setting: Setting) -> str:
        when = f"from time {self.start:.6g} to {self.end:.6g}"
        return f"imports, {self.rate:.4g} people per unit time {when}"
