"""The list of commands, and how their errors and warnings reach the terminal."""

from typing import Annotated

import typer

from epiroutes._cli.backtest import backtest_command
from epiroutes._cli.curves import simulate_command, solve_command
from epiroutes._cli.explore import explore_command
from epiroutes._cli.findings import analyze_command, run_command
from epiroutes._cli.fit import fit_command
from epiroutes._cli.flags import StrictCommand
from epiroutes._cli.forecast import forecast_command
from epiroutes._cli.read import read_command
from epiroutes._cli.reference import examples_command, schema_command
from epiroutes._cli.running import run
from epiroutes._cli.sweep import sweep_command
from epiroutes._cli.uncertainty import compare_command, sensitivity_command, uncertainty_command
from epiroutes._version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run_command,
    solve_command,
    simulate_command,
    analyze_command,
    uncertainty_command,
    sensitivity_command,
    compare_command,
    sweep_command,
    read_command,
    fit_command,
    forecast_command,
    backtest_command,
    explore_command,
    examples_command,
    schema_command,
):
    name, summary = (
        command.__name__.removesuffix("_command"),
        (command.__doc__ or "").split("\n")[0],
    )
    app.command(name, cls=StrictCommand, short_help=summary)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epiroutes {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Epidemics that spread by sex and by another route. Try: epiroutes run zika"""


def main() -> None:
    run(app)
