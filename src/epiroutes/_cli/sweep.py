"""`sweep`: a grid of parameters as CSV."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

from epiroutes._base import limits
from epiroutes._base.errors import InputError, warn
from epiroutes._base.files import together
from epiroutes._base.text import quoted
from epiroutes._cli import common
from epiroutes._cli.resources import with_resources
from epiroutes._cli.uncertainty import require_runs

if TYPE_CHECKING:
    from epiroutes._evaluation import Resources

Vary = Annotated[
    list[str],
    common.option(
        "vary", "NAME=LOW:HIGH:COUNT", "An even range, or a list: eta=0,1,5. May be repeated."
    ),
]
Until = Annotated[float | None, common.time_option("Stop the runs at this time or date.")]


@with_resources
def sweep_command(
    model: common.ModelArgument,
    vary: Vary,
    settings: common.Set = None,
    runs: common.RunCount = None,
    size: common.Size = None,
    until: Until = None,
    min_cases: common.MinCases = None,
    seed: common.Seed = None,
    out: common.OutFile = None,
    plot: common.Plot = None,
    *,
    resources: "Resources",
) -> None:
    """Analyze, and with --runs simulate, a model over a grid of parameters. Prints CSV."""
    ranges = common.assignments("--vary", vary, "beta=0:2:21")
    grid = {name: _values(text) for name, text in ranges.items()}
    loaded = common.load_model(model, settings)
    common.require_outputs(out, plot)
    require_runs(min_cases, bool(runs), "--runs")
    if plot and sum(len(values) > 1 for values in grid.values()) > 2:
        raise InputError("--plot: a plot shows one or two parameters. Vary fewer.")
    for name in grid.keys() & common.assignments("--set", settings, "").keys():
        warn(f"--set: {quoted(name)} is also varied, so the value that is set is left aside.")
    from epiroutes._report.summaries.runs import chances_of_size, table_of_chances
    from epiroutes._studies.datasets import tidy
    from epiroutes._studies.sweeping import simulated_infections, sweep

    with common.working():
        results = sweep(
            loaded, grid, runs=runs or 0, size=size, until=until, seed=seed, **resources
        )
    if runs and seed is None:
        common.tell(f"To repeat these runs, add --seed {results.attrs['seed']}")
    with together():
        common.emit(tidy(results), out)
        common.draw(results, plot)
    if min_cases is not None:
        infections = simulated_infections(loaded, grid, size, results)
        chances, end = chances_of_size(infections, min_cases, "run"), results.attrs.get("until")
        with redirect_stdout(sys.stdout if out else sys.stderr):  # Keep it out of the CSV.
            common.show([table_of_chances(list(grid), chances, loaded, min_cases, end)])


def _values(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(value) for value in text.split(",")]
        start, end, number = text.split(":")
        low, high, count = float(start), float(end), int(number)
    except ValueError:
        raise InputError(
            f"--vary: {quoted(text)} is not understood. Write LOW:HIGH:COUNT, as in beta=0:2:21, "
            "or a list, as in beta=0.5,1,2."
        ) from None
    if not 1 + (low != high) <= count <= limits.SWEEP_POINTS:
        raise InputError(
            f"--vary: in {quoted(text)}, give a count from 2 to {limits.SWEEP_POINTS:,}."
        )
    # Rounding gives 0.3, not 0.30000000000000004, and whole numbers where they are meant.
    return [float(f"{low + (high - low) * i / max(count - 1, 1):.15g}") for i in range(count)]
