"""The main job's computing, in two steps, so that the first findings need not wait for the rest."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from epiroutes._analysis import Analysis, analyze
from epiroutes._base.errors import InputError, located, overheard, warn
from epiroutes._base.progress import task
from epiroutes._equations import solve
from epiroutes._evaluation.draws import fit_notes, uncertain
from epiroutes._model.inner import at_size, spec_of, system_of, warnings_of
from epiroutes._model.model import Model, require_model
from epiroutes._report import measures
from epiroutes._report.outcomes import Outcomes
from epiroutes._report.studies import Studies, run_studies
from epiroutes._results import Runs, Solution
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount, Seed, Size, Workers
from epiroutes._simulation.simulate import draw_seed
from epiroutes._studies.simulating import simulate
from epiroutes._system import Imports


@dataclass(frozen=True, eq=False)
class Job:
    model: Model  # At the size in force.
    analysis: Analysis
    solution: Solution
    run_count: int
    enlarged: Model | None  # The model of the one large run.
    workers: int | None
    seed: int | None  # None only if nothing is random and no seed was given.
    warnings: tuple[str, ...]
    # The rest is there once the job is finished.
    runs: Runs | None = None  # At the solution's times, and then at the end.
    large: Runs | None = None
    studies: Studies = field(default_factory=Studies)

    @property
    def leads_with_runs(self) -> bool:
        """On a real network the equations are only a rough guide."""
        return bool(system_of(self.model).real and self.run_count)

    @cached_property
    def outcomes(self) -> Outcomes | None:
        return Outcomes(self.runs, self.large) if self.runs else None


def begin_job(
    model: Model,
    *,
    size: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: float | None = None,
    points: int | None = None,
    large_size: int | None = None,
    workers: int | None = None,
) -> Job:
    """Check the keywords, solve and analyze. One left out has its value in the model's `[run]`."""
    require_model(model)
    defaults = spec_of(model).run
    runs = defaults.runs if runs is None else checked("runs", RunCount, runs)
    seed = defaults.seed if seed is None else checked("seed", Seed, seed)
    workers = None if workers is None else checked("workers", Workers, workers)
    with overheard() as heard:
        model = _resized(model, size)
        enlarged = _enlarged(model, large_size, runs)
        with task("Solving the equations"):
            solution = solve(model, until=until, points=points)
        with task("Analyzing"):
            analysis = analyze(model)
            # Every figure is worked out here, so that its warnings are recorded.
            analysis._as_json()
            measures.of_equations(analysis)
    if runs or uncertain(model):
        seed = draw_seed(model, seed)
    warnings = tuple(dict.fromkeys([*heard, *_doubts(model), *warnings_of(model)]))
    return Job(model, analysis, solution, runs, enlarged, workers, seed, warnings)


def finish_job(job: Job) -> Job:
    """Simulate, and run the studies that the model has the inputs for."""
    shared: dict[str, Any] = {"seed": job.seed, "workers": job.workers}
    times = [*job.solution.t, math.inf]
    runs = large = None
    with overheard() as heard:
        if job.run_count:
            runs = simulate(
                job.model, runs=job.run_count, times=times, people=job.leads_with_runs, **shared
            )
        if job.enlarged:
            large = simulate(job.enlarged, runs=1, times=times, **shared)
        studies = run_studies(job.solution, job.run_count * job.leads_with_runs, **shared)
    # Reading the observations can add to the model's own warnings.
    warnings = tuple(dict.fromkeys([*job.warnings, *warnings_of(job.model), *heard]))
    return replace(job, runs=runs, large=large, studies=studies, warnings=warnings)


def _resized(model: Model, size: int | None) -> Model:
    resized = at_size(model, size)
    if resized is not model and spec_of(model).observations:
        warn(
            f"size: the observations are from {system_of(model).size:,} people, so at "
            f"{system_of(resized).size:,} the fit, the forecast and every count describe another "
            "population. Leave out size. For a quicker report, give fewer runs."
        )
    return resized


def _doubts(model: Model) -> list[str]:
    doubts = fit_notes(model).get("doubts")
    return [f"From the fit: {doubt}" for doubt in doubts] if isinstance(doubts, list) else []


def _enlarged(model: Model, large_size: int | None, runs: int) -> Model | None:
    """The model of the one large run, which keeps the shares of initial and imported cases."""
    if large_size is not None and not runs:
        raise InputError(
            "large_size: with 0 runs nothing is simulated. Give runs, or no large_size."
        )
    size = (
        spec_of(model).run.large_size
        if large_size is None
        else checked("large_size", Size, large_size)
    )
    if size is None or not runs:
        return None
    if system_of(model).real:
        raise InputError(
            "large_size: a real network from edges cannot be made larger. Give no large_size."
        )
    # As cases, because initial_infected cannot say that everyone is.
    cases = system_of(model).initial_infected * size
    values = {"population.size": size, "population.initial_cases": cases}
    for route in system_of(model).of_kind(Imports):
        values[f"routes.{route.name}.rate"] = route.rate * size / system_of(model).size
    with located("large_size"):
        return model.with_parameters(**values)
