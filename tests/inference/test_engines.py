"""Which engine a fit or a likelihood takes."""

import pytest

import epiroutes as er
from tests.inference.support import counts

TRACING = {"kind": "tracing", "stage": "I", "detection": 0.5, "delay": 1, "isolation": 0.5}


@pytest.fixture
def observed(outbreak):
    def model(noise=None, **keys):
        noise = {"reporting": 0.4, "dispersion": 15} if noise is None else noise
        return outbreak.model(observations={"a": counts(outbreak.counts, **noise)}, **keys)

    return model


def test_the_log_likelihood_is_scipy_s(outbreak, observed):
    expected = outbreak.log_likelihood(0.4 * outbreak.entries(0.6, 0.25), 15)
    assert er.log_likelihood(observed()) == pytest.approx(expected, abs=1e-4)
    assert er.log_likelihood(observed(run={"chance": True}), chance=False) == pytest.approx(
        expected
    )
    with pytest.raises(er.InputError, match=r"a\.reporting: this is not known"):
        er.log_likelihood(observed({"dispersion": 15}))


@pytest.mark.parametrize(
    ("keys", "keywords", "message"),
    [
        ({}, {"chance": True, "method": "mle"}, '"mle" needs an exact likelihood'),
        ({"run": {"chance": True}}, {"method": "mle"}, "or give chance=False"),
        ({"interventions": [TRACING]}, {"chance": False}, "who infected whom"),
        ({"drift": {}}, {"method": "mle"}, "cannot estimate the path"),
        ({}, {"particles": 100}, "particles: this goes with chance"),
        ({}, {"checkpoint": "kept"}, "checkpoint: this goes with chance"),
        ({}, {"per": "week"}, "epiroutes.read"),
    ],
)
def test_what_cannot_go_together(observed, keys, keywords, message):
    with pytest.raises(er.InputError, match=message):
        er.fit(observed(**keys), **keywords)


def test_a_scenario_s_tracing_brings_chance_unless_told_otherwise(observed, monkeypatch):
    def stop(problem, *, chance, **options):
        raise RuntimeError(f"chance is {chance}")

    monkeypatch.setattr("epiroutes._inference.fitting.fit_problem", stop)
    model = observed(priors={"beta": [0.1, 1]}, scenarios={"t": {"interventions": [TRACING]}})
    for keywords, chance in [({}, True), ({"chance": False}, False), ({"method": "mle"}, False)]:
        with pytest.raises(RuntimeError, match=f"chance is {chance}"):
            er.fit(model, **keywords)
