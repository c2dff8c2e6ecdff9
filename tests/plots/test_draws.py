"""The pictures of uncertainty, sensitivity and compare."""

import numpy as np
import pytest
from matplotlib import pyplot

import epiroutes as er
from tests.plots.reading import assert_legible, edges, legend, lines_of, notes, texts, ticks

QUICK = {"draws": 16, "seed": 1, "workers": 1}


@pytest.fixture(scope="module")
def model(make_model):
    control = {"kind": "scale", "routes": ["contact"], "factors": {"transmission": 0.3}}
    return make_model(
        name="$\\frac{$",
        parameters={"idle": 1, "beta": 2, "start": 4},
        population={"size": 40_000, "initial_cases": 1},
        stages=[
            {"name": "I", "mean": 1, "next": {"dead": 0.25, "R": 0.75}},
            {"name": "dead", "final": True},
        ],
        routes={
            "contact": {"kind": "mass-action", "rates": {"I": "beta"}},
            "$x^$": {"kind": "mass-action", "rates": {"I": 0.2}},
        },
        interventions=[{"name": "control", "start": "start", **control}],
        priors={"idle": [0, 1], "beta": [1.9, 2.1]},
        scenarios={"$_$": {"set": {"start": 2}}, "none": {"without": ["control"]}},
    )


@pytest.fixture(scope="module")
def inputs(model):
    return er.uncertainty(model, **QUICK)


@pytest.fixture(scope="module")
def compared(model):
    return er.compare(model, **QUICK)


def middle(values):
    return np.quantile(values, [0.025, 0.975], axis=0)


def spans(ax):
    """The 95% interval of each row."""
    return [row.get_segments()[0][:, 0] for row in ax.collections]


def test_uncertainty_has_bands_and_intervals(inputs):
    curves, r0, size, share, prevented = er.plot(inputs).figure.axes
    new = inputs["incidence"].sel(route="contact")[:, 1:]
    np.testing.assert_allclose(edges(curves.collections[0]), middle(new))
    # One input matters, so the most typical draw is in the middle of its values.
    middling = np.argsort(inputs["r0"].values)[7:9]
    assert any(lines_of(curves, new[draw]) for draw in middling)
    assert texts(curves) == ["control"]
    np.testing.assert_allclose(spans(r0), [[2.105, 2.295]], atol=0.013)
    np.testing.assert_allclose(spans(size), [40_000 * middle(inputs["final_size"])])
    np.testing.assert_allclose(spans(share), middle(inputs["share"]).T)
    np.testing.assert_allclose(spans(prevented), middle(inputs["prevented"]).T)
    assert_legible(curves.figure)


def test_show_picks_one_interval(inputs):
    [ax] = er.plot(inputs, show="share").figure.axes
    assert list(ticks(ax.yaxis)) == ["contact", "$x^$"]


def test_invalid_draws_are_left_out(inputs):
    ax = er.plot(inputs.where(inputs["draw"] > 2), show="incidence")
    np.testing.assert_allclose(edges(ax.collections[0]), middle(inputs["incidence"][3:, 0, 1:]))
    assert "most typical of 13 draws" in legend(ax)
    assert len(ax.figure.axes) == 1


def test_sensitivity_ranks_the_inputs(model):
    indices = er.sensitivity(model, **QUICK)
    figure = er.plot(indices).figure
    assert [ax.get_title("left") for ax in figure.axes] == [
        "R0",
        "Final size",
        "Peak",
        "Share via $x^$",
    ]
    assert_legible(figure)
    ax, r0 = er.plot(indices, show="r0"), indices.sel(outcome="r0", parameter=["beta", "idle"])
    assert list(ticks(ax.yaxis)) == ["beta", "idle"]
    assert [bar.get_width() for bar in ax.patches] == [*r0["total"], *r0["first_order"]]
    whisker = ax.collections[0].get_segments()[0][:, 0]
    assert whisker.tolist() == [r0["total_low"][0], r0["total_high"][0]]


def test_a_comparison_has_curves_interventions_and_what_is_averted(compared):
    curves, infections, deaths = er.plot(compared).figure.axes
    by_draw = compared["incidence"].transpose("draw", ...)[..., 1:]
    assert any(all(lines_of(curves, new) for new in scenarios) for scenarios in by_draw)
    assert legend(curves)[:3] == ["baseline", "$_$", "none"]
    assert texts(curves) == ["control ($_$)", "control"]
    averted = middle(compared["averted"][1:].T).T
    np.testing.assert_allclose(spans(infections), averted)
    np.testing.assert_allclose(spans(deaths), averted / 4, rtol=1e-4)
    assert_legible(curves.figure)


def test_a_huge_scenario_leaves_the_chart_and_says_so(compared):
    ax = er.plot(compared, show="incidence")
    baseline, _, uncontrolled = compared["incidence"].median("draw").max("t")
    assert baseline < ax.get_ylim()[1] < 3 * baseline < uncontrolled
    assert "off the chart" in notes(ax)


def test_one_draw_gives_bars(compared):
    ax = er.plot(compared.isel(draw=[0]), show="averted")
    assert [bar.get_width() for bar in ax.patches] == compared["averted"][1:, 0].values.tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda u, c: er.plot(u, show="interval"), 'Did you mean "intervals"'),
        (lambda u, c: er.plot(u, bands=True), "bands: this does not apply"),
        (lambda u, c: er.plot(u.where(u["draw"] < 0)), "no draw"),
        (lambda u, c: er.plot(u.isel(draw=0)), "with its draws"),
        (lambda u, c: er.plot(u, c), "not a Solution"),
        (lambda u, c: er.plot(c.isel(scenario=1)), "with a list"),
        (lambda u, c: er.plot(u.isel(route=1)), "with a list"),
    ],
)
def test_bad_arguments_leave_no_figure(inputs, compared, call, message):
    with pytest.raises(er.InputError, match=message):
        call(inputs, compared)
    assert not pyplot.get_fignums()


def test_r_over_time_has_the_band_of_the_draws(make_model):
    drawn = er.uncertainty(make_model(priors={"beta": [1.5, 3]}), reproduction=True, **QUICK)
    expected = np.quantile(drawn["reproduction"], [0.025, 0.975], axis=0)
    for show in ("reproduction", ["incidence", "reproduction"]):
        lowest = er.plot(drawn, show=show).figure.axes[-1]
        np.testing.assert_allclose(edges(lowest.collections[0]), expected)


def test_a_few_runs_that_take_off_do_not_make_the_main_picture(make_model):
    model = make_model(
        parameters={"beta": 1.3, "gamma": 1}, population={"size": 40_000, "initial_cases": 1}
    )
    drawn = er.uncertainty(model, 40, chance=True, seed=1, workers=1, until=40, points=9)
    assert 0 < (drawn["final_size"] > 0.1).mean() < 0.5
    ax = er.plot(drawn, show=["incidence", "reproduction"]).figure.axes[0]
    assert edges(ax.collections[0])[1][-4:].max() == 0


def test_a_scenarios_long_name_is_wrapped_and_not_cut(make_model):
    model = make_model(scenarios={"vaccinate-six-weeks-earlier": {"set": {"beta": 1.5}}})
    ax = er.plot(er.compare(model), show="averted")
    assert ax.get_yticklabels()[0].get_text() == "vaccinate-six-weeks-\nearlier"


def test_work_is_drawn_by_the_unit_of_time(make_model):
    campaign = {"kind": "vaccination", "doses": 100, "start": 5, "end": 15}
    ax = er.plot(er.solve(make_model(interventions=[campaign])), show="work")
    assert ax.get_title("left") == "Doses used per day"
    assert lines_of(ax, [0] * 5 + [10] * 10 + [0] * 5)
    with pytest.raises(er.InputError, match="no work"):
        er.plot(er.solve(make_model()), show="work")
