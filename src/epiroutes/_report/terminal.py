"""The findings as paragraphs and tables that fit 80 columns.

The widest columns wrap first, so four headers of up to 17 characters stay whole.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from epiroutes._analysis import Analysis
from epiroutes._base.errors import About
from epiroutes._base.text import percent
from epiroutes._equations import TracingError
from epiroutes._report import wording
from epiroutes._report.blocks import Block, Grid, Paragraph
from epiroutes._report.figures import Figure, Figures, FigureTable, Row
from epiroutes._report.words import Words, capital
from epiroutes._studies.engines import is_fitted
from epiroutes._studies.outbreaks import of_equations

if TYPE_CHECKING:
    from epiroutes._report.briefing import Briefing
    from epiroutes._report.job import Job


def analysis(facts: Analysis) -> Iterator[Block]:
    """What the equations say, at the model's own values."""
    words = Words(facts._model)
    yield from map(Paragraph, [*facts._unseen, wording.verdict(facts)])
    rows, tables = wording.early_spread(facts, words), [wording.route_thresholds(facts, words)]
    said = [*wording.stopping(facts, words), *wording.what_varies(words)]
    try:
        figures = Figures(words, of_equations(facts))
    except TracingError as error:
        said.append(f"There are no sizes or peaks here. {error}")
    else:
        first, *ends = figures.totals()
        size = f"a final size of {percent(facts.final_size)} of {words.system.size:,}"
        size += ", if nothing changes" * is_fitted(words.model)
        rows = [first._replace(remark=size), *ends, *rows]
        tables = [figures.peaks(), figures.groups(), figures.routes(), *tables]
    about = [each for row in rows for each in row.about]
    yield Grid((), [(row.label, str(row.cells[0]), row.remark) for row in rows], about)
    for table in tables:
        yield from _table(table, {})
    yield from [Paragraph(" ".join(said))] * bool(said)


def first_findings(job: "Job") -> Iterator[Block]:
    """What can be said before any run."""
    yield Paragraph(job.model.name)
    if _equations_lead(job):
        yield from analysis(job.analysis)


def later_findings(briefing: "Briefing") -> Iterator[Block]:
    """The briefing, without what came first."""
    from epiroutes._report import answers, choices, evidence, inputs
    from epiroutes._report.headlines import headlines

    job, figures, captions = briefing.job, briefing.figures, briefing.captions
    general = About.MODEL, About.DATA
    yield Paragraph(" ".join([*answers.lead(briefing), *evidence.misfit(briefing)]), general)
    if not _equations_lead(job) or figures["infected"].ranges:
        yield _headlines(headlines(briefing), captions)
        yield from _table(figures.peaks(), captions)
        yield from _table(figures.routes(), captions)
    yield from _table(choices.scenarios(briefing), captions)
    for name, reason in job.overview.left_out.items():
        yield Paragraph(f"{briefing.words.title(name)} is left out: {reason}")
    for question, text, about in answers.answers(briefing):
        yield Paragraph(f"{question}. {text}", about)
    if said := evidence.agreement(briefing):
        yield Paragraph(" ".join(said), [About.ESTIMATES])
    if job.leads_with_runs:
        yield Paragraph(" ".join([answers.rough_guide(briefing), *job.analysis._unseen]))
    sure = [
        *answers.key_to_ranges(briefing),
        *inputs.advice(briefing),
    ]
    yield Paragraph(" ".join(filter(None, ["How sure.", *answers.caveat(briefing), *sure])))


def _equations_lead(job: "Job") -> bool:
    """A fitted model leads with what has happened, and not with totals far beyond its data."""
    return not (job.leads_with_runs or job.chance or is_fitted(job.model))


def _table(table: FigureTable, captions: dict[str, str]) -> Iterator[Block]:
    """Under each row go its ranges, from one source."""
    lines = []
    for row in table.rows:
        lines.append(["  " * row.is_part + row.label, *map(str, row.cells)])
        for source in table.sources[:1]:
            spans = [c.spans().get(source, "") if isinstance(c, Figure) else "" for c in row.cells]
            lines += [[f"{'  ' * row.is_part}  ({captions[source]})", *spans]] * any(spans)
    if lines:
        yield Grid(table.header, lines, table.about)
        yield from [Paragraph(table.note)] * bool(table.note)


def _headlines(rows: Sequence[Row], captions: dict[str, str]) -> Grid:
    """A column for each source of doubt, and one for the remarks if there is room."""
    found = [(row, cell) for row in rows if isinstance(cell := row.cells[0], Figure)]
    sources = [source for source in captions if any(source in each.ranges for _, each in found)]
    has_room = len(sources) < 2
    lines = [
        [row.label, str(f), *(f.spans().get(s, "") for s in sources), *[row.remark] * has_room]
        for row, f in found
    ]
    header = ["", "", *(capital(captions[source]) for source in sources), *[""] * has_room]
    return Grid(header, lines, [each for row in rows for each in row.about])
