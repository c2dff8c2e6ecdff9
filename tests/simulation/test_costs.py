"""Every model ends in an answer or a quick refusal."""

import _thread
import math
import threading

import numpy as np
import pytest

import epiroutes as er
from epiroutes._base import limits
from epiroutes._simulation.ensembles import budget, ensemble
from tests.support import build, mass_action, network, vector


def scaled(factors, **more):
    return [{"kind": "scale", "routes": ["r"], "factors": factors, "start": 0.1} | more]


@pytest.mark.parametrize(
    "route",
    [
        mass_action(1e4),
        {"kind": "encounters", "risks": {"I": 1}, "activity": 1e4},
        network(100, 3, turnover=1),
        network(1e4, 50),
        vector(1, to_human=100),
    ],
)
def test_the_foreseen_queue_is_enough_for_a_very_quick_epidemic(route, monkeypatch):
    monkeypatch.setattr(ensemble.Ensemble, "_make_room", lambda *_, **__: pytest.fail("it grew"))
    model = build({"r": route}, population={"size": 10_000, "initial_cases": 10})
    assert er.simulate(model, runs=1, seed=1, times=[math.inf]).final_size > 0.99
    assert budget.budget_for(model._system, math.inf, False, False).bytes < 2**26


@pytest.mark.parametrize(
    ("route", "interventions", "message"),
    [
        (mass_action(1e12), [], "r.rates: a case would transmit"),
        (mass_action(1), scaled({"transmission": 1e12}), "transmit 1e.12 times.*factors"),
        (network(1, 2), scaled({"transmission": 1e12}, ramp=1e9), "rises gradually"),
        (vector(1), scaled({"deaths": 1e-12}), "a case would transmit"),
        (vector(1), scaled({"births": 1e12}), "a case would transmit"),
        (vector(1, death_rate=1e12), [], "one run would take"),
        (network(1, 2, turnover=1e9), [], "one run would take"),
        ({"kind": "imports", "rate": 1e12, "end": 9}, [], "r.rate: 9e.12 infections would arrive"),
        (
            mass_action(1),
            [{"kind": "scale", "stages": ["I"], "factors": {"leaving": 0}, "start": 0, "end": 1e9}],
            "a case would transmit",
        ),
    ],
)
def test_endless_work_is_refused(route, interventions, message):
    with pytest.raises(er.InputError, match=message):
        er.simulate(build({"r": route}, interventions=interventions), times=[math.inf])


@pytest.mark.parametrize(
    ("size", "rate", "message"), [(18, 7e9, "among 18 people"), (10**6, 7e10, "one run would take")]
)
def test_a_flood_of_imports_is_refused_at_any_size(size, rate, message):
    model = build({"r": {"kind": "imports", "rate": rate, "end": 2}})
    with pytest.raises(er.InputError, match=message):
        er.simulate(model, size=size, times=[math.inf])


def test_factors_that_follow_each_other_are_not_multiplied():
    steps = [scaled({"transmission": 100}, start=day, end=day + 1)[0] for day in range(20)]
    model = build({"r": mass_action(0.001)}, interventions=steps)
    assert er.simulate(model, size=100, runs=1, seed=1, times=[30]).final_size < 0.5


@pytest.mark.parametrize(
    "route",
    [
        network(1, 2, turnover=1e12),
        network(1, 2, turnover=1e12, gap=1e-12),
        vector(1, season={"births": {"period": 1e-11, "peak": 0, "amplitude": 0.5}}),
        {"kind": "imports", "rate": 1e12, "end": 9},
    ],
)
def test_endless_loops_hear_ctrl_c(route, monkeypatch):
    monkeypatch.setattr(budget, "STEPS_PER_RUN", math.inf)
    monkeypatch.setattr(limits, "TRANSMISSIONS_PER_CASE", math.inf)
    model = build({"r": route})
    er.simulate(model, size=1000, runs=1, times=[0])  # Compiles it.
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            er.simulate(model, size=1000, runs=2, seed=1, times=[5])
    finally:
        timer.cancel()


def test_mosquitoes_are_counted_in_64_bits():
    runs = er.simulate(er.load("vector"), runs=1, seed=1)
    assert runs._tallies.mosquitoes.dtype == np.int64


def test_a_gap_too_short_to_find_anyone_new_gives_a_warning():
    with pytest.warns(UserWarning, match="r.gap: .* the last partner again"):
        er.simulate(build({"r": network(1, 2, turnover=1, gap=1e-6)}), size=1000, runs=1)
