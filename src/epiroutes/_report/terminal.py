"""The findings as paragraphs and tables that fit 80 columns.

The widest columns wrap first, so four headers of up to 17 characters stay whole.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from epiroutes._analysis import Analysis
from epiroutes._base.text import percent
from epiroutes._model.inner import system_of
from epiroutes._report import measures, wording
from epiroutes._report.figures import SOURCES, Figure, Figures, FigureTable, Row

if TYPE_CHECKING:
    from epiroutes._report.briefing import Briefing
    from epiroutes._report.job import Job


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = str | Grid


def analysis(facts: Analysis) -> Iterator[Block]:
    """What the equations say, at the model's own values."""
    model = facts._model
    figures = Figures(model, measures.of_equations(facts))
    yield from facts._unseen
    yield wording.verdict(facts)
    totals = figures.totals()
    size = f"a final size of {percent(facts.final_size)} of {system_of(model).size:,}"
    rows = [totals[0]._replace(remark=size), *totals[1:], *wording.early_spread(facts)]
    yield Grid((), [(row.label, str(row.cells[0]), row.remark) for row in rows])
    for table in (
        figures.peaks(),
        figures.groups(),
        figures.routes(),
        wording.route_thresholds(facts),
    ):
        yield from _plain(table)
    if said := [*wording.stopping(facts), *wording.what_varies(model)]:
        yield " ".join(said)


def first_findings(job: "Job") -> Iterator[Block]:
    """What can be said before any run."""
    yield job.model.name
    if not job.leads_with_runs:
        yield from analysis(job.analysis)


def later_findings(briefing: "Briefing") -> Iterator[Block]:
    """The runs, the ranges, the scenarios and the forecast."""
    from epiroutes._report import evidence, inputs

    job, figures = briefing.job, briefing.figures
    if news := briefing.lead()[not job.leads_with_runs :]:  # The verdict came earlier.
        yield " ".join(news)
    if job.leads_with_runs or figures["infected"].ranges:
        yield _headlines(briefing.headlines())
        for table in (figures.peaks(), figures.routes()):
            yield from _ranged(table)
        yield " ".join([*briefing.key_to_ranges(), *inputs.advice(job)])
    yield from _ranged(briefing.scenarios())
    if said := evidence.agreement(job):
        yield " ".join([*said, *evidence.misfit(job)])
    for label, [total, *_], remark in evidence.headlines(job):
        spans = total.spans() if isinstance(total, Figure) else {}
        within = "".join(f" ({text}, from {source})" for source, text in spans.items())
        yield f"{label}: {total} {remark}{within}."
    if job.leads_with_runs:
        yield " ".join([briefing.rough_guide(), *job.analysis._unseen])
    yield briefing.caveat()


def _plain(table: FigureTable) -> Iterator[Grid]:
    if table.rows:
        yield Grid(table.header, [(row.label, *map(str, row.cells)) for row in table.rows])


def _ranged(table: FigureTable) -> Iterator[Grid]:
    """Under each row go its ranges, from one source."""
    if not table.sources:
        yield from _plain(table)
        return
    source, lines = table.sources[0], []
    for row in table.rows:
        spans = [cell.spans().get(source, "") for cell in row.cells if isinstance(cell, Figure)]
        lines.append([row.label, *map(str, row.cells)])
        lines += [[f"  from {SOURCES[source]}", *spans]] * any(spans)
    yield Grid(table.header, lines)


def _headlines(rows: Sequence[Row]) -> Grid:
    """A column for each source of doubt."""
    found = [(row.label, cell) for row in rows if isinstance(cell := row.cells[0], Figure)]
    sources = [source for source in SOURCES if any(source in each.ranges for _, each in found)]
    lines = [[label, str(f), *(f.spans().get(s, "") for s in sources)] for label, f in found]
    return Grid(["", "", *(f"From {SOURCES[source]}" for source in sources)], lines)
