"""The answers to one question: numbers, bands such as 5-9, and codes for no answer."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.options import option
from epiroutes._tables.reading.cells import is_missing, is_number
from epiroutes._tables.reading.numeric import read_numbers
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.reading.where import match_key

_BAND = re.compile(r"(?:[<>≤≥]=?|over|under|morethan)\d+\D*|\d+(?:(?:-|to)\d+|\+|or\w+|plus)\D*")
MEMBERS = re.compile(r"(?i)^(\d+)[ -](?:persons?|people|members?)(?: (?:in )?households?)?$")
_CODE = re.compile(r"7{2,}|8{2,}|9+[6-9]")
_IF_CODE = f"If it is a code for no answer, list it in {option('missing')}"
# An answer is doubted if it is this many times the next, and raises R0 by this factor.
_LEAP, _SWAY = 2, 1.5
_LEAST_DOUBTED = 10
_MOST_CODES = 5


class Question(NamedTuple):
    noun: str
    names: set[str]  # The usual ones of its column.
    is_whole: bool


def _key(answer: object) -> str:
    return re.sub("[−–—]", "-", match_key(answer).replace(" ", "").replace("’", "'"))


def rounded(mean: float) -> str:
    return f"{mean:,.0f}" if mean > 999 else f"{mean:.4g}"


def is_band(text: str) -> bool:
    return _BAND.fullmatch(_key(text)) is not None


def read_answers(
    table: Table,
    index: int,
    missing: Sequence[float | str],
    bins: Mapping[str, float],
    question: Question,
) -> tuple[FloatArray, BoolArray]:
    """Each row's answer, NaN if it has none, and the rows whose answer was a band."""
    column, meanings = table.columns[index], table.meanings(index)
    stands_for = dict.fromkeys(map(_key, missing), np.nan) | _checked(bins, question.is_whole)

    def given(text: str) -> float | None:
        return stands_for.get(_key(text), stands_for.get(_key(meanings.get(text, text))))

    def written(text: str) -> str:
        """A code whose label is a number or a band means that, whatever its own value."""
        label = meanings.get(text, text)
        meant = label if is_number(label) or is_band(label) else text
        return "" if given(text) is not None else MEMBERS.sub(r"\1", meant)

    table = table.with_column(index, column.rewritten(written))
    answers = _numbers(table, index, question.is_whole)
    _check_labelled(table, index, meanings)
    is_given = column.where(lambda text: given(text) is not None)
    _report_blanks(table, np.isnan(answers) & ~is_given)
    answers[is_given] = column.apply(given)[is_given]
    if np.isnan(answers).all():
        raise InputError(f"column {table.listed([index])} has no answers. Check the file.")
    return answers, is_given & ~np.isnan(answers)


def _checked(bins: Mapping[str, float], whole: bool) -> dict[str, float]:
    for band, number in bins.items():
        if not 0 <= number <= (limits.DEGREE if whole else limits.LARGEST_NUMBER) or (
            whole and number % 1
        ):
            raise InputError(
                f"{option('bins')}: {quoted(band)} stands for {number:g}. Give "
                + (f"a whole number from 0 to {limits.DEGREE:,}." if whole else "0 or more.")
            )
    return {_key(band): float(number) for band, number in bins.items()}


def _numbers(table: Table, index: int, whole: bool) -> FloatArray:
    column = table.columns[index]
    if bands := [text for text in column.texts if is_band(text)]:
        table.refuse(
            column.where(is_band),
            index,
            f"is not a number. Say what each band stands for with {option('bins')}: "
            f"{{ {', '.join(f'{quoted(band)} = …' for band in bands[:8])} }}.",
        )
    table.refuse(
        column.where(lambda text: not is_missing(text) and not any(map(str.isdigit, text))),
        index,
        f"is not a number. {_IF_CODE}. If it stands for a number, say which in {option('bins')}.",
    )
    answers = read_numbers(table, index, whole=whole)
    if len(codes := np.unique(answers[answers < 0])):
        listed = ", ".join(f"{code:.10g}" for code in codes[:8])
        table.refuse(answers < 0, index, f"is negative. {_IF_CODE}, such as [{listed}].")
    if whole:
        limit = f"is above the limit of {limits.DEGREE:,}. {_IF_CODE}."
        table.refuse(answers > limits.DEGREE, index, limit)
    return answers


def _check_labelled(table: Table, index: int, meanings: Mapping[str, str]) -> None:
    column = table.columns[index]
    coded = [x for x in column.texts if x != "0" and not is_number(meanings.get(x, "0"))]
    if coded:
        table.warn(
            f"{table.cell(column.equals(coded[0]), index)} was read as a number, "
            f"though the file labels it {quoted(meanings[coded[0]])}. {_IF_CODE}."
        )


def _report_blanks(table: Table, blank: BoolArray) -> None:
    # In a single column, a blank answer is an empty line.
    if not blank.all() and (
        count := blank.sum() + (table.empty_rows if len(table.columns) == 1 else 0)
    ):
        places = table.places(blank) if blank.any() else "empty lines"
        table.warn(f"left out {counted(count, 'blank answer')} ({places}).")


def check_outliers(
    table: Table, index: int, answers: FloatArray, distinct: FloatArray, shares: FloatArray
) -> None:
    """R0 goes with ⟨k²⟩/⟨k⟩, which one code for "refused" can multiply by thousands.

    Such codes hide each other, so each of the highest answers is judged without those above it.
    """
    means, squares = np.cumsum(shares * distinct), np.cumsum(shares * distinct**2)
    doubted: list[int] = []
    for top in range(max(len(distinct) - _MOST_CODES, 1), len(distinct)):
        answer, is_rare = distinct[top], shares[top] <= 0.5
        sways = squares[top] * means[top - 1] >= _SWAY * squares[top - 1] * means[top]
        leaps = answer >= max(_LEAP * distinct[top - 1], _LEAST_DOUBTED)
        is_code = _CODE.fullmatch(f"{answer:.10g}")
        if (leaps and (is_code or (sways and is_rare))) or (is_code and doubted):
            doubted += [top] if (answers == answer).any() else []
    if doubted:
        lowest, others = doubted[0], distinct[doubted[1:]]
        also = "".join(f", and so was {answer:.10g}" for answer in others)
        without = means[lowest - 1] / shares[:lowest].sum()
        table.warn(
            f"{table.cell(answers == distinct[lowest], index)} was read as a number"
            f"{also}. The mean is {rounded(means[-1])}, but {rounded(without)} "
            f"among lower answers. {_IF_CODE}."
        )
