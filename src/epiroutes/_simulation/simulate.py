"""`simulate`."""

import secrets
from collections.abc import Sequence

import numpy as np

from epiroutes._base import limits, progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located, warn
from epiroutes._base.text import percent
from epiroutes._equations import output_times
from epiroutes._model.inner import at_size, origin_of, spec_of, system_of
from epiroutes._model.model import Model, require_model
from epiroutes._results import Runs, Tallies
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount, Seed, Workers
from epiroutes._simulation.cost import key_of
from epiroutes._simulation.ensembles.budget import budget_for
from epiroutes._simulation.ensembles.ensemble import Ensemble, output_bytes
from epiroutes._simulation.people.immunity import Strata, add_unseen_immunity
from epiroutes._simulation.people.nodes import group_sizes
from epiroutes._simulation.routes.partnerships.changing import warn_of_reunions
from epiroutes._system import Network, System

_TOLERATED_LOSS = 0.02


def simulate(
    model: Model,
    *,
    size: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: float | None = None,
    points: int | None = None,
    times: Sequence[float] | FloatArray | None = None,
    workers: int | None = None,
    events: bool = False,
    people: bool = False,
) -> Runs:
    """Run the exact stochastic process `runs` times among `size` people.

    The times are given as for `solve`, and the defaults are in the model. A seed gives the same
    results for any number of `workers`, which are threads. With `events=True`, `Runs.events` has
    who infected whom. With `people=True`, `Runs.people` has the risk of each real person.
    """
    require_model(model)
    model = at_size(model, size)
    system = system_of(model)
    count = spec_of(model).run.runs if runs is None else checked("runs", RunCount, runs)
    if not count:
        raise InputError("runs: this is 0. Give at least 1.")
    seed = draw_seed(model, seed)
    threads = min(
        count, limits.cores() if workers is None else checked("workers", Workers, workers)
    )
    events, people = bool(events), bool(people)
    if people and system.real is None:
        raise InputError(
            "people: this model has no real people, and each run draws its own. "
            "Give edges, contacts or population.people."
        )
    if times is None and until is None and spec_of(model).run.until is None:
        with located(origin_of(model)):  # Finding the default times can be slow, so refuse first.
            budget_for(system, 0.0, events, people)
    grid = output_times(model, until, points, times)
    with located(origin_of(model)):
        capacity, each = budget_for(system, grid[-1], events, people)
        limits.require_memory(each, "size", "Give fewer people.")
    strata = Strata(system)
    output = output_bytes(system, strata, count, len(grid))
    limits.require_memory(each + output, "runs", "Give fewer runs or points.")
    threads = limits.how_many_fit(threads, each, beside=output)

    for_runs, for_immunity = np.random.SeedSequence(seed).spawn(2)
    ensemble = Ensemble(
        system, grid, strata, count, for_runs, capacity=capacity, events=events, people=people
    )
    with progress.task("Simulating", count) as advance:
        ensemble.run(threads, advance)
    _warn_of_small_networks(system, ensemble)

    sizes, out = group_sizes(system), ensemble.output
    by_group = out.tallies.reshape(count, len(sizes), -1, len(grid))
    tallies = Tallies(grid, sizes.astype(float), by_group, out.mosquitoes)
    if system.has_immunity:
        rng, immune = np.random.default_rng(for_immunity), out.outcomes["immune_unseen"]
        add_unseen_immunity(system, strata, tallies, out.unexposed, immune, rng)
    risk = np.sum([sim.infections for sim in ensemble.simulators], 0) / count if people else None
    return Runs(model, tallies, seed, out.outcomes, ensemble.logs, risk)


def draw_seed(model: Model, seed: int | None) -> int:
    """The seed that was given, or else the model's, or else a new one."""
    if seed is not None:
        return int(checked("seed", Seed, seed))
    written = spec_of(model).run.seed
    return secrets.randbits(32) if written is None else written


def _warn_of_small_networks(system: System, ensemble: Ensemble) -> None:
    for route in system.of_kind(Network):
        warn_of_reunions(system, route)
        counts = [sim.routes[system.routes.index(route)] for sim in ensemble.simulators]
        drawn, lost = (sum(each[key] for each in counts) for key in ("stubs_drawn", "stubs_lost"))
        if lost > _TOLERATED_LOSS * drawn:
            warn(
                f"{key_of(route)}: {percent(lost / drawn)} of the stubs (ends of "
                "partnerships) that the runs reached were dropped, as self-loops, repeated pairs "
                "or leftovers, so people have fewer partners than the model says. "
                "Raise the size, or lower the largest degrees."
            )
