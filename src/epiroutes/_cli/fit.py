"""`fit`: the estimates, with the fitted model, its table and its plot."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiroutes._base.errors import InputError
from epiroutes._base.export import json_text, write_csv
from epiroutes._base.files import require_writable
from epiroutes._base.text import quoted
from epiroutes._cli import common
from epiroutes._cli.common import option

if TYPE_CHECKING:
    from epiroutes._inference import Fit
    from epiroutes._model import Model

_MODEL, _DRAWS, _TABLE, _PLOT = "fitted.toml", "posterior.csv", "fit.csv", "fit.png"

Cases = Annotated[
    Path | None,
    typer.Argument(
        metavar="[CASES]",
        help="Counts or a line list, to fit in place of the model's own observations.",
        show_default=False,
    ),
]
Observe = Annotated[
    str | None, option("observe", "STAGE", "The stage or end state that was counted.")
]
Estimate = Annotated[
    list[str] | None,
    option("estimate", "NAME=LOW:HIGH", "A parameter, or lead, with its bounds. May be repeated."),
]
Fixed = Annotated[
    list[str] | None,
    option("fixed", "NAME=VALUE", "Fix reporting, dispersion or lead. May be repeated."),
]
Method = Annotated[str | None, option("method", "mle|mcmc", "By default mcmc, or mle with CASES.")]
OutFolder = Annotated[
    Path | None, option("out", "DIR", "The folder to write to. By default, NAME-fit-results.")
]
TimeColumn = Annotated[str | None, option("time-column", "NAME", "The column of dates or times.")]
CountColumn = Annotated[str | None, option("count-column", "NAME", "The column of counts.")]
ObservedColumn = Annotated[
    str | None, option("observed-column", "NAME", "A column that marks the observed rows.")
]
DayFirst = Annotated[
    bool | None,
    typer.Option("--day-first/--no-day-first", help="Whether 01/02 is in February."),
]
Gaps = Annotated[
    str | None,
    option("gaps", "KIND", "A date with no row: unobserved (the default), zero or included."),
]
Where = Annotated[
    list[str] | None, option("where", "COLUMN=VALUE", "Keep the matching rows. May be repeated.")
]
First = Annotated[str | None, option("first", "DATE", "The first date or time to keep.")]
Last = Annotated[str | None, option("last", "DATE", "The last date or time to keep.")]
Cumulative = Annotated[
    bool | None,
    typer.Option("--cumulative/--no-cumulative", help="Whether the counts are a running total."),
]
Dates = Annotated[str | None, option("dates", "start|end", "Which day of its interval a date is.")]
Weeks = Annotated[str | None, option("weeks", "mmwr|iso", "How weeks are numbered.")]
Header = Annotated[
    bool | None, typer.Option("--header/--no-header", help="Whether the table has column names.")
]
Sheet = Annotated[str | None, option("sheet", "NAME", "A workbook's sheet, by name or from 1.")]
Separator = Annotated[str | None, option("separator", "TEXT", "What separates the columns.")]
Decimal = Annotated[str | None, option("decimal", "MARK", "The decimal mark.")]
Encoding = Annotated[str | None, option("encoding", "NAME", "The file's text encoding.")]


def fit_command(
    model: common.ModelArgument,
    cases: Cases = None,
    observe: Observe = None,
    estimate: Estimate = None,
    fixed: Fixed = None,
    settings: common.Set = None,
    method: Method = None,
    seed: common.Seed = None,
    out: OutFolder = None,
    json: common.Json = False,
    time_column: TimeColumn = None,
    count_column: CountColumn = None,
    observed_column: ObservedColumn = None,
    day_first: DayFirst = None,
    gaps: Gaps = None,
    where: Where = None,
    first: First = None,
    last: Last = None,
    cumulative: Cumulative = None,
    dates: Dates = None,
    weeks: Weeks = None,
    header: Header = None,
    sheet: Sheet = None,
    separator: Separator = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Fit a model to its observations or to case counts, and write the fitted model."""
    ranges = common.assignments("--estimate", estimate, "beta=0.1:5")
    keywords: dict[str, Any] = {
        "estimate": {name: _bounds(text) for name, text in ranges.items()}
        if cases or ranges
        else None,
        "fixed": common.assignments("--fixed", fixed, "reporting=1"),
        "method": method,
        "gaps": gaps,
        "where": _rows_to_keep(where),
        "dates": dates,
        "weeks": weeks,
    }
    loaded = common.load_model(model, settings)
    from epiroutes._inference import fit

    folder = out or Path(f"{Path(model).stem}-fit-results")
    _check_folder(folder, [cases] if cases else _observed_files(loaded))
    with common.working():
        result = fit(
            loaded,
            cases,
            observe=observe,
            seed=seed,
            time_column=time_column,
            count_column=count_column,
            observed_column=observed_column,
            day_first=day_first,
            first=first,
            last=last,
            cumulative=cumulative,
            header=header,
            sheet=sheet,
            separator=separator,
            decimal=decimal,
            encoding=encoding,
            **keywords,
        )
        figures = result._as_json() if json else None
        rows, notes = ([], []) if json else (result._rows(), result._notes())
    if json:
        print(json_text(figures), end="")
        for line in result._readings:
            common.tell(line)
    else:
        common.say(result.model.name, "")
        common.show_table(rows[1:], rows[0])
        common.say(*notes)
    _write(result, folder)


def _rows_to_keep(texts: list[str] | None) -> dict[str, list[str]] | None:
    wanted: dict[str, list[str]] = {}
    for text in texts or ():
        column, equals, value = text.partition("=")
        if not (column.strip() and equals):
            raise InputError(
                f"--where: {quoted(text)} is not understood. Write it like country=Peru."
            )
        wanted.setdefault(column.strip(), []).append(value.strip())
    return wanted or None


def _bounds(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"--estimate: {quoted(text)} is not understood. Write LOW:HIGH, as in beta=0.1:5."
        ) from None
    return low, high


def _observed_files(model: "Model") -> list[Path]:
    from epiroutes._model.inner import sources_of, spec_of

    files = (getattr(each, "file", None) for each in spec_of(model).observations.values())
    return [sources_of(model).folder / file for file in files if isinstance(file, str | Path)]


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    require_writable(folder / _MODEL, folder / _TABLE, folder / _PLOT)
    if (folder / _TABLE).resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"--out: {folder / _TABLE} would replace the cases. Give another folder.")


def _write(result: "Fit", folder: Path) -> None:
    from epiroutes._model.inner import save_whole
    from epiroutes._plots import save_plot

    if result._problem.evidence.table:
        result.model.save(folder / _MODEL)
    else:
        save_whole(result.model, folder / _MODEL)
    written = [_MODEL, _TABLE, _PLOT]
    if result.draws is not None:
        written.insert(1, _DRAWS)
        if result._problem.evidence.table:
            write_csv(result.draws, folder / _DRAWS)
    write_csv(result.to_pandas(), folder / _TABLE)
    save_plot(folder / _PLOT, result)
    common.tell(f"\nWrote {', '.join(written)} in {folder}")
