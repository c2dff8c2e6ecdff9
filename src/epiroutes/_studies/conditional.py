"""Runs that agree with the data. Each comes from a filter of its own, so they are independent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import About, ComputationError, InputError, overheard, warn
from epiroutes._evaluation import Evaluator, Notes
from epiroutes._evaluation.draws import Draws, draw
from epiroutes._evaluation.study import FAILED
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted
from epiroutes._model.inner import draws_of, origin_of, spec_of, system_of
from epiroutes._observations import Evidence
from epiroutes._results import WORK, Columns, Runs, Simulated, Tallies
from epiroutes._studies.engines import EngineStudy, engine_for
from epiroutes._studies.engines.conditioned import FromTheData


def conditional_runs(model: Model, count: int, seed: int, workers: int, **when: Any) -> Runs:
    if not spec_of(model).observations:
        raise InputError(
            f"{origin_of(model)}: conditional: there are no data for runs to agree with. Add "
            "[observations], or leave this out."
        )
    model = as_fitted(model)
    engine = engine_for([model], True, seed, stops=True, evidence=Evidence.of(model), **when)
    drawn = draw(model, count, seed) if draws_of(model) else Draws((), np.empty((count, 0)), seed)
    study = _Runs(model, drawn, replace(engine, end=float(engine.times[-1])), ())
    found = Evaluator(model, seed=seed, workers=workers).run(study)
    kept = ~np.isnan(found["people"][:, 0])
    found = {name: values[kept] for name, values in found.items()}
    values, mosquitoes = (found[name].astype(np.int64) for name in ("values", "mosquitoes"))
    people = found["people"] if np.ptp(found["people"], axis=0).any() else found["people"][0]
    # A result adds the doses of its own model's campaigns, and a draw's may differ from those.
    found["work"][:, WORK.index("doses")] -= system_of(model).doses_given(engine.times).sum(axis=0)
    simulated = Simulated(
        Tallies(engine.times, people, values, mosquitoes),
        found["last_infection"].view([("last_infection", float)]),
        work=found["work"],
        longest_quiet=partial(_longest_quiet, study, workers, kept),
    )
    return Runs(model, seed, simulated)


@dataclass(frozen=True, eq=False)
class _Runs(EngineStudy):
    kind = "simulate"
    doing = "Simulating"

    def shapes(self) -> dict[str, tuple[int, ...]]:
        system, times = system_of(self.model), len(self.engine.times)
        return {
            "people": (len(system.shares),),
            "values": (len(system.shares), Columns.of(system).total, times),
            "mosquitoes": (len(system.mosquito_routes), times),
            "work": (len(WORK), times),
            "last_infection": (),
        }

    def at(self, point: int, threads: int) -> dict[str, Any]:
        outbreak = self.outbreak(self.model, point)
        asked = outbreak.timetable.asked
        tallies = outbreak.result._at(asked)._tallies
        return {
            "people": tallies.people,
            "values": tallies.values[0],
            "mosquitoes": tallies.mosquitoes[0],
            "work": outbreak.work()[:, asked],
            "last_infection": outbreak.over if outbreak.over <= self.engine.end else np.nan,
        }

    def warn(self, failures: Notes, doubts: Notes) -> None:
        if failures.count:
            point, reason = failures.first[0]
            cause = f"At {self.describe(point)}: {reason.removeprefix(FAILED)}"
            if failures.count == self.points:
                raise ComputationError(f"no run could be made to agree with the data. {cause}")
            warn(f"{failures.count:,} of {self.points:,} runs are left out. {cause}", About.RUNS)
        super().warn(Notes(), doubts)


@dataclass(frozen=True, eq=False)
class _QuietSpells(EngineStudy):
    """The same runs again, with each change of stage logged."""

    kind = "flare_ups"
    doing = "Simulating"

    stage: int
    among: Sequence[int]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"longest": ()}

    def at(self, point: int, threads: int) -> dict[str, Any]:
        run = self.outbreak(self.model, point).result
        assert isinstance(run, Runs)
        assert run._longest_quiet
        return {"longest": run._longest_quiet(self.stage, self.among)[0]}


def _longest_quiet(
    study: _Runs, workers: int, kept: BoolArray, stage: int, groups: Sequence[int]
) -> FloatArray:
    assert isinstance(study.engine, FromTheData)
    engine = replace(study.engine, moves=True)
    again = _QuietSpells(study.model, study.draws, engine, (), stage, groups)
    with overheard(silently=True):  # The runs have given their warnings.
        return Evaluator(study.model, seed=study.draws.seed, workers=workers).run(again)["longest"][
            kept
        ]
