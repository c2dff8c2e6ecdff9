"""The report: a job's findings and pictures, filled into one page."""

import re

import jinja2

from epiroutes._base.errors import About
from epiroutes._base.text import percent, printable
from epiroutes._model.inner import as_toml, readings_of, spec_of, system_of
from epiroutes._plots.drawing import style
from epiroutes._report import answers, assumptions, choices, evidence, inputs, job_pictures, wording
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import FigureTable, Row
from epiroutes._report.gallery import Gallery
from epiroutes._report.headlines import headlines
from epiroutes._report.job import Job
from epiroutes._report.notices import Notices
from epiroutes._report.scales import PeopleScale
from epiroutes._report.subject import Subject
from epiroutes._report.words import Words
from epiroutes._version import VERSION


def report_html(briefing: Briefing, subject: Subject, gallery: Gallery) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epiroutes._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_harmless,
    )
    job, model = briefing.job, briefing.job.model
    gallery.draw_studies(job)
    return environment.get_template("report.html.j2").render(
        briefing=briefing,
        subject=subject,
        job=job,
        facts=job.analysis,
        model=model,
        spec=spec_of(model),
        names=Words(model),
        notices=Notices(job.warnings),
        About=About,
        readings=readings_of(model),
        model_file=as_toml(model),
        style=style,
        answers=answers,
        assumptions=assumptions,
        choices=choices,
        evidence=evidence,
        headlines=headlines(briefing),
        inputs=inputs,
        wording=wording,
        gallery=gallery,
        most_at_risk=job_pictures.most_at_risk(job),
        most_groups=job_pictures.MOST_GROUPS,
        comparison=_comparison(job),
        command=_command(job),
        version=VERSION,
    )


def _harmless(value: object) -> object:
    """Spell out control characters, which can reorder a page or fail to encode."""
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return re.sub(r"[^\t\r\n]+", lambda match: printable(match[0]), value)


def _comparison(job: Job) -> FigureTable:
    """The people infected, by the equations and in the runs."""
    if not (outcomes := job.outcomes):
        return FigureTable()
    people, scale = outcomes.measured["infected"], PeopleScale(outcomes.size)
    sets = {f"All {len(people):,} runs" if len(people) > 1 else "The one run": people}
    if outcomes.died_out and outcomes.took_off.any():
        sets[f"The {outcomes.took_off.sum():,} that took off"] = people[outcomes.took_off]
    rows = [
        Row(name, [scale.text(each.mean()), f"{each.min():,.0f}", f"{each.max():,.0f}"])
        for name, each in sets.items()
    ]
    if job.solution:
        expected = scale.text(job.analysis.final_size * outcomes.size)
        rows.append(Row("The equations", [expected, "", ""]))
    if job.large:
        size, share = system_of(job.large._model).size, float(job.large.final_size[0])
        infected = f"{share * size:,.0f} ({percent(share)})"
        rows.append(Row(f"One more run, among {size:,} people", [infected, "", ""]))
    return FigureTable(["People infected", "On average", "Fewest", "Most"], rows, [About.RUNS])


def _command(job: Job) -> str:
    times = job.times
    flags = {
        "until": repr(float(times[-1])).removesuffix(".0"),
        "points": len(times),
        "runs": len(job.runs or ()),
        "seed": job.seed,
        "large-size": system_of(job.large._model).size if job.large else None,
    }
    given = (f"--{flag} {value}" for flag, value in flags.items() if value is not None)
    return " ".join(["epiroutes run model.toml", *given])
