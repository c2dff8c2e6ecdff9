"""The public `Model`."""

import datetime
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, InputError, located, overheard, unknown, warn
from epiroutes._base.files import together, write_text
from epiroutes._base.text import html_table, printable
from epiroutes._model import saving
from epiroutes._model.checks import check_report, warn_of_unused_labels
from epiroutes._model.document import assign, path_of, plain
from epiroutes._model.evidence import check_evidence, read_draws_of
from epiroutes._model.parameters import Parameters
from epiroutes._model.scenarios import BASELINE, leave_out_and_add, settings
from epiroutes._model.summary import summary_rows
from epiroutes._schema import Document, parse
from epiroutes._schema.files import DrawsFrame
from epiroutes._schema.reparse import Reparser
from epiroutes._system import Sources, build_system
from epiroutes._system.drift import SD


class Model:
    """A disease, a population and its routes: checked, and never changed once made.

    Make one with `load` or `Model.from_dict`. Every other function takes one.

    Example:
        >>> er.load("mpox").parameters["per_act"]
        0.6
    """

    __module__ = "epiroutes"

    def __init__(self, document: Document, origin: str, sources: Sources, text: str | None) -> None:
        self._document = document  # Never changed, since models share parts of it.
        self._origin = origin  # What messages call the model.
        self._sources = sources
        self._text = text  # The file as written, as long as nothing in it has been set.
        with located(origin), overheard() as heard:
            self._spec, self._parameters = parse(document)
            self._system = build_system(self._spec, sources)
            check_evidence(self._spec, self._system, sources)
            check_report(self._spec, self._system)
        sources.warnings += [each for each in heard if each not in sources.warnings]

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any], /) -> "Model":
        """Make a model from the keys of a model file.

        Args:
            keys: The file's tables, as dictionaries and lists. A DataFrame may stand for a `file`,
                and a graph, a matrix or a list of pairs for `edges`. Paths are relative to the
                working folder.

        Example:
            >>> keys = er.load("mass-action").to_dict() | {"name": "Mine"}
            >>> er.Model.from_dict(keys).name
            'Mine'
        """
        with located("model"), overheard() as heard:
            if not isinstance(keys, Mapping):
                raise InputError("give a dictionary with the keys of a model file.")
            document = plain(keys)
        return cls(document, "model", Sources(Path.cwd(), heard), None)._with_sound_scenarios()

    @property
    def name(self) -> str:
        """The `name` in its file, or else the name of that file."""
        return self._spec.name or Path(self._origin).stem

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter."""
        return Parameters(self._parameters)

    def with_parameters(self, /, **values: float | str | datetime.date) -> "Model":
        """Give a new model with some parameters set. They lose their priors and their draws.

        Args:
            **values: For each parameter a number, in the model's own units, a formula or a date.
                A name may also be the path of any number in the file.

        Example:
            >>> model = er.load("mpox").with_parameters(per_act=0.4, **{"stages.latent.mean": 7})
            >>> model.parameters["per_act"]
            0.4
        """
        if not values:
            return self
        document = dict(self._document)
        self._fix(document, values)
        changed = self._changed(document, values)
        for caveat in changed._system.caveats:
            if caveat not in self._system.caveats:
                warn(caveat)
        return changed

    def scenario(self, name: str, /) -> "Model":
        """Give the model under one of its scenarios, as a model of its own.

        Args:
            name: One of its `[scenarios]`, or `"baseline"` for the model itself.

        Example:
            >>> model = er.load("mpox")
            >>> er.analyze(model.scenario("no-vaccine")).final_size > er.analyze(model).final_size
            True
        """
        if name == BASELINE:
            return self
        if name not in self._spec.scenarios:
            known = [BASELINE, *self._spec.scenarios]
            raise InputError(f"{self._origin}: {unknown('scenario', name, known)}")
        scenario = self._spec.scenarios[name]
        values, origin = (
            dict(settings(scenario.set)),
            f"{self._origin}: scenarios.{printable(name)}",
        )
        document = plain({k: v for k, v in self._document.items() if k != "scenarios"})
        with located(origin):
            with located("set"):
                for key, value in values.items():
                    assign(document, key, value)
            leave_out_and_add(document, self._spec, scenario)
        self._fix(document, values)
        model = Model(document, origin, self._sources, None)
        model._origin = self._origin
        return model

    def to_dict(self) -> dict[str, Any]:
        """The keys of the model file, with formulas kept and paths made absolute."""
        document = self._exported()
        saving.as_dict(document, self._sources.folder)
        return document

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which keeps formulas but not comments.

        Args:
            path: Where it goes. Networks and tables given from Python go in files beside it.

        Example:
            >>> er.load("zika").with_parameters(size=5000).save("village.toml")
        """
        document = self._exported()
        with together():
            saving.as_file(document, self._sources.folder, Path(path))
            write_text(Path(path), tomli_w.dumps(document))

    @cached_property
    def _draws(self) -> dict[str, FloatArray]:
        return read_draws_of(self._spec, self._sources)

    def _with_sound_scenarios(self) -> "Model":
        """The last check of a model that a user gives, with its warnings."""
        for caveat in (own := self._system.caveats):
            warn(caveat)
        for name in self._spec.scenarios:
            if name == BASELINE:
                raise InputError(
                    f"{self._origin}: scenarios.{BASELINE}: that is the model itself. Rename it."
                )
            for caveat in self.scenario(name)._system.caveats:
                if not own:
                    warn(f"scenarios.{printable(name)}: {caveat}", About.AVERTED)
        warn_of_unused_labels(self._spec, self._system)
        return self

    def _fix(self, document: Document, names: Mapping[str, object]) -> None:
        """Take away the priors and the draws of what is being set."""
        if not (self._spec.priors or self._draws):
            return
        paths = (path_of(name, document) for name in names)
        fixed = {".".join(path[1:]) for path in paths if path[0] in ("parameters", "observations")}
        fixed |= {SD} & names.keys()
        if not fixed.isdisjoint(self._spec.priors):
            document["priors"] = {k: v for k, v in document["priors"].items() if k not in fixed}
        if not fixed.isdisjoint(self._draws):
            del document["draws"]
            if left := {k: v for k, v in self._draws.items() if k not in fixed}:
                document["draws"] = draws_table(left)

    def _changed(self, document: Document, values: Mapping[str, object]) -> "Model":
        """The model of a shallow copy of the document, with values set."""
        is_quick = document.get("draws") in (None, self._document.get("draws")) and all(
            name in self._parameters and (isinstance(value, float) or type(value) is int)
            for name, value in values.items()
        )
        with located(self._origin):
            if is_quick:
                return self._renumbered(document, values)
            document = plain(document)
            for name, value in values.items():
                assign(document, name, value)
        return Model(document, self._origin, self._sources, None)

    def _renumbered(self, document: Document, values: Mapping[str, Any]) -> "Model":
        """The quick way, when only parameters change, and to numbers."""
        numbers = {k: v if isinstance(v, int) else float(v) for k, v in values.items()}
        document["parameters"] = document.get("parameters", {}) | numbers
        model = Model.__new__(Model)
        model._document, model._origin, model._sources = document, self._origin, self._sources
        model._text, model._reparse = None, self._reparse
        model._spec, model._parameters = self._reparse(
            document, self._spec, self._parameters, numbers
        )
        model._system = build_system(model._spec, self._sources)
        return model

    @cached_property
    def _reparse(self) -> Reparser:
        return Reparser(self._document)

    def _exported(self) -> Document:
        document: Document = plain(self._document)
        real = self._system.real
        if real and not real.groups and not real.types.all():
            # A list of pairs cannot hold the people who have no partner.
            document.setdefault("population", {}).setdefault("size", self._system.size)
        return document

    def __repr__(self) -> str:
        stages = ", ".join(self._system.courses.stages)
        routes = ", ".join(self._spec.routes) or "none"
        return printable(f"<Model {self.name!r}: stages {stages}; routes {routes}>")

    def _repr_html_(self) -> str:
        rows = summary_rows(self._system, self._spec.time_unit)
        rows += [(name, f"{value:.6g}") for name, value in self._parameters.items()]
        return html_table(self.name, rows)


def draws_table(columns: Mapping[str, FloatArray]) -> Document:
    import pandas as pd

    return {"file": DrawsFrame(pd.DataFrame(dict(columns)))}


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"model: this is a {type(model).__name__}. Give a Model, from epiroutes.load(path)."
        )
