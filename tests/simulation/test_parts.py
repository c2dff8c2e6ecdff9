"""The random numbers, the queue and the mosquitoes' mean, each against an independent version."""

import heapq

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from epiroutes._compiled.knobs import pack_knobs
from epiroutes._results import Columns
from epiroutes._simulation.machinery import queue, random
from epiroutes._simulation.routes import mosquitoes
from epiroutes._simulation.tally import interval, make_grid
from tests.support import build, vector


def stream():
    return np.random.SFC64(1).state["state"]["state"].view(random.STREAM)[0]


@numba.njit
def draws(rng, count):
    return np.array([random.bits(rng) for _ in range(count)])


@numba.njit
def exponentials(rng, count):
    return np.array([random.exponential(rng) for _ in range(count)])


def test_the_generator_is_numpys_sfc64():
    assert np.array_equal(draws(stream(), 1000), np.random.SFC64(1).random_raw(1000))


def test_exponentials_are_exponential_far_into_the_tail():
    sample = exponentials(stream(), 5_000_000)
    edges = np.r_[np.linspace(0, 11, 221), np.inf]
    expected = len(sample) * np.diff(stats.expon.cdf(edges))
    assert stats.chisquare(np.histogram(sample, edges)[0], expected).pvalue > 1e-4


@numba.njit
def through_queue(events, delays):
    """Each event that is taken out puts in the next row of delays."""
    queue.restart(events)
    queue.push(events, 0.0, 0)
    times = []
    while not queue.is_drained(events) or events.levels:
        if queue.is_drained(events):
            queue.bring_near(events, queue.gather(events))
        now, _ = queue.pop(events)
        if len(times) < len(delays):
            for delay in delays[len(times)]:
                queue.push(events, now + delay, 0)
        times.append(now)
    return times


@pytest.mark.parametrize("kind", ["even", "any scale", "ties"])
def test_the_queue_gives_the_order_of_a_heap(kind):
    rng, shape = np.random.default_rng(1), (20_000, 3)
    delays = {
        "even": rng.exponential(size=shape),
        "any scale": 10 ** rng.uniform(-12, 6, shape),
        "ties": rng.integers(0, 4, shape) / 2,
    }[kind]
    heap, expected = [0.0], []
    while heap:
        now = heapq.heappop(heap)
        for delay in delays[len(expected)] if len(expected) < len(delays) else ():
            heapq.heappush(heap, now + delay)
        expected.append(now)
    assert through_queue(queue.empty_queue(delays.size), delays) == expected


def test_the_mean_of_susceptible_mosquitoes_is_within_a_millionth():
    season = {"period": 5, "peak": 1, "amplitude": 0.9}
    scale = {"kind": "scale", "routes": ["v"], "factors": {"deaths": 6}, "start": 2, "ramp": 0.3}
    model = build(
        {"v": vector(1, season={"births": season, "biting": season})}, interventions=[scale]
    )
    swarm = mosquitoes.Swarm(0, True, 100, 1, np.zeros(0), mean=100, load=3)

    def slope(t, m):
        wave = 1 + 0.9 * np.cos(2 * np.pi * (t - 1) / 5)
        return 100 * wave - (1 - 5 * np.expm1(-max(t - 2, 0) / 0.3) + 3 * wave) * m

    times = np.linspace(0.1, 20, 40)
    expected = integrate.solve_ivp(
        slope, (0, 20), [100], "DOP853", times, rtol=1e-12, atol=1e-12
    ).y[0]
    advance = numba.njit(lambda *arguments: mosquitoes.advance(*arguments))
    for time, mean in zip(times, expected, strict=True):
        advance(swarm, pack_knobs(model._system), time, np.zeros(1, bool))
        assert swarm.view("mean")[0] == pytest.approx(mean, rel=1e-6)


@numba.njit
def intervals(grid, times):
    return [interval(grid, time) for time in times]


@pytest.mark.parametrize(
    "times",
    [
        np.linspace(0, 7, 201),
        np.r_[np.linspace(0, 7, 201), 1e9, np.inf],
        np.geomspace(1e-9, 1e9, 500),
        np.array([0.0]),
        np.array([np.inf]),
    ],
)
def test_a_time_is_counted_at_the_first_output_from_then_on(times):
    finite = times[np.isfinite(times)]
    asked = np.r_[0, finite, np.nextafter(finite, 0), np.nextafter(finite, np.inf), 3.3, 1e12]
    found = intervals(make_grid(times, Columns(1, 2, 3, 4)), asked)
    assert found == np.searchsorted(times, asked).tolist()
