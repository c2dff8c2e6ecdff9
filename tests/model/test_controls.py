"""Households, drift, doses, tracing and groups' knobs, as a file gives them to the engines."""

import math

import numpy as np
import pytest
from scipy import stats

import epiroutes as er
from epiroutes._model import inner

HOME = {"kind": "households", "sizes": {"1": 0.5, "3": 0.5}, "rates": {"ill": 0.1}}
CONTACT = {"kind": "mass-action", "rates": {"ill": "beta"}}
VECTOR = {"kind": "vector", "rates": {"ill": 1}, "to_human": 0.4, "per_person": 2, "lifespan": 9}
SEX = {"kind": "encounters", "activity": 0.2, "risks": {"ill": "beta"}}
TRACING = {"kind": "tracing", "stage": "ill", "detection": 0.5, "isolation": 1}
DOSES = {"kind": "vaccination", "doses": 500, "start": 10, "end": 20}
SCALE = {"kind": "scale", "routes": ["contact"], "start": 5}


def model(*interventions, **keys):
    return er.Model.from_dict(
        {
            "format": 1,
            "time_unit": "day",
            "parameters": {"beta": 0.3},
            "population": {"size": 1000, "initial_cases": 10},
            "groups": {"old": 0.7, "young": 0.3},
            "stages": [{"name": "latent", "mean": 2}, {"name": "ill", "mean": 5}],
            "routes": {"contact": CONTACT},
            "interventions": list(interventions),
        }
        | keys
    )


def system(*interventions, **keys):
    return inner.system_of(model(*interventions, **keys))


@pytest.mark.parametrize(
    ("written", "value"),
    [("min(1, 2)", 1), ("max(0,5*beta)", 1.5), ("min(min, max(1, 2, 3))", 0.25)],
)
def test_min_and_max_work_and_stay_free_as_names(written, value):
    made = model(parameters={"beta": 0.3, "min": 0.25, "max": written})
    assert made.parameters["max"] == pytest.approx(value)


def test_a_parameter_inside_min_still_reaches_its_route():
    made = model(routes={"contact": CONTACT | {"rates": {"ill": "min(beta,1)"}}})
    assert er.analyze(made.with_parameters(beta=0.5)).r0 == pytest.approx(2.5)


def test_doses_go_to_groups_in_turn_at_an_even_pace():
    made = system(DOSES | {"groups": ["young", "old"], "priority": True, "delay": 3})
    given = made.doses_given(np.array([10, 13, 16, 20, 99]))
    np.testing.assert_allclose(given, [[0, 0, 0, 200, 200], [0, 150, 300, 300, 300]], atol=1e-9)
    assert [(each.start, each.end) for each in made.campaigns] == [(13, 19), (19, 23)]


def test_doses_are_the_coverage_that_they_come_to():
    by_doses = er.analyze(model(DOSES | {"delay": 4, "efficacy": 0.8}))
    by_share = {"kind": "vaccination", "coverage": 0.4, "start": 14, "end": 24}
    assert by_doses.final_size == pytest.approx(er.analyze(model(by_share)).final_size)
    spare = system(DOSES | {"groups": ["young"]})
    assert spare.doses_given(np.array([15, 99])).sum(axis=0) == pytest.approx([150, 300])


def test_mosquitoes_in_one_place_give_that_place_its_own_epidemic():
    both = model(routes={"bites": VECTOR | {"groups": ["young"]}}, seeding={"groups": ["young"]})
    alone = model(
        routes={"bites": VECTOR}, groups=None, population={"size": 300, "initial_cases": 10}
    )
    assert er.analyze(both).r0 == pytest.approx(er.analyze(alone).r0)
    here, expected = (er.solve(each, times=[10, 30]) for each in (both, alone))
    np.testing.assert_allclose(here.group("young")["S"], expected["S"], rtol=1e-5)
    np.testing.assert_allclose(here.group("old")["S"], 1)


def test_a_family_of_sizes_leaves_out_its_zero():
    (home,) = system(routes={"home": HOME | {"sizes": {"family": "poisson", "mean": 2}}}).routes
    assert home.mean_size == pytest.approx(2 / (1 - math.exp(-2)))
    assert home.member_shares[:5] == pytest.approx(stats.poisson.pmf(range(5), 2))


def test_a_drift_keeps_to_its_path_and_then_fades():
    drift = {"memory": 14, "toward": 0.5, "path": [0.4]}
    pull, times = 1 - math.exp(-0.5), [3, 10, 17]
    steps = [0.4, 0.4 + pull * (math.log(0.5) - 0.4)]
    scales = [
        SCALE | {"start": 7 * k, "end": 7 * k + 7, "factors": {"transmission": math.exp(z)}}
        for k, z in enumerate(steps, 1)
    ]
    expected = er.solve(model(*scales), times=times)["S"]
    np.testing.assert_allclose(er.solve(model(drift=drift), times=times)["S"], expected, rtol=1e-6)
    drawn = inner.varied(model(drift=drift | {"path": [2, 2]}), {"drift.1": 0.4, "drift.sd": 0.1})
    np.testing.assert_allclose(er.solve(drawn, times=times)["S"], expected, rtol=1e-6)


def test_a_drift_is_carried_on_with_its_stationary_spread():
    drift = system(drift={"sd": 0.2, "memory": 1, "every": 1, "toward": 2}).drift
    path = drift.carried_on(4000, np.random.default_rng(1))
    assert list(path[:9]) == list(drift.carried_on(9, np.random.default_rng(1)))
    kept = math.exp(-1)
    spread = 0.2 / math.sqrt(1 - kept**2)
    error = spread * math.sqrt((1 + kept) / (1 - kept) / len(path))
    assert path.mean() == pytest.approx(math.log(2), abs=4 * error)
    assert path.std() == pytest.approx(spread, abs=4 * error)


def test_a_risk_that_passes_one_is_warned_of(recwarn):
    double = SCALE | {"factors": {"transmission": 2}, "end": 9}
    made = model(double, double | {"start": 9, "end": 12}, routes={"contact": SEX})
    assert not recwarn
    with pytest.warns(er.InputWarning, match="reaches 1.2"):
        made.with_parameters(beta=0.6)
    advice = SCALE | {"groups": ["young"], "factors": {"susceptibility": 2}}
    with pytest.warns(er.InputWarning, match="scenarios.worse: routes.contact.*reaches 1.2"):
        model(double, routes={"contact": SEX}, scenarios={"worse": {"interventions": [advice]}})


def test_a_misspelt_label_is_warned_of():
    with pytest.warns(er.InputWarning, match='Did you mean "latent"'):
        model(report={"labels": {"latnt": "Incubating"}})


NEVER_ILL = [{"name": "latent", "mean": 2, "next": {"ill": 0, "R": 1}}]
NEVER_ILL += [{"name": "ill", "mean": 5, "next": "R"}]


@pytest.mark.parametrize(
    ("interventions", "keys", "said"),
    [
        ([DOSES | {"coverage": 0.1}], {}, "coverage and doses exclude each other"),
        ([DOSES | {"priority": True}], {}, "priority: this orders groups"),
        ([TRACING], {"stages": NEVER_ILL}, 'stage: nobody enters "ill"'),
        ([TRACING | {"efficacy": 1, "coverage": 1}], {}, "efficacy: only a network or households"),
        ([TRACING | {"doses": 5}], {}, "doses: this is for a vaccine"),
        ([TRACING | {"routes": ["v"]}], {"routes": {"v": VECTOR}}, 'no contacts to name on "v"'),
        ([SCALE | {"groups": ["old"], "factors": {"transmission": 0}}], {}, "infectivity, susc"),
        ([SCALE | {"groups": ["odl"], "factors": {"infectivity": 0}}], {}, 'mean "old"'),
        ([], {"routes": {"a": HOME, "b": HOME}}, "routes.b: .* would overlap"),
        ([], {"routes": {"a": HOME | {"sizes": {"0": 0.5, "2": 0.5}}}}, "at least 1 member"),
        ([], {"routes": {"a": HOME | {"sizes": 2000}}}, "the limit is 1,000"),
        ([], {"drift": {"toward": 0.9}}, "drift.toward: .* Give memory"),
        ([], {"drift": {"routes": ["sex"]}}, 'drift.routes: there is no route "sex"'),
        ([], {"seeding": {"stage": {"ill": 0.5, "R": 0.5}}}, '"R" is an end state'),
        ([], {"report": {"totals": {"all": ["sex"]}}}, "report.totals.all: there is no route"),
        ([], {"parameters": {"beta": "mean(1, 2)"}}, 'there is no function "mean"'),
        ([], {"parameters": {"beta": "min(0,5, 1)"}}, "may be a decimal mark"),
        ([], {"parameters": {"beta": "exp(0,5)"}}, "Write decimals with a point"),
    ],
)
def test_a_setting_that_makes_no_sense_is_refused_by_name(interventions, keys, said):
    with pytest.raises(er.InputError, match=said):
        model(*interventions, **keys)
