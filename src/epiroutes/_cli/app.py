"""The list of commands, and how their errors and warnings reach the terminal."""

import io
import sys
import warnings
from typing import Annotated

import typer

from epiroutes._base.errors import ComputationError, InputError
from epiroutes._cli.common import tell
from epiroutes._cli.curves import simulate_command, solve_command
from epiroutes._cli.explore import explore_command
from epiroutes._cli.findings import analyze_command, run_command
from epiroutes._cli.fit import fit_command
from epiroutes._cli.flags import StrictCommand
from epiroutes._cli.forecast import forecast_command
from epiroutes._cli.reference import examples_command, schema_command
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
    fit_command,
    forecast_command,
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Data that goes to a file or a pipe is UTF-8 whatever the locale.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        try:
            app(prog_name="epiroutes")
        except (InputError, ComputationError) as error:
            tell(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            tell("Error: the memory ran out. Give fewer people, runs or points.")
            sys.exit(1)
