"""`simulate`."""

import secrets
from collections.abc import Sequence

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located
from epiroutes._equations import output_times
from epiroutes._model.inner import at_size, origin_of, spec_of, system_of
from epiroutes._model.model import Model, require_model
from epiroutes._results import Runs
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount, Seed, Workers
from epiroutes._simulation.ensembles.budget import require_affordable
from epiroutes._simulation.ensembles.whole import simulate_system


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
    threads = limits.cores() if workers is None else checked("workers", Workers, workers)
    events, people = bool(events), bool(people)
    if people and system.real is None:
        raise InputError(
            "people: this model has no real people, and each run draws its own. "
            "Give edges, contacts or population.people."
        )
    if times is None and until is None and spec_of(model).run.until is None:
        with located(origin_of(model)):  # Finding the default times can be slow, so refuse first.
            require_affordable(system, events=events, people=people)
    grid = output_times(model, until, points, times)
    with located(origin_of(model)):
        out = simulate_system(
            system, grid, count, seed, workers=threads, events=events, people=people
        )
    return Runs(model, out.tallies, seed, *out[1:])


def draw_seed(model: Model, seed: int | None) -> int:
    """The seed that was given, or else the model's, or else a new one."""
    if seed is not None:
        return int(checked("seed", Seed, seed))
    written = spec_of(model).run.seed
    return secrets.randbits(32) if written is None else written
