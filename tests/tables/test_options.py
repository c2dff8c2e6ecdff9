"""The options for reading counts, and the layouts of query tools."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import epiroutes as er
from epiroutes._base.errors import overheard
from epiroutes._tables import read_cases

NAN = np.nan


@pytest.fixture(autouse=True)
def heard():
    with overheard(silently=True) as messages:
        yield messages


def seen(source, **options):
    table = er.read(source, **options).to_pandas()
    return str(table["start"].iloc[0])[:10], table["observed"].fillna(-1).tolist()


def days(counts, start="2031-03-03"):
    return pd.DataFrame({"date": pd.date_range(start, periods=len(counts)), "cases": counts})


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"per": "week"}, "W-SUN"),
        ({"per": "week", "weeks": "mmwr"}, "W-SAT"),
        ({"per": "month"}, "M"),
    ],
)
@pytest.mark.parametrize("form", ["counts", "line list", "running total"])
def test_per_agrees_with_pandas(heard, options, rule, form):
    table = days(np.random.default_rng(1).poisson(3, 120) + 1, "2031-12-10")
    sums = table.groupby(table["date"].dt.to_period(rule))["cases"].sum()
    expected = sums.iloc[1:-1].tolist()
    if form == "line list":
        table = table.loc[table.index.repeat(table["cases"]), ["date"]]
    if form == "running total":
        table["cases"], options = table["cases"].cumsum(), options | {"cumulative": True}
        expected.insert(0, sums.iloc[0])  # The first total has no start, so nothing is lacking.
    found = er.read(table, **options).to_pandas()
    assert found["observed"].tolist() == expected
    assert found["end"].iloc[-1] == sums.index[-2].end_time.floor("D")
    assert f"left out, with {sums.iloc[-1]} cases. No result knows of these" in heard[-1]


def test_a_week_with_an_unobserved_day_is_unobserved():
    assert seen(days([1] * 8 + [NAN] + [1] * 12), per="week")[1] == [7, -1, 7]


def test_a_revision_stays_in_its_week_and_is_told(heard):
    assert seen(days([5, 5, -2, 5, 5, 5, 5] * 2), per="week")[1] == [28, 28]
    assert "2 downward revisions" in heard[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,n\n0,1\n1,2\n", {"per": "week"}, "--per.*needs dates"),
        ("week,n\n2031-W05,1\n2031-W06,2\n", {"per": "month"}, "01-27 to 2031-02-02 lies in more"),
        ("date,n\n2031-03-04,1\n2031-03-05,2\n", {"per": "week"}, "no week is observed whole"),
        ("week,n\n2031-W05,1\n", {"period": "month"}, "--period.*has weeks"),
        ("month,n\n1,1\n2,5\n", {"period": "month"}, "has no year.*--year"),
        ("week,n\n52,1\n1,5\n", {}, "new year.*--year"),
        ("date,n\n2031-03-04,1\n2031-03-25,2\n", {"period": "month"}, "line 3.*repeated"),
        ("date,n\n2031-03-04,1\n", {"per": "day"}, '"week" or "month"'),
        ("date,n\n2031-03-04,1\n", {"year": 31}, "--year"),
        ("date,n\n2031-03-04,1\n", {"blank": "zero"}, 'Did you mean "blanks"'),
        ("place,W1,W2,W3\nA,1,x,3\n", {"year": 2031}, 'line 2, column "W2": "x"'),
        ("p,week,n\nA,1,2\nA,52,2\nB,1,2\nB,52,2\n", {"year": 2031}, "repeated.*--where"),
    ],
)
def test_refusals(save, text, options, message):
    with pytest.raises(er.InputError, match=message):
        er.read(save(text), **options)


def epidemic(rng, length, height, dispersion, weekdays=1):
    mean = height * np.exp(-0.5 * ((np.arange(length) - length / 2) / (length / 5)) ** 2)
    mean *= np.resize(weekdays, length)
    return days(rng.negative_binomial(dispersion, dispersion / (dispersion + mean)))


def test_weekend_dips_name_per_and_noise_seldom_does(heard):
    rng = np.random.default_rng(1)
    for _ in range(10):
        er.read(epidemic(rng, 70, 60, 20, [1, 1, 1, 1, 1, 0.4, 0.3]))
    assert sum("--per week" in message for message in heard) == 10
    heard.clear()
    for height, dispersion in [(1, 2), (8, 2), (8, 50), (300, 2), (300, 50)] * 10:
        er.read(epidemic(rng, 70, height, dispersion))
    assert sum("--per" in message for message in heard) <= 1


def test_reports_on_uneven_days_name_per(heard):
    rng = np.random.default_rng(2)
    totals = np.cumsum(rng.poisson(40, 80) * (rng.random(80) < 0.3))
    er.read(days(totals), cumulative=True)
    assert "--per week" in heard[-1]


@pytest.mark.parametrize(
    ("text", "options", "start", "counts"),
    [
        ("week,n\n51,1\n52,2\n1,3\n", {"year": 2030}, "2030-12-16", [1, 2, 3]),
        ("week,n\n1,3\n52,2\n51,1\n", {"year": 2030}, "2030-12-16", [1, 2, 3]),
        ("month,n\nDec,1\nJan,2\n", {"year": 2030}, "2030-12-01", [1, 2]),
        ("date,n\n31-Dec,1\n1-Jan,2\n", {"year": 2030}, "2030-12-31", [1, 2]),
        ("Month,n\n30-Dec,1\n31-Jan,2\n", {}, "2030-12-01", [1, 2]),
        ("time,n\n2030M12,1\n2031M01,2\n", {}, "2030-12-01", [1, 2]),
        ('Month,n\n"Dec., 2030",1\n"Jan., 2031",2\n', {}, "2030-12-01", [1, 2]),
        ("year,quarter,n\n2030,4,1\n2031,1,2\n", {}, "2030-10-01", [1, 2]),
        ("d,n\n2030-12-31,1\n2031-06-30,2\n", {"period": "quarter"}, "2030-10-01", [1, -1, 2]),
        ("d,n\n01/11/2030,1\n01/12/2030,2\n", {"period": "month"}, "2030-11-01", [1, 2]),
        ("month,n\n2031-01,1\n2031-02,2\n", {"first": "2031-02"}, "2031-02-01", [2]),
        ("week,n\n2031-W02,1\nUnknown,9\n2031-W03,2\n", {}, "2031-01-06", [1, 2]),
        ("t,n\n0,-\n1,NA\n2,\n3,4\n", {"blanks": "zero"}, "0.0", [0, -1, 0, 4]),
        ("t,n,n flag\n0,,-\n1,,U\n2,4,\n", {"blanks": "zero"}, "0.0", [0, -1, 4]),
        ("t,n\n0,-\n1,3\n2,\n3,4\n", {"blanks": "zero", "cumulative": True}, "nan", [0, 3, 0, 1]),
        ("t,n\n0,<5\n1,7\n2,9\n", {"cumulative": True}, "nan", [7, 2]),
        ("t,n\n0,1\n0,2\n2,4\n", {"repeats": "add", "gaps": "unobserved"}, "0.0", [3, 4]),
        ("t,n\n0,1\n0,2\n1,4\n1,5\n", {"repeats": "add", "cumulative": True}, "nan", [3, 6]),
        ("t,n\n0,1\n0,\n1,4\n", {"repeats": "add"}, "0.0", [-1, 4]),
    ],
)
def test_options(save, text, options, start, counts):
    assert seen(save(text), **options) == (start, counts)


def test_ranges_are_added_at_both_ends(save):
    cases = read_cases(save("t,n\n0,<5\n0,1-4\n1,≤5\n1,7\n2,9\n3,-3\n"), repeats="add")
    assert (cases.counts.tolist(), cases.most.tolist()) == ([1, 7, 6], [8, 12, 6])
    assert cases.is_range.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        ("t,age,n\n0,young,1\n0,old,2\n0,All ages,3\n", {"repeats": "add"}, "may be their total"),
        ("t,n\n0,1\n0,1\n1,1\n3,2\n", {"repeats": "add"}, "counted as 0.*--gaps"),
        ("date,n\n2031-03-04,1\n", {"year": 2031}, "--year.*no effect"),
        ("date,n\n2031-01-01,1\n2031-04-01,5\n2031-07-01,2\n2031-10-01,2\n", {}, "--period"),
        ("place,Unknown,Jan,Feb,Mar\nA,4,1,2,3\n", {"year": 2031}, '"4" is under no known date'),
    ],
)
def test_doubts(save, heard, text, options, doubt):
    er.read(save(text), **options)
    assert pd.Series(heard).str.contains(doubt).any()


NOTES = "".join(f"Note {index}: made up, for a test\n" for index in range(9))
WIDE = {
    "written weeks": "place,2030-W51,2030-W52,2031-W01,Total\nA,4,9,2,15\nB,1,1,1,3\n",
    "a row of years": "place,2030,,2031\n,KW 51,KW 52,KW 1\nA,4,9,2\nB,1,1,1\n",
    "a heading over numbers": "place\tWeek\t\t\n\t51\t52\t1\nA\t4\t9\t2\nB\t1\t1\t1\n",
    "titles and notes": "Cases\nBy town\n\nplace;Sem 51;Sem 52;Sem 1;Total\nA;4;9;2;15\n" + NOTES,
    "two figures a week": "place,week 51,,week 52,,week 1,\n,cases,rate,cases,rate,cases,rate\n"
    "A,4,0.4,9,0.9,2,0.2\nB,1,0.1,1,0.1,1,0.1\n",
    "numbers that hold the year": "place,203051,203052,203101\nA,4,9,2\nB,1,1,1\n",
    "a total for each year": "year,2030,2030,2030 Total,2031\nplace,W51,W52,,W1\nA,4,9,13,2\n",
    "weeks over dates": "place,W51,W52,W1\n,2030-12-16,2030-12-23,2030-12-30\nA,4,9,2\nB,1,1,1\n",
}


@pytest.mark.parametrize("layout", WIDE)
@pytest.mark.parametrize("as_workbook", [False, True])
def test_weeks_across(save, layout, as_workbook):
    text = WIDE[layout]
    mark = next(mark for mark in "\t;," if mark in text)
    path = save({"a": [x.split(mark) for x in text.split("\n")]} if as_workbook else text)
    assert seen(path, where={"place": "A"}, year=2030) == ("2030-12-16", [4, 9, 2])


@pytest.mark.parametrize(
    "text",
    [
        "Year,Jan,Feb,Mar,Total\n2030,1,2,3,6\n2031,4,5,6,15\n",
        "Month,2030,2031\nJanuary,1,4\nFebruary,2,5\nMarch,3,6\n",
    ],
)
def test_a_grid_of_months_and_years(save, text):
    assert seen(save(text), period="month") == ("2030-01-01", [1, 2, 3, *[-1] * 9, 4, 5, 6])


def test_a_grid_of_weeks_may_have_a_blank_week_53(save):
    rows = "".join(f"{week},{week},{week % 53 or ''}\n" for week in range(1, 54))
    start, counts = seen(save("week,2026,2027\n" + rows), weeks="iso")
    assert (start, counts) == ("2025-12-29", [*range(1, 54), *range(1, 53)])


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("t,cases,q1,q2,q3\n0,4,0,0,0\n1,9,0,0,0\n", None),
        ("week,S1,S2,S3\n1,0,4,0\n2,0,9,0\n", "S2"),
        ("week,2030,2031\n1,0,4\n2,0,9\n", "2031"),
        ("place,week,cases,tests\nA,1,4,5\nA,2,9,9\n", None),
        ("week,North,,South,\n,cases,deaths,cases,deaths\n1,1,0,4,1\n2,1,0,9,1\n", "South cases"),
    ],
)
def test_names_like_times_turn_nothing(save, text, column):
    assert seen(save(text), count_column=column)[1] == [4, 9]


def test_weeks_without_cases_may_have_no_column(save):
    path = save("Year,2030,2030,2031\nWeek,49,52,2\nCases,1,2,3\n")
    assert seen(path, gaps="zero") == ("2030-12-02", [1, 0, 0, 2, 0, 3])


def test_a_narrow_table_with_many_notes(save):
    path = save('Cases, by week\n"Week";"Cases"\n"Week 01";4\n"Week 02";9\n"Total";13\n' + NOTES)
    assert seen(path, year=2031) == ("2030-12-30", [4, 9])


def test_a_wide_dataframe_is_turned():
    names = [date(2031, 3, 3) + timedelta(day) for day in range(3)]
    table = pd.DataFrame([[4, 9, 2], [1, 1, 1]], pd.Index(["A", "B"], name="place"), names)
    assert_array_equal(read_cases(table, repeats="add").counts, [5, 10, 3])
