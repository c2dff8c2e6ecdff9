"""Which columns of a table of partnerships or contacts have the people."""

from collections.abc import Collection, Sequence
from itertools import combinations, pairwise

from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import is_missing, is_number, name_words
from epiroutes._tables.reading.dates import is_date
from epiroutes._tables.reading.table import Column, Table

# Two columns are a pair if their names differ only in these words.
_ROLES = (
    *(("from", "to"), ("source", "target"), ("src", "dst"), ("ego", "alter")),
    *(("infector", "infectee"), ("infector", "infected")),
    *(("case", "contact"), ("index", "contact")),
    *(("person", "partner"), ("case", "partner"), ("source", "case"), ("infector", "case")),
    *(("tail", "head"), ("a", "b"), ("1", "2"), ("i", "j"), ("u", "v")),
)
# These say little alone, and keep their order, by which `bipartite` names people.
SIDES = (
    *(("male", "female"), ("man", "woman"), ("men", "women")),
    *(("buyer", "seller"), ("client", "worker")),
)
_WHO = {"id", "ids", "person", "partner", "node", "vertex", "individual", "participant", "name"}
_WHO |= {"nodeid", "label", "uid", "uuid", "no", "number", "visual", "user", "actor"}
_OWN_IDS = ("caseid", "id", "case", "personid", "patientid", "patient")
_SOURCES = ["infector", "infectorid", "infectedby", "sourceid", "sourcecase"]
_SOURCES += ["contactid", "partnerid"]
TIME_WORDS = {"t", "time", "timestamp", "timestep", "date", "datetime", "day", "week", "when"}

USUAL = {
    *("from", "to", "source", "target", "src", "dst", "ego", "alter", "infector", "infectee"),
    *("case", "contact", "caseid", "contactid", "person", "partner", "persona", "personb"),
    *("partnera", "partnerb", "node", "id", "fromid", "toid", "fromnodeid", "tonodeid"),
    *("sourceid", "targetid", "egoid", "alterid", "personid", "partnerid", "name", "weight"),
}
_THIRD_PARTNER = [[word, "3"] for word in ("partner", "contact", "alter", "friend")]
_SAMPLE = 2_000
_COMPARED = 8
_MUCH_SHARED = 0.15
_Names = Sequence[str] | None


def konect_header(table: Table) -> list[str]:
    """KONECT begins with the likes of "% bip unweighted". Then come two people, weight and time."""
    words = table.comments[0].split() if table.comments else []
    return words if words[:1] in (["sym"], ["asym"], ["bip"]) else []


def find_pairs(table: Table, columns: _Names, weight: object) -> tuple[list[int], int | None]:
    """Those of the two people, and that of any weights."""
    weighing = table.find(weight, "weight") if isinstance(weight, str) else None
    ends = _find_people(table, columns, [] if weighing is None else [weighing])
    if weight is True:
        others = [index for index in table.every if index not in ends]
        named = [index for index in others if table.key(index) in ("weight", "weights")]
        found = named or (others[:1] if konect_header(table) else others)
        weighing = table.only(found, "the weights", "weight")
    others = [i for i in table.every if i not in (*ends, weighing, *table.chosen)]
    if columns is None and others:
        table.warn(
            f"the pairs are taken from columns {table.listed(ends)}. Other columns are ignored: "
            f"{table.listed(others)}. Set {option('columns')} to choose"
            + ("." if weighing is not None else f", and {option('weight')} if one has weights.")
        )
    return ends, weighing


def find_contacts(table: Table, names: _Names, time: str | None) -> tuple[list[int], int]:
    """Those of the two people, and that of the time."""
    found = [] if time is None else [table.find(time, "time")]
    ends = _find_people(table, names, found)
    others = [i for i in table.every if i not in ends and not table.is_row_numbers(i)]
    if not found:  # In KONECT's files, the weight comes first.
        found = others[1:] if konect_header(table) else [i for i in others if _is_time(table, i)]
    if not (found or table.has_header or konect_header(table)):
        found = [index for index in others if table.columns[index].mostly(is_number)]
    when = table.only(found, "the times of the contacts", "time")
    # Without a header, a first column that alone is in order may have the true times.
    first, times = table.columns[0], table.columns[when]
    is_guess = not (names or time or table.has_header) and first.mostly(is_number)
    is_guess &= times.mostly(is_number) and _rises(_sample(first)) and not _rises(_sample(times))
    others = [index for index in table.every if index not in (*ends, when, *table.chosen)]
    if is_guess or (others and not (names and time)):
        ignored = f" Other columns are ignored: {table.listed(others)}." if others else ""
        table.warn(
            f"the people are taken from columns {table.listed(ends)}, and the time from "
            f"{table.listed([when])}.{ignored} Set `columns` and `time` to choose."
        )
    return ends, when


def _find_people(table: Table, names: _Names, taken: Collection[int]) -> list[int]:
    """The columns named, or those with the names of a pair, or else the first two."""
    if names is not None:
        ends = [table.find(name, "columns") for name in names]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"{option('columns')} must name two different columns.")
        table.require_apart(*ends, *taken)
        return ends
    free = [index for index in table.every if index not in taken]
    if len(table.columns) < 2:
        raise InputError(
            f"{table.place(0)} has one cell, {quoted(table.columns[0][0])}, but a pair needs two. "
            f"Give one pair to a row, or set {option('separator')}."
        )
    if len(free) < 2:
        raise InputError(f"only {table.listed(free)} is left for the people. A pair needs two.")
    if len(free) == 2:
        return _named_pair(table, free) or free
    if _is_matrix(table):
        raise InputError(
            "this looks like an adjacency matrix. Give one pair to a row, or a Matrix Market file. "
            f"If each row is a pair after all, set {option('columns')}."
        )
    if any(name_words(table.names[index])[-2:] in _THIRD_PARTNER for index in free):
        raise InputError(
            "a row seems to list several partners. If it has a person and then their partners, "
            "delete the header, and end the file's name in .adjlist. "
            f"If it is one pair, set {option('columns')}."
        )
    return _named_pair(table, free) or _first_two(table, free)


def names_source(table: Table, index: int) -> bool:
    return table.key(index) in _SOURCES


def _is_time(table: Table, index: int) -> bool:
    return bool(TIME_WORDS.intersection(name_words(table.names[index]))) or (
        table.columns[index].mostly(lambda text: is_date(text) and not text.isdigit())
    )


def _named_pair(table: Table, free: list[int]) -> list[int] | None:
    filled = [index for index in free if (table.columns[index].texts != "").any()]
    if not table.has_header or table.is_row_numbers(0):
        filled = [index for index in filled if not table.names[index].isdigit()]
    words = {tuple(name_words(table.names[index])): index for index in reversed(filled)}
    for one, other in (*_ROLES, *SIDES):
        for name, index in reversed(words.items()):
            swapped = tuple(other if word == one else word for word in name)
            is_person = one in name and all(word in _WHO or word == one for word in name)
            # Names such as "a" and "b" say little, so they do not outweigh a column's place.
            is_side = (one, other) in SIDES
            if is_person and swapped in words and (len(name) > 1 or (len(one) > 1 and not is_side)):
                ends = [index, words[swapped]]
                return sorted(ends) if is_side or other in ("case", "head") else ends
    keys = {table.key(index): index for index in filled}
    own, source = ([keys[key] for key in names if key in keys] for names in (_OWN_IDS, _SOURCES))
    return [own[0], source[0]] if own and source else None


def _is_matrix(table: Table) -> bool:
    if 2 < len(table) == len(table.names) - 1 and table.names[1:] == _sample(table.columns[0]):
        return True
    square = len(table.columns) > 2 and len(table) > 2 and abs(len(table) - len(table.columns)) <= 1
    if square and len(table) > _COMPARED:  # No list of pairs is as wide as it is long.
        return all(column.mostly(is_number) for column in table.columns[1:])
    diagonal = (column[row] for row, column in enumerate(table.columns))
    if square and len(table) == len(table.columns) and set(diagonal) <= {"0", "0.0"}:
        return True
    # One of men by women need not be square.
    return (square or (len(table.columns) > 3 and len(table) > 2 and table.has_header)) and all(
        column.where({"0", "1", ""}.__contains__)[1:].all() for column in table.columns[1:]
    )


def _first_two(table: Table, free: list[int]) -> list[int]:
    """Times and row numbers are passed over. The two ends of pairs tend to share their labels."""
    others = [i for i in free[:_COMPARED] if not table.is_row_numbers(i) and not _is_time(table, i)]
    if len(others) < 2:
        raise InputError(
            f"it is not clear which two of {table.listed(free)} have the people. "
            f"Name them with {option('columns')}."
        )
    samples = {index: _sample(table.columns[index]) for index in others}

    def shared(ends: Sequence[int]) -> int:
        first, second = (set(samples[end]) for end in ends)
        is_much = len(first & second) > _MUCH_SHARED * len(first | second)
        return len(first & second) if is_much and min(len(first), len(second)) > 2 else 0

    ends, best = others[:2], max(combinations(others, 2), key=shared)
    # A log is in order of time, and records are in order of their numbers.
    is_first_in_order = _rises(samples[ends[0]]) and not _rises(samples[best[1]])
    if ends[0] not in best and is_first_in_order and shared(best) > 3 * shared(ends):
        raise InputError(
            f"it is not clear which columns have the people: {table.listed(best)} share labels, "
            f"and {table.listed(ends[:1])} may be a time or a record's number. If so, set "
            f"{option('columns')} to [{table.listed(best)}], and if not, to [{table.listed(ends)}]."
        )
    return ends


def _sample(column: Column) -> list[str]:
    return [text for text in column.texts[column.codes[:_SAMPLE]] if not is_missing(text)]


def _rises(texts: list[str]) -> bool:
    try:
        return all(a <= b for a, b in pairwise(map(float, texts)))
    except ValueError:
        return texts == sorted(set(texts))
