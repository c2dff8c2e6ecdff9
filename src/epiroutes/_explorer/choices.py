"""What a user can set on the page, and the model that those settings make."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import tomli_w

from epiroutes._base.errors import InputError, overheard
from epiroutes._model import Model
from epiroutes._model.inner import document_of, priors_of, rebuilt

_NOTCHES = 100  # A slider has at least so many.
_TAIL = 0.005  # Of a prior with no sharp ends, that its slider leaves out.


class Span(NamedTuple):
    start: float
    end: float
    step: float


def span_of(model: Model, name: str) -> Span:
    """The range of a parameter's prior, or else from 0 to twice its value."""
    value = model.parameters[name]
    low, high = sorted([0.0, 2 * value or 1.0])
    if (prior := priors_of(model).get(name)) is not None:
        has_ends = all(map(math.isfinite, prior.logpdf(prior.support)))
        low, high = prior.support if has_ends else prior.ppf([_TAIL, 1 - _TAIL])
    low, high = min(low, value), max(high, value)
    step = 10.0 ** math.floor(math.log10((high - low) / _NOTCHES))
    if step < 1 and value.is_integer() and not _takes(model, name, value + step, value - step):
        step = 1.0
    first, last = math.floor(round(low / step, 6)), math.ceil(round(high / step, 6))
    return Span(first * step, last * step, step)


def _takes(model: Model, name: str, *values: float) -> bool:
    """Whether any of these makes a valid model."""
    for value in values:
        try:
            with overheard(silently=True):
                model.with_parameters(**{name: value})
        except InputError:
            continue
        return True
    return False


def with_named_interventions(model: Model) -> Model:
    """A switch goes by a name, since a scenario can move an intervention's place in the list."""
    written = document_of(model).get("interventions", [])
    named = [{"name": f"{each['kind']} {i}"} | each for i, each in enumerate(written, 1)]
    return model if named == written else rebuilt(model, {"interventions": named})


def switched(model: Model, scenarios: Collection[str], stopped: Collection[str]) -> Model:
    """The model under each of some scenarios in turn, and without some interventions."""
    if not scenarios and not stopped:
        return model
    written = document_of(model).get("scenarios", {})
    for name in scenarios:
        model = rebuilt(model, {"scenarios": written}).scenario(name)
    interventions = document_of(model).get("interventions", [])
    kept = [each for each in interventions if each.get("name") not in stopped]
    return rebuilt(model, {"interventions": kept, "scenarios": {}})


def model_file(model: Model, values: Mapping[str, float]) -> str:
    """Its text, with absolute paths so that it loads from any folder on this machine."""
    keys = model.to_dict()
    if values:  # A fit's draws and its record are of other values.
        keys.pop("draws", None)
        keys.get("meta", {}).pop("fit", None)
    return tomli_w.dumps({key: value for key, value in keys.items() if value not in ({}, [])})
