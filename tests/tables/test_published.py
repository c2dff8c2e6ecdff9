"""Each layout that agencies and archives publish gives its right value, or names its option."""

import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from epiroutes._base.errors import InputError, overheard
from epiroutes._tables import TableOptions, read_cases, read_edges, read_survey, readings
from tests.support import unshipped

FILES = Path(__file__).parent / "files"
NAN = np.nan
BANDS = {"3-4": 3, "5-9": 7, "10+": 20}
NINE_ANSWERS = {0: 2 / 9, 1: 5 / 9, 2: 1 / 9, 3: 1 / 9}

# The options, the first day, each interval's days, and the counts.
CASES = {
    "running-total": (
        {},
        "2031-03-01",
        [np.inf, 1, 1, 1, 1, 2, *[1] * 7],
        [2, 3, 4, 7, 11, 13, 22, 23, 19, 14, 9, 5, 2],
    ),
    "twice-weekly": (
        {"gaps": "included"},
        "2031-03-03",
        [3, 4] * 5,
        [6, 12, 12, 24, 24, 40, 33, 40, 21, 16],
    ),
    "since-last-report": (
        {"gaps": "included", "dates": "end"},
        "2031-03-05",
        [1, 1, 1, 3, 1, 1, 1, 1, 3, 1],
        [4, 5, 6, 21, 8, 8, 9, 9, 27, 8],
    ),
    "weekofyear": ({"time_column": "weekofyear"}, "2016-12-19", 7, [4, 9, 15, 7]),
    "epiweeks": ({}, "2015-12-13", 7, [4, 9, 15, 22, 17, 8]),
    "week-53": ({}, "2014-12-14", 7, [4, 9, 15, 22, 17]),
    "yyyyww": ({}, "2015-12-13", 7, [4, 9, 15, 22, 17]),
    "week-ending": ({}, "2031-03-03", 7, [3, 8, 19, 14, 6, 2]),
    "date-ranges": ({}, "2031-03-03", 7, [3, 8, 5]),
    "several-places": ({"where": {"location": "northland"}}, "2031-03-01", 1, [1, 3, 6, 4]),
    "long-format": (
        {"where": {"data_field": "confirmed_cumulative"}, "cumulative": True},
        "2031-03-06",
        [np.inf, 7, 7],
        [3, 5, 7],
    ),
    "line-list": (
        {"where": {"status": "confirmed", "country": "Northland"}},
        "2031-03-01",
        1,
        [1, 0, 1],
    ),
    "correction": ({}, "2031-03-01", [1, 1, 2, 1, 1, 1], [2, 5, 8, 7, 4, 1]),
    "dashes": ({}, "2024-01-01", 7, [NAN, NAN, 4, 9, 6]),
    "trailing-rows": ({}, "2031-03-03", 7, [3, 8, 5]),
}
SURVEYS = {
    "code-77777": ({"missing": [77777]}, NINE_ANSWERS),
    "two-codes": ({"missing": [77777, 99999]}, NINE_ANSWERS),
    "negative-codes": ({"missing": [-1, -9]}, {0: 0.25, 1: 0.5, 2: 0.25}),
    "bands": ({"bins": BANDS}, {0: 0.2, 1: 0.6, 2: 0.1, 3: 0.06, 7: 0.03, 20: 0.01}),
}
# The columns, the number of people, and the pairs.
NETWORKS = {
    "-konect-two-mode.txt": (None, 7, "1:1-2:1 1:1-2:2 1:2-2:1 1:3-2:2 1:3-2:3 1:4-2:3"),
    "-tracing-export.csv": (None, 6, "p1x-p2x p1x-p3x p1x-p4x p4x-p5x p4x-p6x"),
    "-time-first.csv": (["2", "3"], 5, "11-14 11-15 12-13 14-15"),
    "-infector.csv": (None, 5, "1-2 1-3 3-4 3-5"),
    ".mtx": (None, 6, "1-2 1-3 3-4 4-5"),
    "-pajek.net": (None, 5, "a-b b-c c-d"),
    "-pajek-lists.net": (None, 5, "a-b b-c c-d"),
    ".gml": (None, 2, "0-1"),
    ".graphml": (None, 2, "1-2"),
    ".gexf": (None, 2, "1-2"),
    "-adjacency-list.csv": (None, 4, "1-2 1-3 2-3 2-4"),
    ".txt.gz": (None, 4, "1-2 2-3 3-4"),
}


@pytest.fixture
def heard():
    with overheard(silently=True) as messages:
        yield messages


def cases(path, where=None, **keywords):
    return read_cases(path, options=TableOptions(where=where), **keywords)


def test_every_file_is_tried():
    names = [f"cases-{name}.csv" for name in CASES] + [f"survey-{name}.csv" for name in SURVEYS]
    names += [f"edges{name}" for name in NETWORKS]
    assert {path.name for path in FILES.iterdir()} == {*names, "cases-old-excel.xls", "README.md"}


@pytest.mark.parametrize("name", CASES)
def test_cases(heard, name):
    keywords, origin, days, counts = CASES[name]
    read = cases(FILES / f"cases-{name}.csv", **keywords)
    assert str(read.origin) == origin
    assert_array_equal(read.counts, counts)
    assert_array_equal(read.ends - read.starts, days)
    assert_array_equal(read.starts[1:], read.ends[:-1])
    assert read.starts[0] == 0 or read.ends[0] == 1


@pytest.mark.parametrize("name", SURVEYS)
def test_surveys(heard, name):
    keywords, shares = SURVEYS[name]
    read = read_survey(FILES / f"survey-{name}.csv", None, None, TableOptions(), **keywords)
    assert read == pytest.approx(shares)
    assert not any("missing" in message for message in heard)


@pytest.mark.parametrize("name", NETWORKS)
def test_networks(heard, name):
    columns, people, pairs = NETWORKS[name]
    read = read_edges(FILES / f"edges{name}", columns, TableOptions())
    ends = [sorted(label.replace("-", "") for label in pair) for pair in read.labels[read.pairs]]
    assert (len(read.labels), sorted(map("-".join, ends))) == (people, pairs.split())


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("cases-twice-weekly.csv", r'gaps = "included" \(--gaps included\)'),
        ("cases-since-last-report.csv", '--gaps included.*with dates = "end"'),
        ("cases-several-places.csv", r'differ in "location".*where.*leave out any that is a total'),
        ("cases-long-format.csv", r'differ in "data_field".*where'),
        ("cases-line-list.csv", r'"discarded".*where'),
        ("cases-correction.csv", "downward revision"),
        ("survey-code-77777.csv", r'line 6.*"77777".*1\.111.*`missing`'),
        ("survey-two-codes.csv", r'"77777".*99999.*`missing`'),
        ("survey-negative-codes.csv", r"`missing`, such as \[-9, -1\]"),
        ("survey-bands.csv", r'`bins`.*"3-4".*"5-9".*"10\+"'),
        ("edges-time-first.csv", r'`columns` to \["2", "3"\]'),
    ],
)
def test_without_its_option_the_message_names_it(heard, name, advice):
    readers = {
        "cases": cases,
        "survey": lambda path: read_survey(path, None, None, TableOptions()),
        "edges": lambda path: read_edges(path, None, TableOptions()),
    }
    try:
        readers[name.partition("-")[0]](FILES / name)
    except InputError as error:
        heard.append(str(error))
    assert re.search(advice, "\n".join(heard))


def test_a_line_says_what_each_file_was_read_as(heard):
    with readings() as lines:
        cases(FILES / "cases-several-places.csv", {"location": "Northland"}, first="2031-03-02")
        cases(FILES / "cases-running-total.csv")
        read_survey(
            FILES / "survey-two-codes.csv", None, None, TableOptions(), missing=[77777, 99999]
        )
        read_edges(FILES / "edges.mtx", None, TableOptions())
    assert lines == [
        'cases-several-places.csv: new cases in "new_cases", dates in "date"; 3 of 12 rows, with '
        'location = "Northland"; 3 days from 2031-03-02 to 2031-03-04; 13 cases.',
        'cases-running-total.csv: a running total in "Total_Cases", dates in "Date"; 14 rows; '
        "13 intervals of 1 to 2 days from time 0 to 2031-03-14; 134 cases.",
        'survey-two-codes.csv: answers in "sxq827"; 11 rows; 9 answers from 0 to 3, '
        "with a mean of 1.111.",
        "edges.mtx: read as Matrix Market; 4 pairs among 6 people, 1 of them without partners.",
    ]


def test_an_old_excel_file():
    read = cases(FILES / "cases-old-excel.xls")
    assert (read.origin, read.counts.tolist()) == (date(2031, 3, 3), [4, 5, 6])


def test_west_africa(heard):
    read = cases(unshipped("data/ebola_west_africa_2014.csv"), count_column="Total_Cases")
    assert (read.counts.sum(), read.counts.min()) == (2615, 0)
    assert read.origin + timedelta(read.ends[-1]) == date(2014, 8, 21)


def test_new_york(heard):
    assert cases(unshipped("data/mpox_nyc_2022.csv")).counts.sum() == 3821


def test_a_line_list_can_say_that_there_has_been_no_case_since(tmp_path):
    (path := tmp_path / "list.csv").write_text("onset\n2022-05-03\n2022-05-05\n")
    window = {"first": "2022-05-01", "last": "2022-05-07", "options": TableOptions()}
    window["count_column"] = "none"
    assert_array_equal(read_cases(path, gaps="zero", **window).counts, [0, 0, 1, 0, 1, 0, 0])
    with pytest.warns(UserWarning, match="end with the last case.*gaps"):
        assert_array_equal(read_cases(path, **window).counts, [1, 0, 1])


def test_zero_gaps_reach_to_the_ends_of_the_window(tmp_path):
    (path := tmp_path / "c.csv").write_text("date,cases\n2022-05-03,2\n2022-05-04,1\n")
    cases = read_cases(
        path, gaps="zero", first="2022-05-02", last="2022-05-06", options=TableOptions()
    )
    assert_array_equal(cases.counts, [0, 2, 1, 0, 0])


def test_a_place_without_a_row_is_not_added_in_silence(tmp_path):
    rows = "date,place,cases\n2022-05-01,A,3\n2022-05-01,B,4\n2022-05-02,A,3\n"
    (path := tmp_path / "c.csv").write_text(rows)
    with pytest.warns(UserWarning, match="1 date, from 2022-05-02.*has no row"):
        cases = read_cases(path, options=TableOptions(where={"place": ["A", "B"]}))
    assert_array_equal(cases.counts, [7, 3])


@pytest.mark.parametrize(("first", "counts"), [(None, [300, 20, 15, 18]), ("2023-01-01", [15, 18])])
def test_a_total_for_the_year_to_date_starts_again(tmp_path, first, counts):
    rows = "year,week,cum\n2022,51,300\n2022,52,320\n2023,1,15\n2023,2,33\n"
    (path := tmp_path / "c.csv").write_text(rows)
    with pytest.warns(UserWarning, match="starting again from 0"):
        cases = read_cases(path, cumulative=True, weeks="iso", first=first, options=TableOptions())
    assert_array_equal(cases.counts, counts)
