"""The filter's likelihood against brute force: a mean over many plain runs, scored with SciPy."""

import numpy as np
import pytest
from scipy import stats

import epiroutes as er
from epiroutes._inference import filtering
from epiroutes._inference.filtering.filter import run_filter, systematic
from epiroutes._inference.filtering.swarm import Swarm
from epiroutes._observations import Evidence
from tests.inference.support import counts
from tests.support import SIGMAS, assert_same_mean, build, encounters, mass_action, network, vector

SIZE, RUNS, COUNTS = 200, 20_000, np.array([3, 5, 2, 4])
EDGES = np.arange(len(COUNTS) + 1.0)
PEOPLE = {"size": SIZE, "initial_cases": 4}
ROUTES = {
    "mass-action": mass_action(1.5),
    "network": network(1.5, {2: 0.5, 3: 0.5}),
    "changing partners": network(1, {1: 0.5, 2: 0.5}, turnover=1),
    "encounters": encounters(0.3, {"values": [1, 6], "shares": [0.7, 0.3]}),
    "vector": vector(1),
    "households": {"kind": "households", "sizes": {3: 0.5, 8: 0.5}, "rates": {"I": 0.5}},
    "imports": {"kind": "imports", "rate": 4, "end": 3},
}


def likelihoods(model, filters=24, particles=400, values=None):
    evidence, rng = Evidence.of(model).with_chance(), np.random.default_rng(1)
    swarms = (
        Swarm(model, evidence.observations, particles, rng, most_cases=SIZE + 1)
        for _ in range(filters)
    )
    return np.exp([run_filter(s, evidence, values or {}, rng).log_likelihood for s in swarms])


def agrees(model, brute, **options):
    """The test has power only if both sides are known to a few per cent."""
    found = likelihoods(model, **options)
    assert max(each.std() / each.mean() / len(each) ** 0.5 for each in (found, brute)) < 0.06
    assert_same_mean(found, brute)


def people(runs, shares):
    return np.rint(shares * runs._people)


def plain_runs(model, times=EDGES, runs=RUNS, **options):
    return er.simulate(model, runs=runs, times=times, seed=2, workers=1, **options)


def noisy(mean, k=5):
    return stats.nbinom.pmf(COUNTS, k, k / (k + mean)).prod(axis=1)


@pytest.mark.parametrize("kind", ROUTES)
def test_each_kind_of_route(kind):
    observations = {"y": counts(COUNTS, observe="R", reporting=0.8, dispersion=5)}
    model = build({"r": ROUTES[kind]}, population=PEOPLE, observations=observations)
    runs = plain_runs(model)
    agrees(model, noisy(0.8 * np.diff(people(runs, runs.entered["R"]))))


def test_a_given_network():
    ring = [[i, (i + step) % SIZE] for i in range(SIZE) for step in (1, 2)]
    route = {"kind": "network", "rates": {"I": 0.8}, "edges": ring}
    observations = {"y": counts(COUNTS, reporting=0.8, dispersion=5)}
    model = build({"r": route}, population={"initial_cases": 4}, observations=observations)
    runs = plain_runs(model)
    agrees(model, noisy(0.8 * np.diff(people(runs, runs.entered["I"]))))


@pytest.mark.filterwarnings("ignore:.*intervals of 1 are unobserved")
def test_samples_and_counts_of_one_route():
    sample = {"positive": 3, "tested": 8, "start": 0.5, "end": 3.5}
    observations = {
        "y": counts(["3", "<5", None, "2"], routes=["a"], noise="binomial"),
        "survey": {
            "kind": "serosurvey",
            "groups": ["old"],
            "time": 2.5,
            "positive": 2,
            "tested": 9,
        },
        "traced": {"kind": "attribution", "route": "b", **sample},
        "mix": {"kind": "case-mix", "groups": ["old"], "observe": "R", **sample},
    }
    routes, groups = {"a": mass_action(1), "b": mass_action(0.6)}, {"young": 0.6, "old": 0.4}
    model = build(routes, population=PEOPLE, groups=groups, observations=observations)
    runs = plain_runs(model, np.arange(0, 4.1, 0.5))
    old = runs.group("old")
    by_a, by_b = (people(runs, runs.infections[name]) for name in routes)
    reports = stats.binom(np.diff(by_a[:, ::2]).T, 0.6)
    brute = reports.pmf(3)[0] * reports.cdf(4)[1] * reports.pmf(2)[3]
    brute *= stats.binom.pmf(2, 9, np.minimum(1 - old["S"][:, 5], 1))
    for part, whole in (by_b, by_a + by_b), [people(r, r.entered["R"]) for r in (old, runs)]:
        some, everyone = (each[:, 7] - each[:, 1] for each in (part, whole))
        brute *= stats.binom.pmf(3, 8, some / np.maximum(everyone, 1))
    agrees(model, brute, values={"y.reporting": 0.6})


@pytest.mark.parametrize("noise", ["poisson", "binomial"])
def test_each_entry_draws_its_own_delay_and_backlog(noise):
    path = {"times": [0, 4], "values": [0.9, 0.4]}
    keys = {"delay": {"mean": 0.7, "shape": 2}, "as_of": 4, "backlog": 0.5, "reporting": path}
    rows = [1, 3, 2, 1]
    observations = {"y": counts(rows, noise=noise, **keys)}
    model = build({"r": mass_action(1.1)}, population=PEOPLE, observations=observations)
    # On a fine grid, an entry is at the middle of its step.
    grid, rng = np.linspace(0, 4, 101), np.random.default_rng(3)
    runs = plain_runs(model, grid, 10_000)
    entries = np.diff(people(runs, runs.entered["I"])).astype(int)
    run, step = np.divmod(np.repeat(np.arange(entries.size), entries.ravel()), 100)
    times = grid[step] + 0.02 + rng.gamma(2, 0.35, len(step))
    listed = times + rng.exponential(0.5, len(step)) <= 4
    chances, cells = np.interp(times[listed], *path.values()), (4 * run + times.astype(int))[listed]
    if noise == "poisson":
        means = np.bincount(cells, chances, 4 * len(runs)).reshape(-1, 4)
        return agrees(model, stats.poisson.pmf(rows, means).prod(axis=1))
    # The chance of each count, from the generating function at the 32 roots of unity.
    roots, logs = np.exp(2j * np.pi * np.arange(32) / 32), np.zeros((4 * len(runs), 32), complex)
    np.add.at(logs, cells, np.log1p(chances[:, None] * (roots - 1)))
    pmf = np.fft.fft(np.exp(logs)).real.reshape(-1, 4, 32) / 32
    return agrees(model, pmf[:, np.arange(4), rows].prod(axis=1))


def test_each_particle_has_its_own_drift():
    """One step of drift, integrated by Gauss–Hermite over runs with a plain intervention."""
    observations = {"y": counts(COUNTS, reporting=0.8, dispersion=5)}
    keys = {"population": PEOPLE, "observations": observations}
    drift = {"every": 2.5, "sd": 0.8, "memory": 2.5, "toward": 0.5}
    brute, error = 0.0, 0.0
    for normal, weight in zip(*np.polynomial.hermite_e.hermegauss(7), strict=True):
        factor = np.exp((1 - np.exp(-1)) * np.log(0.5) + 0.8 * normal)
        scale = {
            "kind": "scale",
            "routes": ["r"],
            "start": 2.5,
            "factors": {"transmission": factor},
        }
        runs = plain_runs(build({"r": mass_action(1.5)}, interventions=[scale], **keys), runs=5_000)
        each = weight / np.sqrt(2 * np.pi) * noisy(0.8 * np.diff(people(runs, runs.entered["I"])))
        brute, error = brute + each.mean(), error + each.var() / len(each)
    found = likelihoods(build({"r": mass_action(1.5)}, drift=drift, **keys))
    assert (
        abs(found.mean() - brute) < SIGMAS * np.sqrt(error + found.var() / len(found)) < brute / 5
    )


def test_tracing():
    tracing = {"kind": "tracing", "stage": "I", "detection": 0.7, "delay": 0.4, "isolation": 0.9}
    observations = {"y": counts(COUNTS, reporting=0.8, dispersion=5)}
    keys = {
        "interventions": [tracing | {"coverage": 0.6, "start": 0}],
        "observations": observations,
    }
    model = build({"r": mass_action(2.5)}, population=PEOPLE, **keys)
    runs = plain_runs(model)
    agrees(model, noisy(0.8 * np.diff(people(runs, runs.entered["I"]))))


def test_systematic_resampling_rounds_each_weight():
    weights, rng = np.array([0, 0.25, 0, 3.5, 6.25, 0]), np.random.default_rng(4)
    offspring = np.array([np.bincount(systematic(weights, 10, rng), None, 6) for _ in range(2000)])
    assert np.all(np.abs(offspring - weights) < 1)
    np.testing.assert_allclose(offspring.mean(axis=0), weights, atol=SIGMAS * 0.5 / 2000**0.5)


def dying_out(rows, **keys):
    observations = {"y": counts(rows, reporting=1, noise="poisson")}
    return build({"r": mass_action(0.01)}, population=PEOPLE, observations=observations, **keys)


def test_a_collapse_names_its_row():
    with pytest.raises(er.ComputationError, match=r"y, row 31 \(from time 30\), with a count of 7"):
        filtering.log_likelihood(dying_out([0] * 30 + [7]), seed=1)


def test_too_few_particles_are_not_passed_in_silence():
    observations = {"y": counts([2, 2, 60, 2], reporting=1, noise="poisson")}
    model = build({"r": mass_action(1.5)}, population=PEOPLE, observations=observations)
    with pytest.warns(er.InputWarning, match="row 3 .* few of 50 runs could give this"):
        filtering.log_likelihood(model, particles=50, seed=1)


def test_work_past_the_limit_is_refused_at_once():
    observations = {"y": counts([10**7] * 3, reporting=0.5, noise="poisson")}
    model = build(
        {"r": mass_action(2)}, population=PEOPLE | {"size": 10**8}, observations=observations
    )
    with pytest.raises(er.InputError, match=r"60,\d+,\d+ infections, and the limit is"):
        filtering.log_likelihood(model, seed=1)
