"""R over time."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest

import epiroutes as er
from tests.support import PAPER, build, changed, example, mass_action, network, reference, vector


def test_mass_action_has_beta_over_gamma_times_s():
    scale = {"kind": "scale", "routes": ["m"], "factors": {"transmission": 0.5}, "start": 2}
    curves = er.solve(
        build({"m": mass_action(3)}, interventions=[scale]), times=[0, 1, 2, math.inf]
    )
    np.testing.assert_allclose(curves.reproduction, [3, 3, 1.5, 1.5] * curves["S"], rtol=1e-8)


def test_a_static_network_has_its_closed_form():
    """T q ψ''(θ) / ⟨K⟩, where ψ(θ) = θ⁴ and S = q ψ(θ)."""
    curves = er.solve(build({"n": network(2, 4)}), times=[0, 0.5, 1, 3, math.inf])
    theta = (curves["S"] / 0.95) ** 0.25
    np.testing.assert_allclose(curves.reproduction, 2 / 3 * 0.95 * 3 * theta**2, rtol=1e-7)


@pytest.mark.parametrize("name", PAPER)
def test_it_starts_at_r0(name):
    model = changed(example(name), population__initial_infected=1e-12)
    start = er.solve(model, times=[0]).reproduction[0]
    assert start == pytest.approx(reference(name)["r0"], rel=1e-7)


@pytest.mark.parametrize("assortativity", [0.3, 1])
@pytest.mark.filterwarnings("ignore:seeding")
def test_a_large_matrix_starts_at_r0(assortativity, monkeypatch):
    monkeypatch.setattr("epiroutes._equations.r_over_time._LARGEST_MATRIX", 0)  # Never build it.
    degrees = {"family": "power-law", "exponent": 2, "min": 1, "max": 150}
    route = network(0.1, degrees, assortativity=assortativity)
    model = build({"n": route}, population={"initial_infected": 1e-12})
    numbers = er.solve(model, times=[0, 2, math.inf]).reproduction
    assert numbers[0] == pytest.approx(er.analyze(model).r0, rel=1e-7)
    assert numbers[0] >= numbers[1] * (1 - 1e-8) > numbers[2]


def test_one_way_spread_has_the_number_of_one_group():
    names = [f"g{index}" for index in range(32)]
    targets = {a: {a: 0.4, b: 0.6} for a, b in pairwise(names)}
    route = mass_action(2, targets=targets | {"g31": {"g31": 1}})
    route["by_group"] = {"g31": {"infectivity": 0.1}}
    model = build({"m": route}, groups=dict.fromkeys(names, 1 / 32))
    assert er.solve(model, times=[0]).reproduction[0] == pytest.approx(0.8 * 0.95)


def test_at_the_end_it_is_the_limit_even_if_partners_change_slowly():
    model = build({"n": network(2, 4, turnover=1e-3, gap=50), "v": vector(0.1, death_rate=0.2)})
    late, end = er.solve(model, times=[3e4, math.inf]).reproduction
    assert er.solve(model, times=[math.inf]).reproduction[0] == pytest.approx(late, rel=1e-6)
    assert end == pytest.approx(late, rel=1e-6)


def test_under_a_season_the_end_is_its_mean():
    season = {"transmission": {"period": 3, "peak": 1, "amplitude": 0.5}}
    curves = er.solve(build({"m": mass_action(2, season=season)}), times=[1, math.inf])
    np.testing.assert_allclose(curves.reproduction, [3, 2] * curves["S"], rtol=1e-7)


def test_it_is_infinite_while_nobody_recovers():
    stop = {"kind": "scale", "stages": ["I"], "factors": {"leaving": 0}, "start": 1, "end": 2}
    curves = er.solve(build({"m": mass_action(2)}, interventions=[stop]), times=[1.5, 2])
    np.testing.assert_allclose(curves.reproduction, [math.inf, 2 * curves["S"][1]])


def test_a_group_and_a_pickle_have_the_same():
    curves = er.solve(example("everything"), points=5)
    copy = pickle.loads(pickle.dumps(curves))
    np.testing.assert_array_equal(copy.group("men").reproduction, curves.reproduction)
