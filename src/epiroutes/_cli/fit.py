"""`fit`: the estimates, with the fitted model, its table and its plot."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiroutes._base.errors import About, InputError
from epiroutes._base.export import json_text, write_csv
from epiroutes._base.files import guarding, remove, require_writable, together
from epiroutes._base.text import quoted
from epiroutes._cli import common
from epiroutes._cli.common import option
from epiroutes._cli.flags import counts_from, with_count_flags
from epiroutes._cli.resources import with_resources

if TYPE_CHECKING:
    from epiroutes._inference import Fit
    from epiroutes._model import Model

_MODEL, _DRAWS, _TABLE, _PLOT = "fitted.toml", "posterior.csv", "fit.csv", "fit.png"
_SUFFIX = "-fit-results"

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
Particles = Annotated[
    int | None, option("particles", "N", "With chance, the runs in each filter. Chosen for you.")
]


@with_resources
@with_count_flags
def fit_command(
    model: common.ModelArgument,
    cases: Cases = None,
    observe: Observe = None,
    estimate: Estimate = None,
    fixed: Fixed = None,
    settings: common.Set = None,
    method: Method = None,
    chance: common.Chance = None,
    particles: Particles = None,
    seed: common.Seed = None,
    out: OutFolder = None,
    json: common.Json = False,
    *,
    reading: dict[str, Any],
    resources: Any,
) -> None:
    """Fit a model to its observations or to case counts, and write the fitted model."""
    from epiroutes._tables import files_read

    ranges = common.assignments("--estimate", estimate, "beta=0.1:5")
    bounds = {name: _bounds(text) for name, text in ranges.items()}
    keywords: dict[str, Any] = {
        "estimate": bounds or None,
        "fixed": common.assignments("--fixed", fixed, "reporting=1"),
        "method": method,
        "observe": observe,
        "seed": seed,
        "chance": chance,
        "particles": particles,
    }
    folder = out or Path(f"{Path(model).stem}{_SUFFIX}")
    with guarding(), files_read() as read:
        loaded, table = common.load_model(model, settings), counts_from(cases, reading)
        older = _claim(folder, loaded)
        from epiroutes._inference import fit

        with common.working():
            result = fit(loaded, table, **keywords, **resources)
            figures = result._as_json() if json else None
            rows, notes = ([], []) if json else (result._rows(), result._notes())
        if json:
            print(json_text(figures), end="")
            for line in result._readings:
                common.tell(line)
        else:
            common.say(result.model.name, "")
            common.show_table(rows[1:], rows[0], about=About)
            common.say(*notes)
        with common.working():
            _write(result, folder, older, read)


def _bounds(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"--estimate: {quoted(text)} is not understood. Write LOW:HIGH, as in beta=0.1:5."
        ) from None
    return low, high


def _claim(folder: Path, model: "Model") -> list[Path]:
    """Refuse a folder that cannot take the fit. Returns the files that an older fit left there."""
    from epiroutes._model.fitted import fit_record
    from epiroutes._model.inputs import model_file
    from epiroutes._model.saving import copies_beside

    path = folder / _MODEL
    is_in_place = fit_record(model) is not None and model_file(model).resolve() == path.resolve()
    tables = [folder / _DRAWS, *copies_beside(path)]
    require_writable(path, *tables, in_place=is_in_place)
    require_writable(folder / _TABLE, folder / _PLOT)
    return tables if path.exists() else []


def _write(result: "Fit", folder: Path, older: list[Path], read: Mapping[Path, bytes]) -> None:
    from epiroutes._model.fitted import save_folder
    from epiroutes._plots import save_plot

    draws = result.draws
    # A table's `reporting` is `cases.reporting` in the fitted model, which so has its own copy.
    is_the_model_s = draws is not None and not result._problem.table
    with together():
        for path in older:
            remove(path)
        save_folder(
            result.model, folder / _MODEL, read, Path(_DRAWS).stem if is_the_model_s else None
        )
        if draws is not None and not is_the_model_s:
            write_csv(draws, folder / _DRAWS)
        write_csv(result.to_pandas(), folder / _TABLE)
        save_plot(folder / _PLOT, result)
    written = [_MODEL, *[_DRAWS] * (draws is not None), _TABLE, _PLOT]
    place = folder.resolve() if folder.name in ("", "..") else folder
    report = f"{str(place).removesuffix(_SUFFIX)}-report"
    following = shlex.join(["epiroutes", "run", str(folder / _MODEL), "--out", report])
    common.tell(f"\nWrote {', '.join(written)} in {folder}\nFor a report, run: {following}")
