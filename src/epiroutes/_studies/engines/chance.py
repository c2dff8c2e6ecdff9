"""Epidemics by the exact simulator. Scenarios share one run for as long as they can."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results import WORK, Runs
from epiroutes._simulation import Particles, simulate_system
from epiroutes._studies.engines import sharing
from epiroutes._studies.engines.base import Engine
from epiroutes._studies.outbreaks import Outbreak, Run, Timetable

_STEPS_FOR_PEAKS = 600


@dataclass(frozen=True, eq=False)
class ByChance(Engine):
    """With no data. A scenario is a copy of the model's run, from when the two first differ."""

    chance = True

    @property
    def steps(self) -> int:
        return _STEPS_FOR_PEAKS * self.analyzed

    def outbreaks(
        self, models: Sequence[Model], values: Mapping[str, float], rng: np.random.Generator
    ) -> list[Callable[[], Outbreak]]:
        timetable, seed = self.timetable(None), new_seed(rng)
        splits = [math.inf, *(sharing.first_difference(models[0], each) for each in models[1:])]
        splits = [split if split <= timetable.times[-1] else math.inf for split in splits]
        found = {
            place: partial(_whole, model, timetable, seed)
            for place, model in enumerate(models)
            if not splits[place]
        }
        baseline = partial(_whole, models[0], timetable, seed)
        if later := [place for place, split in enumerate(splits) if 0 < split < math.inf]:
            scenarios = [system_of(models[place]) for place in later]
            trunk = Particles(system_of(models[0]), 1, seed, scenarios=scenarios, history=True)
            reported = -math.inf
            for split in sorted({splits[place] for place in later}):
                pause = math.nextafter(split, 0)  # What is due at the split is not shared.
                trunk.advance([*_between(timetable.times, reported, pause), pause])
                reported, seed = pause, new_seed(rng)
                for place in (place for place in later if splits[place] == split):
                    copy = trunk.branch(system_of(models[place]), seed=seed)
                    found[place] = partial(finished, models[place], timetable, copy)
                trunk = trunk.branch(seed=seed)
            baseline = partial(finished, models[0], timetable, trunk)
        once = cache(baseline)  # It is also the run of any scenario that never differs.
        return [found.get(place, once) for place in range(len(models))]

    def settings(self) -> dict[str, Any]:
        return {"chance": True}

    def facts(self) -> dict[str, Any]:
        return {"chance": 1}  # netCDF has no truth values.


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def _between(times: FloatArray, after: float, before: float) -> FloatArray:
    return times[(times > after) & (times < before)]


def _whole(model: Model, timetable: Timetable, seed: int) -> Run:
    simulated = simulate_system(system_of(model), timetable.times, 1, seed, workers=1)
    return Run(model, timetable, Runs(model, seed, simulated))


def finished(
    model: Model, timetable: Timetable, run: Particles, doses: FloatArray | None = None
) -> Run:
    was_over = bool(run.is_over[0])
    if len(to_come := timetable.times[timetable.times > run.time]):
        run.advance(to_come)
    simulated = run.simulated(timetable.times)
    if doses is not None and doses.any():
        work = np.zeros((1, len(WORK), len(doses))) if simulated.work is None else simulated.work
        simulated = simulated._replace(work=work + np.outer(np.equal(WORK, "doses"), doses))
    return Run(model, timetable, Runs(model, 0, simulated), was_over)
