"""`read`: what a table of cases is understood as."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epiroutes._base.files import together
from epiroutes._base.text import printable
from epiroutes._cli import common
from epiroutes._cli.flags import with_count_flags

File = Annotated[Path, typer.Argument(metavar="FILE", help="Counts of cases, or a line list.")]
Out = Annotated[Path | None, common.option("out", "FILE", "Also write every interval, as CSV.")]


@with_count_flags
def read_command(
    file: File, out: Out = None, plot: common.Plot = None, *, reading: dict[str, Any]
) -> None:
    """Show how a table of cases is understood, before fitting to it."""
    common.require_outputs(out, plot)
    from epiroutes._tables import read

    counts = read(file, **reading)
    with together():
        if out is not None:
            common.emit(counts.to_pandas(), out)
        common.draw(counts, plot)
    print(printable(counts.reading), end="\n\n", flush=True)
    common.show_table(counts._rows(), ["start", "end", "observed"])
