"""One known series, written in each layout that agencies use, comes back."""

import gzip
from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiroutes._base.errors import InputError, InputWarning, overheard
from epiroutes._tables import TableOptions, read_cases, stored

DAY, WEEK = timedelta(1), timedelta(7)
COUNTS = st.lists(st.integers(0, 500), min_size=3, max_size=12)
MONDAYS = st.dates(date(1990, 1, 1), date(2040, 1, 1)).map(lambda day: day - day.weekday() * DAY)
# Half start in December, where the calendars differ.
STARTS = MONDAYS | st.integers(1990, 2040).map(lambda year: date.fromisocalendar(year, 51, 1))


def mmwr(sunday):
    """A week belongs to the year of its Wednesday, and is numbered by counting Wednesdays."""
    wednesday = sunday + 3 * DAY
    return wednesday.year, (wednesday.timetuple().tm_yday - 1) // 7 + 1


# The header, how a week is written given its first day, the days it starts after Monday, options.
WEEKLY = {
    "first days": ("date", str, 0, {}),
    "last days by name": ("Week Ending Date", lambda day: day + 6 * DAY, -1, {}),
    "last days by initials": ("W/E", lambda day: day + 6 * DAY, 0, {}),
    "last days by option": ("date", lambda day: day + 6 * DAY, 0, {"dates": "end"}),
    "ISO": ("week", lambda day: f"{day:%G-W%V}", 0, {}),
    "ECDC": ("year_week", lambda day: f"{day:%G-%V}", 0, {"weeks": "iso"}),
    "ISO in parts": ("ISO_YEAR,ISO_WEEK", lambda day: f"{day:%G,%V}", 0, {}),
    "MMWR in parts": ("MMWR Year,MMWR Week", lambda day: "{},{}".format(*mmwr(day)), -1, {}),
    "epiweeks": ("year,epiweek", lambda day: "{},{}".format(*mmwr(day)), -1, {}),
    "MMWR by option": ("year,week", lambda d: "{},W{:02}".format(*mmwr(d)), -1, {"weeks": "mmwr"}),
    "Brazil": ("SE", lambda day: "{}{:02}".format(*mmwr(day)), -1, {}),
    "PAHO": ("semana", lambda day: "SE {1} {0}".format(*mmwr(day)), -1, {"weeks": "mmwr"}),
    "WHO": ("Epi week", lambda d: f"{d:%d %B %Y} to {d + 6 * DAY:%d %B %Y} ({d:%G-W%V})", 0, {}),
    "short ranges": ("period", lambda day: f"{day:%d %b} – {day + 6 * DAY:%d %b %Y}", 0, {}),
    "ISO ranges": ("period", lambda day: f"{day}/{day + 6 * DAY}", 0, {}),
    "ranges that touch": ("period", lambda day: f"{day} - {day + WEEK}", 0, {}),
    "two columns": ("week_start,week_end", lambda day: f"{day},{day + 6 * DAY}", -1, {}),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Each interval's first day (None for time 0), last day and count."""
    path = tmp_path_factory.mktemp("layouts") / "cases.csv.gz"

    def read(header, rows, where=None, **keywords):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        path.write_bytes(gzip.compress("\n".join(lines).encode()))
        with overheard(silently=True):
            cases = read_cases(path, options=TableOptions(where=where), **keywords)
        starts = [cases.origin + x * DAY if np.isfinite(x) else None for x in cases.starts]
        lasts = [cases.origin + (end - 1) * DAY for end in cases.ends]
        return list(zip(starts, lasts, cases.counts.tolist(), strict=True))

    return read


def series(start, lengths, counts):
    edges = [start + days * DAY for days in accumulate(lengths, initial=0)]
    return [(a, b - DAY, n) for a, b, n in zip(edges, edges[1:], counts, strict=False)]


def since_time_0(known):
    return [(None, *known[0][1:]), *known[1:]]


@pytest.mark.parametrize("layout", WEEKLY)
@settings(max_examples=10)
@given(STARTS, COUNTS, st.booleans(), st.randoms())
def test_weeks(read, layout, monday, counts, cumulative, random):
    header, write, shift, keywords = WEEKLY[layout]
    known = series(monday + shift * DAY, [7] * len(counts), counts)
    written = accumulate(counts) if cumulative else counts
    rows = [(write(first), count) for (first, *_), count in zip(known, written, strict=True)]
    random.shuffle(rows)
    keywords = {"dates": "start"} if layout == "first days" else keywords
    found = read(f"{header},cases", rows, cumulative=cumulative, **keywords)
    assert found == (since_time_0(known) if cumulative else known)


@settings(max_examples=25)
@given(STARTS, COUNTS, st.lists(st.integers(1, 9), min_size=12, max_size=12))
def test_uneven_reports(read, start, counts, lengths):
    known = series(start, lengths, counts)
    totals = zip((last for _, last, _ in known), accumulate(counts), strict=True)
    assert read("date,cumulative", totals) == since_time_0(known)
    by_first = read("date,cases", [(a, n) for a, _, n in known], gaps="included")
    assert by_first[:-1] == known[:-1]
    assert by_first[-1][::2] == known[-1][::2]
    by_last = read("date,cases", [(b, n) for _, b, n in known], gaps="included", dates="end")
    assert by_last[1:] == known[1:]
    assert by_last[0][1:] == known[0][1:]


@settings(max_examples=15)
@given(STARTS, COUNTS, st.booleans(), st.data())
def test_choosing_places_and_dates(read, start, counts, cumulative, data):
    known = series(start, [1] * len(counts), counts)
    low = data.draw(st.integers(1, len(counts) - 1))
    high = data.draw(st.integers(low, len(counts) - 1))
    window = {"first": known[low][0], "last": str(known[high][0]), "cumulative": cumulative}
    parts = {
        "North": [n // 3 for n in counts],
        "South": [n - n // 3 for n in counts],
        "All": counts,
    }
    parts = {place: list(accumulate(x)) if cumulative else x for place, x in parts.items()}
    days = [str(day) for day, *_ in known]
    long = [(place, *row) for place, x in parts.items() for row in zip(days, x, strict=True)]
    wide = [(place, *x) for place, x in parts.items()]
    for header, rows in (("place,date,cases", long), (",".join(["place", *days]), wide)):
        for places in ("ALL", ["north", "south"]):
            assert read(header, rows, {"Place": places}, **window) == known[low : high + 1]


@settings(max_examples=15)
@given(STARTS, st.lists(st.integers(0, 4), min_size=3, max_size=8).filter(any))
def test_line_lists(read, start, counts):
    known = series(start, [1] * len(counts), counts)
    rows = [("confirmed", day) for day, _, n in known for _ in range(n)]
    rows += [("discarded", start), ("confirmed", start - 9 * DAY), ("confirmed", start + 99 * DAY)]
    window = {"first": start, "last": known[-1][0]}
    assert read("status,onset", rows, {"status": "confirmed"}, **window) == known


@settings(max_examples=40)
@given(STARTS, st.lists(st.integers(0, 30), min_size=2, max_size=10))
def test_revisions_keep_the_total_and_every_total_that_stood(read, start, totals):
    days = [start + index * DAY for index in range(len(totals))]
    stood = [
        (day, n)
        for i, (day, n) in enumerate(zip(days, totals, strict=True))
        if n <= min(totals[i:])
    ]
    for cumulative, written in ((True, totals), (False, np.diff(totals, prepend=0))):
        _, lasts, counts = zip(
            *read("date,n", zip(days, written, strict=True), cumulative=cumulative), strict=True
        )
        assert list(zip(lasts, accumulate(counts), strict=True)) == stood


def test_a_revision_does_not_make_an_unobserved_day_observed(read):
    found = read(
        "date,n", [(date(2031, 3, day), n) for day, n in ((1, 9), (3, 1), (4, -3), (5, 2))]
    )
    np.testing.assert_array_equal([count for *_, count in found], [7, np.nan, np.nan, 2])


def test_a_revision_of_cases_before_the_window_joins_later_counts(read):
    rows = [(date(2031, 3, day), n) for day, n in enumerate([20, 17, 18, 25, 26], 1)]
    found = read("date,n", rows, cumulative=True, first="2031-03-02")
    assert [(last.day, count) for _, last, count in found] == [(4, 5), (5, 1)]


def test_running_totals_that_are_added_need_not_share_their_dates(read):
    rows = [("a", "2031-03-01", 5), ("b", "2031-03-02", 2), ("a", "2031-03-04", 9)]
    found = read("place,date,n", rows, {"place": ["a", "b"]}, cumulative=True)
    assert [count for *_, count in found] == [5, 2, 4]


@pytest.mark.parametrize(
    ("header", "months"),
    [
        ("month", ["2031-11", "2031-12", "2032-01"]),
        ("period", ["Nov 2031", "December 2031", "enero de 2032"]),
        ("year,month", ["2031,11", "2031,12", "2032,1"]),
        ("Year,Month", ["2031,Nov", "2031,Dec", "2032,Jan"]),
    ],
)
def test_months(read, header, months):
    found = read(f"{header},cases", zip(months, [4, 9, 2], strict=True))
    assert found == series(date(2031, 11, 1), [30, 31, 31], [4, 9, 2])


def test_tags_and_footnotes_are_no_rows(read):
    rows = [("#date", "#affected+infected"), ("2031-03-01", 4), ("2031-03-02", 1), ("Source: us",)]
    assert read("day,cases", rows) == series(date(2031, 3, 1), [1, 1], [4, 1])


def test_the_window_may_be_in_weeks_and_hides_faults_outside_it(read):
    rows = [(201550, "<5"), (201550, "<5"), (201551, 2), (201552, 15), (201601, 22), (201602, 17)]
    found = read("SE,casos", rows, first=201552, last="2016-W01")
    assert found == series(date(2015, 12, 27), [7, 7], [15, 22])


def frame(counts, name="cases"):
    return pd.DataFrame({"date": pd.date_range("2031-03-01", periods=len(counts)), name: counts})


def test_the_shape_of_a_running_total_alone_is_a_doubt():
    totals = [2, 5, 9, 16, 27, 41, 40, 62, 0, 85, 104, 118, 127]
    with pytest.warns(InputWarning, match="looks cumulative.*--cumulative"):
        assert read_cases(frame(totals), options=TableOptions()).counts.tolist() == totals
    found = read_cases(frame(totals, "Total"), cumulative=False, options=TableOptions())
    assert found.counts.tolist() == totals


def test_new_cases_that_rise_with_a_dip_are_not_doubted():
    counts = [1, 2, 4, 6, 16, 9, 19, 34, 42, 63, 106, 170]
    assert read_cases(frame(counts, "new_cases"), options=TableOptions()).counts.tolist() == counts


@pytest.mark.parametrize("name", ["Tucumán", "documented", "total_cases", "Cumbria"])
def test_an_outbreak_that_falls_is_no_running_total(name):
    counts = [1, 3, 8, 15, 22, 30, 21, 12, 5]
    assert read_cases(frame(counts, name), options=TableOptions()).counts.tolist() == counts


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (frame([3, 9, 20, 1, 4], "cum_cases"), {}, "falls too far.*--first.*--cumulative"),
        (frame([1, 2]), {"first": "2032-01-01"}, "keep no row.*from 2031-03-01 to 2031-03-02"),
        (frame([1, 2]), {"last": 5}, "has dates"),
        (frame([1, 2]), {"last": "03/04/2031"}, "Write one as 2016-01-31"),
        (frame([1, 2]), {"weeks": "cdc"}, '"iso" or "mmwr"'),
        (frame([1, 2]), {"where": {"casse": 1}}, 'Did you mean "cases"'),
        (frame(["Peru", "Chile"], "land"), {"where": {"land": "Perú"}}, 'Did you mean "Peru"'),
        (frame([1, 2]), {"count_column": "none", "cumulative": True}, "line list"),
        (pd.DataFrame({"week": ["2014-W53"], "n": [1]}), {"weeks": "iso"}, "year lacks"),
        (pd.DataFrame({"w": ["1-9 May 2031", "5-12 May 2031"], "n": [1, 2]}), {}, "overlaps"),
    ],
)
def test_refusals(table, keywords, message):
    keywords = dict(keywords)
    options = TableOptions(where=keywords.pop("where", None))
    with pytest.raises(InputError, match=message):
        read_cases(table, options=options, **keywords)


def test_a_saved_frame_reads_back(tmp_path):
    table = frame([1250, 0, 7]).assign(note=["# a", 'b"\nc', None]).set_index("date")
    (tmp_path / "cases.csv").write_bytes(stored(table).data)
    found = read_cases(tmp_path / "cases.csv", options=TableOptions())
    assert (found.origin, found.counts.tolist()) == (date(2031, 3, 1), [1250, 0, 7])


def test_a_header_of_several_rows(read):
    rows = [("Case definition", "Confirmed", "Probable"), ("Epi week", "Number", "Number")]
    rows += [("2031-W10", 2, 7), ("2031-W11", 3, 1)]
    found = read("Country,Northland,Northland", rows, count_column="3")
    assert found == series(date(2031, 3, 3), [7, 7], [7, 1])


def test_rows_of_counts_are_never_offered_as_a_line_list(read):
    rows = [(place, "2031-03-01", 3, 3) for place in "ab"]
    for keywords in ({}, {"count_column": "weekly_count"}):
        with pytest.raises(InputError) as error:
            read("place,date,weekly_count,cumulative_count", rows, **keywords)
        assert '"none"' not in str(error.value)


def test_plain_times_tell_their_unit():
    table = pd.DataFrame({"Week": [1, 2], "cases": [4, 2]})
    assert read_cases(table, options=TableOptions()).unit == "week"


def test_a_near_miss_of_where_is_reported():
    with pytest.warns(InputWarning, match=r'"Perú\." was left out'):
        read_cases(
            frame([1, 2]).assign(land=["Peru", "Perú."]),
            options=TableOptions(where={"land": "peru"}),
        )


def test_two_dates_of_a_case_are_no_interval(read):
    rows = [("2031-03-01", "2031-03-09"), ("2031-03-01", "2031-03-04")]
    with pytest.raises(InputError, match="--time-column"):
        read("fever_start,fever_end", rows)


def from_text(save, text, where=None, **keywords):
    with overheard(silently=True):
        return read_cases(save(text), options=TableOptions(where=where), **keywords)


@pytest.mark.parametrize("name", ["Confirmed cases", "daily_cases"])
def test_deaths_do_not_outrank_cases(save, name):
    with pytest.raises(InputError, match=f'could be "{name}", "Deaths".*count_column'):
        from_text(save, f"date,{name},Deaths\n2031-03-01,9,1\n2031-03-02,7,0\n")


@pytest.mark.parametrize("cells", [("supp",) * 4, ("*", "*", "*", "12")])
def test_withheld_counts_are_no_line_list(save, cells):
    text = "date,new_confirmed\n2031-03-01,{}\n2031-03-02,{}\n2031-03-03,{}\n2031-03-04,{}\n"
    with pytest.raises(InputError, match=r'line 2, column "new_confirmed".*not a number'):
        from_text(save, text.format(*cells))


def test_periods_from_one_first_day_go_by_their_last(save):
    text = "StartDate,EndDate,n\n" + "".join(
        f"2031-03-02,2031-03-{day:02},{total}\n" for day, total in [(8, 3), (15, 8), (22, 9)]
    )
    with pytest.raises(InputError, match="time_column"):
        from_text(save, text, cumulative=True)
    found = from_text(save, text, cumulative=True, time_column="EndDate")
    assert (found.origin, found.counts.tolist()) == (date(2031, 3, 8), [3, 5, 1])


def test_a_total_may_follow_a_column_for_each_date(save):
    text = "Region,3/13/31,3/14/31,3/15/31,Total\nNorth,1,4,2,7\nSouth,0,3,5,8\n"
    found = from_text(save, text, {"Region": ["South"]})
    assert (found.origin, found.counts.tolist()) == (date(2031, 3, 13), [0, 3, 5])


def test_dates_that_were_saved_as_fractions(save):
    found = from_text(save, "date,cases\n20310331.0,3\n20310401.0,5\n")
    assert (found.origin, found.counts.tolist()) == (date(2031, 3, 31), [3, 5])


@pytest.mark.parametrize(
    "cells",
    [
        ("date", "310331", "310401"),
        ("date", "13032031", "14032031"),
        ("date", "1930000000", "1930086400"),
        ("week", "3052", "3101"),
        ("week", "2031.11", "2031.12"),
    ],
)
def test_packed_dates_are_no_plain_times(save, cells):
    with pytest.raises(InputError, match=r"line 2.*Write it as 2016-"):
        from_text(save, "{},cases\n{},3\n{},5\n".format(*cells))


@pytest.mark.parametrize(
    "text",
    [
        "month,cases\n2031-01-01,1\n2031-02-01,2\n",
        "month,cumulative\n2031-01-01,1\n2031-02-01,3\n",
        "id,onset_month\na,2031-01-01\nb,2031-02-01\nc,2031-02-01\n",
    ],
)
def test_a_month_may_be_saved_as_its_first_day(save, text):
    found = from_text(save, text)
    assert found.origin == date(2031, 1, 1)
    assert (found.ends.tolist(), found.counts.tolist()) == ([31, 59], [1, 2])


@pytest.mark.parametrize("header", ["onset_year,onset_month,onset_day", "año,mes,día"])
def test_dates_in_three_columns(save, header):
    found = from_text(save, f"{header},cases\n2031,3,31,3\n2031,4,1,5\n")
    assert (found.origin, found.counts.tolist()) == (date(2031, 3, 31), [3, 5])


def test_times_that_start_again_each_year_are_no_plain_times(save):
    text = "Meldejahr,MW,cases\n2030,52,3\n2031,{},5\n"
    with pytest.raises(InputError, match=r"line 3.*new year.*--weeks"):
        from_text(save, text.format(1), time_column="MW")
    found = from_text(save, text.format(1), time_column="MW", weeks="iso")
    assert (found.origin, found.counts.tolist()) == (date(2030, 12, 23), [3, 5])
    assert from_text(save, text.format(53), time_column="MW").starts.tolist() == [52, 53]


def test_a_column_of_ones_is_offered_as_a_line_list(save):
    with pytest.raises(InputError, match=r'every count is 1.*"none"'):
        from_text(save, "date,sex,cases\n2031-03-01,M,1\n2031-03-01,F,1\n2031-03-02,M,1\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("week,n\n2031-03-01,3\n2031-03-08,9\n", "first day of its week"),
        ("date,n\n2031-03-01,3\n2031-03-02,0\n2031-03-03,9\n", "0 stands for no report"),
    ],
)
def test_doubts_about_a_running_total(save, text, message):
    with pytest.warns(InputWarning, match=message):
        read_cases(save(text), cumulative=True, options=TableOptions())


@pytest.mark.parametrize(("name", "day"), [("date sent to lab", 10), ("date_to", 4)])
def test_only_a_first_or_last_to_closes_a_week(save, name, day):
    found = from_text(save, f"{name},cases\n2031-03-10,3\n2031-03-17,5\n")
    assert found.origin == date(2031, 3, day)


def test_a_line_list_may_name_related_cases(save):
    text = "id,onset,related_cases\n1,2031-03-01,none\n2,2031-03-01,1\n3,2031-03-02,1 and 2\n"
    assert from_text(save, text).counts.tolist() == [2, 1]
