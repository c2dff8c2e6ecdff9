"""Households in the analysis. All numbers are made up."""

import numpy as np
import pytest
from scipy import optimize

import epiroutes as er
from epiroutes._system import household_outbreaks as module
from epiroutes._system.household_outbreaks import Household, household_outbreaks
from tests.equations.test_households import households
from tests.support import (
    SIGMAS,
    build,
    changed,
    encounters,
    example,
    mass_action,
    network,
    reference,
)

FIGURES = ("r0", "r_effective", "growth_rate", "final_size")


def parts(model):
    system = model._system
    return system.courses, system.shares, system.route("home")


def mixed(route):
    """Groups that differ in everything, with a branching course and some immune."""
    route["rates"]["late"] = 0.2
    route["by_group"] = {"b": {"susceptibility": 0.5, "infectivity": 2}, "c": {"susceptibility": 0}}
    ill = {"name": "I", "mean": 1, "shape": 2, "next": {"late": 0.4, "R": 0.6}}
    return build(
        {"home": route, "sex": encounters(0.4, {"values": [1, 5], "shares": [0.8, 0.2]})},
        [ill | {"by_group": {"b": {"mean": 1.5}}}, {"name": "late", "mean": 2, "next": "R"}],
        {"initial_infected": 0.01, "initial_immune": 0.15},
        groups={"a": 0.3, "b": 0.5, "c": 0.2},
        seeding={"groups": ["b"], "stage": {"I": 0.8, "late": 0.2}},
    )


def test_homes_is_the_reference():
    facts, expected = er.analyze(example("homes")), reference("homes")
    assert facts.r0 == pytest.approx(expected["r0"], abs=1e-8)
    assert facts.growth_rate == pytest.approx(expected["growth_rate"], abs=1e-5)
    assert facts.outbreak_probability == pytest.approx(expected["outbreak_probability"], abs=1e-3)
    home, contact = facts.routes.values()
    assert (home.r0_alone, home.r0_without, contact.secondary_attack_rate) == (0, 0.6, None)
    # R*, the households that one infects, follows from the secondary attack rate.
    housemates = (2 * 0.5 * 1 + 4 * 0.3 * 3 + 8 * 0.2 * 7) / 3.8
    assert 0.6 * (1 + housemates * home.secondary_attack_rate) == pytest.approx(expected["r_star"])
    assert contact.reduction_needed == pytest.approx(1 - 1 / expected["r_star"])
    assert list(facts.next_generation.index[:3]) == ["contact", "home: rank 1", "home: rank 2"]


@pytest.mark.parametrize(("rate", "mean"), [(0.125, 0.578283), (0.5, 2.033827), (1.25, 3.117259)])
def test_the_outbreak_in_a_household_of_five(rate, mean):
    model = build({"home": households(rate, 5)})
    found = household_outbreaks(*parts(model))
    assert found.mean == pytest.approx(mean, abs=1e-6)
    assert found.distribution[0, 0] == pytest.approx(1 / (1 + 4 * rate))
    assert found.distribution.sum() == pytest.approx(1)
    assert er.analyze(model).routes["home"].secondary_attack_rate == pytest.approx(mean / 4)


def test_the_variance_in_couples_is_binomial():
    found = household_outbreaks(*parts(build({"home": households(0.5, {1: 0.6, 2: 0.4})})))
    assert (found.secondary_attack_rate, found.ratio_variance) == pytest.approx((1 / 3, 2 / 9))
    assert found.variance == pytest.approx(found.mean * (1 - found.mean))


def test_households_of_two_are_lasting_couples():
    ours, theirs = er.analyze(mixed(households(0.8, 2))), er.analyze(mixed(network(0.8, 1)))
    for figure in FIGURES:
        assert getattr(ours, figure) == pytest.approx(getattr(theirs, figure), rel=1e-7), figure
    assert ours.outbreak_probability == pytest.approx(theirs.outbreak_probability, abs=1e-3)


def test_incidence_falls_at_the_growth_rate_below_the_threshold():
    model = build({"home": households(0.3, 3), "sex": network(0.2, 2)})
    rate = er.analyze(model).growth_rate
    curves = er.solve(changed(model, population__initial_infected=1e-9), times=[60, 61])
    assert np.log(curves["I"][1] / curves["I"][0]) == pytest.approx(rate, abs=1e-5)


def test_a_sample_of_households_agrees_with_the_exact_chain(monkeypatch):
    own = parts(mixed(households(0.5, {1: 0.2, 4: 0.5, 7: 0.3}, dilution=0.5)))
    exact = Household(*own, 0.8)
    monkeypatch.setattr(module, "_MOST_MAKE_UPS", 1)
    monkeypatch.setattr(module, "_SAMPLED_PEOPLE", 2**18)
    sampled, error = Household(*own, 0.8), SIGMAS / np.sqrt(2**18 / 7 / 2)
    assert not sampled.is_exact[1:].any()
    np.testing.assert_allclose(sampled.distribution(), exact.distribution(), atol=error / 2)
    for stage in (0, 1):
        ranks = [each.ranks(0.7, stage)[:, :3] for each in (sampled, exact)]
        np.testing.assert_allclose(*ranks, atol=error)


def test_a_vast_household_is_mass_action(monkeypatch):
    """Its outbreaks are small, so a first case starts 1 / (1 − R) in all."""
    monkeypatch.setattr(module, "_SAMPLED_PEOPLE", 2**21)
    model = build({"home": households(0.4, 400, dilution=1), "contact": mass_action(1)})
    facts = er.analyze(model)
    further = 399 * facts.routes["home"].secondary_attack_rate
    # The variance of the total is R (1 + R) / (1 − R)³.
    assert further == pytest.approx(0.4 / 0.6, abs=SIGMAS * np.sqrt(0.56 / 0.216 * 400 / 2**21))
    assert facts.r0 == pytest.approx(1.4, abs=0.04)


def test_the_effective_r_counts_the_ranks_again_with_the_immune():
    """In a household of three, with a fixed first rank and one way to the second."""
    model = build(
        {"home": households(1, 3), "contact": mass_action(1.5)},
        population={"initial_infected": 0.01, "initial_immune": 0.4},
    )
    # A case reaches one given housemate with the chance 1/2, and just one of two with 1/3.
    first, second = 2 * 0.6 / 2, 0.6**2 * (1 / 3) * (1 / 2)
    expected = optimize.brentq(lambda r: 0.9 * (1 / r + first / r**2 + second / r**3) - 1, 0.5, 5)
    assert er.analyze(model).r_effective == pytest.approx(expected)
