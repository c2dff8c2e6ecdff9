import numpy as np
import pandas as pd
import pytest
from matplotlib.contour import ContourSet

import epiroutes as er


@pytest.fixture(scope="module")
def line(make_model):
    return er.sweep(make_model(), {"beta": [3, 1.5, 2]}, runs=5, seed=1, workers=1)


@pytest.fixture(scope="module")
def grid(make_model):
    values = {"beta": [0.5, 1.5, 2.5], "gamma": [-1, 1, 2]}
    with pytest.warns(UserWarning, match="NaN"):
        return er.sweep(make_model(), values, workers=1)


def test_one_parameter_gives_lines_in_its_order(line):
    equations, median = er.plot(line).lines
    ordered = line.sortby("beta")
    assert equations.get_xdata().tolist() == [1.5, 2, 3]
    assert equations.get_ydata() == pytest.approx(ordered["final_size"].values)
    assert median.get_ydata() == pytest.approx(ordered["simulated_final_size"].median("run").values)


def test_show_picks_the_variable(line):
    assert er.plot(line, show="r0").lines[0].get_ydata() == pytest.approx([1.5, 2, 3])
    assert er.plot(line, show="share").lines[0].get_ydata() == pytest.approx([1, 1, 1])
    assert er.plot(line, show="last_infection").get_ylabel().endswith("(days)")


def test_two_parameters_give_a_heat_map_with_the_threshold(grid):
    cells, contour = er.plot(grid).collections
    np.testing.assert_allclose(cells.get_array().filled(np.nan), grid["final_size"].T)
    assert isinstance(contour, ContourSet)
    beta, gamma = contour.get_paths()[0].vertices.T
    assert beta / gamma == pytest.approx(1, abs=0.15)


def test_a_parameter_with_one_value_is_not_an_axis(grid):
    assert er.plot(grid.isel(gamma=[1])).lines[0].get_xdata().tolist() == [0.5, 1.5, 2.5]


def test_bad_sweeps_are_refused(grid):
    with pytest.raises(er.InputError, match="varies 3 parameters"):
        er.plot(grid.expand_dims(eta=[0, 1]))
    with pytest.raises(er.InputError, match='Did you mean "peak"'):
        er.plot(grid, show="peek")
    with pytest.raises(er.InputError, match="not a sweep"):
        er.plot(grid.drop_vars("r0"))


@pytest.mark.parametrize("dated", [False, True])
def test_a_fit_shows_the_data_and_the_expected_counts(make_model, dated):
    counts = [2, 5, 14, np.nan, 60, 70, 55, 35, 20, 9]
    when = {"date": pd.date_range("2020-03-01", periods=10)} if dated else {"t": range(10)}
    cases, fixed = pd.DataFrame(when | {"cases": counts}), {"reporting": 1, "dispersion": 20}
    with pytest.warns(UserWarning, match="unobserved"):
        fit = er.fit(make_model(), cases, estimate={"beta": (1, 3)}, observe="I", fixed=fixed)
    ax = er.plot(fit)
    expected, observed = ax.lines
    np.testing.assert_array_equal(observed.get_ydata(), counts)
    np.testing.assert_allclose(expected.get_ydata(), fit.to_pandas()["expected"])
    assert ax.get_xlabel() == ("Date" if dated else "Time (days)")
