"""The users' tables that a model names, read once and kept with it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from epiroutes._schema.degrees import Survey
from epiroutes._schema.files import Frame
from epiroutes._tables import read_survey, readings

_T = TypeVar("_T")


@dataclass(eq=False)
class Sources:
    """Shared by a model and those made from it, so that it travels without its files."""

    folder: Path
    warnings: list[str] = field(default_factory=list)  # From reading them.
    readings: list[str] = field(default_factory=list)  # What each was read as.
    _tables: dict[str, Any] = field(default_factory=dict)
    _parts: dict[Hashable, tuple[object, Any]] = field(default_factory=dict)

    def copy(self) -> "Sources":
        """One that has the same tables, and notes any more only in itself."""
        return Sources(self.folder, [*self.warnings], [*self.readings], dict(self._tables))

    def read(self, reader: Callable[..., _T], file: str | Frame, *how: Any, **more: Any) -> _T:
        key = repr((reader.__name__, file, how, {k: v for k, v in more.items() if k != "known"}))
        if key not in self._tables:
            with readings() as lines:
                source = file.table if isinstance(file, Frame) else self.folder / file
                self._tables[key] = reader(source, *how, **more)
            self.readings += lines
        table: _T = self._tables[key]
        return table

    def survey(self, survey: Survey, reader: Callable[..., Any] = read_survey) -> Any:
        """The share of people who gave each answer."""
        how = survey.column, survey.weight, survey.options
        return self.read(reader, survey.file, *how, missing=survey.missing, bins=survey.bins)

    def reused(self, part: Hashable, inputs: object, make: Callable[[], _T]) -> _T:
        """A part of the last system that was built, if its inputs were the same."""
        last = self._parts.get(part)
        if last is None or last[0] != inputs:
            last = self._parts[part] = inputs, make()
        made: _T = last[1]
        return made

    def built(self, part: Hashable, build: Callable[..., _T], *arguments: object) -> _T:
        """The same, for a part whose inputs are just its builder's arguments."""
        return self.reused(part, arguments, lambda: build(*arguments))
