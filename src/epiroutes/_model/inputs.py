"""The files that a model is made from, which no output may replace."""

from pathlib import Path

from epiroutes._model.inner import document_of, origin_of, sources_of
from epiroutes._model.model import Model
from epiroutes._model.saving import tables


def model_file(model: Model) -> Path:
    """Where it was loaded from. An example, or a model from Python, has no file there."""
    return sources_of(model).folder / Path(origin_of(model)).name


def input_files(model: Model) -> list[Path]:
    """Its own file, and each table that it names, whether or not that has been read yet."""
    named = (owner[key] for _, owner, key in tables(document_of(model)))
    folder = sources_of(model).folder
    return [model_file(model), *(folder / name for name in named if isinstance(name, str))]
