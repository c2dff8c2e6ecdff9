"""Options and output that commands share."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiroutes._base import progress
from epiroutes._base.errors import About, Caveat, InputError
from epiroutes._base.export import write_csv
from epiroutes._base.files import note_input, require_writable
from epiroutes._base.text import printable, quoted
from epiroutes._report.blocks import Block, Paragraph

if TYPE_CHECKING:
    import pandas as pd

    from epiroutes._model import Model

_OF_THE_INPUT = {About.DATA, About.MODEL}
_held: list[Caveat] = []  # Warnings that wait for their figure.
_recalled: list[Caveat] = []  # The same, from the fit that made the model.


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=text, show_default=False)


def _number(text: str) -> float | str:
    """A plain number as itself, so that a saved model shows one. Arithmetic stays text."""
    for kind in (int, float):
        try:
            number: float = kind(text)
        except ValueError:
            continue
        return number
    return text


def time_option(text: str) -> Any:
    """`--until`. A date stays text, since only the model can make it a time."""
    return typer.Option("--until", metavar="TIME", help=text, show_default=False, parser=_number)


ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or an example's name.")
]
Set = Annotated[
    list[str] | None,
    option("set", "NAME=VALUE", "Set a parameter, or any number by its path. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
OutFile = Annotated[Path | None, option("out", "FILE", "Write the CSV here, not to the terminal.")]
Until = Annotated[float | None, time_option("The last time or date of the output.")]
Points = Annotated[int | None, option("points", "N", "The number of output times.")]
Times = Annotated[str | None, option("times", "T1,T2,…", "The output times. The last may be inf.")]
Size = Annotated[int | None, option("size", "N", "The number of people.")]
RunCount = Annotated[int | None, option("runs", "N", "The number of stochastic runs.")]
Seed = Annotated[int | None, option("seed", "N", "Makes the result repeatable.")]
Workers = Annotated[int | None, option("workers", "N", "Cores to use. By default, all.")]
Draws = Annotated[int | None, option("draws", "N", "The number of draws of what is uncertain.")]
Chance = Annotated[
    bool | None,
    typer.Option(
        "--chance/--no-chance",
        help="Whether to use the exact simulator, as small outbreaks need.",
        show_default=False,
    ),
]
Groups = Annotated[
    list[str] | None, option("groups", "NAME", "Count only the people of a group. May be repeated.")
]
MinCases = Annotated[
    int | None, option("min-cases", "N", "Also give the chance of so many infections or more.")
]
Plot = Annotated[Path | None, option("plot", "FILE", "Also draw the result, as PNG, SVG or PDF.")]


def assignments(flag: str, texts: Iterable[str] | None, example: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated flag."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InputError(f"{flag}: {quoted(text)} is not understood. Write it like {example}.")
        if name in found:
            raise InputError(f"{flag}: {quoted(name)} is given twice. Keep one.")
        found[name] = value
    return found


def listed_times(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(time) for time in text.split(",")]
    except ValueError:
        raise InputError(
            f"--times: {quoted(text)} is not understood. Write it like 0,5,inf."
        ) from None


def load_model(source: str, settings: Iterable[str] | None) -> "Model":
    from epiroutes._model import load
    from epiroutes._model.inputs import input_files

    values = assignments("--set", settings, "beta=2")
    model = load(source)
    note_input(*input_files(model))
    return model.with_parameters(**{name: _number(v) for name, v in values.items()})


@contextmanager
def working() -> Iterator[None]:
    """Show progress bars, and say when the wait is for a compilation."""
    from epiroutes._compiled.jit import announcing

    def announce(what: str) -> None:
        tell(f"Compiling the {what}. This is slow, but happens only once.")

    with announcing(announce), progress.shown(in_logs=True):
        yield


def tell(message: str) -> None:
    """Print a line that is not data."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def show_or_hold(warning: Warning | str) -> None:
    """Print a warning about the input now. One about a figure waits until that is shown."""
    text = warning.args[0] if isinstance(warning, Warning) and warning.args else warning
    if isinstance(text, Caveat) and not text.about & _OF_THE_INPUT:
        _held.append(text)
    else:
        tell(f"Warning: {warning}")


def recall_fit(model: "Model") -> None:
    """Have the warnings that a model's fit gave printed again, beside any of their figures."""
    from epiroutes._model.fitted import fit_record

    record = fit_record(model)
    caveats = record.caveats if record else ()
    _recalled[:] = [Caveat(f"From the fit: {each}", *each.about) for each in caveats]


def warn_of_the_rest() -> None:
    """As a command ends, print its own warnings whose figures it has not shown."""
    _recalled.clear()
    warn_of(*About)


def warn_of(*about: About) -> None:
    """Print the waiting warnings about those figures."""
    due = [each for each in (*_held, *_recalled) if not each.about.isdisjoint(about)]
    for waiting in (_held, _recalled):
        waiting[:] = [each for each in waiting if each not in due]
    if due:
        sys.stdout.flush()
        tell("\n".join(f"Warning: {each}" for each in dict.fromkeys(due)))


def say(*paragraphs: str, about: Iterable[About] = ()) -> None:
    """Print findings, wrapped to the terminal or to 80 columns, and the warnings `about` them."""
    from rich.console import Console
    from rich.text import Text

    console = Console()
    for paragraph in paragraphs:
        for line in Text(printable(paragraph)).wrap(console, console.width):
            print(line.plain.rstrip(), flush=True)
    warn_of(*about)


def show_table(
    rows: Iterable[Sequence[str]], header: Sequence[str] = (), about: Iterable[About] = ()
) -> None:
    """Print a table, and the warnings `about` its figures. Cells are plain text, never markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    cells = [[Text(printable(cell)) for cell in row] for row in rows]
    titles = header or [""] * len(cells[0])
    columns = [Column(Text(printable(title)), overflow="fold") for title in titles]
    columns[0].style = "bold"
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_header=bool(header), show_edge=False, pad_edge=False
    )
    for row in cells:
        table.add_row(*row)
    Console().print(table)
    warn_of(*about)
    print(flush=True)


def show(blocks: Iterable[Block]) -> None:
    after_a_line = False
    for block in blocks:
        if isinstance(block, str):
            say(block)
        elif isinstance(block, Paragraph):
            say(block.text, about=block.about)
            print(flush=True)
        elif block.rows:
            say(*[""] * after_a_line)
            show_table(block.rows, block.header, block.about)
        after_a_line = isinstance(block, str)


def emit(table: "pd.DataFrame", out: Path | None) -> None:
    write_csv(table, out or sys.stdout)


def require_outputs(out: Path | None, plot: Path | None) -> None:
    """Refuse, before any long work, a table or a plot that could not be written."""
    require_writable(out, plot)
    if plot is not None:
        from epiroutes._plots.drawing.rendering import figure_format

        figure_format(plot)


def draw(result: Any, path: Path | None) -> None:
    if path is not None:
        from epiroutes._plots import save_plot

        save_plot(path, result)
