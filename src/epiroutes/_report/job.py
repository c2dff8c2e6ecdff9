"""The main job's computing, in two steps, so that the first findings need not wait for the rest."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from epiroutes._analysis import Analysis, analyze
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import (
    About,
    Caveat,
    InputError,
    located,
    overheard,
    warn,
)
from epiroutes._base.progress import task
from epiroutes._equations import output_times, solved
from epiroutes._evaluation import cores_for, draw_seed, takes_chance, warm_workers
from epiroutes._evaluation.draws import uncertain
from epiroutes._model.fitted import as_fitted, fit_record
from epiroutes._model.inner import at_size, document_of, rebuilt, spec_of, system_of, warnings_of
from epiroutes._model.model import Model, require_model
from epiroutes._report import routes
from epiroutes._report.known import known_cases
from epiroutes._report.outcomes import Outcomes
from epiroutes._results import Runs, Solution
from epiroutes._results.intervals import Interval
from epiroutes._schema import checked
from epiroutes._schema.values import RunCount, Seed, Size, Workers
from epiroutes._studies.engines import is_fitted
from epiroutes._studies.overview import Overview, draws_for, optional, overview
from epiroutes._studies.simulating import simulate

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._inference import Panel

_T = TypeVar("_T")

_INTERVALS_AHEAD = 4
_FOUR_WEEKS = {"day": 28, "week": 4}


@dataclass(frozen=True, eq=False)
class Job:
    model: Model  # At the size in force.
    analysis: Analysis
    analysis_json: dict[str, Any] | None
    times: FloatArray
    solution: Solution | None  # None if the equations refuse the model.
    run_count: int
    enlarged: Model | None  # The model of the one large run.
    workers: int | None
    seed: int | None  # None only if nothing is random and no seed was given.
    warnings: tuple[Caveat, ...]
    # The rest is there once the job is finished.
    runs: Runs | None = None  # At the job's times, and then at the end.
    large: Runs | None = None
    finished: Overview | None = None
    panels: "tuple[Panel, ...]" = ()
    forecast: "pd.DataFrame | None" = None

    @cached_property
    def chance(self) -> bool:
        """Whether each figure is from runs, one for each draw."""
        return takes_chance(self.model)

    @property
    def is_conditional(self) -> bool:
        """Whether the runs agree with the data."""
        return self.chance and bool(spec_of(self.model).observations)

    @property
    def leads_with_runs(self) -> bool:
        """On a real network the equations are only a rough guide."""
        return bool(system_of(self.model).real and self.run_count) and not self.chance

    @property
    def has_risks(self) -> bool:
        """Whether the runs give each real person's risk."""
        return bool(system_of(self.model).real and self.run_count) and not self.is_conditional

    @property
    def overview(self) -> Overview:
        assert self.finished
        return self.finished

    @cached_property
    def outcomes(self) -> Outcomes | None:
        return Outcomes(self.runs, self.large) if self.runs else None

    @cached_property
    def known(self) -> dict[str, float]:
        return known_cases(self.model, self.panels) if is_fitted(self.model) else {}


def with_workers(model: Model, workers: int | None) -> AbstractContextManager[None]:
    """If there will be draws, have the other cores get ready for them meanwhile."""
    has_draws = uncertain(model) or spec_of(model).run.chance or spec_of(model).traces
    return warm_workers(workers, Overview.__module__) if has_draws else nullcontext()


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
    chance: bool | None = None,
) -> Job:
    """Check the keywords, solve and analyze. One left out has its value in the model's `[run]`."""
    require_model(model)
    defaults = spec_of(model).run
    runs = defaults.runs if runs is None else checked("runs", RunCount, runs)
    seed = defaults.seed if seed is None else checked("seed", Seed, seed)
    workers = None if workers is None else checked("workers", Workers, workers)
    if (chance := takes_chance(model, chance)) != takes_chance(model):
        model = rebuilt(model, {"run": document_of(model).get("run", {}) | {"chance": chance}})
    with overheard() as heard:
        model = _resized(model, size)
        enlarged = _enlarged(model, large_size, runs)
        with task("Solving the equations"):
            times = output_times(model, until, points, None)
            solution = _unless_refused(lambda: _solution(model, times), chance)
        with task("Analyzing"):
            # With chance, no figure that leads rests on the equations.
            analysis = Analysis(model) if chance else analyze(model)
            # Every figure is worked out here, so that its warnings are heard.
            facts = _unless_refused(analysis._as_json, chance)
    if runs or chance or uncertain(model):
        seed = draw_seed(model, seed)
    record = fit_record(model)
    stored = [Caveat(f"From the fit: {c}", *c.about) for c in (record.caveats if record else ())]
    warnings = _distinct(*heard, *stored, *warnings_of(model))
    return Job(model, analysis, facts, times, solution, runs, enlarged, workers, seed, warnings)


def finish_job(job: Job, meanwhile: Callable[[Job], None] = lambda job: None) -> Job:
    """Simulate, and run the studies. Beside those, `meanwhile` may use the runs and the forecast.

    Only short work goes to the thread, since Ctrl-C must wait for it.
    """
    shared: dict[str, Any] = {"seed": job.seed, "workers": job.workers}
    has_cores = cores_for(job.workers) > 1
    with ThreadPoolExecutor(1) as thread:
        weigh = partial(copy_context().run, _with_evidence, job, shared)
        weighed = thread.submit(weigh).result if has_cores and not job.chance else weigh
        with overheard() as of_runs:
            runs, large = _runs(job, shared)
        job = replace(weighed(), runs=runs, large=large)
        beside = [thread.submit(meanwhile, job)] if has_cores else []
        with overheard() as of_studies:
            scenario_runs = job.run_count * job.leads_with_runs
            job = replace(
                job, finished=overview(job.model, job.times, runs=scenario_runs, **shared)
            )
            _check_against_known(job)
        for each in beside:
            each.result()
    # Reading the observations can add to the model's own warnings.
    heard = *job.warnings, *warnings_of(job.model), *of_runs, *of_studies
    return replace(job, warnings=_distinct(*heard))


def _distinct(*warnings: str) -> tuple[Caveat, ...]:
    return tuple(map(Caveat, dict.fromkeys(warnings)))


def _solution(model: Model, times: FloatArray) -> Solution:
    solution = solved(model, times).solution
    _ = solution.reproduction  # Any wait for its compilation then comes before the findings.
    return solution


def _unless_refused(by_equations: Callable[[], _T], chance: bool) -> _T | None:
    """With chance, a report can do without the equations."""
    try:
        return by_equations()
    except InputError:
        if chance:
            return None
        raise


def _runs(job: Job, shared: dict[str, Any]) -> tuple[Runs | None, Runs | None]:
    """The job's runs, and its one large run."""
    shared, runs, large = shared | {"times": [*job.times, math.inf]}, None, None
    if job.run_count:
        kind: dict[str, Any] = {"people": job.has_risks, "conditional": job.is_conditional}
        runs = simulate(job.model, runs=job.run_count, **kind, **shared)
    if job.enlarged:
        large = simulate(job.enlarged, runs=1, **shared)
    return runs, large


def _with_evidence(job: Job, shared: dict[str, Any]) -> Job:
    """The data beside what the model expects, and a forecast if it is fitted to counts."""
    if not spec_of(job.model).observations:
        return job
    from epiroutes._inference import panels
    from epiroutes._studies.forecasting import forecast

    model, draws = as_fitted(job.model), draws_for(job.model)
    with overheard() as heard:
        with optional("comparison with the data"):
            job = replace(job, panels=panels(model, draws=draws, seed=job.seed or 0))
        counts = [panel.table.iloc[-1] for panel in job.panels if panel.tested is None]
        if counts and is_fitted(model):
            longest = max(float(last["end"] - last["t"]) for last in counts)
            four_weeks = _FOUR_WEEKS.get(spec_of(model).time_unit or "", 0)
            horizon = max(four_weeks, _INTERVALS_AHEAD * longest)
            with optional("forecast"):
                ahead = forecast(model, horizon=horizon, draws=draws, chance=job.chance, **shared)
                job = replace(job, forecast=ahead)
    return replace(job, warnings=_distinct(*job.warnings, *heard))


def _check_against_known(job: Job) -> None:
    own, drawn = job.overview.outcomes()
    least, known = (
        Interval.of(drawn.get("infected", own["infected"])).low,
        job.known.get("infected"),
    )
    if known and least < known and not job.chance:
        warn(
            f"The equations give as few as {least:,.0f} people infected, though {known:,.0f} are "
            f"known, with the first case. So the total is shown as at least {known:,.0f}. The "
            "cases are too few for the equations, or the model misses them. Fit it with --chance.",
            About.FINAL_SIZE,
        )


def _resized(model: Model, size: int | None) -> Model:
    resized = at_size(model, size)
    if resized is not model and spec_of(model).observations:
        warn(
            f"size: the observations are from {system_of(model).size:,} people, so at "
            f"{system_of(resized).size:,} the fit, the forecast and every count describe another "
            "population. Leave out size. For a quicker report, give fewer runs."
        )
    return resized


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
    for name, rate in routes.import_rates(model).items():
        values[f"routes.{name}.rate"] = rate * size / system_of(model).size
    with located("large_size"):
        return model.with_parameters(**values)
