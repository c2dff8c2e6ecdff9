"""The public `Model`."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import tomli_w

from epiroutes._base.errors import InputError, located, overheard
from epiroutes._base.files import write_text
from epiroutes._base.text import html_table, printable
from epiroutes._model.document import assign, networks_from_python, plain, relocate
from epiroutes._model.summary import summary_rows
from epiroutes._schema import Document, checked, parse
from epiroutes._schema.values import Size
from epiroutes._system import Sources, build_system
from epiroutes._tables import EdgeList, write_edges


class Model:
    """A disease, a population and its routes: checked, and never changed once made.

    Make one with `epiroutes.load` or `Model.from_dict`.
    """

    __module__ = "epiroutes"

    def __init__(self, document: Document, origin: str, sources: Sources, text: str | None) -> None:
        self._document = document
        self._origin = origin  # What messages call the model.
        self._sources = sources
        self._text = text  # The file as written, as long as nothing in it has been set.
        with located(origin), overheard() as heard:
            self._spec, self._parameters = parse(document)
            self._system = build_system(self._spec, sources)
        sources.warnings += heard

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any], /) -> "Model":
        """A model from the keys of a model file. Paths are relative to the working folder."""
        with located("model"), overheard() as heard:
            if not isinstance(keys, Mapping):
                raise InputError("give a dictionary with the keys of a model file.")
            document = plain(keys)
        return cls(document, "model", Sources(Path.cwd(), warnings=heard), None)

    @property
    def name(self) -> str:
        return self._spec.name or Path(self._origin).stem

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter."""
        return MappingProxyType(self._parameters)

    def with_parameters(self, /, **values: float | str) -> "Model":
        """A new model with parameters set, each to a number or a string of arithmetic.

        A name may also be the path of any number: `**{"population.size": 5000}`.
        """
        if not values:
            return self
        document = plain(self._document)
        with located(self._origin):
            for name, value in values.items():
                assign(document, name, value)
        return Model(document, self._origin, self._sources, None)

    def to_dict(self) -> dict[str, Any]:
        """The keys of the model file, with formulas kept and paths made absolute."""
        document = self._exported(None)
        for route in networks_from_python(document):
            route["edges"] = route["edges"].labels[route["edges"].pairs].tolist()
        return document

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file. A network given from Python goes in a CSV file beside it."""
        path = Path(path)
        document = self._exported(path.parent.resolve())
        for index, route in enumerate(networks_from_python(document), start=1):
            beside = path.with_name(f"{path.stem}-edges-{index}.csv")
            write_edges(_partnered(route["edges"]), beside)
            options = {"header": True, "separator": ",", "encoding": "utf-8"}
            route["edges"] = {"file": beside.name, **options}
        write_text(path, tomli_w.dumps(document))

    @property
    def _warnings(self) -> tuple[str, ...]:
        return tuple(self._sources.warnings)

    def _at_size(self, size: int | None) -> "Model":
        """The model under a `size` keyword."""
        if size is None or (size := checked("size", Size, size)) == self._system.size:
            return self
        return self.with_parameters(**{self._size_name: size})

    @property
    def _size_name(self) -> str:
        """The parameter that the size is, or else its path."""
        written = self._document["population"].get("size")
        return written if written in self._parameters else "population.size"

    def _exported(self, folder: Path | None) -> Document:
        document: Document = plain(self._document)
        relocate(document, self._sources.folder, folder)
        real = self._system.real
        if real and not real.degrees.any(axis=1).all():
            # A list of pairs cannot hold the people who have no partner.
            document["population"].setdefault("size", self._system.size)
        return document

    def _as_toml(self) -> str:
        """The model file in force, to show."""
        if self._text is not None:
            return self._text
        document = plain(self._document)
        for route in networks_from_python(document):
            route["edges"] = f"({len(route['edges'].pairs):,} pairs given from Python)"
        return tomli_w.dumps(document)

    def __repr__(self) -> str:
        stages = ", ".join(self._system.courses.stages)
        routes = ", ".join(self._spec.routes) or "none"
        return printable(f"<Model {self.name!r}: stages {stages}; routes {routes}>")

    def _repr_html_(self) -> str:
        rows = summary_rows(self._system, self._spec.time_unit)
        rows += [(name, f"{value:.6g}") for name, value in self._parameters.items()]
        return html_table(self.name, rows)


def _partnered(edges: EdgeList) -> EdgeList:
    """Without the people who have no partner, whom the size stands for. They are listed last."""
    return EdgeList(edges.labels[: edges.pairs.max(initial=0) + 1], edges.pairs)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"model: this is a {type(model).__name__}. Give a Model, from epiroutes.load(path)."
        )
