"""A study of the epidemics that an engine gives at each draw."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from epiroutes._base.errors import About, ComputationError, InputError, located, warn
from epiroutes._base.limits import MemoryShortError
from epiroutes._base.text import quoted
from epiroutes._evaluation.draws import DrawnStudy
from epiroutes._model import Model
from epiroutes._model.inner import draws_of, spec_of, system_of
from epiroutes._studies.engines.base import Engine
from epiroutes._studies.outbreaks import Groups, Outbreak
from epiroutes._system.names import check_names


@dataclass(frozen=True, eq=False)
class EngineStudy(DrawnStudy):
    """A study of the epidemics that an engine gives at each draw."""

    later_results = ("fragility", "over", "doses")

    engine: Engine
    groups: Groups
    drifts: bool = field(default=True, kw_only=True)  # Whether any drift goes on at random.

    @property
    def drift_until(self) -> float:
        return self.engine.drift_until * self.drifts

    def settings(self) -> dict[str, Any]:
        return self.engine.settings() | ({"groups": self.groups} if self.groups else {})

    def outbreak(self, model: Model, draw: int) -> Outbreak:
        found = self.outbreaks({"baseline": model}, draw)[0]
        assert found
        return found

    def outbreaks(self, scenarios: Mapping[str, Model], draw: int) -> list[Outbreak | None]:
        """If the first fails, so does the draw. Another that fails is `None`, with a warning."""
        values = self.values_at(draw)
        models: dict[str, Model] = {}
        found: dict[str, Outbreak | None] = dict.fromkeys(scenarios)
        for name, model in scenarios.items():
            with _spared(name, bool(models)):
                models[name] = self.drawn(model, _still_uncertain(model, values), draw)
        makers = self.engine.outbreaks(list(models.values()), values, self.generator(draw))
        for place, (name, make) in enumerate(zip(models, makers, strict=True)):
            with _spared(name, bool(place)):
                found[name] = make()
        return list(found.values())


@contextmanager
def _spared(scenario: str, may_fail: bool) -> Iterator[None]:
    try:
        yield
    except (InputError, ComputationError) as error:
        if not may_fail or isinstance(error, MemoryShortError):
            raise
        warn(f"the scenario {quoted(scenario)} is NaN. {error}", About.AVERTED)


def _still_uncertain(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """What a scenario sets is not drawn."""
    priors, draws = spec_of(model).priors, draws_of(model)
    return {name: value for name, value in values.items() if name in priors or name in draws}


def checked_groups(model: Model, groups: str | Iterable[str] | None) -> Groups:
    """In the model's order, each once."""
    names = [groups] if isinstance(groups, str) else groups
    if names is None:
        return ()
    if not isinstance(names, Iterable) or not (names := list(dict.fromkeys(map(str, names)))):
        raise InputError('groups: give a list of names, such as ["women"], or leave it out.')
    system = system_of(model)
    with located("groups"):
        check_names("group", names, system.groups)
    if not any(system.shares[system.groups.index(name)] for name in names):
        raise InputError("groups: nobody is in these. Name others, or raise their shares.")
    return tuple(name for name in system.groups if name in names)
