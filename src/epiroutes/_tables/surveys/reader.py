"""A survey of how many partners people have."""

from collections.abc import Mapping, Sequence

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_number, is_word, name_key, name_words
from epiroutes._tables.reading.header import Names
from epiroutes._tables.reading.numeric import read_numbers
from epiroutes._tables.reading.opening import Source, opened
from epiroutes._tables.reading.reader import without_totals
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.surveys.answers import check_outliers, is_band, read_answers, rounded

_ANSWERS = {"partners", "npartners", "numpartners", "numberofpartners", "degree", "degrees", "k"}
_TALLIES = {"count", "n", "frequency", "freq", "people", "respondents", "share", "percent"}
_WEIGHT_WORDS = {"weight", "weights", "wt", "wgt"}
_WEIGHTS = _WEIGHT_WORDS | _TALLIES | {"number"}
_PERSONAL = {
    *("id", "seqn", "caseid", "respondent", "respondentid", "person", "participant"),
    *("age", "sex", "gender", "year"),
}
_SPOKEN_ANSWERS = {"none", "zero", "one", "two", "many", "refused", "unknown", "dontknow"}
_SUMMARIES = {"mean", "average", "median", "overall"}


def read_survey(
    path: Source,
    column: str | None,
    weight: str | None,
    options: TableOptions,
    *,
    missing: Sequence[float | str] = (),
    bins: Mapping[str, float] | None = None,
) -> dict[int, float]:
    """The share of people with each degree."""
    shares = _read(path, column, weight, options, missing, bins or {}, whole=True)
    return {int(degree): share for degree, share in shares.items()}


def read_activity(
    path: Source,
    column: str | None,
    weight: str | None,
    options: TableOptions,
    *,
    missing: Sequence[float | str] = (),
    bins: Mapping[str, float] | None = None,
) -> dict[float, float]:
    """The share of people with each answer, which need not be whole."""
    return _read(path, column, weight, options, missing, bins or {}, whole=False)


def read_sizes(
    path: Source,
    column: str | None,
    weight: str | None,
    options: TableOptions,
    *,
    missing: Sequence[float | str] = (),
    bins: Mapping[str, float] | None = None,
    of: str | None = None,
) -> dict[int, float]:
    """The share of households of each size."""
    shares = read_survey(path, column, weight, options, missing=missing, bins=bins)
    shares = {n: share / (n if of == "people" else 1) for n, share in shares.items() if n}
    return {size: share / sum(shares.values()) for size, share in shares.items()}


def _read(
    path: Source,
    column: str | None,
    weight: str | None,
    options: TableOptions,
    missing: Sequence[float | str],
    bins: Mapping[str, float],
    whole: bool,
) -> dict[float, float]:
    asked = [name for name in (column, weight) if name is not None]
    with opened(path, options, Names(asked, _ANSWERS | _WEIGHTS | _PERSONAL)) as table:
        table = without_totals(table)
        if options.header is None and len(table.names) == 1 and table.key(0) in _SPOKEN_ANSWERS:
            raise InputError(
                f"the first cell, {table.listed([0])}, may be a header or an answer. "
                f"Set {option('header')} to true or false."
            )
        weighing = None if weight is None else table.find(weight, "weight")
        index = _find_answers(table, weighing) if column is None else table.find(column, "column")
        if index == weighing:
            raise InputError(f"{option('column')} and {option('weight')} must differ.")
        answers, banded = read_answers(table, index, missing, bins, whole)
        _check_last_row(table, index, answers)
        answered = ~np.isnan(answers)
        if weighing is None:
            weighing = _find_tally(table, index, answers[answered], chosen=column is not None)
        weights = np.ones(len(table))
        if weighing is not None:
            weights = read_numbers(table, weighing)
            table.refuse(answered & (weights < 0), weighing, "is a negative weight. Correct it.")
            table.refuse(answered & np.isnan(weights), weighing, "is no weight. Fill it in.")
        distinct, which = np.unique(answers[answered], return_inverse=True)
        totals = np.bincount(which, weights[answered])
        if not totals.any():
            raise InputError(f"every weight is 0. Check {option('weight')}.")
        distinct, shares = distinct[totals > 0], totals[totals > 0] / totals.sum()
        check_outliers(table, index, np.where(banded, np.nan, answers), distinct, shares)
        weighted = "" if weighing is None else f", weighted by {table.listed([weighing])}"
        table.state(
            f"answers in {table.listed([index])}{weighted}",
            f"{counted(answered.sum(), 'answer')} from {distinct[0]:,.10g} to "
            f"{distinct[-1]:,.10g}, with a mean of {rounded(distinct @ shares)}",
        )
        return dict(zip(distinct.tolist(), shares.tolist(), strict=True))


def _other_numbers(table: Table, taken: int | None) -> list[int]:
    return [
        index
        for index, column in enumerate(table.columns)
        if index not in (taken, *table.chosen)
        and not table.is_row_numbers(index)
        and table.key(index) not in _PERSONAL
        and column.mostly(lambda text: is_number(text) or is_band(text))
    ]


def _find_answers(table: Table, weighing: int | None) -> int:
    every = range(len(table.columns))
    named = [index for index in every if index != weighing and table.key(index) in _ANSWERS]
    found = [0] if len(every) == 1 else named or _other_numbers(table, weighing)
    if len(found) == 2 and not named and table.key(found[1]) in _TALLIES:
        found.pop()
    if len(found) != 1:
        raise InputError(
            f"it is not clear which column has the numbers of partners, of "
            f"{table.listed(found or every)}. Name it with {option('column')}."
        )
    return found[0]


def _check_last_row(table: Table, column: int, answers: FloatArray) -> None:
    """A summary may be called Mean or All, or nothing."""
    last = np.arange(len(table)) == len(table) - 1
    if np.isnan(answers[-1]) or len(table) < 3:
        return
    first = table.columns[0]
    stands_out = is_word(first[-1]) and first.where(is_number)[:-1].all()
    if column and (stands_out or name_key(first[-1]) in _SUMMARIES):
        table.refuse(last, 0, "looks like a summary, not a respondent. Delete the row.")
    if answers[-1] == np.nansum(answers[:-1]) > 2 * np.nanmax(answers[:-1], initial=0):
        table.warn(
            f"{table.cell(last, column)} was read as an answer, but is the sum of the others. "
            "If it is a total, delete the row."
        )


def _may_weigh(table: Table, index: int) -> bool:
    words = name_words(table.names[index])
    return table.key(index) in _WEIGHTS or not _WEIGHT_WORDS.isdisjoint(words)


def _find_tally(table: Table, column: int, answers: FloatArray, chosen: bool) -> int | None:
    """A table of answers and counts, read as one person to a row, would give an even spread."""
    others = _other_numbers(table, column)
    named = [index for index in others if _may_weigh(table, index)]
    is_tally = len(np.unique(answers)) == len(answers) > 1 and not table.meanings(column)
    if not others or not is_tally:
        if named:
            table.warn(
                f"column {table.listed(named)} is not used. Set {option('weight')} to use it."
            )
        return None
    has_people = any(table.key(index) in _PERSONAL for index in range(len(table.columns)))
    if named and table.key(named[0]) in _TALLIES and len(others) == 1 and not has_people:
        table.warn(
            f"each answer appears once, so {table.listed(named)} was read as how many people gave "
            f"it. Name it with {option('weight')} to confirm that."
        )
        return named[0]
    doubt = f"each answer appears once, so {table.listed(named or others)} may count people."
    if not chosen:
        raise InputError(f"{doubt} Set {option('weight')} if so, and {option('column')} if not.")
    table.warn(f"{doubt} Each row was read as one person; set {option('weight')} if it is not.")
    return None
