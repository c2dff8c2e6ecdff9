"""`kind = "encounters"`"""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from epiroutes._base.errors import InputError
from epiroutes._schema.activity import Activity, Contacts
from epiroutes._schema.routes.base import AnyRoute, GroupFactors
from epiroutes._schema.values import (
    Fraction,
    Shares,
)


class GroupActivity(GroupFactors):
    """A group's factors, and its own activity."""

    activity: Activity | None = None


class Encounters(AnyRoute):
    """One-off partners. Risks are the chance of transmission in one encounter."""

    level_keys: ClassVar[tuple[str, ...]] = ("activity", "contacts")
    silent: ClassVar[dict[str, Any]] = {"risks": {}}

    kind: Literal["encounters"]
    risks: dict[str, Fraction]
    by_group: dict[str, GroupActivity] = Field(default_factory=dict)
    activity: Activity | None = None
    contacts: Contacts | None = None
    mixing: dict[str, Shares] | None = None
    balance: bool = False

    @model_validator(mode="after")
    def _contacts_stand_alone(self) -> Self:
        self.at_most_one("activity", "contacts")
        has_own = any(own.activity is not None for own in self.by_group.values())
        if self.contacts is not None and (has_own or self.mixing is not None):
            raise InputError(
                "timed contacts have their own mixing and activity. Keep only contacts."
            )
        return self

    @property
    def structure(self) -> object:
        """The keys that decide who has how many encounters, and with which group."""
        own = {group: each.activity for group, each in self.by_group.items()}
        return self.activity, own, self.mixing, self.balance
