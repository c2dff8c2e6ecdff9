"""The two people on each row of a table. Labels are text, and the same person in every file."""

import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from epiroutes._base.arrays import BoolArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._base.limits import require_memory
from epiroutes._base.text import quoted
from epiroutes._tables.networks.columns import SIDES, konect_header, names_source
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import (
    UNSAVED,
    as_text,
    clean,
    is_missing,
    is_number,
    is_total,
    is_value,
    name_words,
)
from epiroutes._tables.reading.header import SET_HEADER
from epiroutes._tables.reading.shortcuts import sorted_union
from epiroutes._tables.reading.table import Column, Table, TextArray, counted

Known = Collection[str] | None  # Everyone's labels, if a table of people gives them.
_FEW_PAIRS = 5
_NO_SOURCE = ("0", "-1", "-9", "-99", "none", "None", "unknown", "Unknown")
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))[.,]0{1,2}")
NUMERAL = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_STRAY_MARKS = ".,;:!?*'\"`´‘’“” "
NOT_LISTED = "is not in population.people. Add this person there, or correct the label."


def without_total(table: Table, ends: list[int]) -> Table:
    """Total is a person if it is named anywhere but once, at the start of the last row."""
    first = next(filter(None, (column[-1] for column in table.columns)))
    if not is_total(first) or sum(table.columns[end].equals(first).sum() for end in ends) > 1:
        return table
    return table.leave_out(np.arange(len(table)) == len(table) - 1, "give a total")


def read_pairs(
    table: Table, ends: list[int], options: TableOptions, bipartite: bool | None, known: Known
) -> tuple[TextArray, IntArray, BoolArray]:
    """The labels, each row's two indices into them, and which rows have both."""
    if bipartite is None:
        bipartite = konect_header(table)[:1] == ["bip"]
        _check_two_sides(table, ends)
    if options.header is None and not table.has_header:
        _require_data_first(table, ends)
        _check_first_is_pair(table, ends)
    _check_source_codes(table, ends)
    labels, codes = number_people(_without_unknown_sources(table, ends), ends, bipartite, known)
    if konect_header(table) and known is None and not table.chosen:
        labels = _with_everyone(table, labels, bipartite)
    complete = (codes[:, 0] >= 0) & (codes[:, 1] >= 0)
    if not complete.all():
        table.warn(
            f"{counted((~complete).sum(), 'row')} without two labels gave no pair "
            f"({table.places(~complete)}). A label on its own still counts as a person."
        )
    return labels, codes, complete


def _check_two_sides(table: Table, ends: list[int]) -> None:
    first, second = (table.columns[end] for end in ends)
    words = {word for end in ends for word in name_words(table.names[end])}
    if any(map(words.issuperset, SIDES)) and (set(first.texts) & set(second.texts)) - {""}:
        table.warn(
            f"{table.listed(ends)} share labels, each of which was read as one person. "
            f"Set {option('bipartite')} to true if each column numbers its own people."
        )


def _check_first_is_pair(table: Table, ends: list[int]) -> None:
    """Some lists begin with the number of people, and that of the pairs below."""
    people, pairs = (table.columns[end][0] for end in ends)
    if pairs == str(len(table) - 1) and people.isdecimal() and len(table) > _FEW_PAIRS:
        listed = {text for end in ends for text in table.columns[end].texts}
        if len(listed) - 2 <= int(people) and table.columns[ends[1]].equals(pairs).sum() == 1:
            table.warn(
                f"{table.place(0)} ({people}, {pairs}) was read as a pair, but may count the "
                f"people and the pairs. Set {option('header')} to true if so, and to false if not."
            )


def _check_source_codes(table: Table, ends: list[int]) -> None:
    """A code for no known source would be read as a great spreader."""
    for source, case in (ends, ends[::-1]):
        for code in _NO_SOURCE if names_source(table, source) else ():
            rows = table.columns[source].equals(code)
            if rows.any() and not table.columns[case].equals(code).any():
                table.warn(
                    f"{table.cell(rows, source)} was read as a person, the source in "
                    f"{counted(rows.sum(), 'row')}. If it means nobody, leave those cells blank."
                )


def _without_unknown_sources(table: Table, ends: list[int]) -> Table:
    """In a column such as "infector", NA is nobody, and would else be the greatest spreader."""
    for end in [end for end in ends if names_source(table, end)]:
        known = table.columns[end].rewritten(lambda text: "" if is_missing(text) else text)
        table = table.with_column(end, known)
    return table


def _with_everyone(table: Table, labels: TextArray, bipartite: bool) -> TextArray:
    """KONECT's second line counts the pairs, and the people in each column, who go from 1."""
    sizes = re.fullmatch(r"\d+ (\d+) (\d+)", " ".join(table.comments[1:2]).strip())
    if not sizes:
        return labels
    require_memory(200 * (int(sizes[1]) + int(sizes[2])), "line 2", "Check its numbers of people.")
    sides = zip(("1:", "2:") if bipartite else ("",), map(int, sizes.groups()), strict=False)
    everyone = [f"{side}{number + 1}" for side, size in sides for number in range(size)]
    present = set(labels)
    if not present.issubset(everyone):
        return labels
    return np.append(labels, np.array([x for x in everyone if x not in present], dtype=object))


def _require_data_first(table: Table, ends: list[int]) -> None:
    cells = [table.columns[end][0] for end in ends]
    others = [column[0] for index, column in enumerate(table.columns) if index not in ends]
    if not all(is_number(cell) for cell in cells if cell) and not any(map(is_value, others)):
        shown = ", ".join(map(quoted, cells))
        raise InputError(f"{table.place(0)} ({shown}) may be a header or a pair. {SET_HEADER}")


def as_label(value: object) -> str:
    """The label that a file would give for this value, so that 7, 7.0 and "7" are one person."""
    return clean(value.decode("utf-8", "replace")) if type(value) is bytes else as_text(value)


def without_decimals(labels: TextArray) -> TextArray:
    """Among numbers, 3.0 is the label 3: that is how a column with blanks gets saved."""
    joined = "".join(labels)
    if ".0" not in joined and ",0" not in joined:
        return labels
    if not all(NUMERAL.fullmatch(label) for label in labels if not is_missing(label)):
        return labels
    return np.array([m[1] if (m := _WHOLE.fullmatch(x)) else x for x in labels], dtype=object)


def number_people(
    table: Table, ends: Sequence[int], bipartite: bool, known: Known
) -> tuple[TextArray, IntArray]:
    """The distinct labels, and each row's two indices into them, or -1 for a blank."""
    first, second = (table.columns[end] for end in ends)
    if first.integers is not None and second.integers is not None:
        sides = [first.texts, second.texts]
        labels, numbers = _distinct_integers(sides, [first.integers, second.integers])
    else:
        sides = [without_decimals(column.texts) for column in (first, second)]
        labels, numbers = _distinct(sides)
        check_labels(table, ends, labels)
    listed = None if known is None else set(known)
    # The table of people may already tell the people of the two columns apart.
    are_listed = bipartite and listed is not None and listed.issuperset(labels)
    if bipartite and not (are_listed and (np.intersect1d(numbers[0], numbers[1]) < 0).all()):
        sides = [np.where(side == "", "", f"{i}:" + side) for i, side in enumerate(sides, 1)]
        labels, numbers = _distinct(sides)
    codes = np.empty((len(table), 2), np.int32)
    codes[:, 0], codes[:, 1] = numbers[0][first.codes], numbers[1][second.codes]
    if listed is None:
        return labels, codes
    is_stranger = np.array([*(label not in listed for label in labels), False])  # And for -1.
    if (strangers := is_stranger[codes]).any():
        row, side = divmod(int(strangers.argmax()), 2)
        label = f", who goes by {quoted(labels[codes[row, side]])}," if bipartite else ""
        raise InputError(f"{table.cell(strangers[:, side], ends[side])}{label} {NOT_LISTED}")
    return labels, codes


def _distinct(sides: list[TextArray]) -> tuple[TextArray, list[IntArray]]:
    both = Column.of(np.concatenate(sides))
    is_label = both.texts != ""
    number = np.where(is_label, np.cumsum(is_label) - 1, -1).astype(np.int32)[both.codes]
    return both.texts[is_label], [number[: len(sides[0])], number[len(sides[0]) :]]


def _distinct_integers(
    sides: list[TextArray], integers: list[IntArray]
) -> tuple[TextArray, list[IntArray]]:
    everyone = sorted_union(integers)
    numbers: list[IntArray] = [everyone.searchsorted(own).astype(np.int32) for own in integers]
    labels = np.empty(len(everyone), object)
    for side, number in zip(sides, numbers, strict=True):
        labels[number] = side
    return labels, numbers


def check_labels(table: Table, columns: Sequence[int], labels: TextArray) -> None:
    """Labels are never changed, but some are unlikely to be people."""

    def cell(label: str) -> str:
        at = next((i for i in columns if table.columns[i].equals(label).any()), columns[0])
        return table.cell(table.columns[at].equals(label), at)

    words = _words(labels)
    if UNSAVED in words:
        raise InputError(f"{cell(UNSAVED)} is no label.")
    if broken := next((word for word in words if "\n" in word), None):
        raise InputError(f"{cell(broken)} runs over several lines. Look for a stray quote.")
    if rounded := next((word for word in words if "e+" in word.lower() and is_number(word)), None):
        table.warn(
            f"{cell(rounded)} may be a long label that a spreadsheet rounded, which merges people. "
            "If so, export the column as text."
        )
    elif missing := next((w for w in words if is_missing(w) or w in ("?", "unknown")), None):
        table.warn(
            f"{cell(missing)} was read as the label of one person. "
            "If it means that the partner is not known, leave those cells blank."
        )
    elif 0 < len(words) <= max(2, len(labels) // 100) and 2 * len(words) < len(labels):
        table.warn(
            f"{cell(words[0])} was read as a person, though most labels are whole numbers. "
            "If it is not one, correct or delete the row."
        )
    if alike := look_alikes(labels, words):
        table.warn(two_people(cell(alike[0]), alike[1]))


def two_people(place: str, other: str) -> str:
    return (
        f"{place} and {quoted(other)} were read as two people, because labels are text. "
        "If they are one, write them alike."
    )


def _words(labels: TextArray) -> list[str]:
    return [label for label in labels if not (label.isdigit() and label.isascii())]


def look_alikes(labels: TextArray, words: list[str] | None = None) -> tuple[str, str] | None:
    """Two labels that differ only in zeros, letter case, stray marks or the form of letters."""
    words = _words(labels) if words is None else words
    padded = any(label[0] == "0" and label != "0" for label in labels)
    seen: dict[str, str] = {}
    for label in labels if padded or words else ():
        other = seen.setdefault(_bare(label), label)
        if other is not label:
            return label, other
    return None


def _bare(label: str) -> str:
    if not label.isascii():
        # Accents on Latin letters, and what cannot be seen, such as a soft hyphen.
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label))
        label = "".join(x for x in letters if unicodedata.category(x) != "Cf")
    if "  " in label:
        label = " ".join(label.split())
    return label.strip(_STRAY_MARKS).removesuffix(".0").lstrip("0").casefold()
