"""Choosing rows by what their cells say."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import as_text, is_number, is_word, name_key, name_words
from epiroutes._tables.reading.dates import is_date
from epiroutes._tables.reading.table import Table

_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")
_MOST_COLUMNS = 4


def match_key(value: object) -> str:
    """A value without its letter case and doubled spaces, and with 3.0 as 3."""
    text = " ".join(as_text(value).casefold().split())
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def keep_matching(table: Table, where: Mapping[str, object] | None) -> Table:
    """The rows that have one of the given values in each of the given columns."""
    kept, chosen = np.ones(len(table), bool), {}
    for name, wanted in (where or {}).items():
        column = table.find(str(name), "where")
        listed = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted
        values = list(map(as_text, listed))
        kept &= _matching(table, column, values)
        chosen[column] = values
    table = replace(table, chosen=chosen)
    if not kept.any():
        raise InputError(f"{option('where')}: no row has {table.condition}. Ask for less.")
    return table.keep(kept)


def _matching(table: Table, index: int, values: list[str]) -> BoolArray:
    if not values:
        raise InputError(f"{option('where')}: {table.listed([index])} has no value. Give one.")
    column, meanings = table.columns[index], table.meanings(index)
    spellings = {x: {match_key(x), match_key(meanings.get(x, x))} for x in column.texts}
    present = set().union(*spellings.values())
    if absent := [value for value in values if match_key(value) not in present]:
        complaint = unknown("value", absent[0], (meanings.get(x, x) for x in column.texts))
        complaint = f"{option('where')}: in column {table.listed([index])}, {complaint}"
        if len(absent) == len(values):
            raise InputError(complaint)
        table.warn(complaint)
    keys, bare = set(map(match_key, values)), {name_key(x) for x in values if not is_number(x)}
    left_out = (text for text in column.texts if not spellings[text] & keys)
    if near := [text for text in left_out if name_key(text) in bare and is_word(text)]:
        table.warn(
            f"{table.cell(column.equals(near[0]), index)} was left out, though it is much like a "
            f"value of {option('where')}. If it means the same, list it too."
        )
    rows, blank = column.where(lambda text: spellings[text] & keys), column.equals("")
    below = np.r_[False, rows[:-1]] & blank & ~rows
    if below.any() and not blank[0] and (~blank).sum() == len(set(column.texts) - {""}):
        table.warn(
            f"column {table.listed([index])} has each value once, and rows where it is blank were "
            f"left out, from {table.place(int(below.argmax()))}. If a blank stands for the value "
            "above it, as in a pivot table, fill it in."
        )
    return rows


def repeated(keys: FloatArray) -> BoolArray:
    """The rows whose key has come before. NaN is never repeated."""
    later = ~np.isnan(keys)
    later[np.unique(keys, return_index=True)[1]] = False
    return later


def refuse_repeats(
    table: Table, time: int, keys: FloatArray, taken: Collection[int], remedy: str, hint: str = ""
) -> None:
    """Refuse a time that comes twice. If columns tell its rows apart, they are the remedy."""
    repeats = repeated(keys)
    if not repeats.any():
        return
    if apart := _telling_apart(table, keys, {time, *taken}):
        remedy = (
            f"The rows differ in {table.listed(apart)}. Choose with {option('where')}, such as "
            f"{_example(table, apart)}.{hint}"
        )
    earlier = table.place(int((keys == keys[repeats][0]).argmax()))
    table.refuse(repeats, time, f"is repeated from {earlier}. {remedy}")


def _telling_apart(table: Table, keys: FloatArray, taken: Collection[int]) -> list[int]:
    """A few columns with which no key repeats. Text goes before numbers, and names before codes."""
    import pandas as pd

    def rank(index: int) -> tuple[int, ...]:
        column = table.columns[index]
        is_code = not {"code", "iso", "id"}.isdisjoint(name_words(table.names[index]))
        kinds = column.mostly(is_date), column.mostly(is_number), "" in column.texts, is_code
        return *kinds, -len(column.texts)

    table, groups = table.keep(~np.isnan(keys)), pd.factorize(keys[~np.isnan(keys)])[0]
    # A column that names places or kinds has few values for its rows; one of ids or sums has many.
    most = min(len(table) - 1, 3 * int(np.bincount(groups).max()))
    free = [i for i, c in enumerate(table.columns) if i not in taken and 1 < len(c.texts) <= most]
    found = []
    for index in sorted(free, key=rank):
        split = pd.factorize(groups * most + table.columns[index].codes)[0]
        if split.max() > groups.max():
            groups = split
            found.append(index)
    return found if groups.max() + 1 == len(table) and len(found) <= _MOST_COLUMNS else []


def _example(table: Table, columns: list[int]) -> str:
    """A `where` that would choose the first row."""

    def entry(column: int) -> str:
        name, text = table.names[column], table.columns[column][0]
        key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else quoted(name)
        return f"{key} = {quoted(table.meanings(column).get(text, text))}"

    return f"{{ {', '.join(map(entry, columns))} }}"
