"""`run` and `analyze`: the findings in words."""

from pathlib import Path
from typing import Annotated

from epiroutes._base import progress
from epiroutes._base.errors import About
from epiroutes._base.export import json_text
from epiroutes._cli import common
from epiroutes._report.blocks import Paragraph

OutFolder = Annotated[
    Path | None, common.option("out", "DIR", "The folder to write to. By default, NAME-results.")
]
LargeSize = Annotated[
    int | None, common.option("large-size", "N", "The size of one more run, drawn over the rest.")
]


def run_command(
    model: common.ModelArgument,
    settings: common.Set = None,
    out: OutFolder = None,
    size: common.Size = None,
    runs: common.RunCount = None,
    seed: common.Seed = None,
    until: common.Until = None,
    points: common.Points = None,
    large_size: LargeSize = None,
    workers: common.Workers = None,
    chance: common.Chance = None,
) -> None:
    """Analyze, solve and simulate a model, and write a report."""
    loaded = common.load_model(model, settings)
    from epiroutes._report.job import begin_job, finish_job, with_workers

    with with_workers(loaded, workers):
        from epiroutes._report import terminal
        from epiroutes._report.briefing import Briefing
        from epiroutes._report.gallery import Gallery
        from epiroutes._report.writing import claim_folder, default_folder, write_job

        folder, gallery = out or default_folder(loaded), Gallery()
        claim_folder(loaded, folder)
        common.recall_fit(loaded)
        with common.working():
            job = begin_job(
                loaded,
                size=size,
                runs=runs,
                seed=seed,
                until=until,
                points=points,
                large_size=large_size,
                workers=workers,
                chance=chance,
            )
            blocks = list(terminal.first_findings(job))
        common.show(blocks)
        with common.working():
            briefing = Briefing(finish_job(job, gallery.draw_runs))
            blocks = list(terminal.later_findings(briefing))
    common.show(blocks)
    common.warn_of(*About)
    with common.working():
        written = write_job(briefing, folder, gallery)
    common.tell(f"Wrote {written[0]}, with its figure and tables beside it.")


def analyze_command(
    model: common.ModelArgument, settings: common.Set = None, json: common.Json = False
) -> None:
    """Give R0, the final size, the chance of an outbreak and each route's part."""
    loaded = common.load_model(model, settings)
    from epiroutes._analysis import analyze
    from epiroutes._report import terminal

    common.recall_fit(loaded)
    with common.working(), progress.task("Analyzing"):
        facts = analyze(loaded)
        figures = facts._as_json()
        blocks = [] if json else [Paragraph(loaded.name), *terminal.analysis(facts)]
    if json:
        print(json_text(figures), end="")
        for sentence in facts._unseen:
            common.tell(sentence)
    common.show(blocks)
