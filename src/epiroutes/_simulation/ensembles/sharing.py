"""Whether a scenario can go on from the paused runs of another."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from epiroutes._simulation.people.strata import keyed_campaigns
from epiroutes._simulation.routes import layout_of
from epiroutes._system import System

# All that decides the form of a state, or that only the start of a run reads.
_MUST_STAY: dict[str, Callable[[System], object]] = {
    "the population": lambda system: (system.size, system.initial_immune, system.population),
    "the initial cases": lambda system: (system.initial_infected, system.seeding),
    "the stages": lambda system: (system.courses.states, system.courses.shape),
    "the make-up of the routes": lambda system: tuple(map(layout_of, system.routes)),
}


def obstacle_to_sharing(system: System, other: System) -> str | None:
    """Why `other` cannot go on from the states of `system`, or None if it can."""
    changed = (what for what, part in _MUST_STAY.items() if not _same(part(system), part(other)))
    return next((f"it changes {what}" for what in changed), None)


def keeps_the_same(system: System, other: System) -> bool:
    """Whether runs that were made ready for `other` also keep all that `system` needs."""
    if system is other:
        return True
    same_campaigns = keyed_campaigns(system).keys() == keyed_campaigns(other).keys()
    return (
        same_campaigns
        and system.tracing == other.tracing
        and not obstacle_to_sharing(system, other)
    )


def _same(one: Any, other: Any) -> bool:
    if one is other or type(one) is not type(other):
        return one is other or (np.isscalar(one) and np.isscalar(other) and bool(one == other))
    if is_dataclass(one):
        return all(
            _same(getattr(one, each.name), getattr(other, each.name)) for each in fields(one)
        )
    if isinstance(one, dict):
        return _same(tuple(one.items()), tuple(other.items()))
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(np.array_equal(one, other))
