"""Epidemics by the equations, and the warning that they do not apply."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, InputError, warn
from epiroutes._base.text import quoted
from epiroutes._equations import Fragility
from epiroutes._equations.state import Equations
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, system_of
from epiroutes._observations import Evidence, Series
from epiroutes._results.intervals import LEVEL
from epiroutes._studies.engines.base import Engine
from epiroutes._studies.outbreaks import Outbreak, Solved


@dataclass(frozen=True, eq=False)
class ByEquations(Engine):
    chance = False
    steps = 60  # Enough to find when an epidemic is over.

    evidence: Evidence | None = None  # With this, there is also the state at the last data.

    def outbreaks(
        self, models: Sequence[Model], values: Mapping[str, float], rng: np.random.Generator
    ) -> list[Callable[[], Outbreak]]:
        timetable = self.timetable(last_counts(self.evidence, models[0]))
        return [
            partial(Solved, model, timetable, analyzed=self.analyzed and not place)
            for place, model in enumerate(models)
        ]


def last_counts(evidence: Evidence | None, model: Model) -> float | None:
    """When the last observed row of any series of counts ends."""
    observations = evidence.observations if evidence else ()
    series = [each for each in observations if isinstance(each, Series)]
    ends = (each.spans(model)[1][each.seen].tolist() for each in series)
    return max((end for some in ends for end in some), default=None)


def variables_of(model: Model) -> int | None:
    """How many the equations have. `None` if they refuse the model, as they do tracing."""
    try:
        return Equations(system_of(model)).size
    except InputError:
        return None


def refuse_tracing(model: Model, study: str, remedy: str) -> None:
    if system_of(model).traces:
        raise InputError(
            f"{origin_of(model)}: {study} needs the equations, which cannot follow who infected "
            f"whom, as tracing does. {remedy}"
        )


def warn_if_fragile(fragility: Mapping[str, FloatArray], study: str, *about: About) -> None:
    """From each draw's `Fragility`, by scenario, or under "" if there are none.

    A trough can reverse a result, so it counts once it could move an end of an interval. Wide
    priors always hold some small outbreaks, so a few cases count only in the typical draw.
    """
    cases: dict[Fragility, list[str]] = {}
    for scenario, codes in fragility.items():
        known = codes[~np.isnan(codes)].astype(int)
        shares = np.bincount(known, minlength=len(Fragility)) / max(len(known), 1)
        for kind in reversed(list(Fragility)[1:]):
            share = float(shares[kind:].sum())
            if share > (0.5 if kind == Fragility.FEW_CASES else (1 - LEVEL) / 2):
                often = f"{share:.0%} of the draws" * (len(known) > 1)
                which = " of ".join(filter(None, [often, scenario and quoted(scenario)]))
                cases.setdefault(kind, []).append(which)
                break
    for kind, listed in cases.items():
        where = f" to {' or '.join(listed)}" * any(listed)
        warn(
            f"The equations do not apply{where}: {kind.reason}. "
            f"Use {study} with chance=True (--chance).",
            *about,
        )
