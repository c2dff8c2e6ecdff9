"""Whose report a page is, so that nobody replaces another model's unawares."""

import html
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from epiroutes._base.text import printable, quoted, short
from epiroutes._model import Model
from epiroutes._model.inputs import model_file
from epiroutes._studies.engines import is_fitted

_LONGEST_TITLE, _HEAD = 140, 8_000
_SUBJECT = re.compile(
    r'<title>(.*) · EpiRoutes report</title>\n(?:<meta name="fit" content="(.*)">)?'
)


class Subject(NamedTuple):
    """All fitted models' files have one name, so theirs has its path."""

    name: str
    fit: str  # From the report's folder.

    @classmethod
    def of(cls, model: Model, out: Path) -> "Subject":
        file, fit = model_file(model), ""
        if is_fitted(model) and file.is_file() and file.drive == out.absolute().drive:
            fit = Path(os.path.relpath(file.resolve(), out.resolve())).as_posix()
        return cls(short(model.name, _LONGEST_TITLE), printable(fit))

    @classmethod
    def of_page(cls, path: Path) -> "Subject | None":
        if not path.is_file():
            return None
        with suppress(OSError), path.open(encoding="utf-8", errors="replace") as page:
            if found := _SUBJECT.search(page.read(_HEAD)):
                return cls(*map(html.unescape, found.groups("")))
        return None

    def __str__(self) -> str:
        return quoted(self.name) + (f", from the fit {quoted(self.fit)}" if self.fit else "")
