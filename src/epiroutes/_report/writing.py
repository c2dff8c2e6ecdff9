"""The main job's files, and `report`, which computes and writes them."""

import math
import os
from pathlib import Path
from typing import Any

from epiroutes._base.errors import InputError, warn
from epiroutes._base.export import json_text, write_csv
from epiroutes._base.files import (
    guarding,
    note_input,
    replacing,
    require_writable,
    together,
    write_text,
)
from epiroutes._base.progress import task
from epiroutes._base.text import printable
from epiroutes._model.inner import origin_of
from epiroutes._model.inputs import input_files
from epiroutes._model.model import Model, require_model
from epiroutes._plots.drawing.rendering import save
from epiroutes._plots.series import some_runs
from epiroutes._report import job_pictures
from epiroutes._report.briefing import Briefing
from epiroutes._report.job import Job, begin_job, finish_job
from epiroutes._report.page import Subject, report_html
from epiroutes._version import VERSION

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
) -> Path:
    """Solve, analyze and simulate a model, write the results, and return the report's path.

    The folder `out`, by default `NAME-results`, gets `report.html`, `figure.png`, `curves.csv`,
    `runs.csv` and `summary.json`. A keyword left out takes its value from the model's `[run]`.
    """
    require_model(model)
    if not isinstance(out, str | os.PathLike | None):
        raise InputError("out: give the path of a folder.")
    folder = default_folder(model) if out is None else Path(out)
    claim_folder(model, folder)
    job = begin_job(
        model,
        size=size,
        runs=runs,
        seed=seed,
        until=until,
        points=points,
        large_size=large_size,
        workers=workers,
    )
    return write_job(finish_job(job), folder)[0]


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


def write_job(job: Job, out: Path) -> list[Path]:
    """Write a job's files, all or none, and return their paths with the report's first."""
    page, figure, curves, runs, summary = paths = [out / name for name in _FILES]
    with task("Drawing the report"):
        html = report_html(briefing := Briefing(job), Subject.of(job.model, out))
    with together():
        _write_runs(job, runs)
        with task("Drawing the figure"):
            save(job_pictures.figure(job), figure)
        write_csv(job.solution.to_pandas(), curves)
        write_text(summary, json_text(_summary(job) | briefing.as_json()))
        write_text(page, html)
    return paths


def _write_runs(job: Job, path: Path) -> None:
    """Write a batch of runs at a time, since all their rows may not fit in memory."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        # With no runs the header stands alone, so that no earlier job's can pass for this one's.
        empty = job.solution.to_pandas().head(0)
        write_csv(empty.reindex(columns=["run", *empty.columns]), file)
        if job.runs is None:
            return
        batch = max(1, _ROWS_AT_ONCE // len(job.runs.t))
        with task("Writing the runs", len(job.runs)) as advance:
            for first in range(0, len(job.runs), batch):
                runs = some_runs(job.runs, slice(first, first + batch))
                table = runs.to_pandas()
                table["run"] += first
                write_csv(table[table["t"] < math.inf], file, header=False)
                advance(len(runs))


def _summary(job: Job) -> dict[str, Any]:
    return {
        "format": _SUMMARY_FORMAT,
        "version": VERSION,
        "seed": job.seed,
        "parameters": dict(job.model.parameters),
        "analysis": job.analysis._as_json(),
        "simulation": job.outcomes.as_json() if job.outcomes else None,
    }
