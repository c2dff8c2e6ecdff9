"""Whether a call takes chance: the one choice between the equations and the simulator."""

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, spec_of, system_of


def takes_chance(model: Model, chance: bool | None = None, *, scenarios: bool = True) -> bool:
    """The keyword, or else the model's `[run] chance`. Tracing needs chance.

    With `scenarios`, so does tracing in any of them.
    """
    if not isinstance(chance, bool | np.bool_ | None):
        raise InputError("chance: give True or False, or leave it out.")
    traces = spec_of(model).traces if scenarios else system_of(model).traces
    if chance is None:
        return traces or spec_of(model).run.chance
    if traces and not chance:
        raise InputError(
            f"{origin_of(model)}: chance: the equations cannot follow who infected whom, which "
            "tracing needs. Leave out chance=False (--no-chance)."
        )
    return bool(chance)
