"""How bad and doubtful input is reported."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum, auto
from typing import Self, cast

from epiroutes._base.text import quoted

_LONGEST_LIST = 12
_NOT_THE_USERS = (
    "epiroutes.",
    "functools",
    "contextlib",
)  # Modules between a call and its warning.
_listeners: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("listeners", default=())


class InputError(ValueError):
    """Input that cannot be used. The message gives the file, the place and the remedy.

    Example:
        >>> try:
        ...     er.load("zica")
        ... except er.InputError as error:
        ...     print(error)
        zica: there is no file or example "zica". Did you mean "zika"?
    """

    __module__ = "epiroutes"


class ComputationError(RuntimeError):
    """A numerical method failed on valid input. The message says what to try.

    Example:
        >>> issubclass(er.ComputationError, er.InputError)
        False
    """

    __module__ = "epiroutes"


class InputWarning(UserWarning):
    """Input that may not mean what its author thinks, or a figure that may mislead.

    Its first argument is the text, whose attribute `about` names the figures that it bears on.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", er.InputWarning)  # Stop at the first.
        ...     curve = er.solve(er.load("combined"))
    """

    __module__ = "epiroutes"


class About(StrEnum):
    """The figures that a warning can bear on."""

    R0 = auto()
    FINAL_SIZE = auto()
    PEAK = auto()
    SHARES = auto()  # Each route's part.
    OUTBREAK_CHANCE = auto()
    AVERTED = auto()
    FORECAST = auto()
    ESTIMATES = auto()
    DATA = auto()
    RUNS = auto()
    MODEL = auto()  # The model as a whole.


class Caveat(str):
    """A warning's text, which knows the figures that it belongs beside."""

    about: frozenset[About]

    def __new__(cls, message: str, *about: About) -> Self:
        caveat = super().__new__(cls, message)
        caveat.about = frozenset(about) or getattr(message, "about", frozenset({About.MODEL}))
        return caveat


def warn(message: str, *about: About) -> None:
    """Warn about some figures, pointing at the user's own line of code."""
    message = Caveat(message, *about)
    for heard, silently in reversed(_listeners.get()):
        heard.append(message)
        if silently:
            return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def overheard(*, silently: bool = False) -> Iterator[list[str]]:
    """Yield a list that gathers the warnings given inside. Unless silently, they go on as well."""
    heard: list[str] = []
    token = _listeners.set((*_listeners.get(), (heard, silently)))
    try:
        yield heard
    finally:
        _listeners.reset(token)


@contextmanager
def ignoring(message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """Hide a library's warnings. Unlike `catch_warnings`, this undoes no other thread's changes."""
    filters, own = warnings.filters, ("ignore", re.compile(message), category, None, 0)
    cast(list[object], filters).insert(0, own)
    try:
        yield
    finally:
        # Another thread's `catch_warnings` may have put a copy in the list's place.
        for each in (filters, warnings.filters):
            if any(entry is own for entry in each):
                cast(list[object], each)[:] = [entry for entry in each if entry is not own]


class located:
    """Put a file or a key in front of any `InputError` raised inside."""

    # A generator would cost five times as much, and each point of a study enters dozens.
    def __init__(self, place: str, separator: str = ": ") -> None:
        self._place, self._separator = place, separator

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError):
            message = next((m for m in error.args if isinstance(m, UnknownName)), str(error))
            error.args = (self._place + self._separator + message,)


class UnknownName(str):
    """A message that a name does not exist. It stays one when a place is added in front."""

    def __radd__(self, place: str) -> Self:
        return type(self)(f"{place}{self}")


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that there is no such name, and give the nearest spelling or the choices."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1)
    if nearest:
        remedy = f"Did you mean {quoted(by_lower[nearest[0]])}?"
    elif choices:
        more = ", …" if len(choices) > _LONGEST_LIST else ""
        remedy = f"Choose from {', '.join(map(quoted, choices[:_LONGEST_LIST]))}{more}."
    else:
        remedy = "None is defined."
    return UnknownName(f"there is no {kind} {quoted(name)}. {remedy}")
