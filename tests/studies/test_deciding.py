import math

import numpy as np
import pytest

import epiroutes as er
from epiroutes._studies.deciding import decide, decisions
from tests.support import build, mass_action


def decided(**infections):
    totals = {"infections": np.array(list(infections.values()), float)}
    totals |= {"over": totals["infections"], "doses": 0 * totals["infections"]}
    return {each.scenario: each for each in decide(list(infections), totals, whole=True)}


def test_ties_share_the_chance_of_being_best_and_an_invalid_draw_is_left_out():
    found = decided(baseline=[9, 9, 9, 0, 1], a=[1, 1, 5, 0, math.nan], b=[1, 3, 2, 0, 0])
    shares = [each.best.share for each in found.values()]
    assert shares == pytest.approx([1 / 12, 11 / 24, 11 / 24])


def test_draws_are_too_few_to_rank_only_what_they_cannot_tell_apart():
    noise = np.random.default_rng(1).normal(size=(4, 100))
    base, a, b, better = 100 + 10 * noise - np.array([[0], [20], [20], [40]])
    found = decided(baseline=base, a=a, b=b, better=better, copy=better)
    assert [each.tied_with for each in found.values()] == [[], ["b"], ["a"], [], []]


def test_the_equations_give_the_worth_of_doses_and_the_end(final_size):
    campaign = {"kind": "vaccination", "doses": 200_000, "efficacy": 0.5, "start": 0}
    scenarios = {"doses": {"interventions": [campaign]}, "less": {"set": {"b": 0.5}}}
    population = {"size": 10**8, "initial_cases": 1000}
    model = build(
        {"m": mass_action("b")}, None, population, parameters={"b": 2}, scenarios=scenarios
    )
    for times in (None, [1]):
        found = er.compare(model, times=times)
        _, doses, less = decisions(found)
        assert doses.doses.median == pytest.approx(200_000)
        assert doses.per_1000_doses.median == pytest.approx(found["averted"][1].item() / 200)
        # With R = 1/2, the 1,000 infections to come fall at the rate 1/2.
        assert less.over.median == pytest.approx(2 * math.log(1000), rel=2e-3)
        assert less.doses is less.per_1000_doses is None


def test_a_scenario_that_uses_fewer_doses_has_no_worth_of_doses():
    campaign = {"name": "doses", "kind": "vaccination", "doses": 100, "efficacy": 1, "start": 0}
    keys = {"interventions": [campaign], "scenarios": {"none": {"without": ["doses"]}}}
    model = build({"m": mass_action(2)}, None, {"size": 10**4, "initial_cases": 100}, **keys)
    _, none = decisions(er.compare(model))
    assert none.averted.median < 0
    assert none.per_1000_doses is None
