"""From the keys and values of a file to a checked `Spec` with its arithmetic done."""

import json
from collections.abc import Mapping
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from epiroutes._base import limits
from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import quoted
from epiroutes._schema.arithmetic import FUNCTIONS, formula, number
from epiroutes._schema.calendar import Calendar, as_date, as_time, calendar_of
from epiroutes._schema.messages import describe
from epiroutes._schema.spec import Spec
from epiroutes._schema.values import Date, TimeUnit

Document = dict[str, Any]

_RESERVED_PARAMETERS = (*FUNCTIONS, "reporting", "dispersion", "lead")


class Scope(dict[str, float]):
    """The values of the parameters, and the calendar by which dates are times."""

    def __init__(self, values: Mapping[str, float], calendar: Calendar | None) -> None:
        super().__init__(values)
        self.calendar = calendar

    def evaluate(self, name: str, written: object) -> None:
        with located(f"parameters.{name}"):
            self[name] = number(as_time(written, self.calendar), self)


def parse(document: Document) -> tuple[Spec, Scope]:
    """The checked model, and the values of its parameters."""
    _check_top_level(document)
    written = document.get("parameters", {})
    order = in_order_of_use(written)
    scope = Scope(dict.fromkeys(written, 0.0), _calendar(document))
    for name in order:
        scope.evaluate(name, written[name])
    try:
        return Spec.model_validate(document, context=scope), scope
    except ValidationError as error:
        raise InputError(describe(error.errors()[0], document)) from None


def _calendar(document: Document) -> Calendar | None:
    start = checked("start_date", Date | None, document.get("start_date"))
    return calendar_of(start, checked("time_unit", TimeUnit | None, document.get("time_unit")))


def checked(name: str, kind: Any, value: Any, scope: Scope | None = None) -> Any:
    """A keyword argument, held to the same rules as that kind of value in a file."""
    try:
        return _adapter(kind).validate_python(
            value.item() if isinstance(value, np.generic) else value, context=scope
        )
    except ValidationError as error:
        raise InputError(name + describe(error.errors()[0], None)) from None


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def json_schema() -> dict[str, Any]:
    dialect = "https://json-schema.org/draft/2020-12/schema"
    # A value can fit the outline of two forms, between which a look at its keys decides.
    schema = json.loads(json.dumps(Spec.model_json_schema()).replace('"oneOf":', '"anyOf":'))
    return {"$schema": dialect, **schema, "title": "EpiRoutes model file"}


def _check_top_level(document: Document) -> None:
    version = document.get("format", 1)
    if type(version) is not int or version != 1:
        raise InputError(
            f"format: this is {quoted(version)}, and this version of EpiRoutes reads format 1. "
            "Write format = 1, or upgrade if the file is from a later version."
        )
    # A misspelt [parameters] must be reported as such, not as each parameter that is then missing.
    for key in document:
        if key not in Spec.model_fields:
            raise InputError(unknown("key", key, Spec.model_fields))
    if "format" not in document:
        raise InputError("format: this is missing. Start the model with format = 1.")


def in_order_of_use(written: object) -> list[str]:
    """The parameters, each after those that its formula uses."""
    if not isinstance(written, dict):
        raise InputError("parameters: give a table of names and numbers.")
    if len(written) > limits.PARAMETERS:
        raise InputError(f"parameters: the limit is {limits.PARAMETERS:,}. Give fewer.")
    uses = {name: _used_by(name, written) for name in written}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"parameters.{cycle[0]}: this is a cycle: {' uses '.join(cycle)}. "
            "Give one of them a number."
        ) from None


def _used_by(name: str, written: Document) -> list[str]:
    if not name.isidentifier():
        raise InputError(
            f"parameters: {quoted(name)} cannot be a name. Use letters, digits and _, "
            "and start with a letter."
        )
    with located(f"parameters.{name}"):
        if name in _RESERVED_PARAMETERS:
            raise InputError("this name is reserved. Choose another.")
        is_formula = isinstance(written[name], str) and as_date(written[name]) is None
        words = formula(written[name]).names if is_formula else ()
    return [word for word in words if word in written]
