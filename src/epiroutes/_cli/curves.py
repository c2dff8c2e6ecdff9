"""`solve` and `simulate`: curves as CSV."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from epiroutes._base.files import require_writable, together
from epiroutes._cli import common
from epiroutes._cli.uncertainty import require_runs

Counts = Annotated[bool, typer.Option("--counts", help="Give people, not shares.")]
Conditional = Annotated[
    bool, typer.Option("--conditional", help="Give only runs that agree with the observations.")
]
Events = Annotated[
    Path | None, common.option("events", "FILE", "Also write who infected whom, as CSV.")
]
People = Annotated[
    Path | None, common.option("people", "FILE", "Also write each real person's risk, as CSV.")
]


def solve_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    until: common.Until = None,
    points: common.Points = None,
    times: common.Times = None,
    counts: Counts = False,
    out: common.OutFile = None,
) -> None:
    """Solve the equations, and print the curves as CSV."""
    loaded = common.load_model(model, settings)
    require_writable(out)
    from epiroutes._equations import solve

    with common.working():
        curves = solve(loaded, until=until, points=points, times=common.listed_times(times))
    common.emit(curves.to_pandas(counts=counts), out)


def simulate_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    size: common.Size = None,
    runs: common.RunCount = None,
    seed: common.Seed = None,
    until: common.Until = None,
    points: common.Points = None,
    times: common.Times = None,
    workers: common.Workers = None,
    conditional: Conditional = False,
    min_cases: common.MinCases = None,
    counts: Counts = False,
    events: Events = None,
    people: People = None,
    out: common.OutFile = None,
) -> None:
    """Run the exact stochastic process, and print the runs as CSV."""
    loaded = common.load_model(model, settings)
    require_writable(out, events, people)
    require_runs(min_cases, True, "")
    import pandas as pd

    from epiroutes._report.summaries.runs import of_runs
    from epiroutes._studies.simulating import simulate

    with common.working():
        result = simulate(
            loaded,
            size=size,
            runs=runs,
            seed=seed,
            until=until,
            points=points,
            times=common.listed_times(times),
            workers=workers,
            events=events is not None,
            people=people is not None,
            conditional=conditional,
        )
    if seed is None:
        common.tell(f"To repeat these runs, add --seed {result.seed}")
    with together():
        if events is not None:
            numbers = range(len(result))
            logs = pd.concat(map(result.events, numbers), keys=numbers, names=["run"])
            common.emit(logs.reset_index(level="run"), events)
        if people is not None:
            common.emit(result.people(), people)
        common.emit(result.to_pandas(counts=counts), out)
    with redirect_stdout(sys.stdout if out else sys.stderr):  # Keep it out of the CSV.
        common.show(of_runs(result, min_cases))
