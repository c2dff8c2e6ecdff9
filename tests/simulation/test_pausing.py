"""Runs that pause, are copied, and go on. The master equations are in the other files."""

import math
import pickle
import weakref

import numba
import numpy as np
import pytest

import epiroutes as er
from epiroutes._compiled.jit import kernel
from epiroutes._model.inner import system_of
from epiroutes._simulation import INFECTED, Particles, join, obstacle_to_sharing
from epiroutes._simulation.ensembles import particles as module
from epiroutes._simulation.ensembles.assembly import Room
from epiroutes._simulation.machinery.calls import bind, call, hook_type
from epiroutes._simulation.simulator import Case
from tests.simulation.kinds import KINDS, SIZE
from tests.simulation.paused import as_runs, simulate_paused
from tests.support import (
    assert_mean_is,
    assert_same_mean,
    build,
    changed,
    example,
    mass_action,
    series,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*stubs")
STAGES = [{"name": "E", "mean": 0.3}, {"name": "I", "mean": 1, "shape": 3}]
TIMES = [0.5, 1.25, 4]
CONTROL = {"kind": "scale", "routes": ["r"], "factors": {"transmission": 0.2}}
TRACING = {"kind": "tracing", "stage": "I", "detection": 0.8, "isolation": 0.9, "coverage": 0.7}
RINGS = TRACING | {"delay": 0.3, "efficacy": 0.9}


def small(kind, factor=1.0, **more):
    return build({"r": KINDS[kind](factor)}, STAGES, {"size": SIZE, "initial_cases": 10}, **more)


def assert_same_distribution(first, second):
    others = series(second)
    for name, values in series(first).items():
        assert_same_mean(values, others[name], name)
        assert_same_mean(values**2, others[name] ** 2, f"{name} squared")


@pytest.mark.parametrize("kind", KINDS)
def test_paused_runs_are_like_whole_ones(kind):
    options = {"runs": 3000, "seed": 1, "times": TIMES}
    model = small(kind)
    assert_same_distribution(simulate_paused(model, **options), er.simulate(model, **options))


@pytest.mark.parametrize("name", ["everything", "village"])
def test_paused_runs_are_like_whole_ones_with_every_feature(name):
    model = changed(example(name), population__size=400, population__initial_infected=0.03)
    options = {"runs": 1500, "seed": 1, "times": [20, 50, 90, math.inf]}
    paused = simulate_paused(model, pauses=[3, 45.5, 61], **options)
    assert_same_distribution(paused, er.simulate(model, **options))


@pytest.mark.parametrize("kind", KINDS)
def test_two_copies_share_their_past_and_have_independent_futures(kind):
    model, copies = small(kind), 1000
    particles = Particles(system_of(model), 1, 1, history=True)
    particles.advance(0.5)
    one, other = (particles.branch(ancestors=np.zeros(copies, int)) for _ in range(2))
    for each in (one, other):
        each.advance(1.25)
    runs = as_runs(model, join([one.simulated(), other.simulated()]))
    assert particles.time == 0.5
    for values in runs["I"], runs["R"], runs.infections["r"]:
        assert np.ptp(values[:, 0]) == 0
        assert np.ptp(values[:, 1]) > 0
        first, second = (values[:, 1] - values[:, 1].mean()).reshape(2, copies)
        assert_mean_is(first * second, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_particles_drift_multiplies_its_transmission(kind):
    particles = Particles(system_of(small(kind)), 3000, 1, history=True)
    for time in TIMES:
        particles.advance(time, np.tile([[0.0], [1.7]], (1500, 1)))
    runs = as_runs(small(kind), particles.simulated())
    expected = er.simulate(small(kind, 1.7), runs=1500, seed=2, times=TIMES)
    assert not runs.infections["r"][::2].any()
    assert_same_mean(runs.infections["r"][1::2], expected.infections["r"])


def test_a_seed_gives_the_same_paths_whatever_the_workers_and_the_room(monkeypatch):
    """This reaches most kernels, and every container overflows, so it is run with bounds checks."""
    keys = changed(example("village"), population__size=3000).to_dict()
    keys["interventions"].append(RINGS | {"stage": "ill", "start": 25, "isolation": 0.2})
    system = system_of(er.Model.from_dict(keys))

    def paths(**options):
        particles = Particles(system, 9, 4, history=True, moves=True, **options)
        for time in (30, 60, 120):
            particles.advance([time - 10, time])
            particles.resample(np.array([3, 3, 0, 8, 7, 1, 1, 1, 2]))
            particles = pickle.loads(pickle.dumps(particles))
        out = particles.simulated()
        return out.tallies.values.tolist(), out.longest_quiet(1, [0]).tolist()

    alone = paths()
    assert paths(workers=3) == alone
    monkeypatch.setattr(module, "_FIRST_ROOM", Room(queue=-10_000, items=4, saved=8, moves=8))
    assert paths(workers=2) == alone


@pytest.mark.parametrize("kind", ["mass action", "encounters", "drawn network", "households"])
def test_a_state_goes_with_the_outbreak_and_not_with_the_population(kind):
    sizes = []
    for people in (10**4, 10**8):
        model = build({"r": KINDS[kind](1)}, STAGES, {"size": people, "initial_cases": 100})
        particles = Particles(system_of(model), 20, 1)
        particles.advance(1)
        sizes.append(particles.nbytes.mean())
    assert sizes[1] < 1.1 * sizes[0] < 50_000


def vaccine(**keys):
    return {"kind": "vaccination", "coverage": 0.5, **keys}


@pytest.mark.parametrize(
    ("before", "scenario", "together"),
    [
        ([], [CONTROL | {"start": 0}], [CONTROL | {"start": 1}]),
        ([], [vaccine(start=0.2)], [vaccine(start=1)]),
        ([], [RINGS | {"start": 0}], [RINGS | {"start": 1}]),
        (
            [vaccine(start=0, end=2), vaccine(start=1)],
            [vaccine(start=3)],
            [vaccine(start=0, end=1, coverage=0.25), vaccine(start=3)],
        ),
    ],
)
def test_a_scenario_acts_from_the_time_of_its_branch(before, scenario, together):
    first, second, whole = (
        small("drawn network", interventions=each) for each in (before, scenario, together)
    )
    particles = Particles(system_of(first), 3000, 1, scenarios=[system_of(second)], history=True)
    particles.advance([0.5, 1])
    particles = particles.branch(system_of(second))
    particles.advance([1.25, 4])
    runs = as_runs(second, particles.simulated(TIMES))
    assert_same_distribution(runs, er.simulate(whole, runs=3000, seed=2, times=TIMES))


def test_only_rates_and_interventions_can_change_at_a_branch():
    model = small("turnover")
    obstacles = {
        None: small("turnover", 3, interventions=[vaccine(start=1)]),
        "it changes the population": changed(model, population__size=300),
        "it changes the initial cases": changed(model, population__initial_cases=3),
        "it changes the stages": changed(model, stages__I__shape=2),
        "it changes the make-up of the routes": changed(model, routes__r__turnover=0),
    }
    for expected, other in obstacles.items():
        assert obstacle_to_sharing(system_of(model), system_of(other)) == expected
    with pytest.raises(er.InputError, match="since it changes the make-up"):
        Particles(system_of(model), 1, 1, scenarios=[system_of(other)])


def test_moves_add_up_to_the_tallies_and_a_run_knows_when_it_is_over():
    particles = Particles(system_of(small("mass action", 0.4)), 200, 1, moves=True)
    assert not particles.is_over.any()
    for start, end in ((0, 1), (1, 6)):
        step = particles.advance(end)
        new = step.tallies.values[:, 0, :, -1] - step.before[:, 0]
        infections = step.moves[step.moves["left"] == INFECTED]
        assert ((start < infections["time"]) & (infections["time"] <= end)).all()
        assert np.array_equal(np.bincount(infections["run"], minlength=200), new[:, -1])
        onsets = step.moves["run"][step.moves["entered"] == 1]
        assert np.array_equal(np.bincount(onsets, minlength=200), new[:, 3])
        particles.resample(np.arange(200) // 2)
    assert np.array_equal(particles.is_over, particles.infected == 0)
    assert 0 < particles.is_over.mean() < 1


def test_a_run_stops_at_the_most_cases():
    model = build({"m": mass_action(5)}, population={"size": 10**7, "initial_cases": 1})
    particles = Particles(system_of(model), 50, 1, most_cases=100)
    particles.advance(10)
    step = particles.advance(20)
    assert np.array_equal(particles.is_stopped, step.tallies.values[:, 0, -1, 0] == 100)
    assert (particles.is_stopped | particles.is_over).all()
    assert 0 < particles.is_stopped.mean() < 1


def test_particles_free_their_memory_without_the_garbage_collector():
    particles = Particles(system_of(small("mass action")), 2, 1)
    particles.advance(1)
    simulator = weakref.ref(particles._threads().simulators[0])
    del particles
    assert simulator() is None


@kernel
def halve(case, number):
    return number / 2


def test_a_call_between_kernels_has_its_types_checked():
    case, hook = Case(np.zeros(1)), np.zeros(1, hook_type(int, returns=float, part=False))[0]
    bind(hook, halve, case)
    caller = numba.njit(lambda hook, case, number: call(hook, (case, number)))
    assert caller(hook, case, np.int32(3)) == 1.5
    with pytest.raises(numba.TypingError, match="is called with"):
        caller(hook, case, 3.0)
    with pytest.raises(TypeError, match="returns float64, not int64"):
        bind(np.zeros(1, hook_type(int, returns=int, part=False))[0], halve, case)
