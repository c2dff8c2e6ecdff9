"""Runs that are paused, copied and resumed on their way."""

import numpy as np

import epiroutes as er
from epiroutes._model.inner import system_of
from epiroutes._simulation import Particles


def as_runs(model, simulated):
    return er.Runs(model, 0, simulated)


def simulate_paused(model, *, runs, seed, times, pauses=None):
    """Like `simulate`, with a pause at a few random times, and at each of `times`."""
    rng = np.random.default_rng(seed)
    pauses = rng.uniform(0, min(times[-1], 2), 2) if pauses is None else pauses
    particles = Particles(system_of(model), runs, seed, history=True, moves=runs <= 10_000)
    for time in np.union1d(pauses, times):
        particles = particles.branch(ancestors=rng.permutation(runs))
        particles.advance(time)
    return as_runs(model, particles.simulated(times))
