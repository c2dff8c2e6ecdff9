"""`simulate`: exact runs, from time 0 alone or in agreement with the data."""

from collections.abc import Sequence

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located
from epiroutes._equations import output_times
from epiroutes._evaluation import cores_for, draw_seed
from epiroutes._model.inner import at_size, origin_of, spec_of, system_of
from epiroutes._model.model import Model, require_model
from epiroutes._results import Runs
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount
from epiroutes._simulation import require_affordable, simulate_system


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
    conditional: bool = False,
) -> Runs:
    """Run the exact stochastic process.

    Args:
        model: The model. A keyword that is left out takes its value from the model's `[run]`.
        size: The number of people, in place of the model's.
        runs: How many runs.
        seed: Makes the runs repeatable, with any number of workers.
        until: The last time, in the model's unit or as a date.
        points: How many even times to give, from 0 to `until`.
        times: Any increasing times, in place of those two. The last may be `math.inf`, for when
            all is over.
        workers: How many of this machine's cores to use. By default, all.
        events: Whether to record who infected whom, for `Runs.events`.
        people: Whether to record each real person's risk, for `Runs.people`.
        conditional: Whether the runs must agree with the model's `[observations]`. They go on
            freely after the last data, and so does any drift. With `[draws]`, each run takes one.

    Returns:
        The runs, whose curves are shares of the population.

    Example:
        >>> runs = er.simulate(er.load("mass-action"), size=500, runs=20, seed=1)
        >>> runs.final_size.shape
        (20,)
    """
    require_model(model)
    model = at_size(model, size)
    system = system_of(model)
    count = spec_of(model).run.runs if runs is None else checked("runs", RunCount, runs)
    if not count:
        raise InputError("runs: this is 0. Give at least 1.")
    seed, cores = draw_seed(model, seed), cores_for(workers)
    records = {"events": bool(events), "people": bool(people)}
    if people and system.real is None:
        raise InputError(
            "people: this model has no real people, and each run draws its own. "
            "Give edges, contacts or population.people."
        )
    if conditional and (events or people):
        raise InputError(
            "conditional: these runs do not record who was infected. Leave out events and people."
        )
    if times is None and until is None and spec_of(model).run.until is None:
        with located(origin_of(model)):  # Finding the default times can be slow, so refuse first.
            require_affordable(system, **records)
    if conditional:
        from epiroutes._studies.conditional import conditional_runs  # Slow to import.

        return conditional_runs(model, count, seed, cores, until=until, points=points, times=times)
    grid = output_times(model, until, points, times)
    with located(origin_of(model)):
        simulated = simulate_system(system, grid, count, seed, workers=cores, **records)
    return Runs(model, seed, simulated)
