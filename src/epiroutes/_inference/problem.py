"""What a fit is asked: the evidence, and the unknowns that are to explain it."""

from typing import NamedTuple

from epiroutes._base.errors import InputError
from epiroutes._inference.unknowns import NOISE, Unknowns
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, priors_of
from epiroutes._observations.evidence import Evidence


class Problem(NamedTuple):
    evidence: Evidence
    unknowns: Unknowns


def problem_of(model: Model) -> Problem:
    """A model's `[observations]` and `[priors]`, with any noise that it leaves to be estimated."""
    evidence = Evidence.of(model)
    if not evidence.observations:
        raise InputError(
            f"{origin_of(model)}: there is nothing to fit to. Add [observations] to the model, or "
            "give a table of cases."
        )
    noise = {name: NOISE[key] for name, key in evidence.own.items()}
    return Problem(evidence, Unknowns(dict(priors_of(model)), noise))
