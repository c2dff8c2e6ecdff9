"""A log of who met whom, and when."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.networks.columns import TIME_WORDS, USUAL, find_people, is_in_order, is_time
from epiroutes._tables.networks.edge_list import IF_BIPARTITE, NO_PAIRS, as_they_appear
from epiroutes._tables.networks.pairs import konect_header, read_pairs, without_total
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_number
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.instants import read_instants, span
from epiroutes._tables.reading.opening import Source, opened
from epiroutes._tables.reading.table import Table, TextArray, counted


@dataclass(frozen=True, eq=False)
class ContactLog:
    """A row for each contact, in the order of the file. `pairs` indexes `labels`.

    Times are days since `origin`, the earliest date, or plain times if that is None.
    """

    labels: TextArray
    pairs: NDArray[np.int32]
    times: FloatArray
    origin: datetime.date | None


def read_contacts(
    source: Source,
    columns: Sequence[str] | None,
    time: str | None,
    options: TableOptions,
    *,
    day_first: bool | None = None,
    unit: str | None = None,
    bipartite: bool | None = None,
    known: Collection[str] | None = None,
) -> ContactLog:
    """Read timed contacts. Repeated rows each count, and a label not among `known` is refused."""
    with opened(source, options, Names([*(columns or ()), time], USUAL | TIME_WORDS)) as table:
        taken = [] if time is None else [table.find(time, "time")]
        ends = find_people(table, columns, taken)
        when = taken[0] if taken else _find_time(table, ends)
        others = [index for index in table.every if index not in (*ends, when, *table.chosen)]
        is_guess = columns is None and time is None and _may_start_with_times(table, when)
        if is_guess or (others and (columns is None or time is None)):
            ignored = f" Other columns are ignored: {table.listed(others)}." if others else ""
            table.warn(
                f"the people are taken from columns {table.listed(ends)}, and the time from "
                f"{table.listed([when])}.{ignored} "
                f"Set {option('columns')} and {option('time')} to choose."
            )
        table = without_total(table, ends)
        labels, codes, complete = read_pairs(table, ends, options, bipartite, known)
        table.require_filled(when, "time")
        origin, times = read_instants(table, when, day_first, unit)
        table.refuse(complete & np.isnan(times), when, "is no time. Fill it in, or delete the row.")
        loops = complete & (codes[:, 0] == codes[:, 1])
        kept = complete & ~loops
        if not kept.any():
            raise InputError(NO_PAIRS)
        if loops.any():
            number = counted(loops.sum(), "self-loop")
            table.warn(f"left out {number} ({table.places(loops)}).{IF_BIPARTITE}")
        log = ContactLog(*as_they_appear(labels, codes[kept]), times[kept], origin)
        table.state(
            f"people in {table.listed(ends)}, times in {table.listed([when])}",
            f"{counted(kept.sum(), 'contact')} among {len(labels):,} people, "
            f"{span(origin, log.times)}",
        )
        return log


def _find_time(table: Table, ends: list[int]) -> int:
    others = [i for i in table.every if i not in ends and not table.is_row_numbers(i)]
    found = [index for index in others if is_time(table, index)]
    if konect_header(table):
        found = others[1:]  # The first is the weight.
    elif not found and not table.has_header:
        found = [index for index in others if table.columns[index].mostly(is_number)]
    return table.only(found, "the times of the contacts", "time")


def _may_start_with_times(table: Table, when: int) -> bool:
    """Without a header, a first column that alone is in order may have the true times."""
    first, times = table.columns[0], table.columns[when]
    is_plain = all(column.mostly(is_number) for column in (first, times))
    return not table.has_header and is_plain and is_in_order(first) and not is_in_order(times)
