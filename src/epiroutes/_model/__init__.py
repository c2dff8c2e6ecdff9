"""The model that users hold: loading it, changing it and saving it."""

from epiroutes._model.loading import example_names, example_text, load
from epiroutes._model.model import Model

__all__ = ["Model", "example_names", "example_text", "load"]
