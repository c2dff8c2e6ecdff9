"""Dates and interventions on the time axis, R over time, and the main picture."""

from datetime import date

import numpy as np
import pytest
from matplotlib import pyplot

import epiroutes as er
from epiroutes._plots import picture
from tests.plots.reading import (
    assert_legible,
    edges,
    legend,
    lines_of,
    marks,
    notes,
    texts,
    ticks,
)

BOTH = ["incidence", "reproduction"]


def scale(name, start, **more):
    keys = {"kind": "scale", "routes": ["contact"], "factors": {"transmission": 0.9}}
    return {"name": name, "start": start, **keys, **more}


@pytest.mark.parametrize(
    ("unit", "until", "tick", "time"),
    [
        ("day", 3, "1 Jan\n2020", 2),
        ("day", 200, "Mar", 62),
        ("week", 200 / 7, "Mar", 62 / 7),
        ("day", 3000, "2024", 1463),
    ],
)
def test_dates_are_ticked_at_their_times(make_model, unit, until, tick, time):
    ax = er.plot(er.solve(make_model(time_unit=unit, start_date=date(2019, 12, 30)), until=until))
    assert ticks(ax.xaxis)[tick] == pytest.approx(time)
    assert (ax.get_xlabel(), ax.get_xlim()) == ("Date", (0, until))


def test_any_span_has_a_few_dates(make_model):
    ax = er.plot(er.solve(make_model(start_date=date(1969, 5, 17))))
    for span in np.geomspace(2, 1e6, 200):
        ax.set_xlim(0, span)
        assert 3 <= len(ax.get_xticks()) <= 12


def test_times_stay_numbers_without_one_calendar(make_model):
    first, second = (make_model(start_date=date(year, 1, 1)) for year in (2020, 2021))
    assert er.plot({"a": er.solve(first), "b": er.solve(second)}).get_xlabel() == "Time (days)"
    assert er.plot(er.solve(first, until=1e7)).get_xlabel() == "Time (days)"


def test_interventions_are_marked_over_their_times(make_model):
    schedule = {"routes": ["contact"], "times": [3, 5, 9], "factors": {"transmission": [1, 0, 1]}}
    interventions = [
        scale("masks", 2),
        scale("closure", 4, end=6),
        {"kind": "schedule", "name": "caution", **schedule},
        {"kind": "vaccination", "coverage": 0.1, "start": 12, "end": 15},
        scale("too late", 25),
    ]
    ax = er.plot(er.solve(make_model(interventions=interventions)))
    assert texts(ax) == ["masks", "caution", "closure", "vaccination"]
    assert marks(ax) == ([2, 3, 4, 12], [(2, 20), (3, 9), (4, 6), (12, 15)])
    assert_legible(ax.figure)


def test_many_interventions_with_hostile_names_stay_legible(make_model):
    many = [scale(f"$\\frac{{{i}$ <b>" + "W" * 60, i / 1.1) for i in range(20)]
    ax = er.plot(er.solve(make_model(interventions=many)))
    assert texts(ax)[-1] == "and 15 more"
    assert_legible(ax.figure)


def test_scenarios_mark_what_differs_in_their_own_colours(make_model):
    early, late = (
        er.solve(make_model(interventions=[scale("masks", 1), scale("closure", start)]))
        for start in (3, 8)
    )
    ax = er.plot({"late": late, "early": early})
    assert texts(ax) == ["masks", "closure (early)", "closure"]
    assert [text.get_color() for text in ax.texts[:0:-1]] == [line.get_color() for line in ax.lines]


def test_r_over_time_is_drawn_against_1(make_model):
    curve = er.solve(model := make_model())
    ax = er.plot(curve, er.simulate(model), show="reproduction")
    assert len(ax.lines) == 2
    assert lines_of(ax, 2 * curve["S"])
    assert lines_of(ax, [1, 1])


def test_a_stage_may_be_called_as_a_picture_is(make_model):
    stages = [{"name": name, "mean": 1} for name in ("reproduction", "risk")]
    curve = er.solve(make_model(stages=stages, routes={}))
    for name in ("reproduction", "risk"):
        assert lines_of(er.plot(curve, show=name), curve[name])


@pytest.fixture(scope="module")
def two_routes(make_model):
    rates = {"contact": "beta", "sexual": 0.5}
    return make_model(
        routes={
            name: {"kind": "mass-action", "rates": {"I": rate}} for name, rate in rates.items()
        },
        interventions=[scale("masks", 2)],
        priors={"beta": [1.5, 2.5]},
    )


def test_the_main_picture_stacks_the_routes_in_people_over_r(two_routes):
    curve = er.solve(two_routes, points=41)
    top = er.plot(curve, show=BOTH)
    _, below = top.figure.axes
    for area, route in zip(top.collections, ["sexual", "contact"], strict=True):
        low, high = edges(area)
        assert 0.5 * (high - low).sum() == pytest.approx(400 * curve.infections[route][-1])
    assert legend(top) == ["contact", "sexual"]
    assert lines_of(below, curve.reproduction)
    assert marks(top)[0] == marks(below)[0] == [2]
    assert top.get_xlim() == below.get_xlim() == (0, 20)
    assert_legible(top.figure)


def test_the_main_pictures_band_says_what_it_is_from(two_routes):
    curve, inputs = er.solve(two_routes), er.uncertainty(two_routes, draws=8, seed=1, workers=1)
    ax = er.plot(curve, inputs)
    expected = inputs["incidence"].sum("route").quantile([0.025, 0.975], "draw")[:, 1:]
    np.testing.assert_allclose(edges(ax.collections[-1]), expected)
    assert legend(ax)[-1] == "95% range"
    runs = er.simulate(two_routes)
    assert legend(er.plot(curve, runs, show=BOTH))[-1] == "90% range from chance"
    alone = er.plot(runs, show=BOTH)
    assert len(alone.figure.axes) == 1
    assert "mean of the runs" in notes(alone)


def test_an_empty_end_can_be_trimmed(two_routes):
    ax, _ = picture(er.solve(two_routes, until=100), show=BOTH, trim=True).figure().axes
    assert 8 < ax.get_xlim()[1] < 20


@pytest.mark.parametrize("keys", [{"routes": {}}, {"population": {"initial_cases": 0}}])
def test_the_main_picture_bears_no_epidemic(make_model, keys):
    figure = picture(er.solve(make_model(**keys)), show=BOTH, trim=True).figure()
    assert figure.axes[0].get_xlim() == (0, 20)
    assert_legible(figure)


def test_panels_keep_to_the_place_of_given_axes(two_routes):
    figure, (left, right) = pyplot.subplots(1, 2)
    place = right.get_position().frozen()
    assert er.plot(er.solve(two_routes), show=BOTH, ax=right) is right
    assert figure.axes[:2] == [left, right]
    below = figure.axes[2].get_position()
    assert (below.x0, below.y0, below.x1) == pytest.approx(place.extents[:3])
    assert below.y1 < right.get_position().y0 < right.get_position().y1 < place.y1


def test_marks_and_dates_fit_a_figure_without_a_layout(make_model):
    lasting = [scale(f"measure {i}", i) for i in range(4)]
    curve = er.solve(make_model(start_date=date(2020, 1, 1), interventions=lasting))
    assert_legible(er.plot(curve, ax=pyplot.subplot()).figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c, r: er.plot(r, show="reproduction"), "from the equations"),
        (lambda c, r: er.plot(c, show=["S", "reproduction"]), "alone"),
        (lambda c, r: er.plot(c, c, show=BOTH), "one solution"),
        (lambda c, r: er.plot({"a": c}, show=BOTH), "for scenarios"),
        (lambda c, r: er.plot(c, show="reproducton"), 'Did you mean "reproduction"'),
    ],
)
def test_bad_arguments_leave_no_figure(two_routes, call, message):
    with pytest.raises(er.InputError, match=message):
        call(er.solve(two_routes), er.simulate(two_routes))
    assert not pyplot.get_fignums()
