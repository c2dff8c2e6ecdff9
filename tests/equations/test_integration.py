"""Peaks, tails, stiffness, and the bounds on cost."""

import math
import signal
import tracemalloc

import numpy as np
import pytest
from scipy import integrate

import epiroutes as er
from epiroutes._base.errors import ComputationError
from epiroutes._equations import Epidemic, intervals
from tests.support import build, example, mass_action, network, reference

QUICK_SEASON = {"transmission": {"period": 1e-9, "peak": 0, "amplitude": 1}}


def test_the_peaks_of_sir_are_their_closed_forms():
    epidemic = Epidemic(build({"m": mass_action(3)})._system)
    peak = epidemic.peak_prevalence()
    assert peak.height == pytest.approx(1 - (1 + math.log(3 * 0.95)) / 3, abs=1e-9)
    time, _ = integrate.quad(
        lambda s: 1 / (3 * s * (1 - s + math.log(s / 0.95) / 3)), 1 / 3, 0.95, epsabs=1e-12
    )
    assert peak.time == pytest.approx(time, abs=1e-7)
    assert epidemic.peaks_of([[0]])[0].stages[0] == pytest.approx(peak)
    s = np.linspace(0.3, 0.95, 100_001)
    incidence = 3 * s * (1 - s + np.log(s / 0.95) / 3)
    assert epidemic.peak_incidence().height == pytest.approx(incidence.max(), abs=1e-7)


def test_a_late_narrow_second_wave_has_the_peak():
    scale = {"routes": ["m"], "factors": {"transmission": 0.225}, "start": 5, "end": 1000}
    model = build(
        {"m": mass_action(4 / 3)},
        [{"name": "I", "mean": 3}],
        {"initial_infected": 0.001},
        interventions=[{"kind": "scale", **scale}],
    )
    fine = er.solve(model, until=1400, points=100_000)
    peak = Epidemic(model._system).peak_prevalence()
    assert peak.height == pytest.approx(fine["I"].max(), abs=1e-6)
    assert (round(peak.height, 3), round(peak.time)) == (0.143, 1301)


def test_each_stage_has_its_own_peak():
    stages = [{"name": "E", "mean": 1e-4}, {"name": "I", "mean": 1}, {"name": "L", "mean": 100}]
    model = build({"m": mass_action(2)}, stages, groups={"a": 0.3, "b": 0.7})
    everyone = range(len(model._system.shares))
    epidemic, fine = Epidemic(model._system), er.solve(model, until=20, points=100_000)
    for index, name in enumerate("EIL"):
        assert epidemic.peaks_of([everyone])[0].stages[index].height == pytest.approx(
            fine[name].max(), rel=1e-7
        )


def test_counts_keep_their_relative_accuracy_deep_in_the_tail():
    """Once S has settled, I falls at the rate 1 − 3 S."""
    model = build({"m": mass_action(3)})
    left = er.solve(model, times=[math.inf])["S"][0]
    found = intervals(model._system, np.arange(401.0))
    cases = found.infections[100:, 0, 0]
    assert cases[-1] < 1e-100
    np.testing.assert_allclose(cases[1:] / cases[:-1], math.exp(3 * left - 1), rtol=1e-6)
    np.testing.assert_allclose(found.entered[100:, 0, 1] * 3 * left, cases, rtol=1e-6)
    np.testing.assert_allclose(found.ever_infected[[0, -1], 0], [0.05, 1 - left], atol=1e-8)


def test_new_cases_are_accurate_even_when_far_fewer_than_the_carriers():
    """Along partnerships they fall at the rate 5 + 1 − 5 q ψ''(θ) / ⟨K⟩, and I only at 1."""
    model = build({"n": network(5, 3)})
    theta = (er.solve(model, times=[math.inf])["S"][0] / 0.95) ** (1 / 3)
    cases = intervals(model._system, np.arange(60.0)).infections[10:, 0, 0]
    np.testing.assert_allclose(cases[1:] / cases[:-1], math.exp(9.5 * theta - 6), rtol=1e-5)


def test_the_times_asked_for_do_not_change_the_answer():
    model = er.load("zika")
    alone, among = er.solve(model, times=[333]), er.solve(model, times=np.arange(334))
    assert alone["acute"][0] == among["acute"][-1]


@pytest.mark.parametrize("name", ["city", "everything"])
def test_the_implicit_method_alone_matches_the_reference(name, monkeypatch):
    model, expected = example(name), reference(name)
    peak = Epidemic(model._system).peak_incidence()
    monkeypatch.setattr("epiroutes._equations.integrate._STIFF_STEPS", 0)
    table = er.solve(model, times=expected["t"]).to_pandas()
    for column in table:
        np.testing.assert_allclose(table[column], expected[column], rtol=0, atol=2e-7)
    assert Epidemic(model._system).peak_incidence() == pytest.approx(peak, rel=1e-5)


def test_a_quick_stage_in_a_large_system_takes_few_steps(monkeypatch):
    """The explicit method alone would take 50,000 steps, and a million at a mean of 0.0005."""
    monkeypatch.setattr("epiroutes._equations.integrate._MOST_STEPS", 5000)

    def size(mean):
        stages = [
            {"name": "latent", "mean": 7, "shape": 2, "by_group": {"g0": {"mean": mean}}},
            {"name": "I", "mean": 8, "shape": 2},
            {"name": "late", "mean": 60},
        ]
        sex = network(0.1, {0: 0.5, 1: 0.5}, turnover=0.002)
        sex["rates"]["late"] = 0.01
        groups = {f"g{index}": 0.125 for index in range(8)}
        model = build({"m": mass_action(0.2), "n": sex}, stages, groups=groups)
        return Epidemic(model._system).final_size

    assert size(0.01) == pytest.approx(size(0.0005), abs=1e-5)


def test_a_quick_loop_of_infection_is_no_harder(monkeypatch):
    """The stage that transmits is the quick one, so the new cases are stiff as well."""
    monkeypatch.setattr("epiroutes._equations.integrate._MOST_STEPS", 20_000)
    stages = [{"name": "I", "mean": 1e-6}, {"name": "L", "mean": 1}]
    arrivals = {"kind": "imports", "rate": 1, "start": 0, "end": 10}
    routes = {"m": mass_action(0.9e6), "i": arrivals}
    model = build(routes, stages, {"size": 1000, "initial_cases": 0})
    size = er.solve(model, times=[math.inf]).final_size
    assert size == pytest.approx(-math.expm1(-0.9 * size - 0.01), abs=1e-8)


def test_too_many_variables_are_refused_at_once():
    routes = {f"n{index}": network(1, 2, turnover=100) for index in range(5)}
    groups = {f"g{index}": 1 / 32 for index in range(32)}
    model = build(routes, [{"name": "I", "mean": 1, "shape": 200}], groups=groups)
    with pytest.raises(er.InputError, match="variables, and the limit is"):
        er.solve(model)


def test_memory_does_not_grow_with_the_time_followed():
    season = {"transmission": {"period": 7, "peak": 0, "amplitude": 0.5}}
    stages = [{"name": "I", "mean": 3650}]
    system = build({"n": network(0.001, 3, season=season)}, stages)._system
    Epidemic(build()._system)
    tracemalloc.start()
    epidemic = Epidemic(system)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert epidemic.last_time > 50_000
    assert most < 200_000


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs a timer's signal")
def test_a_signal_is_heard_before_the_work_runs_out():
    model = build({"m": mass_action(2, season=QUICK_SEASON)})
    er.solve(build(), until=1)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            er.solve(model, times=[0.01])
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    (trajectory, *_) = (e.locals["self"] for e in stop.traceback if e.name == "changes")
    assert 0 < trajectory._clock["steps"] < 500_000


def test_work_that_could_never_end_is_refused_early():
    with pytest.raises(ComputationError, match="3,000,000 steps") as refusal:
        er.solve(build({"m": mass_action(2, season=QUICK_SEASON)}), times=[1000])
    assert refusal.traceback[-1].locals["steps"] < 100_000


def test_work_is_bounded_by_the_size_of_the_model_too(monkeypatch):
    monkeypatch.setattr("epiroutes._equations.integrate._MOST_WORK", 1e7)
    with pytest.raises(ComputationError, match="steps are not enough"):
        er.solve(build({"m": mass_action(2, season=QUICK_SEASON)}), times=[1000])
