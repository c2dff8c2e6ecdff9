import math

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import epiroutes as er
from epiroutes._plots import save_plot
from tests.plots.reading import assert_legible, legend, lines_of, notes, ticks


@pytest.fixture(scope="module")
def model():
    return er.load("combined")


@pytest.fixture(scope="module")
def curve(model):
    return er.solve(model, points=25)


@pytest.fixture(scope="module")
def runs(model):
    return er.simulate(model, runs=20, seed=1, points=25)


def test_the_papers_comparison(model, curve, runs):
    large = er.simulate(model, size=5000, runs=1, seed=1, points=25)
    ax = er.plot(curve, runs, large)
    colours = set()
    for name, cloud in zip(curve, ax.collections, strict=True):
        [equations], [solid] = lines_of(ax, curve[name]), lines_of(ax, large[name][0])
        assert (equations.get_color(), equations.get_linestyle()) == ("black", "--")
        assert solid.get_linestyle() == "-"
        assert len(cloud.get_segments()) == 20
        assert sum(len(lines_of(ax, run)) for run in runs[name]) == 3
        colours.add(solid.get_color())
    assert len(colours) == 4
    assert legend(ax)[:5] == ["S", "I1", "I2", "R", "equations"]


def test_a_small_epidemic_fills_the_axes():
    curve = er.solve(er.load("ebola"), until=600)
    ax = er.plot(curve)
    assert curve["latent"].max() > 0.8 * ax.get_ylim()[1]
    assert "S, dead, R" in notes(ax)
    assert ax.get_xlabel() == "Time (days)"


def test_tiny_shares_read_as_people_and_stay_shares(make_model):
    model = make_model(population={"size": 3_000_000, "initial_cases": 10})
    curve = er.solve(model, until=4)
    ax = er.plot(curve)
    assert lines_of(ax, curve["I"])
    assert ax.get_ylabel() == "People"
    assert ticks(ax.yaxis)["400"] == pytest.approx(400 / 3_000_000)
    assert all(tick.endswith("%") for tick in ticks(er.plot(curve, counts=False).yaxis))


def test_populations_of_two_sizes_stay_in_shares(make_model):
    models = (make_model(population={"size": n, "initial_cases": 10}) for n in (10**6, 10**7))
    ax = er.plot(*(er.solve(model, until=4) for model in models))
    assert ax.get_ylabel() == "Share of the population"


def test_many_stages_are_summed(make_model):
    stages = [{"name": f"I{i}", "mean": 1} for i in range(9)]
    routes = {"contact": {"kind": "mass-action", "rates": {"I0": 3}}}
    curve = er.solve(make_model(stages=stages, routes=routes))
    ax = er.plot(curve)
    assert legend(ax) == ["S", "all infected", "R"]
    assert lines_of(ax, 1 - curve["S"] - curve["R"])


def test_show_and_counts(curve):
    ax = er.plot(curve, show=["I1", "via:sexual"], counts=True)
    assert lines_of(ax, 1000 * curve["I1"])
    assert lines_of(ax, 1000 * curve.infections["sexual"])
    assert len({line.get_color() for line in ax.lines}) == len(ax.lines) == 2


def test_incidence_is_per_unit_time_on_any_grid(model):
    curve = er.solve(model, times=[1, 1.5, 4, math.inf])
    [_, line] = er.plot(curve, show="incidence").lines
    assert line.get_xdata().tolist() == [0.5, 1.25, 2.75]
    assert line.get_ydata() @ [1, 0.5, 2.5] == pytest.approx(curve.infections["sexual"][2])


def test_the_end_is_left_off_the_axis(model):
    ax = er.plot(er.simulate(model, runs=3, seed=1, times=[0, 1, 2, math.inf]))
    assert ax.get_xlim() == (0, 2)


def test_bands_are_of_the_runs_that_took_off(make_model):
    runs = er.simulate(make_model(), runs=40)
    kept = runs["R"][runs.took_off(30)]
    ax = er.plot(runs, show="R", bands=True, min_cases=30)
    assert 1 < len(kept) < 40
    assert lines_of(ax, np.median(kept, axis=0))
    assert ax.dataLim.ymax == pytest.approx(np.quantile(kept, 0.95, axis=0).max())
    assert f"{40 - len(kept)} of 40 runs left out" in notes(ax)


def test_leaving_out_every_run_is_said(runs):
    assert "20 of 20 runs left out" in notes(er.plot(runs, min_cases=10**6))


def test_many_runs_do_not_swamp_the_cloud(make_model):
    ax = er.plot(er.simulate(make_model(), size=20, runs=3000), show="R")
    assert len(ax.collections[0].get_segments()) == 200
    assert "200 of 3,000" in notes(ax)


def test_scenarios(model, curve, runs):
    slow = er.solve(model.with_parameters(beta=0), points=25)
    ax = er.plot({"_now": (curve, runs), "no contact": slow})
    [now], [then] = (lines_of(ax, each["I1"] + each["I2"]) for each in (curve, slow))
    assert now.get_color() != then.get_color()
    assert legend(ax)[:2] == ["_now", "no contact"]


def test_a_group_is_drawn_in_its_own_shares(everything):
    women = er.solve(everything, points=11).group("women")
    ax = er.plot(women, show="S")
    assert lines_of(ax, women["S"])
    assert ax.get_ylabel() == "Share of women"


def test_pooled_groups_are_named_and_counted_together(make_model):
    curve = er.solve(make_model(groups={"a": 0.2, "b": 0.3, "c": 0.5}))
    ax = er.plot(curve.group("a", "b"), show="R", counts=True)
    assert lines_of(ax, 80 * curve.group("a")["R"] + 120 * curve.group("b")["R"])
    assert ax.get_ylabel() == "People (a + b)"


@pytest.mark.parametrize("show", [None, "incidence"])
def test_names_stay_text_and_inside_the_figure(hostile, show):
    ax = er.plot(er.solve(hostile).group("$a_$"), show=show)
    assert ("<b>$^$" if show else "_first $x^$") in legend(ax)
    assert_legible(ax.figure)


def test_given_axes_are_used_and_settings_are_left_alone(curve, tmp_path):
    ax = pyplot.subplot()
    before = dict(matplotlib.rcParams)
    assert er.plot(curve, ax=ax) is ax
    save_plot(tmp_path / "curve.pdf", curve, show="R")
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")
    assert len(pyplot.get_fignums()) == 1
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, c: er.plot(), "nothing to draw"),
        (lambda m, c: er.plot({}), "nothing to draw"),
        (lambda m, c: er.plot("zika"), "cannot draw a str"),
        (lambda m, c: er.plot(c, m), "Model is not a Solution"),
        (lambda m, c: er.plot({"a": m}), "Model is not a Solution"),
        (lambda m, c: er.plot(c, show="via:sexul"), 'Did you mean "via:sexual"'),
        (lambda m, c: er.plot(c, show=3), "show: give a name"),
        (lambda m, c: er.plot(c, show=["S", "incidence"]), "alone"),
        (lambda m, c: er.plot(c, show=["S", "new:sexual"]), "alone"),
        (lambda m, c: er.plot(c, min_cases=-1), "min_cases"),
        (lambda m, c: er.plot(c, ax=1), "ax: give"),
        (lambda m, c: er.plot(m, bands=True), "bands: this does not apply"),
        (lambda m, c: er.plot(er.solve(m, times=[math.inf])), "no finite time"),
    ],
)
def test_bad_arguments_leave_no_figure(model, curve, call, message):
    with pytest.raises(er.InputError, match=message):
        call(model, curve)
    assert not pyplot.get_fignums()


def test_an_unknown_format_is_refused(curve, tmp_path):
    with pytest.raises(er.InputError, match="figure format"):
        save_plot(tmp_path / "curve.docx", curve)
    assert not list(tmp_path.iterdir())
