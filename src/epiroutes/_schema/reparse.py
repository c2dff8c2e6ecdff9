"""New values for parameters, checking again only the tables whose formulas use them."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from epiroutes._schema.choice import Seeding
from epiroutes._schema.degrees import JointDegrees
from epiroutes._schema.interventions import Intervention
from epiroutes._schema.observations import Observation
from epiroutes._schema.parse import Document, Scope, in_order_of_use, parse
from epiroutes._schema.priors import AnyPrior
from epiroutes._schema.routes import Route
from epiroutes._schema.spec import Drift, Population, Run, Spec, Stage
from epiroutes._schema.values import Shares

_WHOLE: Document = {"population": Population, "seeding": Seeding, "groups": Shares, "run": Run}
_WHOLE["drift"] = Drift
_ITEMS: Document = {
    "stages": Stage,
    "routes": Route,
    "joint_degrees": JointDegrees,
    "interventions": Intervention,
    "priors": AnyPrior,
    "observations": Observation,
}
_WORD = re.compile(r"[^-+*/(),\s]+")


class _Part(NamedTuple):
    section: str
    item: Any  # Its name or its index, or None for the whole section.
    words: frozenset[str]


class Reparser:
    """For documents that differ from this one only by parameters that have become numbers, and
    by priors, draws and scenarios that are gone.
    """

    def __init__(self, document: Document) -> None:
        written = document.get("parameters", {})
        uses = {name: frozenset(_words(written[name])) for name in in_order_of_use(written)}
        self._formulas = {name: words for name, words in uses.items() if words}
        self._parts = [part for part in _parts(document) if not part.words.isdisjoint(written)]

    def __call__(
        self, document: Document, before: Spec, old: Scope, names: Collection[str]
    ) -> tuple[Spec, Scope]:
        written, scope = document["parameters"], Scope(old, old.calendar)
        for name in names:
            scope.evaluate(name, written[name])
        changed = {name for name in names if scope[name] != old[name]}
        for name, words in self._formulas.items():
            if not words.isdisjoint(changed):
                scope.evaluate(name, written[name])
                changed.add(name)
        sections: Document = {"parameters": written}
        sections["priors"] = {name: before.priors[name] for name in document.get("priors", ())}
        sections["draws"] = before.draws if "draws" in document else None
        sections["scenarios"] = before.scenarios if "scenarios" in document else {}
        try:
            for part in self._parts:
                if not part.words.isdisjoint(changed):
                    _validate(part, document, before, scope, sections)
        except ValidationError:
            return parse(document)  # For its message.
        return before.model_copy(update=sections), scope


def _validate(part: _Part, document: Document, before: Spec, scope: Scope, into: Document) -> None:
    written: Any = document.get(part.section, {})
    validate = _validator(part.section)
    if part.item is None:
        into[part.section] = validate(written, context=scope)
    elif isinstance(written, list) or part.item in written:
        section: Any = into.setdefault(part.section, getattr(before, part.section).copy())
        section[part.item] = validate(written[part.item], context=scope)


def _parts(document: Document) -> Iterator[_Part]:
    for section in (*_WHOLE, *_ITEMS):
        written = document.get(section, {})
        items: Any = enumerate(written) if isinstance(written, list) else written.items()
        for item, table in [(None, written)] if section in _WHOLE else items:
            if words := frozenset(_words(table)):
                yield _Part(section, item, words)


@cache
def _validator(section: str) -> Any:
    return TypeAdapter(_WHOLE.get(section) or _ITEMS[section]).validate_python


def _words(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield from _WORD.findall(value)
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _words(inner)
