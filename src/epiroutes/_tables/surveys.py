"""A survey of people's partners, or of the sizes of households."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import quoted
from epiroutes._tables.options import TableOptions, option
from epiroutes._tables.reading.cells import is_missing, is_number, is_word, name_key, name_words
from epiroutes._tables.reading.header import SET_HEADER, Names
from epiroutes._tables.reading.numeric import parse_number, read_numbers, read_weights
from epiroutes._tables.reading.opening import Source, opened
from epiroutes._tables.reading.table import Table, counted
from epiroutes._tables.reading.where import match_key

_BAND = re.compile(r"(?:[<>≤≥]=?|over|under|morethan)\d+\D*|\d+(?:(?:-|to)\d+|\+|or\w+|plus)\D*")
_MEMBERS = re.compile(r"(?i)^(\d+)[ -](?:persons?|people|members?)(?: (?:in )?households?)?$")
_CODE = re.compile(r"7{2,}|8{2,}|9+[6-9]")
_IF_CODE = f"If it is a code for no answer, list it in {option('missing')}"
# An answer is doubted if it is this many times the next, and raises R0 by this factor.
_LEAP, _SWAY = 2, 1.5
_LEAST_DOUBTED = 10
_MOST_CODES = 5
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


def _key(answer: object) -> str:
    return re.sub("[−–—]", "-", match_key(answer).replace(" ", "").replace("’", "'"))


def _rounded(mean: float) -> str:
    return f"{mean:,.0f}" if mean > 999 else f"{mean:.4g}"


def _is_band(text: str) -> bool:
    return _BAND.fullmatch(_key(text)) is not None


def _read_answers(
    table: Table, index: int, missing: Sequence[Any], bins: Mapping[str, float], whole: bool
) -> tuple[FloatArray, BoolArray]:
    """Each row's answer, NaN if it has none, and the rows whose answer was a band."""
    column, meanings = table.columns[index], table.meanings(index)
    stands_for = dict.fromkeys(map(_key, missing), np.nan) | _checked(bins, whole)

    def given(text: str) -> float | None:
        return stands_for.get(_key(text), stands_for.get(_key(meanings.get(text, text))))

    def written(text: str) -> str:
        """A code whose label is a number or a band means that, whatever its own value."""
        label = meanings.get(text, text)
        meant = label if is_number(label) or _is_band(label) else text
        return "" if given(text) is not None else _MEMBERS.sub(r"\1", meant)

    table = table.with_column(index, column.rewritten(written))
    answers = _numbers(table, index, whole)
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
    if bands := [text for text in column.texts if _is_band(text)]:
        table.refuse(
            column.where(_is_band),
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


def _check_outliers(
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
            f"{also}. The mean is {_rounded(means[-1])}, but {_rounded(without)} "
            f"among lower answers. {_IF_CODE}."
        )


def read_survey(*arguments: Any, **keywords: Any) -> dict[int, float]:
    """The share of people with each degree. It takes what `read_activity` does."""
    shares = read_activity(*arguments, **keywords, kind="degree")
    return {int(degree): share for degree, share in shares.items()}


def read_sizes(*arguments: Any, of: str | None = None, **keywords: Any) -> dict[int, float]:
    """The share of households of each size. `of` says if rows count "households" or "people"."""
    shares = read_activity(*arguments, **keywords, kind="size", of=of)
    return {int(size): share for size, share in shares.items()}


def read_activity(
    path: Source,
    column: str | None,
    weight: str | None,
    options: TableOptions,
    *,
    missing: Sequence[float | str] = (),
    bins: Mapping[str, float] | None = None,
    kind: Literal["activity", "degree", "size"] = "activity",
    of: str | None = None,
) -> dict[float, float]:
    """The share of people with each answer, which need not be whole."""
    usual = _SIZES if kind == "size" else _ANSWERS
    with opened(path, options, Names([column, weight], usual | _WEIGHTS | _PERSONAL)) as table:
        table = table.without_totals()
        if options.header is None and len(table.names) == 1 and table.key(0) in _SPOKEN_ANSWERS:
            raise InputError(f"{table.listed([0])} may be a header or an answer. {SET_HEADER}")
        weighing = None if weight is None else table.find(weight, "weight")
        index = table.find(column, "column") if column else _find_answers(table, weighing, usual)
        table.require_apart(index, weighing)
        answers, banded = _read_answers(table, index, missing, bins or {}, kind != "activity")
        _check_last_row(table, index, answers)
        answered = ~np.isnan(answers)
        if weighing is None:
            weighing = _find_tally(table, index, answers[answered], chosen=column is not None)
        weights = answered * 1.0 if weighing is None else read_weights(table, weighing, answered)
        weighted = "" if weighing is None else f", weighted by {table.listed([weighing])}"
        if kind == "size":
            of = of or _what_is_counted(table, weighing)
            weights = weights * (answers > 0) / (answers.clip(1) if of == "people" else 1)
            weighted += f", as the household sizes of {of}"
        distinct, which = np.unique(answers[answered], return_inverse=True)
        totals = np.bincount(which, weights[answered])
        if not totals.any():
            raise InputError(f"every weight is 0. Check {option('weight')}.")
        distinct, shares = distinct[totals > 0], totals[totals > 0] / totals.sum()
        _check_outliers(table, index, np.where(banded, np.nan, answers), distinct, shares)
        table.state(
            f"answers in {table.listed([index])}{weighted}",
            f"{counted(answered.sum(), 'answer')} from {distinct[0]:,.10g} to "
            f"{distinct[-1]:,.10g}, with a mean of {_rounded(float(distinct @ shares))}",
        )
        return dict(zip(distinct.tolist(), shares.tolist(), strict=True))


def _other_numbers(table: Table, taken: int | None) -> list[int]:
    def is_answer(text: str) -> bool:
        return is_number(text) or _is_band(text) or _MEMBERS.match(text) is not None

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


def _find_answers(table: Table, weighing: int | None, usual: set[str]) -> int:
    every = table.every
    named = [index for index in every if index != weighing and table.key(index) in usual]
    found = [0] if len(every) == 1 else named or _other_numbers(table, weighing)
    if len(found) == 2 and not named and table.key(found[1]) in _TALLIES:
        found.pop()
    return table.only(found, "the answers", "column")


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
