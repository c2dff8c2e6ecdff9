from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from epiroutes._base.errors import InputError, InputWarning
from epiroutes._tables import TableOptions, read_cases
from tests.support import unshipped

DAYS = [datetime(2016, 1, 31, 14, 30), datetime(2016, 2, 1, 9), datetime(2016, 2, 2, 23, 59)]
COUNTS = [3, 0, 7]


def read(source, **keywords):
    return read_cases(source, options=TableOptions(), **keywords)


def table(times, counts=COUNTS):
    return "date;cases\n" + "".join(f"{t};{n}\n" for t, n in zip(times, counts, strict=True))


def assert_clean(cases):
    assert cases.origin == date(2016, 1, 31)
    assert cases.starts.tolist() == [0, 1, 2]
    assert cases.ends.tolist() == [1, 2, 3]
    assert cases.counts.tolist() == COUNTS


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%m-%Y"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%G-W%V-%u"),
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%dT%H:%M-05:00", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_forms_of_dates(save, form):
    written = [day.strftime(form) for day in DAYS]
    assert_clean(read(save(table(written))))
    listed = [text for text, count in zip(written, COUNTS, strict=True) for _ in range(count)]
    assert_clean(read(save("\n".join(["onset", *listed]))))


def test_other_languages_and_any_order(save):
    written = ["2. Februar 2016", "31 de enero de 2016", "1er févr. 2016"]
    assert_clean(read(save(table(written, [7, 3, 0]))))


def test_spreadsheet_dates(save):
    assert_clean(read(save({"data": [["date", "cases"], *zip(DAYS, COUNTS, strict=True)]})))
    with pytest.warns(InputWarning, match="spreadsheet date 2016-01-31"):
        assert_clean(read(save(table([42400.6, 42401, 42402]))))


def test_no_header(save):
    assert_clean(read(save("2016-01-31 3\n2016-02-01 0\n2016-02-02 7\n")))


def test_day_first(save):
    path = save(table(["01/02/2016", "02/02/2016", "03/02/2016"]))
    with pytest.raises(InputError, match=r'line 2.*"01/02/2016".*day_first \(--day-first\)'):
        read(path)
    assert read(path, day_first=True).origin == date(2016, 2, 1)
    path = save(table(["02/01/2016", "02/02/2016", "02/03/2016"]))
    assert read(path, day_first=False).origin == date(2016, 2, 1)


@pytest.mark.parametrize(
    "weeks", [["2015-W52", "2015W53", "2016-w1"], ["2015-12-21", "2015-12-28", "2016-01-04"]]
)
def test_weeks(save, weeks):
    cases = read(save(table(weeks)))
    assert (cases.origin, cases.ends.tolist()) == (date(2015, 12, 21), [7, 14, 21])


def test_year_month_and_day(save):
    assert_clean(read(save("year,month,day,cases\n2016,1,31,3\n2016,2,1,0\n2016,2,2,7\n")))


def test_year_and_week(save):
    with pytest.warns(InputWarning, match="ISO weeks"):
        cases = read(save("year,week,cases\n2015,53,1\n2016,1,2\n"))
    assert (cases.origin, cases.counts.tolist()) == (date(2015, 12, 28), [1, 2])


@pytest.mark.parametrize(
    ("times", "ends"),
    [([1, 2, 3], [2, 3, 4]), ([0, 7, 14], [7, 14, 21]), (["0", "0,33", "0,67"], [0.33, 0.67, 1])],
)
def test_plain_times(save, times, ends):
    cases = read(save(table(times).replace("date", "t")))
    assert cases.origin is None
    assert_allclose(cases.ends, ends, atol=0.01)


def test_thousands(save):
    assert read(save('t,cases\n0,"1,234"\n1,5\n')).counts.tolist() == [1234, 5]
    with pytest.warns(InputWarning, match="read as 1234.*--decimal"):
        assert read(save("t;cases\n0;1.234\n1;5\n")).counts.tolist() == [1234, 5]


def test_unobserved_intervals_come_in_one_warning(save):
    path = save("t,cases,seen\n0,1,yes\n2,,yes\n3,4,no\n4,2,yes\n")
    with pytest.warns(InputWarning, match=r"3 of 5.*no row.*line 3.*with 4 cases") as caught:
        assert_array_equal(read(path, observed_column="Seen").counts, [1, *[np.nan] * 3, 2])
    assert len(caught) == 1
    with pytest.warns(InputWarning, match="1 of 5"):
        assert_array_equal(read(path, gaps="zero").counts, [1, 0, np.nan, 4, 2])


def test_line_list(save):
    path = save("id,age,onset,death\n1,30,2016-01-03,0\n2,41,2016-01-01,1\n3,8,2016-01-03,0\n")
    with pytest.raises(InputError, match=r'each row is one case, set count_column = "none"'):
        read(path)
    assert read(path, count_column="none").counts.tolist() == [1, 0, 2]
    with pytest.warns(InputWarning, match=r"no date or time were left out: 1 \(line 3\)"):
        assert read(save("id,age,date\n1,5,2016-01-01\n2,6,\n3,7,2016-01-01\n")).counts == [2]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table(["2016-01-01", "2016-01-02", "Total"]), r"total were left out: 1 \(line 4\)"),
        ("date\n" + "".join(f"2016-01-{day}\n" for day in (1, 1, 8, 15, 22, 29)), "by week"),
        (table(range(12), range(12)), "cumulative"),
        ("t,cases,tests\n0,1,9\n1,0,9\n", 'taken from column "cases"'),
        ("t,cases,reporting\n0,1,True\n1,0,False\n", "--observed-column"),
        ("date\n2016-01-01\n2016-01-02\n", "each row was read as one case"),
        ("date\n2016-01-01\n2016-01-01\n2061-01-02\n", "mistyped"),
        ("date\n2016-01-01\n\n2016-01-01\n", "1 empty line"),
        (table(["2016-01-01", "2016-01-15", "2016-01-29"]), "14 days apart"),
    ],
)
def test_doubts(save, text, warning):
    with pytest.warns(InputWarning, match=warning):
        read(save(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(["2016-01-01", "2016-01-02", "1 Jan 2016"]), "line 4.*repeated from line 2"),
        (table([0, 1, 2], [1, -2, 3]), 'line 3, column "cases": "-2" is negative'),
        (table([0, 1, 2], [1, ">5", 3]), "line 3.*not a number"),
        (table([0, 1, 2], ["*", "<5", "<5"]), "line 2.*not a number.*such as <5"),
        ("t,deaths\n0,<5\n0,<5\n1,<5\n2,7\n", "repeated"),
        (table([0, 1, 2], [1, 2.5, 3]), "line 3.*whole"),
        (table([0, 1, 2], [1, "1.000", 3]), "line 3.*--decimal"),
        ("t,cases\n0,1,234\n1,5\n", "line 2 has more cells"),
        (table(["2016-01-01", "2016-02-30", "2016-01-03"]), "line 3.*not a date"),
        (table(["2016-01-01", "", "2016-01-03"]), "line 3.*no date"),
        (table(["13/01/2016", "14/01/2016", "01/15/2016"]), "line 4.*day first"),
        (table(["2016-01-01", "2016-02-01", "2016-03-01"]), "a month after"),
        (table([f"2016-01-{day}" for day in (1, 8, 15, 23)], range(4)), "line 5.*out of step"),
        ("t,cases\n0,1\n1,1\n2.5,1\n", "out of step"),
        (table([201501, 201502, 201503]), "a month or a week.*--period.*--weeks"),
        (table([0, 1, 10**9]), "line 4.*limit"),
        ("cases\n3\n4\n4\n", "Add one of dates"),
        (table(["5.1", "6.1", "7.1"]), "part of a date"),
        ("month,day,cases\n1,31,1\n2,1,3\n", "part of a date"),
        (table(["16-01-10", "16-01-11", "16-01-12"]), "years apart"),
        ("week,cases\n51,1\n52,2\n1,3\n2,1\n", "line 4.*new year"),
        ("date,cases,deaths\n2016-01-01,1,0\n", '"cases", "deaths".*--count-column'),
        ("onset,report\n2016-01-01,2016-01-02\n", '"onset", "report".*--time-column'),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


def test_data_frames():
    frame = pd.DataFrame({"Date": DAYS, "cases": COUNTS})
    assert_clean(read(frame))
    assert_clean(read(frame.set_index("Date").rename_axis(None).astype(float)))
    assert_clean(read(frame.assign(Date=frame.Date.dt.to_period("D")).iloc[::-1]))
    assert_clean(read(frame.assign(Date=frame.Date.dt.tz_localize("Asia/Tokyo"), x=[[], [], []])))
    with pytest.warns(InputWarning, match="position 1"):
        read(frame.assign(cases=pd.array([1, None, 2], dtype="Int64")))
    with pytest.raises(InputError, match=r"the DataFrame: position 2.*negative"):
        read(frame.assign(cases=[1, 1, -3]))


def test_girardot():
    path = unshipped("data/zika_girardot_2015.csv")
    with pytest.warns(InputWarning, match="3 of 96 days"):
        cases = read(path)
    assert (cases.origin, np.nansum(cases.counts)) == (date(2015, 10, 19), 1936)


def test_kikwit():
    path = unshipped("data/ebola_kikwit_1995.csv")
    with pytest.raises(InputError, match=r'"onset", "death".*count_column \(--count-column\)'):
        read(path)
    with pytest.warns(InputWarning, match="53 of 192 days"):
        cases = read(path, count_column="onset", observed_column="reporting")
    assert np.nansum(cases.counts) == 292
