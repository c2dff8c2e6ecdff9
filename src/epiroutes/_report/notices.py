"""Warnings on the page, each beside the figures that it is about."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from epiroutes._base.errors import About, Caveat

_OF_EVERYTHING = frozenset({About.MODEL, About.DATA, About.ESTIMATES})


class Notice(NamedTuple):
    number: int
    text: str
    is_repeated: bool


class Notices:
    """A warning is in full beside the first of its figures, and in brief beside the others."""

    def __init__(self, warnings: Sequence[Caveat]) -> None:
        self._warnings = dict(enumerate(warnings, start=1))
        self._shown: set[int] = set()

    def numbers(self, about: Iterable[About]) -> list[int]:
        figures = set(about)
        return [number for number, each in self._warnings.items() if each.about & figures]

    def beside(self, about: Iterable[About]) -> list[Notice]:
        return self._take(self.numbers(about))

    def general(self, most: int) -> list[Notice]:
        """The first of those that are about no figure in particular."""
        numbers = [n for n, each in self._warnings.items() if each.about <= _OF_EVERYTHING]
        return self._take(numbers[:most])

    @property
    def unshown(self) -> int:
        return len(self._warnings) - len(self._shown)

    def _take(self, numbers: list[int]) -> list[Notice]:
        taken = [Notice(n, self._warnings[n], n in self._shown) for n in numbers]
        self._shown.update(numbers)
        return taken
