"""The tables that compare scenarios, and groups."""

from epiroutes._base.errors import About
from epiroutes._report import interventions
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import Chance, Figure, FigureTable, Row, end_labels, group_sizes
from epiroutes._report.scales import Change, PeopleScale, Scale
from epiroutes._report.words import capital, within
from epiroutes._results.intervals import Interval

_MOST_ENDS, _MOST_COLUMNS = 2, 5
_IN_BRIEF = 170  # Characters of a scenario's description.


def scenarios(briefing: Briefing) -> FigureTable:
    """What each averts. One with no label says what it changes."""
    job, words = briefing.job, briefing.words
    totals = {"infections": "Infections"} | dict(list(end_labels(words).items())[:_MOST_ENDS])
    rows = []
    for name in job.overview.scenarios:
        changes = [] if name in words.spec.report.labels else interventions.scenario(words, name)
        said = capital("; ".join(within(changes, _IN_BRIEF, "and {} more")))
        cells = [briefing.averted(name, key, briefing.groups) for key in totals]
        rows.append(Row(words.title(name), cells, said))
    note = "Changes are from the model as it is, over the whole epidemic."
    if job.leads_with_runs and job.run_count > 1:
        note += " A range is the 95% interval of the mean, which more simulations narrow."
    if left_out := job.overview.left_out:
        note += f" Left out, as it says further down: {words.names(left_out)}."
    return FigureTable(["Scenario", *totals.values()], rows, [About.AVERTED], note)


def deciding(briefing: Briefing) -> list[FigureTable]:
    """For each scenario: what it averts, what it takes, and how likely it is to be the best."""
    words, columns = briefing.words, dict[str, dict[str, Figure | str]]()

    def title(scenario: str) -> str:
        return "No change" if scenario == "baseline" else words.title(scenario)

    if not briefing.job.overview.scenarios:
        return []
    for each in briefing.job.overview.decisions(briefing.groups):
        # The baseline averts nothing. It is there for when it is over, and for its work.
        is_baseline = each.scenario == "baseline"
        totals = {} if is_baseline else {"infections": "Infections"} | end_labels(words)
        column: dict[str, Figure | str] = {
            label: briefing.averted(each.scenario, key, briefing.groups)
            for key, label in totals.items()
        }
        measured: dict[str, tuple[Interval | None, Scale]] = {
            "Doses used": (each.doses, PeopleScale()),
            "Infections, for each 1,000 doses": (each.per_1000_doses, Change()),
            "Cases found": (each.found, PeopleScale()),
            "Contacts reached": (each.reached, PeopleScale()),
            "Over by": (each.over, words.time),
        }
        for label, (interval, scale) in measured.items():
            if interval:
                column[label] = Figure.of(interval, scale, briefing.source)
        if each.best.trials > 1:
            column["Chance that it is the best"] = Figure(each.best.share, Chance())
        if each.tied_with:
            column["Too close to rank against"] = "; ".join(map(title, each.tied_with))
        columns[title(each.scenario)] = column
    return _side_by_side("Scenario", columns, About.AVERTED)


def groups(briefing: Briefing) -> list[FigureTable]:
    """For each group: its infections, its peak, its routes, and what each scenario averts in it."""
    words, columns = briefing.words, dict[str, dict[str, Figure | str]]()
    for name, people in group_sizes(words).items():
        figures = briefing.figures_of((name,))
        column: dict[str, Figure | str] = {
            "People infected": figures["infected"],
            "Share of the group": figures.share_of("infected", people),
        }
        if "peak_time" in figures:
            column["Peak of new infections"] = figures["peak_time"]
        for route in briefing.figures.pooled() if len(words.spec.routes) > 1 else ():
            column[f"Share {words.by(route)}"] = figures[f"share:{route}"]
        for scenario in briefing.job.overview.scenarios:
            column[words.title(scenario)] = briefing.averted(scenario, "infections", (name,))
        columns[words.title(name)] = column
    return _side_by_side("Group", columns, About.FINAL_SIZE)


def _side_by_side(
    title: str, columns: dict[str, dict[str, Figure | str]], about: About
) -> list[FigureTable]:
    """Tables of a few columns each, which fit a page."""
    labels = dict.fromkeys(
        label for each in sorted(columns.values(), key=len)[::-1] for label in each
    )
    tables = []
    for start in range(0, len(columns), _MOST_COLUMNS):
        names = list(columns)[start : start + _MOST_COLUMNS]
        rows = [Row(label, [columns[name].get(label, "–") for name in names]) for label in labels]
        tables.append(FigureTable([title, *names], rows, [about]))
    return tables
