"""The briefing's main figures, with what has happened before what lies beyond the data."""

import numpy as np

from epiroutes._base.errors import About
from epiroutes._base.text import percent
from epiroutes._report import evidence
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import Figure, Row, group_sizes, middle
from epiroutes._report.scales import PeopleScale
from epiroutes._studies.engines import is_fitted

_MOST_FORECASTS = 2


def headlines(briefing: Briefing) -> list[Row]:
    figures, job = briefing.figures, briefing.job
    rows = [*_so_far(briefing), *evidence.headlines(briefing)[:_MOST_FORECASTS], *_totals(briefing)]
    rows += _largest_total(briefing)
    if figures.values.get("last_infection", 0) > 0 and "over_now" not in figures:
        rows.append(_last_infection(briefing))
    if "r0" in figures:
        when = "before any control" if briefing.words.spec.interventions else "at first"
        rows.append(Row("R0", [figures["r0"]], f"infected by one case, {when}", [About.R0]))
    return rows + evidence.headlines(briefing)[_MOST_FORECASTS:] * bool(job.forecast is not None)


def _so_far(briefing: Briefing) -> list[Row]:
    figures, last = briefing.figures, briefing.job.overview.last_data
    if last is None:
        return []
    by, rows = f"by {evidence.last_data(briefing)}", []
    if "infected_so_far" in figures:
        so_far, known = figures["infected_so_far"], figures.known.get("reported")
        if known and last == briefing.job.overview.last_counts:
            by += f". Reported: {known:,.0f}, or {_roughly(known / so_far.value)} of them"
        elif known:
            by += f". Reported, by an earlier date: {known:,.0f}"
        rows.append(Row(f"Infected so far{_among(briefing)}", [so_far], by, [About.FINAL_SIZE]))
    if "over_now" in figures:
        rows.append(Row("Infected now", [figures["infected_now"]], "whether ill yet or not"))
        rows.append(
            Row("Chance that it is over", [figures["over_now"]], "that is, that nobody is infected")
        )
        rows += [_last_infection(briefing)] * ("last_infection" in figures)
    elif "r_latest" in figures:
        rows.append(Row("R now", [figures["r_latest"]], "infected by one case", [About.R0]))
    return rows


def _totals(briefing: Briefing) -> list[Row]:
    figures, job = briefing.figures, briefing.job
    sizes = group_sizes(briefing.words)
    size = sum(sizes.get(name, 0) for name in briefing.groups) or briefing.words.system.size
    infected, *ends = figures.totals()
    share = f"{figures.share_of('infected', size)} of {size:,.0f}"
    if is_fitted(job.model):
        remark = f"if nothing changes: {share}"
        if "infected_so_far" in figures and (total := figures["infected"].value):
            part = min(figures["infected_so_far"].value / total, 1)
            remark += f". The data cover {'only ' * (part < 0.5)}{_roughly(part)}"
        first = infected._replace(label=f"Infected in the end{_among(briefing)}", remark=remark)
        return [first, *(row._replace(remark="in the end, if nothing changes") for row in ends)]
    when = "on average" if job.leads_with_runs else "by the end"
    remark = f"{when}, reported or not: {share}"
    rows = [infected._replace(label=infected.label + _among(briefing), remark=remark), *ends]
    runs = job.outcomes
    if job.leads_with_runs and runs and runs.died_out and runs.took_off.any():
        people = figures.chance["infected"][runs.took_off]
        within = middle(people, whole=True)
        grown = Figure(
            float(people.mean()), PeopleScale(size), {"chance": within} if within else {}
        )
        rows.append(Row("Infected if it takes off", [grown], "on average"))
    return rows


def _largest_total(briefing: Briefing) -> list[Row]:
    """The share of the routes that `[report]` shows as one, which is what it was asked for."""
    figures, words = briefing.figures, briefing.words
    return [
        Row(f"Due to {words.name(name)}", [figures[key]], "of all infections", [About.SHARES])
        for name in list(words.spec.report.totals)[:1]
        if (key := f"share:{name}") in figures
    ]


def _last_infection(briefing: Briefing) -> Row:
    figures = briefing.figures
    some = " with any" * bool(np.isnan(figures.chance["last_infection"]).any())
    return Row("Last infection", [figures["last_infection"]], f"in the middle simulation{some}")


def _roughly(share: float) -> str:
    return percent(float(f"{share:.2g}") if share < 0.99 else share)


def _among(briefing: Briefing) -> str:
    return f", among {briefing.words.names(briefing.groups)}" if briefing.groups else ""
