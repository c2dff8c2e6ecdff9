"""The keys that choose people, for seeding, imports and vaccination."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from epiroutes._schema.files import Label, listed
from epiroutes._schema.values import Fraction, KeyInputError, NameOrShares, Names, Section, Time


class Choice(Section):
    """Some groups, and in each the share with the highest degree or activity on one route."""

    groups: Names | None = None
    top: dict[str, Fraction] | None = None

    @model_validator(mode="after")
    def _ranks_by_one_route(self) -> Self:
        if self.top is not None and len(self.top) != 1:
            raise KeyInputError("top", "name one route, as in { casual = 0.05 }.")
        return self


class Seeding(Choice):
    """Who the initial cases are, when they appear, and in which stages."""

    stage: NameOrShares | None = None
    time: Time = 0.0
    people: Annotated[list[Label], Field(min_length=1), BeforeValidator(listed)] | None = None

    @model_validator(mode="after")
    def _one_way_to_choose(self) -> Self:
        self.at_most_one("people", "groups")
        self.at_most_one("people", "top")
        return self
