"""Everyone in a real population, with their group."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.networks.edge_objects import labels_of
from epiroutes._tables.networks.pairs import as_label, check_labels, look_alikes, without_decimals
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import UNSAVED, is_missing
from epiroutes._tables.reading.header import SET_HEADER, Names
from epiroutes._tables.reading.opening import Source, opened
from epiroutes._tables.reading.table import FILL_IN, Column, Table, TextArray, counted, some

_NAMES = {
    "label": {"label", "id", "person", "personid", "name", "node", "participant", "caseid"},
    "group": {"group", "sex", "gender", "type", "class"},
}
_GROUPS_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Census:
    labels: TextArray
    groups: TextArray


def read_people(
    source: "Source | Mapping[Any, Any]",
    label: str | None,
    group: str | None,
    options: TableOptions,
) -> Census:
    """Read a row for each person, or a mapping from labels to groups."""
    if isinstance(source, Mapping):
        return _from_mapping(source)
    with opened(source, options, Names([label, group], _NAMES["label"] | _NAMES["group"])) as table:
        who, which = _find_columns(table, label, group)
        table.refuse(table.columns[who].equals(""), who, f"is no label. {FILL_IN}")
        blank = table.columns[which].where(lambda text: is_missing(text) or text == UNSAVED)
        table.refuse(blank, which, f"is no group. {FILL_IN} Or choose with {option('where')}.")
        labels = _merged(table.columns[who], {})
        groups = _merged(table.columns[which], table.meanings(which))
        check_labels(table, [who], labels.texts)
        _check_groups(table, which, groups, options.header is not None or table.has_header)
        rows = _first_rows(table, who, labels, groups)
        people = Census(labels.texts[labels.codes[rows]], groups.texts[groups.codes[rows]])
        sizes = [f"{n:,} in {quoted(name)}" for name, n in Counter(people.groups).most_common()]
        columns = f"labels in {table.listed([who])}, groups in {table.listed([which])}"
        table.state(columns, f"{len(rows):,} people: {some(sizes, _GROUPS_SHOWN)}")
        return people


def _from_mapping(groups: Mapping[Any, Any]) -> Census:
    if not groups:
        raise InputError("there is nobody. Give each person's label, with their group.")
    labels, names = labels_of(list(groups)), [as_label(name) for name in groups.values()]
    for label, name in zip(labels, names, strict=True):
        if is_missing(name):
            raise InputError(f"{quoted(label)} has no group. Give one.")
    return Census(labels, np.array(names, dtype=object))


def _find_columns(table: Table, label: str | None, group: str | None) -> tuple[int, int]:
    """Those named, or with usual names. Of just two columns, the labels come first."""
    every = [index for index in table.every if not table.is_row_numbers(index)]
    given = {"label": label, "group": group}
    found = {key: table.find(name, key) for key, name in given.items() if name is not None}
    for key, usual in _NAMES.items():
        named = [i for i in every if table.key(i) in usual and i not in found.values()]
        if key not in found and len(named) == 1:
            found[key] = named[0]
    for key in [key for key in _NAMES if key not in found]:
        left = [index for index in every if index not in found.values()]
        found[key] = table.only(left[:1] if len(every) == 2 else [], f"each person's {key}", key)
    table.require_apart(*found.values())
    return found["label"], found["group"]


def _merged(column: Column, meanings: Mapping[str, str]) -> Column:
    """The column with each text once, and with codes as what they stand for."""
    distinct = Column.of([meanings.get(text, text) for text in without_decimals(column.texts)])
    return Column(distinct.texts, distinct.codes[column.codes])


def _check_groups(table: Table, column: int, groups: Column, has_header: bool) -> None:
    is_alone = (groups.codes == groups.codes[0]).sum() == 1
    if not has_header and is_alone and not any(map(str.isdigit, groups[0] + table.columns[0][0])):
        raise InputError(f"{table.place(0)} may be a header or a person. {SET_HEADER}")
    if alike := look_alikes(groups.texts):
        table.warn(
            f"{table.cell(groups.equals(alike[0]), column)} and {quoted(alike[1])} were read as "
            "two groups. If they are one, write them alike."
        )


def _first_rows(table: Table, column: int, labels: Column, groups: Column) -> Any:
    """The row on which each person first comes. Any other must give the same group."""
    firsts = np.unique(labels.codes, return_index=True)[1]
    first = firsts[labels.codes]
    if (differs := groups.codes != groups.codes[first]).any():
        row = int(differs.argmax())
        both = f"the group {quoted(groups[row])}, but in {quoted(groups[first[row]])}"
        table.refuse(differs, column, f"is in {both} on {table.place(first[row])}. Keep one.")
    if (again := first != np.arange(len(table))).any():
        table.warn(f"left out {counted(again.sum(), 'repeated row')} ({table.places(again)}).")
    return np.sort(firsts)
