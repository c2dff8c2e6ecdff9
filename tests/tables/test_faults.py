"""Each file in faults/ gives its right value, and without its option a message names it."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import epiroutes as er
from epiroutes._base.errors import overheard
from epiroutes._tables import TableOptions, read_edges, read_survey

FILES = Path(__file__).parent / "faults"
NAN = np.nan
WEEKS = [4, 11, 27, 58, 96, 120, 88, 47, 21, 9]
VILA_ALTA = {"where": {"Cidade": "Vila Alta"}, "year": 2031, "blanks": "zero"}

# The options, the first and the last day, and the counts.
CASES = {
    "blank-cases.xpt": ({}, "2024-01-01 2024-03-10", range(1, 11)),
    "worded-dates.xpt": ({}, "2024-01-01 2024-02-11", range(1, 7)),
    "serials-1904.xlsx": ({}, "2024-01-01 2024-02-11", range(1, 7)),
    "weekly-among-zeros.csv": ({"per": "week"}, "2031-03-03 2031-05-11", [*WEEKS[:-1], 11]),
    "twice-weekly-among-zeros.csv": (
        {"per": "week"},
        "2031-03-03 2031-05-11",
        [n + 2 * n // 3 for n in WEEKS],
    ),
    "epi-week-with-w.csv": ({}, "2031-03-02 2031-05-10", WEEKS),
    "blank-means-zero.csv": (
        {"blanks": "zero"},
        "2030-12-29 2031-03-08",
        [0, 1, 0, 3, 7, 2, 0, 0, 1, 0],
    ),
    "weeks-as-columns.csv": (VILA_ALTA, "2030-12-30 2031-02-09", [2, 0, 9, 14, 6, 0]),
    "months-as-columns.csv": (
        {"where": {"Month": "Northland"}},
        "2030-10-01 2031-03-31",
        [1, 4, 9, 12, 5, 2],
    ),
    "year-written-once.csv": (
        {"count_column": "Northland"},
        "2030-12-08 2031-01-18",
        [3, 8, 15, 22, 12, 5],
    ),
    "strata-to-add.csv": ({"repeats": "add"}, "2031-01-26 2031-03-01", [6, 10, 0, 4, 2]),
    "months-with-gaps.csv": (
        {"period": "month"},
        "2031-04-01 2031-12-31",
        [2, 5, NAN, NAN, NAN, 40, 31, 12, 3],
    ),
    "month-two-digit-year.csv": ({}, "2031-01-01 2031-04-30", [3, 9, 4, 6]),
    "year-month-under-time.csv": ({"period": "month"}, "2031-01-01 2031-04-30", [5, 15, NAN, 7]),
    "quarters.csv": ({}, "2030-07-01 2031-06-30", [3, 9, 4, 6]),
    "suppressed.csv": ({}, "2031-03-03 2031-03-08", [NAN, NAN, 8, 14, 6, NAN]),
    "serials-and-dates.csv": ({}, "2031-03-03 2031-03-14", [1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1]),
    "spaces-in-dates.csv": ({}, "2031-12-28 2032-01-02", [1, 0, 0, 1, 0, 1]),
    "table-and-pdf.zip": ({}, "2031-03-03 2031-03-06", [4, 9, 6, 2]),
}
NETWORKS = {
    "nested.graphml": (5, "ann-bob bob-cy cy-di di-ed"),
    "folder.graphml": (3, "ann-cy cy-di"),
    "mixed.graphml": (3, "a-b b-c"),
    "types.gexf": (2, "0-1"),
    "bare-banner.mtx": (4, "1-2 2-3 3-4"),
    "fortran.mtx": (3, "1-2 2-3"),
}


@pytest.fixture(autouse=True)
def heard():
    with overheard(silently=True) as messages:
        yield messages


def test_every_file_is_tried():
    others = {"README.md", "blank.xpt", "far-column.xlsx"}
    assert {path.name for path in FILES.iterdir()} == {*CASES, *NETWORKS, *others}


@pytest.mark.parametrize("name", CASES)
def test_cases(name):
    options, days, counts = CASES[name]
    table = er.read(FILES / name, **options).to_pandas()
    assert f"{table['start'].min():%Y-%m-%d} {table['end'].max():%Y-%m-%d}" == days
    assert_array_equal(table["observed"], counts)


@pytest.mark.parametrize(
    ("name", "left_out", "typed"),
    [
        ("weekly-among-zeros.csv", "per", "--per week"),
        ("twice-weekly-among-zeros.csv", "per", 'per = "week"'),
        ("epi-week-with-w.csv", "weeks", "--weeks iso"),
        ("blank-means-zero.csv", "blanks", "--blanks zero"),
        ("weeks-as-columns.csv", "year", "--year"),
        ("weeks-as-columns.csv", "blanks", "--blanks zero"),
        ("weeks-as-columns.csv", "where", 'Cidade = "Vila Alta"'),
        ("months-as-columns.csv", "where", 'Month = "Northland"'),
        ("year-written-once.csv", "count_column", '"Northland", "Southland".*--count-column'),
        ("strata-to-add.csv", "repeats", "--repeats add"),
        ("months-with-gaps.csv", "period", "--period month"),
        ("year-month-under-time.csv", "period", "--period month"),
    ],
)
def test_without_its_option_the_message_names_it(heard, name, left_out, typed):
    try:
        er.read(FILES / name, **CASES[name][0] | {left_out: None})
    except er.InputError as error:
        heard.append(str(error))
    assert re.search(typed, "\n".join(heard))


@pytest.mark.parametrize("name", NETWORKS)
def test_networks(heard, name):
    people, pairs = NETWORKS[name]
    network = read_edges(FILES / name, None, TableOptions())
    ends = sorted("-".join(sorted(pair)) for pair in network.labels[network.pairs])
    assert (len(network.labels), ends) == (people, pairs.split())
    assert ("line 1 does not name" in str(heard)) == (name == "bare-banner.mtx")


def test_fortran_exponents():
    network = read_edges(FILES / "fortran.mtx", None, TableOptions(), weight=True)
    assert network.weights.tolist() == [10, 0.25]


def test_blank_text_is_no_padding():
    shares = read_survey(FILES / "blank.xpt", "partners", None, TableOptions())
    assert shares == pytest.approx({1: 0.6, 2: 0.1, 3: 0.1, 5: 0.1, 9: 0.1})


def test_a_suppressed_count_is_a_range():
    table = er.read(FILES / "suppressed.csv").to_pandas()
    assert table["at_least"].tolist() == [0, 0, 8, 14, 6, 0]
    assert table["at_most"].tolist() == [4, 4, 8, 14, 6, 4]


def test_an_empty_cell_in_the_last_column_is_no_cell():
    assert len(er.read(FILES / "far-column.xlsx")) == 3000


def test_a_table_of_25000_columns(save):
    names = ",".join(f"site_{index}" for index in range(25_000))
    path = save(f"t,{names}\n" + "".join(f"{t}" + f",{t + 3}" * 25_000 + "\n" for t in (0, 1)))
    assert er.read(path, count_column="site_24999").to_pandas()["observed"].tolist() == [3, 4]
