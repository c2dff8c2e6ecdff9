"""Households, against known outbreak sizes, a master equation and the equations."""

import itertools
import math

import numpy as np
import pytest

import epiroutes as er
from tests.simulation.chain import assert_drawn_from, distribution
from tests.simulation.kinds import households
from tests.simulation.test_few_people import HALVES, UNTIL, ever_by_half, one_case, sir
from tests.support import assert_mean_is, build, changed, example, mass_action, series


@pytest.mark.parametrize(
    ("rate", "further"), [(0.125, 0.578283), (0.5, 2.033827), (1.25, 3.117259)]
)
def test_the_outbreak_in_one_household_of_five(simulate, rate, further):
    model = build({"h": households(rate, 5)}, population={"size": 1000, "initial_cases": 1})
    runs = simulate(model, runs=50_000, seed=1, times=[math.inf])
    assert_mean_is(1000 * runs.final_size - 1, further)


def test_members_are_drawn_whatever_their_group(simulate):
    """Six people live in a household of 2 and one of 4, and also meet at large."""

    def moves(state):
        status, pair = state

        def hazard(target, source):
            together = (target in pair) == (source in pair)
            at_home = 1.5 * together / (1 if source in pair else 3) ** 0.5
            return 0.6 / 6 + at_home * (2 if source < 3 else 1) * (1 if target < 3 else 0.3)

        for following, rate, _ in sir(hazard)(status):
            yield (following, pair), rate, None

    by_group = {"a": {"infectivity": 2}, "b": {"susceptibility": 0.3}}
    home = households(1.5, {2: 0.5, 4: 0.5}, dilution=0.5, by_group=by_group)
    routes = {"h": home, "m": mass_action(0.6)}
    model = build(routes, population={"size": 6, "initial_cases": 1}, groups=HALVES)
    starts = dict.fromkeys(itertools.product(one_case(6), itertools.combinations(range(6), 2)), 1)
    chances = distribution(starts, moves, UNTIL, lambda state: ever_by_half(state[0]))
    runs = simulate(model, runs=200_000, seed=1, times=[UNTIL])
    assert_drawn_from(chances, *(3 * runs.group(name).final_size for name in HALVES))


@pytest.mark.parametrize("size", [1, 7, 23])
def test_everyone_has_a_household_at_any_size(size):
    model = build({"h": households(1e4, {3: 0.5, 5: 0.5})}, population={"initial_cases": 1})
    sizes = size * er.simulate(model, size=size, runs=2000, seed=1, times=[math.inf]).final_size
    homes = {1: [1], 7: [5, 2], 23: [5, 5, 5, 3, 3, 2]}[size]
    assert_mean_is(sizes, np.square(homes).sum() / size, slack=0.01)


@pytest.mark.parametrize("name", ["homes", "village"])
def test_a_million_people_follow_the_equations(name):
    model = changed(example(name), population__size=10**6)
    expected = er.solve(model, points=7)
    for label, values in series(er.simulate(model, runs=5, seed=1, times=expected.t)).items():
        # With so few runs the standard error is itself uncertain.
        assert_mean_is(values, series(expected)[label], slack=2e-4, label=label)


def test_the_share_of_runs_that_take_off():
    model = changed(example("homes"), population__size=2000, population__initial_infected=1 / 2000)
    took_off = er.simulate(model, runs=3000, seed=1, times=[math.inf]).took_off(200)
    assert_mean_is(took_off, er.analyze(model).outbreak_probability)
