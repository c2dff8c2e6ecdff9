"""A survey of how many partners people have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_number, is_word, name_key, name_words
from epiroutes._tables.reading.header import SET_HEADER, Names
from epiroutes._tables.reading.numeric import parse_number, read_numbers
from epiroutes._tables.reading.opening import Source, opened
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.surveys.answers import (
    MEMBERS,
    Question,
    check_outliers,
    is_band,
    read_answers,
    rounded,
)

_ANSWERS = {"partners", "npartners", "numpartners", "numberofpartners", "degree", "degrees", "k"}
_TALLIES = {"count", "n", "frequency", "freq", "people", "respondents", "share", "percent"}
_TALLIES |= {"households", "numberofhouseholds"}
_WEIGHT_WORDS = {"weight", "weights", "wt", "wgt"}
_WEIGHTS = _WEIGHT_WORDS | _TALLIES | {"number"}
_PERSONAL = {
    *("id", "seqn", "caseid", "respondent", "respondentid", "person", "participant"),
    *("age", "sex", "gender", "year"),
}
_SPOKEN_ANSWERS = {"none", "zero", "one", "two", "many", "refused", "unknown", "dontknow"}
_SUMMARIES = {"mean", "average", "median", "overall"}
_SIZES = {"size", "householdsize", "hhsize", "hsize", "members", "householdmembers", "hv009"}
_PEOPLE = {"people", "persons", "population", "residents", "individuals", "personas", "personen"}
_DEGREE = Question("number of partners", _ANSWERS, is_whole=True)
_ACTIVITY = _DEGREE._replace(is_whole=False)
_SIZE = Question("household size", _SIZES, is_whole=True)


def read_survey(*arguments: Any, **keywords: Any) -> dict[int, float]:
    """The share of people with each degree. It takes what `read_activity` does."""
    shares = read_activity(*arguments, **keywords, question=_DEGREE)
    return {int(degree): share for degree, share in shares.items()}


def read_sizes(*arguments: Any, of: str | None = None, **keywords: Any) -> dict[int, float]:
    """The share of households of each size. `of` says if rows count "households" or "people"."""
    shares = read_activity(*arguments, **keywords, question=_SIZE, of=of)
    return {int(size): share for size, share in shares.items()}


def read_activity(
    path: Source,
    column: str | None,
    weight: str | None,
    options: TableOptions,
    *,
    missing: Sequence[float | str] = (),
    bins: Mapping[str, float] | None = None,
    question: Question = _ACTIVITY,
    of: str | None = None,
) -> dict[float, float]:
    """The share of people with each answer, which need not be whole."""
    with opened(
        path, options, Names([column, weight], question.names | _WEIGHTS | _PERSONAL)
    ) as table:
        table = table.without_totals()
        if options.header is None and len(table.names) == 1 and table.key(0) in _SPOKEN_ANSWERS:
            raise InputError(f"{table.listed([0])} may be a header or an answer. {SET_HEADER}")
        weighing = None if weight is None else table.find(weight, "weight")
        index = _find_answers(table, column, weighing, question)
        table.require_apart(index, weighing)
        answers, banded = read_answers(table, index, missing, bins or {}, question)
        _check_last_row(table, index, answers)
        answered = ~np.isnan(answers)
        if weighing is None:
            weighing = _find_tally(table, index, answers[answered], chosen=column is not None)
        weights = np.ones(len(table))
        if weighing is not None:
            weights = read_numbers(table, weighing)
            table.refuse(answered & (weights < 0), weighing, "is a negative weight. Correct it.")
            table.refuse(answered & np.isnan(weights), weighing, "is no weight. Fill it in.")
        weighted = "" if weighing is None else f", weighted by {table.listed([weighing])}"
        if question is _SIZE:
            of = of or _what_is_counted(table, weighing)
            weights = weights * (answers > 0) / (answers.clip(1) if of == "people" else 1)
            weighted += f", as the household sizes of {of}"
        distinct, which = np.unique(answers[answered], return_inverse=True)
        totals = np.bincount(which, weights[answered])
        if not totals.any():
            raise InputError(f"every weight is 0. Check {option('weight')}.")
        distinct, shares = distinct[totals > 0], totals[totals > 0] / totals.sum()
        check_outliers(table, index, np.where(banded, np.nan, answers), distinct, shares)
        table.state(
            f"answers in {table.listed([index])}{weighted}",
            f"{counted(answered.sum(), 'answer')} from {distinct[0]:,.10g} to "
            f"{distinct[-1]:,.10g}, with a mean of {rounded(distinct @ shares)}",
        )
        return dict(zip(distinct.tolist(), shares.tolist(), strict=True))


def _other_numbers(table: Table, taken: int | None) -> list[int]:
    def is_answer(text: str) -> bool:
        return is_number(text) or is_band(text) or MEMBERS.match(text) is not None

    free = (index for index in table.others(taken) if table.key(index) not in _PERSONAL)
    return [index for index in free if table.columns[index].mostly(is_answer)]


def _what_is_counted(table: Table, weighing: int | None) -> str:
    """A large household has many people, so the two give very different shares."""
    remedy = f'Set {option("of")} to "people" if so, and to "households" if not.'
    words = set() if weighing is None else set(name_words(table.names[weighing]))
    if weighing is not None and words & _PEOPLE:
        raise InputError(f"{table.listed([weighing])} may count people, not households. {remedy}")
    if table.named({"age", "sex", "gender"}) is not None:
        table.warn(f"each row was read as a household, but may be a person. {remedy}")
    return "households"


def _find_answers(table: Table, name: str | None, weighing: int | None, question: Question) -> int:
    if name is not None:
        return table.find(name, "column")
    every = table.every
    named = [index for index in every if index != weighing and table.key(index) in question.names]
    found = [0] if len(every) == 1 else named or _other_numbers(table, weighing)
    if len(found) == 2 and not named and table.key(found[1]) in _TALLIES:
        found.pop()
    return table.only(found, f"the {question.noun}", "column")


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
    """A person's own weight goes with a unit or a height, or is of that size in kilos or pounds."""
    words = name_words(table.names[index])
    if table.key(index) in _WEIGHT_WORDS:
        values = table.columns[index].apply(lambda text: parse_number(text.replace(",", "."), "."))
        low, high = np.percentile(values[np.isfinite(values)].tolist() or [0], [10, 90])
        has_height = any({"height", "bmi"} & set(name_words(name)) for name in table.names)
        return not (25 < low <= high < 350 and (has_height or high < 2.5 * low))
    if not {"kg", "kgs", "lb", "lbs", "body", "birth"}.isdisjoint(words):
        return False
    return table.key(index) in _WEIGHTS or not _WEIGHT_WORDS.isdisjoint(words)


def _find_tally(table: Table, column: int, answers: FloatArray, chosen: bool) -> int | None:
    """A table of answers and counts, read as one person to a row, would give an even spread."""
    others = _other_numbers(table, column)
    named = [index for index in others if _may_weigh(table, index)]
    is_tally = len(np.unique(answers)) == len(answers) > 1 and not table.meanings(column)
    if not others or not is_tally:
        if named:
            table.warn(f"{table.listed(named)} is not used. Set {option('weight')} to use it.")
        return None
    has_people = any(table.key(index) in _PERSONAL for index in table.every)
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
