"""The main job's files, and `report`, which computes and writes them."""

import math
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiroutes._base.errors import InputError
from epiroutes._base.export import json_text, write_csv
from epiroutes._base.files import write_text
from epiroutes._base.progress import task
from epiroutes._base.text import printable
from epiroutes._display import job_pictures
from epiroutes._display.job import Job, run_job
from epiroutes._display.page import report_html
from epiroutes._display.rendering import save
from epiroutes._model.model import Model, require_model
from epiroutes._version import VERSION

if TYPE_CHECKING:
    import pandas as pd

_FILES = ("report.html", "figure.png", "curves.csv", "runs.csv", "summary.json")
_SUMMARY_FORMAT = 1


def report(
    model: Model,
    out: str | os.PathLike[str] | None = None,
    *,
    size: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: float | None = None,
    points: int | None = None,
    large_size: int | None = None,
    workers: int | None = None,
) -> Path:
    """Solve, analyze and simulate a model, write the results, and return the report's path.

    The folder `out`, by default `NAME-results`, gets `report.html`, `figure.png`, `curves.csv`,
    `runs.csv` and `summary.json`. A keyword left out takes its value from the model's `[run]`.
    """
    require_model(model)
    if not isinstance(out, str | os.PathLike | None):
        raise InputError("out: give the path of a folder.")
    folder = default_folder(model) if out is None else Path(out)
    check_folder(folder)
    job = run_job(
        model,
        size=size,
        runs=runs,
        seed=seed,
        until=until,
        points=points,
        large_size=large_size,
        workers=workers,
    )
    return write_job(job, folder)[0]


def default_folder(model: Model) -> Path:
    return Path(f"{Path(model._origin).stem}-results")


def check_folder(out: Path) -> None:
    """Refuse a folder that could not take the files, without making it. Call this before a job."""
    try:
        nearest = next(place for place in (out, *out.absolute().parents) if _is_there(place))
        tempfile.TemporaryFile(dir=nearest).close()
        in_the_way = [name for name in _FILES if (out / name).is_dir()]
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"{printable(str(out))}: cannot be written ({reason}). Choose another folder."
        ) from None
    if in_the_way:
        raise InputError(
            f"{printable(str(out / in_the_way[0]))}: this is a folder, so cannot be replaced. "
            "Move it, or choose another folder."
        )


def write_job(job: Job, out: Path) -> list[Path]:
    """Write a job's files, and return their paths with the report's first."""
    check_folder(out)
    page, figure, curves, runs, summary = paths = [out / name for name in _FILES]
    # The slow files go first, so that an interruption seldom leaves old files beside new ones.
    with task("Drawing the report"):
        html = report_html(job)
    with task("Writing the results"):
        write_csv(_runs_table(job), runs)
        save(job_pictures.figure(job), figure)
        write_csv(job.solution.to_pandas(), curves)
        write_text(summary, json_text(_summary(job)))
        write_text(page, html)
    return paths


def _is_there(path: Path) -> bool:
    try:
        path.lstat()
    except FileNotFoundError:
        return False
    return True


def _runs_table(job: Job) -> "pd.DataFrame":
    if job.runs is None:  # Only the header, so that no earlier job's runs pass for this one's.
        empty = job.solution.to_pandas().head(0)
        return empty.reindex(columns=["run", *empty.columns])
    table = job.runs.to_pandas()
    return table[table["t"] < math.inf]


def _summary(job: Job) -> dict[str, Any]:
    return {
        "format": _SUMMARY_FORMAT,
        "version": VERSION,
        "seed": job.seed,
        "parameters": dict(job.model.parameters),
        "analysis": job.analysis._as_json(),
        "simulation": job.outcomes.as_json() if job.outcomes else None,
    }
