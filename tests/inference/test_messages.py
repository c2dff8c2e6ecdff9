"""What a fit warns of, and what it refuses."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epiroutes as er
from epiroutes._base.errors import About
from epiroutes._inference.diagnostics.posterior import _about_the_prior
from epiroutes._model.fitted import fit_record
from epiroutes._schema.priors import Beta, Uniform


def test_a_well_determined_fit_has_no_warning(outbreak):
    assert outbreak.usual[1] == ""


def test_an_estimate_on_its_bound(outbreak):
    fit, said = outbreak.fit(estimate={"beta": (0.1, 0.55)})
    assert fit.estimates["beta"] == fit.intervals["beta"][1] == 0.55
    assert "beta is on its upper bound, 0.55" in said
    assert "the interval of R0 depends on the bounds of beta" in said


def test_an_interval_cut_short_by_a_bound(outbreak):
    usual, _ = outbreak.usual
    bound = (usual.estimates["beta"] + usual.intervals["beta"][0]) / 2
    fit, said = outbreak.fit(estimate={"beta": (bound, 3)})
    assert fit.intervals["beta"][0] == bound
    assert "cannot determine the lower limit of beta" in said


def test_a_parameter_without_effect(outbreak):
    fit, said = outbreak.fit(estimate={"unused": (1, 9)})
    assert fit.intervals["unused"] == (1, 9)
    assert "cannot determine unused" in said
    assert "R0 depends on nothing that was estimated" in said


def test_two_parameters_that_act_as_a_product_still_give_r0(outbreak):
    fit, said = outbreak.fit(estimate={"beta": (0.1, 3), "factor": (0.5, 2)})
    assert "cannot separate beta and factor" in said
    assert fit.intervals["factor"] == (0.5, 2)
    assert fit.r0_interval == pytest.approx(outbreak.usual[0].r0_interval, rel=1e-3)


def test_the_share_of_a_network_is_not_claimed(outbreak):
    routes = {
        "contact": {"kind": "mass-action", "rates": {"I": 0.4}},
        "sexual": {"kind": "network", "degrees": 3, "rates": {"I": "beta"}},
    }
    fit, said = outbreak.fit(outbreak.model(routes=routes), estimate={"beta": (0, 1)})
    assert 'Do not read the share of infections by "sexual" from the fitted beta' in said
    assert [each.about for each in fit._caveats if "Do not read" in each] == [{About.SHARES}]


def test_counts_without_extra_scatter(outbreak):
    cases = outbreak.table(np.rint(0.4 * outbreak.entries(0.6, 0.25)))
    assert "no noisier than Poisson" in outbreak.fit(cases=cases, estimate={})[1]


def test_a_curve_of_the_wrong_shape(outbreak):
    assert "for long stretches" in outbreak.fit(estimate={}, fixed={"beta": 0.5})[1]


def test_a_model_that_cannot_fit(outbreak):
    assert "no better than a constant" in outbreak.fit(estimate={"beta": (0.01, 0.1)})[1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"estimate": {"betta": (0, 1)}}, 'estimate: there is no parameter "betta". Did you mean'),
        ({"estimate": ["beta"]}, "estimate: give a dictionary"),
        ({"estimate": {"beta": 1}}, "estimate: beta: give a lower and an upper bound"),
        ({"estimate": {"beta": (2, 1)}}, "Give the lower one first"),
        ({"estimate": {"beta": (0, np.inf)}}, "estimate: beta: "),
        ({"estimate": {"lead": (-1, 1)}}, "estimate: lead: this is -1"),
        ({"estimate": {"beta": (-2, -1)}}, "fails at all the values tried.*routes.contact.rates"),
        ({"estimate": {"population.size": (100, 900)}}, "a whole number cannot be estimated"),
        ({"fixed": {"beta": 1}}, "both estimated and fixed"),
        ({"fixed": {"reportng": 1}}, 'fixed: .*Did you mean "reporting"'),
        ({"fixed": {"dispersion": 0}}, "fixed: dispersion: this is 0"),
        ({"observe": "S"}, 'observe: there is no stage "S"'),
        ({"method": "bayes"}, 'method: there is no method "bayes"'),
        ({"seed": -1}, "seed: "),
    ],
)
def test_bad_keywords(outbreak, keywords, message):
    with pytest.raises(er.InputError, match=message):
        outbreak.fit(**keywords)


@pytest.mark.parametrize(
    ("keys", "fixed", "message"),
    [
        ({"time_unit": "year"}, {}, 'time_unit: this is "year", and the counts have dates'),
        ({"start_date": "2024-03-10"}, {}, "start_date: this is 2024-03-10, after"),
        ({"start_date": "2024-02-01"}, {"lead": 2}, "already sets time 0"),
    ],
)
def test_dates_that_do_not_suit_the_model(outbreak, keys, fixed, message):
    with pytest.raises(er.InputError, match=message):
        outbreak.fit(outbreak.model(**keys), outbreak.table(dated=True), fixed=fixed)


@pytest.mark.parametrize(
    ("counts", "message"), [([0] * 9, "every count is 0"), ([1, 4, 2], "than the 3 given")]
)
def test_too_little_to_fit(outbreak, counts, message):
    with pytest.raises(er.InputError, match=message):
        outbreak.fit(cases=outbreak.table(counts))


def test_few_initial_cases_are_a_reason_for_chance(outbreak):
    assert any("Fit with --chance" in each for each in outbreak.usual[0]._caveats)


def test_a_constant_is_a_rate_where_rows_differ_in_length(outbreak):
    days = np.cumsum(np.resize([1, 9, 2, 5], 16))
    cases = np.random.default_rng(1).poisson(6 * np.diff(days, prepend=0))
    table = pd.DataFrame({"day": [0, *days], "total": [0, *cases.cumsum()]})
    fixed = {"beta": 1.2, "dispersion": 1e6}
    _, said = outbreak.fit(cases=table, estimate={}, fixed=fixed, cumulative=True)
    mean = np.diff(days, prepend=0) * cases.sum() / days[-1]
    found = float(re.search(r"no better than a constant rate .* against (\S+)\)", said)[1])
    # The first total is a row with no case in it, as long as the shortest.
    assert found == pytest.approx(stats.poisson.logpmf(cases, mean).sum() - 6, abs=0.5)


def test_the_bound_that_is_named_is_the_one_that_holds_draws_back():
    rng = np.random.default_rng(1)
    fading, level = (
        Beta(family="beta", interval=[0.05, 0.2]),
        Uniform(family="uniform", range=[0, 0.6]),
    )
    assert not list(_about_the_prior("p", fading, 0.155 + rng.exponential(0.03, 4000)))
    [tail] = _about_the_prior("p", fading, rng.normal(0.3, 0.01, 4000))
    assert "far into the upper tail" in tail
    [bound] = _about_the_prior("q", level, 0.6 - rng.exponential(0.11, 4000))
    assert "q presses on its upper bound, 0.6" in bound


def on_totals(fit):
    """Those that a saved model keeps for its report."""
    return " ".join(
        each for each in fit_record(fit.model).caveats if About.FINAL_SIZE in each.about
    )


def test_a_total_far_beyond_the_data_is_said_to_be_so(outbreak):
    fit, said = outbreak.fit(cases=outbreak.table(outbreak.counts[:8]), fixed={"reporting": 0.4})
    so_far = 20 + outbreak.entries(fit.estimates["beta"], 0.25)[:8].sum()
    share = so_far / outbreak.size / er.analyze(fit.model).final_size
    found = re.search(r"if nothing changes. Only (\S+)% of the infections", on_totals(fit))
    assert float(found[1]) == pytest.approx(100 * share, rel=0.01)
    assert "if nothing changes" not in said + on_totals(outbreak.usual[0])


def test_a_total_that_rests_on_everyone_being_exposed_is_said_to_do_so(outbreak):
    assert "A serosurvey would test it" not in on_totals(outbreak.fit(fixed={"reporting": 0.4})[0])
    model = outbreak.model(population={"size": outbreak.size, "initial_infected": 0.002})
    fit, _ = outbreak.fit(model)
    half = float(re.search(r"unexposed, (\S+)% of all .* A serosurvey", on_totals(fit))[1])
    assert half == pytest.approx(50 * er.analyze(fit.model).final_size, abs=0.2)
