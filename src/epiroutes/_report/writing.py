"""The main job's files, and `report`, which computes and writes them."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiroutes._base.errors import InputError, warn
from epiroutes._base.export import json_text, write_csv
from epiroutes._base.files import (
    guarding,
    note_input,
    replacing,
    require_writable,
    together,
    write_bytes,
    write_text,
)
from epiroutes._base.progress import task
from epiroutes._base.text import printable
from epiroutes._model.inner import origin_of
from epiroutes._model.inputs import input_files
from epiroutes._model.model import Model, require_model
from epiroutes._report.briefing import Briefing
from epiroutes._report.gallery import Gallery
from epiroutes._report.job import Job, begin_job, finish_job, with_workers
from epiroutes._report.subject import Subject
from epiroutes._version import VERSION

if TYPE_CHECKING:
    import pandas as pd

_FILES = ("report.html", "figure.png", "curves.csv", "runs.csv", "summary.json")
_SUMMARY_FORMAT = 1
_ROWS_AT_ONCE = 200_000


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
    chance: bool | None = None,
) -> Path:
    """Solve, analyze and simulate a model, and write a report with its tables.

    A keyword that is left out takes its value from the model's `[run]`.

    Args:
        model: The model, which may be a fitted one.
        out: The folder, by default `NAME-results`. It gets `report.html`, `figure.png`,
            `curves.csv`, `runs.csv` and `summary.json`, all together or not at all.
        size: The number of people, in place of the model's.
        runs: The number of stochastic runs, which may be 0.
        seed: Makes every number repeatable.
        until: The last time of the curves, in the model's unit, or a date. The figures are
            followed to the end of the epidemic all the same.
        points: The number of times on the curves.
        large_size: The number of people in one more run, which is drawn over the rest.
        workers: The number of cores to use. By default, all.
        chance: Whether every figure is to come from the exact simulator, as a small outbreak
            needs. With observations, its runs then agree with the data. A model with tracing
            always takes it.

    Returns:
        The path of `report.html`.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as out:
        ...     er.report(er.load("mass-action"), out, runs=0).name
        'report.html'
    """
    require_model(model)
    if not isinstance(out, str | os.PathLike | None):
        raise InputError("out: give the path of a folder.")
    folder = default_folder(model) if out is None else Path(out)
    claim_folder(model, folder)
    gallery = Gallery()
    with with_workers(model, workers):
        job = begin_job(
            model,
            size=size,
            runs=runs,
            seed=seed,
            until=until,
            points=points,
            large_size=large_size,
            workers=workers,
            chance=chance,
        )
        job = finish_job(job, gallery.draw_runs)
    return write_job(Briefing(job), folder, gallery)[0]


def default_folder(model: Model) -> Path:
    return Path(f"{Path(origin_of(model)).stem}-results")


def claim_folder(model: Model, out: Path) -> None:
    """Before the work, refuse files that cannot be written, and warn of another model's report."""
    with guarding():
        note_input(*input_files(model))
        require_writable(*(out / name for name in _FILES))
    earlier = Subject.of_page(out / _FILES[0])
    if earlier and earlier != Subject.of(model, out):
        warn(
            f"{printable(str(out))} has the report of {earlier}, and this one replaces it. "
            "To keep both, give another folder as out."
        )


def write_job(briefing: Briefing, out: Path, gallery: Gallery) -> list[Path]:
    """Write a job's files, all or none, and return their paths with the report's first."""
    from epiroutes._report.page import report_html  # It imports Matplotlib, which may wait.

    job = briefing.job
    page, figure, curves, runs, summary = paths = [out / name for name in _FILES]
    with task("Drawing the report"):
        html = report_html(briefing, Subject.of(job.model, out), gallery)
    with together():
        _write_runs(job, runs)
        write_bytes(figure, gallery.figure)
        write_csv(_curves(job), curves)
        write_text(summary, json_text(_summary(job) | briefing.as_json()))
        write_text(page, html)
    return paths


def _curves(job: Job) -> "pd.DataFrame":
    """A table with no rows keeps its header, so that no earlier job's can pass for this one's."""
    import pandas as pd

    return job.solution.to_pandas() if job.solution else pd.DataFrame(columns=["t"])


def _write_runs(job: Job, path: Path) -> None:
    """Write a batch of runs at a time, since all their rows may not fit in memory."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        if job.runs is None:
            empty = _curves(job).head(0)
            write_csv(empty.reindex(columns=["run", *empty.columns]), file)
            return
        batch = max(1, _ROWS_AT_ONCE // len(job.runs.t))
        with task("Writing the runs", len(job.runs)) as advance:
            for first in range(0, len(job.runs), batch):
                runs = job.runs._only(slice(first, first + batch))
                table = runs.to_pandas()
                table["run"] += first
                write_csv(table[table["t"] < math.inf], file, header=not first)
                advance(len(runs))


def _summary(job: Job) -> dict[str, Any]:
    return {
        "format": _SUMMARY_FORMAT,
        "version": VERSION,
        "seed": job.seed,
        "parameters": dict(job.model.parameters),
        "analysis": job.analysis_json,
        "simulation": job.outcomes.as_json() if job.outcomes else None,
    }
