"""`kind = "imports"`"""

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from epiroutes._schema.choice import Choice
from epiroutes._schema.routes.base import AnyRoute
from epiroutes._schema.values import (
    NonNegative,
    Time,
)


class Imports(AnyRoute, Choice):
    """Infections caught elsewhere. The rate is in people, while all the chosen are susceptible."""

    group_knobs: ClassVar[tuple[str, ...]] = ("susceptibility",)
    silent: ClassVar[dict[str, Any]] = {"rate": 0}

    kind: Literal["imports"]
    rate: NonNegative
    start: Time = 0.0
    end: Time

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        self.in_order("start", "end")
        return self
