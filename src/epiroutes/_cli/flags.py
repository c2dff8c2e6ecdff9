"""The flags for reading a table of cases, and the rule that a flag takes one value."""

import copy
import functools
import re
from collections.abc import Callable
from decimal import Decimal
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from epiroutes._base.errors import InputError, overheard
from epiroutes._base.text import quoted
from epiroutes._tables.options import OPTIONS, choices

if TYPE_CHECKING:
    from epiroutes._tables import Counts

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?")
_METAVARS = {"first": "DATE", "last": "DATE", "separator": "TEXT", "year": "YEAR"}


def with_count_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option, and hand it those that were given as `reading`."""

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        reading = {name: given.pop(name) for name in OPTIONS}
        reading["where"] = _rows_to_keep(reading["where"])
        command(**given, reading={k: v for k, v in reading.items() if v is not None})

    own = [p for p in signature(command).parameters.values() if p.name != "reading"]
    flags = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_flag(name))
        for name in OPTIONS
    ]
    vars(with_flags)["__signature__"] = Signature([*own, *flags])
    with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
    return with_flags


def _flag(name: str) -> Any:
    flag, text, allowed = name.replace("_", "-"), OPTIONS[name][1], choices(name)
    if allowed == (True, False):
        return Annotated[bool | None, typer.Option(f"--{flag}/--no-{flag}", help=text)]
    metavar = "|".join(map(str, allowed)) or _METAVARS.get(name, "NAME")
    kind: Any = int if name == "year" else str
    if name == "where":
        kind, metavar, text = list[str], "COLUMN=VALUE", f"{text} May be repeated."
    shown = typer.Option(f"--{flag}", metavar=metavar, help=text, show_default=False)
    return Annotated[kind | None, shown]


def _rows_to_keep(texts: list[str] | None) -> dict[str, list[str]] | None:
    wanted: dict[str, list[str]] = {}
    for text in texts or ():
        column, equals, value = text.partition("=")
        if not (column.strip() and equals):
            raise InputError(
                f"--where: {quoted(text)} is not understood. Write it like country=Peru."
            )
        wanted.setdefault(column.strip(), []).append(value.strip())
    return wanted or None


def counts_from(cases: Path | None, reading: dict[str, Any]) -> "Counts | None":
    """The table that a command was given, if any. Its warnings come when it is used."""
    if cases is None:
        for name in reading:
            raise InputError(
                f"--{name.replace('_', '-')}: this goes with a table of cases, and none is given. "
                "Give one, or say it in the model file, under the series' [observations.NAME]."
            )
        return None
    from epiroutes._tables import read

    with overheard(silently=True):
        return read(cases, **reading)


class StrictCommand(TyperCommand):
    """A flag may not be repeated with another value, which would drop the first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = [each for each in self.params if isinstance(each, TyperOption)]
        single = [option for option in options if not option.multiple]
        # A first reading, in which every flag gathers all its values.
        parser = self.make_parser(ctx)
        for option in single:
            gathering = copy.copy(option)
            gathering.multiple = True
            gathering.add_to_parser(parser, ctx)
        given = parser.parse_args(list(args))[0]
        rest = super().parse_args(ctx, args)
        for option in single:
            meant = {_meaning(value): value for value in given.get(option.name or "", [])}
            if len(meant) > 1:
                raise InputError(_conflict(option, *list(meant.values())[:2]))
        return rest


def _meaning(value: object) -> object:
    """3 and 3.0 are the same."""
    return Decimal(str(value)) if _NUMBER.fullmatch(str(value)) else value


def _conflict(option: TyperOption, first: object, second: object) -> str:
    flag = option.opts[0]
    if option.secondary_opts:
        return f"{flag}: this excludes {option.secondary_opts[0]}. Keep one."
    return f"{flag}: this takes one value, and has {quoted(first)} and {quoted(second)}. Keep one."
