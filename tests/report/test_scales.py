import datetime

import pytest

from epiroutes._report.figures import Figure
from epiroutes._report.scales import Change, PeopleScale, Range, Reproduction, Share, Time


@pytest.mark.parametrize(
    ("scale", "value", "within", "text", "span"),
    [
        (PeopleScale(), 80_612.3, (79_812, 81_420), "80,600", "79,800 to 81,400"),
        (PeopleScale(), 21_123, (2_134, 58_321), "21,000", "2,100 to 58,000"),
        (PeopleScale(), 4.62, (0.3, 7.2), "4.6", "under 1 to 7.2"),
        (PeopleScale(), 0, (0, 0), "0", "0 to 0"),
        (PeopleScale(998), 996, (1, 998), "996", "1 to 998"),
        (Share(), 0.00672, (0.00123, 0.0456), "0.67%", "0.12% to 4.6%"),
        (Share(), 0.9933, (0.93, 0.9996), "99%", "93% to over 99.9%"),
        (Share(), 0.146, (0.132, 0.157), "15%", "13% to 16%"),
        (Share(), -0.02, (-0.051, 0), "−2.0%", "−5.1% to 0%"),
        (Reproduction(), 5.157, (4.31, 9.02), "5.2", "4.3 to 9.0"),
        (Reproduction(), 1.02, (0.5, 3), "1.02", "0.50 to 3.0"),
        (Reproduction(), 3e-5, (1e-9, 0.0014), "under 0.01", "under 0.01"),
        (Change(), 1234, (812, 1570), "1,200 fewer", "810 to 1,600 fewer"),
        (Change(), -1234, (-1570, -812), "1,200 more", "810 to 1,600 more"),
        (Change(), 40, (-12, 95), "40 fewer", "12 more to 95 fewer"),
        (Change(), 0, (0, 0), "no change", "no change"),
    ],
)
def test_digits_follow_the_range(scale, value, within, text, span):
    figure = Figure(value, scale, {"inputs": Range(*within)})
    assert (str(figure), figure.spans()) == (text, {"inputs": span})


def test_the_widest_range_decides_the_digits():
    ranges = {"inputs": Range(20_000, 95_000), "chance": Range(80_100, 81_000)}
    assert str(Figure(80_612, PeopleScale(), ranges)) == "81,000"


def test_times_are_dates_if_the_model_has_them(make_model):
    dated, plain = Time(make_model(start_date=datetime.date(2014, 7, 26))), Time(make_model())
    assert (dated.text(19.9), plain.text(19.9)) == ("14 Aug 2014", "day 20")
    assert dated.span(Range(7, 20)) == "2 to 15 Aug 2014"
    assert dated.span(Range(7, 45)) == "2 Aug to 9 Sep 2014"
    assert dated.span(Range(7, 400)) == "Aug 2014 to Aug 2015"
    assert plain.span(Range(101.2, 140.7)) == "day 100 to 140"
    assert dated.text(1e9) == "day 1,000,000,000"
