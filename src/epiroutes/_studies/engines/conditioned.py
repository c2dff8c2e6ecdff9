"""Runs that agree with the data, and go on after them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, warn
from epiroutes._base.text import quoted
from epiroutes._evaluation import digest
from epiroutes._evaluation.draws import drifting
from epiroutes._inference.filtering import Conditioner
from epiroutes._inference.filtering.filter import row_ends
from epiroutes._model import Model
from epiroutes._model.inner import along, system_of
from epiroutes._studies.engines import sharing
from epiroutes._studies.engines.chance import ByChance, finished, new_seed
from epiroutes._studies.outbreaks import Outbreak, Timetable


@dataclass(frozen=True, eq=False)
class FromTheData(ByChance):
    """Each draw is filtered once up to the last data, and that run is copied for each scenario."""

    conditioner: Conditioner
    moves: bool = False  # Whether the runs log each change of stage.

    def outbreaks(
        self, models: Sequence[Model], values: Mapping[str, float], rng: np.random.Generator
    ) -> list[Callable[[], Outbreak]]:
        now = row_ends(self.conditioner.evidence, models[0])[-1]  # A lead can move it.
        timetable, systems = self.timetable(now), [system_of(each) for each in models]
        past = self.conditioner.past(
            values, rng, times=timetable.times, scenarios=systems, moves=self.moves
        )
        seed = new_seed(rng)

        def go_on(model: Model) -> Outbreak:
            if system_of(model).drift:  # The filter has drawn any steps that the draw lacks.
                model = drifting(along(model, past.path), self.drift_until, [seed])
            copy = past.particles.branch(system_of(model), seed=seed)
            return finished(model, timetable, copy, _doses_not_its_own(models[0], model, timetable))

        return [partial(go_on, model) for model in models]

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"data": digest(*self.conditioner.evidence.identity)}

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"last_data": self.conditioner.time}

    def obstacles(self, scenarios: Mapping[str, Model]) -> dict[str, str]:
        (_, baseline), *others = scenarios.items()
        time, found, late = self.conditioner.time, {}, []
        for name, model in others:
            if reason := sharing.other_past(baseline, model, time):
                found[name] = f"cannot share a past that agrees with the data, since {reason}"
            elif sharing.first_difference(baseline, model) < time:
                late.append(quoted(name))
        if late:
            warn(
                f"In {' and '.join(late)}, a change is dated before the last data. The past is "
                "shared, so the change takes effect from the last data.",
                About.AVERTED,
            )
        return found


def _doses_not_its_own(baseline: Model, scenario: Model, timetable: Timetable) -> FloatArray:
    """[time]: the doses of the shared past, less those that the scenario would have given."""
    ours, theirs, times = system_of(baseline), system_of(scenario), timetable.times
    now = times[timetable.now]
    dropped = replace(ours, campaigns=tuple(sharing.campaigns_only_in(ours, theirs)))
    added = replace(theirs, campaigns=tuple(sharing.campaigns_only_in(theirs, ours)))
    before = dropped.doses_given(np.minimum(times, math.nextafter(now, 0)))
    return np.asarray((before - added.doses_given(times) * (times < now)).sum(axis=0))
