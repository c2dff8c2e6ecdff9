"""The cases that a fitted model's data count, which no total of people can be under."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._schema.observations import Counts

if TYPE_CHECKING:
    from epiroutes._inference import Panel


def known_cases(model: Model, panels: Sequence["Panel"]) -> dict[str, float]:
    """By the keys of the outcomes. Series are added only if nobody can be in two of them."""
    system, observations = system_of(model), spec_of(model).observations
    totals = {panel.name: float(panel.table["observed"].sum()) for panel in panels}
    counted: dict[str | None, dict[frozenset[str], float]] = {}  # By stage, and then by groups.
    for name in sorted(totals, key=lambda name: -totals[name]):
        if isinstance(keys := observations.get(name), Counts):
            groups = frozenset(keys.groups or system.groups or [""])
            same_stage = counted.setdefault(keys.observe, {})
            if all(map(groups.isdisjoint, same_stage)):
                same_stage[groups] = totals[name]
    by_stage = {stage: min(sum(each.values()), system.size) for stage, each in counted.items()}
    most = max((n + _unreported_start(model, stage) for stage, n in by_stage.items()), default=0)
    most = min(most, system.size)
    known = {f"ended:{end}": by_stage.get(end, 0) for end in system.courses.ends}
    for group in system.groups:
        known[f"infected:{group}"] = max(
            (each.get(frozenset([group]), 0) for each in counted.values()), default=0
        )
    reported = max(by_stage.values(), default=0)
    return known | {"infected": most, "infected_so_far": most, "reported": reported}


def _unreported_start(model: Model, observed: str | None) -> int:
    """1 for the case that began it all, if it started in the counted stage or a later one.

    It never enters that stage, so no count has it. Their number may be estimated, so one will do.
    """
    system = system_of(model)
    stages, counted = system.courses.stages, observed or system.courses.stages[0]
    if counted not in stages or system.initial_infected * system.size < 1 - 1e-9:
        return 0
    return int(not system.seeding.stages[: stages.index(counted)].any())
