"""What the layers above may know of a model. Nothing here changes one."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from epiroutes._base.arrays import FloatArray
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
    return tuple(model._sources.warnings)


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
    return model._changed({k: v for k, v in model._document.items() if k not in _STUDIED}, values)


def with_keys(model: Model, keys: Document) -> Model:
    """The model with whole top-level keys replaced."""
    return Model(model._document | keys, model._origin, model._sources, None)


def with_draws(
    model: Model, columns: Mapping[str, FloatArray], values: Mapping[str, float] | None = None
) -> Model:
    """The model with these draws, and these values in `[parameters]`. It keeps its priors."""
    central = {k: float(v) for k, v in (values or {}).items() if k in model._parameters}
    parameters = model._document.get("parameters", {}) | central
    return with_keys(model, {"draws": draws_table(columns), "parameters": parameters})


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


def save_whole(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file with all its tables beside it, for another machine."""
    model._save(Path(path), whole=True)


def as_toml(model: Model) -> str:
    """The model file in force, to show."""
    if model._text is not None:
        return model._text
    document = plain(model._document)
    saving.as_shown(document)
    return tomli_w.dumps(document)
