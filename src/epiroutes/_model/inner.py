"""What the layers above may know of a model. Nothing here changes one."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import tomli_w

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import overheard
from epiroutes._model import saving
from epiroutes._model.document import plain
from epiroutes._model.evidence import cases_of
from epiroutes._model.model import Model, draws_table
from epiroutes._schema import Document, checked
from epiroutes._schema.observations import Counts
from epiroutes._schema.parse import Scope
from epiroutes._schema.priors import Prior
from epiroutes._schema.spec import Spec
from epiroutes._schema.values import Size
from epiroutes._system import Sources, System
from epiroutes._system.drift import SD, is_drift_name, path_in
from epiroutes._tables import Cases

_STUDIED = ("priors", "draws", "scenarios")


def document_of(model: Model) -> Document:
    """The keys as written. Models share parts of them, so copy before changing any."""
    return model._document


def spec_of(model: Model) -> Spec:
    """The keys, checked and with their arithmetic done."""
    return model._spec


def system_of(model: Model) -> System:
    return model._system


def scope_of(model: Model) -> Scope:
    """The parameters and the calendar, by which formulas and dates become numbers."""
    return model._parameters


def origin_of(model: Model) -> str:
    """What messages call the model."""
    return model._origin


def sources_of(model: Model) -> Sources:
    return model._sources


def warnings_of(model: Model) -> tuple[str, ...]:
    """Those from reading the model and its tables."""
    return (*model._sources.warnings, *model._system.caveats)


def readings_of(model: Model) -> tuple[str, ...]:
    """What each table was read as."""
    return tuple(model._sources.readings)


def priors_of(model: Model) -> Mapping[str, Prior]:
    return model._spec.priors


def draws_of(model: Model) -> dict[str, FloatArray]:
    return model._draws


def cases_in(model: Model, name: str) -> Cases:
    """The table of one series of counts."""
    counts = model._spec.observations[name]
    assert isinstance(counts, Counts)
    return cases_of(counts, model._sources)


def size_name(model: Model) -> str:
    """The parameter that the size is, or else its path."""
    written = model._document.get("population", {}).get("size")
    return written if written in model._parameters else "population.size"


def varied(model: Model, values: Mapping[str, float]) -> Model:
    """One point of a study, which has nothing left to study."""
    document = {k: v for k, v in model._document.items() if k not in _STUDIED}
    if model._spec.drift is None:
        return model._changed(document, values)
    changed = model._changed(document, {k: v for k, v in values.items() if not is_drift_name(k)})
    keys: Document = {"sd": float(values[SD])} if SD in values else {}
    if path := path_in(values):
        keys["path"] = path
    return _with_drift(changed, keys) if keys else changed


def along(model: Model, path: FloatArray) -> Model:
    """The model whose drift takes this path."""
    return _with_drift(model, {"path": path.tolist()})


def _with_drift(model: Model, keys: Document) -> Model:
    """The quick way to set the drift's `sd` or `path`, which nothing else depends on."""
    spec, system = model._spec, model._system
    assert spec.drift is not None
    assert system.drift is not None
    system = replace(system, drift=replace(system.drift, sd=keys.get("sd", system.drift.sd)))
    changed = with_system(model, system.along(keys["path"]) if "path" in keys else system)
    changed._document = model._document | {"drift": model._document["drift"] | keys}
    changed._spec = spec.model_copy(update={"drift": spec.drift.model_copy(update=keys)})
    changed._text = None
    return changed


def rebuilt(model: Model, keys: Document) -> Model:
    """The model with whole top-level keys replaced, or left out where they are None.

    The tables that it reads are not noted in the first model, whose warnings are not given again.
    """
    document = {key: value for key, value in (model._document | keys).items() if value is not None}
    with overheard(silently=True):
        return Model(document, model._origin, model._sources.copy(), None)


def with_draws(
    model: Model, columns: Mapping[str, FloatArray], values: Mapping[str, float] | None = None
) -> Model:
    """The model with these draws, and these as its own values and path. It keeps its priors."""
    central = {k: float(v) for k, v in (values or {}).items() if k in model._parameters}
    parameters = model._document.get("parameters", {}) | central
    keys = {"draws": draws_table(columns), "parameters": parameters}
    if path := path_in(values or {}):
        keys["drift"] = model._document["drift"] | {"path": path}
    return rebuilt(model, keys)


def with_system(model: Model, system: System) -> Model:
    """The model with a system that no keys describe, for an engine to run."""
    changed = copy.copy(model)
    changed._system = system
    return changed


def at_size(model: Model, size: int | None) -> Model:
    """The model under a `size` keyword."""
    if size is None or (size := checked("size", Size, size)) == model._system.size:
        return model
    return model.with_parameters(**{size_name(model): size})


def as_toml(model: Model) -> str:
    """The model file in force, to show."""
    if model._text is not None:
        return model._text
    document = plain(model._document)
    saving.as_shown(document)
    return tomli_w.dumps(document)
