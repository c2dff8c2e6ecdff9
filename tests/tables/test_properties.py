"""Any input gives a result or `InputError`, and what is written reads back."""

import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import (
    TableOptions,
    edges_csv,
    edges_from_object,
    read_cases,
    read_contacts,
    read_draws,
    read_edges,
    read_people,
    read_series,
    read_survey,
    read_text,
)
from epiroutes._tables.reading.delimited import DelimitedText
from epiroutes._tables.reading.shortcuts import integer_columns

CELLS = st.sampled_from(
    [
        *("", " ", '"', '"a\nb"', "#", "# x", "%", "NA", "Total", "é", "\x1f", "\x0c", "\u2028"),
        *("from", "to", "date", "cases", "partners", "wt", "week", "year", "id", "true", "no"),
        *("0", "1", "2", "01", "-1", "3.0", "1,234", "1.234", "0.1", "1e999", "1e-320", "5+", "٣"),
        *("2016-01-01", "2016-01-08", "1/2/16", "2016-W01", "9999-12-31", "42400", "2016"),
        *("201553", "1-7 Jan 2016", "Jan 2016", "month", "week_end", "total", "-", "0001-01-01"),
        *("<5", "Q1", "W53", "Feb", "Jan-16", "29-Feb", "2016-03"),
    ]
)
SEPARATORS = st.sampled_from(",;\t ")


@st.composite
def tables(draw):
    """Mostly regular, so that many get past the first checks."""
    width = draw(st.integers(1, 4))
    columns = [st.sampled_from(draw(st.lists(CELLS, min_size=1, max_size=4))) for _ in range(width)]
    header = draw(st.lists(CELLS, min_size=width, max_size=width))
    rows = draw(st.lists(st.tuples(*columns), max_size=6))
    lines = draw(st.lists(st.lists(CELLS, max_size=4), max_size=1))
    separator = draw(SEPARATORS)
    ordered = [*lines, header, *rows] if draw(st.booleans()) else [header, *rows, *lines]
    return "\n".join(map(separator.join, ordered)).encode()


OPTIONS = st.just(TableOptions()) | st.builds(
    TableOptions,
    header=st.none() | st.booleans(),
    separator=st.none() | SEPARATORS | st.text(max_size=2),
    decimal=st.sampled_from([None, ".", ","]),
    encoding=st.sampled_from([None, None, None, "utf-16", "cp1252", "hex", "idna", "\0"]),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


def read_every_way(path, options):
    for read in (
        lambda: read_text(path, 1000),
        lambda: read_edges(path, None, options),
        lambda: read_survey(path, None, None, options),
        lambda: read_survey(path, "1", "2", options),
        lambda: read_edges(path, None, options, weight=True, bipartite=True),
        lambda: read_people(path, None, None, options),
        lambda: read_contacts(path, None, None, options),
        lambda: read_series(path, "1", ["2"], options),
        lambda: read_draws(path, options),
        lambda: read_cases(path, options=options),
        lambda: read_cases(path, cumulative=True, weeks="mmwr", options=options),
        lambda: read_cases(path, gaps="included", dates="end", first=1, options=options),
        lambda: read_cases(path, year=2016, per="month", blanks="zero", options=options),
        lambda: read_cases(path, period="quarter", repeats="add", options=options),
        lambda: read_cases(path, time_column="1", count_column="none", options=options),
    ):
        with suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            read()


@settings(max_examples=200)
@given(tables() | tables() | st.binary(max_size=60) | st.text(max_size=30).map(str.encode), OPTIONS)
def test_any_bytes(path, data, options):
    path.write_bytes(data)
    read_every_way(path, options)


def test_damaged_workbooks(save, path):
    whole = save({"data": [["date", "cases"], ["2016-01-01", 3]]}).read_bytes()
    for place in np.random.default_rng(1).integers(4, len(whole), 8):
        path.write_bytes(whole[:place] + b"\xff" + whole[place + 1 :])
        with suppress(InputError):
            assert read_cases(path).counts.tolist() == [3]


@given(st.lists(st.tuples(*[st.text("a1é ", max_size=20)] * 2), min_size=1), SEPARATORS)
def test_the_short_cut_agrees_with_pandas(rows, separator):
    def cells(text):
        columns, lines = DelimitedText(text.encode(), "", TableOptions(separator=separator)).body(1)
        return [[column[row] for column in columns] for row in range(len(lines))]

    body = "".join(separator.join(row) + "\n" for row in rows)
    assert cells(f"x{separator}y\n{body}x{separator}y") == cells(
        f'"x"{separator}y\n{body}x{separator}y'
    )


NUMERALS = st.integers(0, 10**17).map(str) | st.text("019", max_size=10)


@given(st.lists(st.tuples(NUMERALS, NUMERALS), min_size=1, max_size=5), SEPARATORS)
def test_the_short_cut_for_integers_keeps_every_text(rows, separator):
    data = "".join(separator.join(row) + "\n" for row in rows).encode()
    columns = integer_columns(data, 0, separator, 2)
    is_plain = all(0 < len(x) <= 16 and x == str(int(x)) for row in rows for x in row)
    found = columns and [(columns[0][row], columns[1][row]) for row in range(len(rows))]
    assert found == (rows if is_plain else None)


def test_a_long_list_is_the_same_by_either_way(save):
    pairs = np.random.default_rng(1).integers(20_000, size=(40_000, 2))
    warnings.simplefilter("ignore", InputWarning)
    network = read_edges(save("".join(f"{a} {b}\n" for a, b in pairs)), None, TableOptions())
    first = {frozenset(pair): pair for pair in map(tuple, pairs[::-1].astype(str).tolist())}
    expected = [
        first.pop(key)
        for pair in pairs.astype(str).tolist()
        if len(key := frozenset(pair)) == 2 and key in first
    ]
    assert list(map(tuple, network.labels[network.pairs])) == expected
    appearing = list(dict.fromkeys(label for pair in expected for label in pair))
    assert network.labels[: len(appearing)].tolist() == appearing


LABELS = CELLS | st.text(max_size=4) | st.integers(0, 3)


@settings(max_examples=150)
@given(st.lists(st.tuples(LABELS, LABELS), min_size=1, max_size=6))
@example([("from", "to"), ("source", "target"), ("1", "2")])
@example([("a", "b"), ("Total", "2")])
@example([("3.0", "a"), ("4", "b")])
@example([("a", "b"), ("c", "c"), ("#d", "#d")])
def test_edges_read_back(path, pairs):
    warnings.simplefilter("ignore", InputWarning)
    try:
        network = edges_from_object(pairs)
    except InputError:
        assume(False)
    path.write_bytes(edges_csv(network))
    again = read_edges(path, None, TableOptions(header=True, separator=",", encoding="utf-8"))
    assert again.labels.tolist() == network.labels.tolist()
    assert again.pairs.tolist() == network.pairs.tolist()
