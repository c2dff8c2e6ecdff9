"""The report: a job's findings and pictures, filled into one page."""

import html
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from epiroutes._base.text import percent, printable, quoted, short
from epiroutes._model import Model
from epiroutes._model.inner import as_toml, readings_of, spec_of, system_of
from epiroutes._model.inputs import model_file
from epiroutes._plots.drawing import style
from epiroutes._plots.drawing.rendering import Picture, data_url
from epiroutes._plots.flows.diagrams import diagrams
from epiroutes._plots.flows.sheet import Sheet
from epiroutes._report import assumptions, evidence, inputs, job_pictures, wording
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import SOURCES, FigureTable, Row
from epiroutes._report.job import Job
from epiroutes._report.studies import is_fitted
from epiroutes._studies.scales import PeopleScale
from epiroutes._version import VERSION

_PIXELS_PER_INCH = 96
_MOST_DIAGRAMS = 12  # Keeps the page light enough to send.
_LONGEST_TITLE, _HEAD = 140, 8_000
_SUBJECT = re.compile(
    r'<title>(.*) · EpiRoutes report</title>\n(?:<meta name="fit" content="(.*)">)?'
)


class Image(NamedTuple):
    url: str
    width: int
    height: int

    @classmethod
    def of(cls, picture: Picture) -> "Image":
        width, height = (round(_PIXELS_PER_INCH * inches) for inches in picture.inches)
        return cls(data_url(picture), width, height)


class Subject(NamedTuple):
    """Whose report a page is. All fitted models' files have one name, so theirs has its path."""

    name: str
    fit: str  # From the report's folder.

    @classmethod
    def of(cls, model: Model, out: Path) -> "Subject":
        file, fit = model_file(model), ""
        if is_fitted(model) and file.is_file() and file.drive == out.absolute().drive:
            fit = Path(os.path.relpath(file.resolve(), out.resolve())).as_posix()
        return cls(short(model.name, _LONGEST_TITLE), printable(fit))

    @classmethod
    def of_page(cls, path: Path) -> "Subject | None":
        if not path.is_file():
            return None
        with suppress(OSError), path.open(encoding="utf-8", errors="replace") as page:
            if found := _SUBJECT.search(page.read(_HEAD)):
                return cls(*map(html.unescape, found.groups("")))
        return None

    def __str__(self) -> str:
        return quoted(self.name) + (f", from the fit {quoted(self.fit)}" if self.fit else "")


def report_html(briefing: Briefing, subject: Subject) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epiroutes._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_harmless,
    )
    job, model = briefing.job, briefing.job.model
    return environment.get_template("report.html.j2").render(
        briefing=briefing,
        subject=subject,
        job=job,
        facts=job.analysis,
        model=model,
        spec=spec_of(model),
        readings=readings_of(model),
        model_file=as_toml(model),
        style=style,
        sources=SOURCES,
        assumptions=assumptions,
        evidence=evidence,
        inputs=inputs,
        wording=wording,
        images={name: Image.of(picture) for name, picture in job_pictures.charts(job).items()},
        most_at_risk=job_pictures.most_at_risk(job),
        most_groups=job_pictures.MOST_GROUPS,
        comparison=_comparison(job),
        **_flows(job),
        command=_command(job),
        version=VERSION,
    )


def _harmless(value: object) -> object:
    """Spell out control characters, which can reorder a page or fail to encode."""
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return re.sub(r"[^\t\r\n]+", lambda match: printable(match[0]), value)


def _flows(job: Job) -> dict[str, Any]:
    every, flows = diagrams(job.model), []
    for diagram in every[:_MOST_DIAGRAMS]:
        sheet = Sheet([diagram], captions=False)
        image = Image.of(Picture(sheet.draw, sheet.inches, bare=True))
        flows.append((diagram.title, diagram.note, image))
    return {"flows": flows, "more_flows": len(every) - len(flows)}


def _comparison(job: Job) -> FigureTable:
    """The people infected, by the equations and in the runs."""
    if not (outcomes := job.outcomes):
        return FigureTable([], [])
    people, scale = outcomes.measured["infected"], PeopleScale(outcomes.size)
    sets = {f"All {len(people):,} runs" if len(people) > 1 else "The one run": people}
    if outcomes.died_out and outcomes.took_off.any():
        sets[f"The {outcomes.took_off.sum():,} that took off"] = people[outcomes.took_off]
    rows = [
        Row(name, [scale.text(each.mean()), f"{each.min():,.0f}", f"{each.max():,.0f}"])
        for name, each in sets.items()
    ]
    rows.append(Row("The equations", [scale.text(job.analysis.final_size * outcomes.size), "", ""]))
    if job.large:
        size, share = system_of(job.large._model).size, float(job.large.final_size[0])
        infected = f"{share * size:,.0f} ({percent(share)})"
        rows.append(Row(f"One more run, among {size:,} people", [infected, "", ""]))
    return FigureTable(["People infected", "On average", "Fewest", "Most"], rows)


def _command(job: Job) -> str:
    times = job.solution.t
    flags = {
        "until": repr(float(times[-1])).removesuffix(".0"),
        "points": len(times),
        "runs": len(job.runs or ()),
        "seed": job.seed,
        "large-size": system_of(job.large._model).size if job.large else None,
    }
    given = (f"--{flag} {value}" for flag, value in flags.items() if value is not None)
    return " ".join(["epiroutes run model.toml", *given])
