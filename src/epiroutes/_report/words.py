"""A model's names and times, as parts of a sentence."""

import re
from collections.abc import Iterable
from functools import cached_property, partial

from epiroutes._base.text import listed as listed_in_full
from epiroutes._base.text import plural, printable, quoted, short, significant
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._report.scales import Time

_MOST_LISTED = 6
_PLACING = {"at", "by", "during", "elsewhere", "from", "in", "on", "through", "via", "within"}
_LONGEST_NAME, _LONGEST_LABEL = 40, 120
_WHOLE_WORD = re.compile(r"(?<!\S)\w+\b(?! ?=|\.\w)")  # Not within a path, or a setting to type.

listed = partial(listed_in_full, most=_MOST_LISTED)


class Words:
    """For the modeller, names are as in the file. `plain` has their labels, and no quotes."""

    def __init__(self, model: Model, *, plain: bool = False) -> None:
        self.model, self.spec, self.system = model, spec_of(model), system_of(model)
        self.plain = plain
        self.time = Time(model)
        self.unit = short(self.spec.time_unit or "unit time", 12)

    @cached_property
    def labels(self) -> dict[str, str]:
        """Those of `[report]`. A scenario without one has its name as words."""
        spaced = {name: name.replace("-", " ").replace("_", " ") for name in self.spec.scenarios}
        return spaced | self.spec.report.labels if self.plain else {}

    def title(self, name: str) -> str:
        """A name that stands alone, as at the head of a row."""
        return capital(self.name(name)) if self.plain else short(name, 24)

    def name(self, name: str) -> str:
        """A name within a sentence."""
        if not self.plain:
            return quoted(short(name, _LONGEST_NAME))
        if name not in self.labels:
            return short(name.replace("_", " ").strip() or name, _LONGEST_NAME)
        label = short(self.labels[name], _LONGEST_LABEL)
        first = label.partition(" ")[0]
        # A label may start with a capital only because it would head a row.
        is_common = first[1:].islower() and first not in self._proper_nouns
        return label[0].lower() + label[1:] if is_common else label

    def names(self, names: Iterable[str], last: str = "and") -> str:
        return listed(map(self.name, names), last)

    def by(self, *routes: str) -> str:
        """Such as "by sex and at home", since a label may bring its own preposition."""
        names = map(self.name, routes)
        return listed(name if name.split(" ")[0] in _PLACING else f"by {name}" for name in names)

    def unquoted(self, message: str) -> str:
        """A message with each name that it quotes, or that looks like code, put in words."""
        spec = self.spec
        names = *spec.routes, *spec.observations, *spec.scenarios, *spec.parameters
        for name in (*names, *self.system.groups, *self.system.courses.states):
            message = message.replace(quoted(name), self.name(name))
        code = {name: self.name(name) for name in spec.parameters if "_" in name}
        return _WHOLE_WORD.sub(lambda word: code.get(word[0], word[0]), message)

    def duration(self, time: float) -> str:
        unit = self.spec.time_unit
        return counted(time, unit, plural(unit)) if unit else counted(time, "time unit")

    def on(self, time: str) -> str:
        """Such as "on day 3" and "at time 3"."""
        return f"{'on' if self.spec.time_unit == 'day' or self.spec.calendar else 'at'} {time}"

    def period(self, start: float, end: float | None) -> str:
        until = "" if end is None else f" to {self.time.exact(end)}"
        return f"from {self.time.exact(start)}{until}"

    @cached_property
    def _proper_nouns(self) -> set[str]:
        """Words that have a capital in the middle of the model's own sentences, or in its names."""
        sentences = printable(f"{self.model.name}. {self.spec.description or ''}").split(". ")
        inner = {word.strip(".,;:()") for each in sentences for word in each.split()[1:]}
        return inner | {*self.system.groups, *self.spec.routes}


def counted(number: float, one: str, many: str = "") -> str:
    return f"1 {one}" if abs(number - 1) < 1e-9 else f"{significant(number)} {many or one + 's'}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def chance(share: float) -> str:
    """In whole per cent, which is as well as a chance is known."""
    if not 0.005 <= share < 0.995:
        return "over 99%" if share > 0.5 else "under 1%"
    return f"{100 * share:.0f}%"


def within(items: list[str], characters: int, more: str) -> list[str]:
    """As many whole items as fit, and at least one, then `more` with the count of the rest."""
    fit = max(1, sum(len("".join(items[: i + 1])) <= characters for i in range(len(items))))
    return items if fit >= len(items) else [*items[:fit], more.format(len(items) - fit)]
