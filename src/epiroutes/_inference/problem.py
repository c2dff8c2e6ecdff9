"""What a fit is asked: the evidence, and the unknowns that are to explain it."""

from collections.abc import Mapping
from dataclasses import dataclass

from epiroutes._base.errors import InputError
from epiroutes._inference.sampling import Prior
from epiroutes._inference.unknowns import NOISE, Range, Unknowns
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, priors_of, system_of
from epiroutes._observations import Evidence
from epiroutes._system.drift import SD, SD_RANGE


@dataclass(frozen=True, eq=False)
class OneTable:
    """Of a fit to one table of cases, whose evidence has a model that was made for the purpose."""

    model: Model  # The user's, with its own priors and observations.
    fixed: Mapping[str, float]  # Any of reporting, dispersion and lead.


@dataclass(frozen=True, eq=False)
class Problem:
    evidence: Evidence
    unknowns: Unknowns
    table: OneTable | None = None


def problem_of(model: Model) -> Problem:
    """A model's `[observations]` and `[priors]`, with any noise that it leaves to be estimated."""
    evidence = Evidence.of(model)
    if not evidence.observations:
        raise InputError(
            f"{origin_of(model)}: there is nothing to fit to. Add [observations] to the model, or "
            "give a table of cases."
        )
    priors: dict[str, Prior] = dict(priors_of(model))
    priors |= {name: each for name, each in of_the_drift(model).items() if name not in priors}
    noise = {name: NOISE[key] for name, key in evidence.own.items()}
    return Problem(evidence, Unknowns(priors, noise))


def of_the_drift(model: Model) -> dict[str, Prior]:
    """The default prior of a drift's `sd`, if the model leaves that unknown."""
    drift = system_of(model).drift
    return {SD: Range(*SD_RANGE)} if drift and drift.sd is None else {}
