"""What the terminal shows, each with the figures whose warnings belong under it."""

from collections.abc import Sequence
from typing import NamedTuple

from epiroutes._base.errors import About


class Paragraph(NamedTuple):
    text: str
    about: Sequence[About] = ()


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    about: Sequence[About] = ()


Block = Paragraph | Grid | str  # A bare string is a line, with no space after it.
