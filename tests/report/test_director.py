"""The briefing's words and layout, for someone who has to decide."""

import html
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import epiroutes as er
from epiroutes._report import answers, assumptions, choices, interventions
from epiroutes._report.briefing import Briefing
from epiroutes._report.figures import Figure
from epiroutes._report.gallery import Gallery
from epiroutes._report.headlines import headlines
from epiroutes._report.job import begin_job, finish_job
from epiroutes._report.page import report_html
from epiroutes._report.scales import Change, Range
from epiroutes._report.subject import Subject
from epiroutes._report.words import Words
from epiroutes._studies import overview
from tests.support import SIGMAS, command, mass_action

SIZE, SEEDED = 100_000, 0.002
pytestmark = pytest.mark.filterwarnings("ignore::epiroutes.InputWarning")


@pytest.fixture(autouse=True)
def _few_draws_and_no_pictures(monkeypatch, tmp_path):
    monkeypatch.setattr(overview, "_DRAWS", 16)
    monkeypatch.setattr(overview, "_SOBOL_DRAWS", 4)
    monkeypatch.setattr(Gallery, "draw_studies", lambda *_: None)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.chdir(tmp_path)


def brief(model, **keywords):
    return Briefing(finish_job(begin_job(model, **{"workers": 1, "runs": 0} | keywords)))


def first_screen(briefing):
    page = report_html(briefing, Subject("", ""), Gallery())
    return page[page.index("<h1>") : page.index("</section>")]


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def tiles(briefing):
    return {row.label: row for row in headlines(briefing)}


def infections(r0):
    return SIZE * (1 - SEEDED + lambertw(-r0 * (1 - SEEDED) * math.exp(-r0)).real / r0)


@pytest.fixture(scope="module")
def town(make_model):
    def make(**keys):
        routes = {
            "main": mass_action(0.6),
            "casual": mass_action(0.9),
            "touch": mass_action("beta"),
        }
        usual = {"population": {"size": SIZE, "initial_infected": SEEDED}, "routes": routes}
        return make_model(**usual | {"parameters": {"beta": 0.5, "gamma": 1}} | keys)

    return make


@pytest.fixture(scope="module")
def fitted(town):
    def make(days, warnings=(), **keys):
        new = np.diff(er.solve(town(), times=range(days + 1)).entered["I"]) * SIZE
        table = pd.DataFrame({"t": range(days), "n": (0.1 * new).round()})
        counts = {"kind": "counts", "file": table, "reporting": 0.1, "noise": "poisson"}
        return town(
            observations={"cases": counts | {"cumulative": False}},
            draws={"file": pd.DataFrame({"beta": [0.495, 0.5, 0.505]})},
            meta={"fit": {"method": "mcmc"}, "fit_notes": {"method": "mcmc", "warnings": warnings}},
            **keys,
        )

    return make


def test_the_first_screen_of_mpox_is_in_plain_words_and_has_the_total_for_sex():
    briefing = brief(er.load("mpox"))
    text = text_of(first_screen(briefing))
    assert not re.search(r'["“]|\w_\w|[a-z]\.[a-z]|\bdraws?\b|\binputs?\b|\.\.\.|…', text)
    parts = er.analyze(er.load("mpox")).routes
    sex = sum(parts[name].share for name in ("one-off", "casual", "main"))
    assert tiles(briefing)["Due to sex"].cells[0].value == pytest.approx(sex)
    assert "Vaccinating six weeks earlier: " in text


def test_a_total_has_its_joint_share_and_what_blocking_it_leaves(town):
    rows = brief(town(report={"totals": {"sex": ["main", "casual"]}})).figures.routes().rows
    assert [(row.label, row.is_part) for row in rows] == [
        ("Sex", False),
        ("Casual", True),
        ("Main", True),
        ("Touch", False),
    ]
    expected = [0.75 * infections(2), 0.75, infections(0.5)]
    assert [cell.value for cell in rows[0].cells] == pytest.approx(expected, rel=1e-3)


def test_the_headlines_can_be_of_one_group_and_the_summary_is_of_everyone(town):
    model = town(
        groups={"pregnant": 0.02, "others": 0.98},
        report={"groups": ["pregnant"]},
        scenarios={"no-touch": {"without": ["touch"]}},
    )
    briefing, everyone = brief(model), infections(2) + SIZE * SEEDED
    headline = tiles(briefing)["People infected, among pregnant"].cells[0]
    assert headline.value == pytest.approx(0.02 * everyone, rel=1e-4)
    assert briefing.as_json()["figures"]["infected"]["value"] == pytest.approx(everyone, rel=1e-4)
    [table] = choices.groups(briefing)
    rows = {row.label: [cell.value for cell in row.cells] for row in table.rows}
    averted = infections(2) - infections(1.5)
    assert rows["No touch"] == pytest.approx([0.02 * averted, 0.98 * averted], rel=1e-3)
    assert rows["Share by casual"] == pytest.approx([0.45, 0.45], rel=1e-4)


def test_a_scenario_without_a_label_is_put_in_words(town):
    shot = {"name": "shot", "kind": "vaccination", "start": 9, "end": 20, "coverage": 0.5}
    changes = {"interventions.shot.start": 2, "routes.main.rates.I": 0.1, "beta": 0.25}
    model = town(interventions=[shot], scenarios={"sooner": {"set": changes}})
    assert interventions.scenario(Words(model, plain=True), "sooner") == [
        "shot starts on day 2",
        "main rates I is 0.1",
        "beta is 0.25, not 0.5",
    ]


def test_a_label_keeps_its_capital_only_if_it_is_a_proper_noun(town):
    labels = {"main": "Main partners", "casual": "Goma bars", "touch": "MSM venues"}
    words = Words(town(name="Mpox in Goma", report={"labels": labels}), plain=True)
    assert words.names(labels) == "main partners, Goma bars and MSM venues"


@pytest.mark.parametrize(("days", "trend"), [(3, "growing"), (9, "dying away")])
def test_a_fit_leads_with_where_things_stand(fitted, days, trend):
    briefing = brief(fitted(days))
    lead = answers.lead(briefing)[0]
    assert lead.startswith(
        f"On day {days} the outbreak is almost certainly {trend}, and if nothing"
    )
    so_far, end = (tiles(briefing)[label] for label in ("Infected so far", "Infected in the end"))
    assert list(tiles(briefing)).index(so_far.label) < list(tiles(briefing)).index(end.label)
    assert re.search(r"Reported: [\d,]+, or (9\.\d|10)%", so_far.remark)
    assert "if nothing changes" in end.remark
    assert ("The data cover only" in end.remark) == (trend == "growing")


def test_no_total_is_under_the_cases_that_are_known(make_model):
    """There are 16 in the table, and the initial case, which no count has."""
    table = pd.DataFrame({"t": range(4), "n": [2, 6, 5, 3]})
    counts = {"kind": "counts", "file": table, "reporting": 1, "cumulative": False}
    draws = {"file": pd.DataFrame({"beta": [0.5, 0.9, 1.2]})}
    briefing = brief(make_model(observations={"cases": counts}, draws=draws))
    assert briefing.figures["infected"].ranges["inputs"].low == 17
    assert "though 17 are known" in text_of(first_screen(briefing).partition("</dl>")[2])


def test_each_warning_stands_by_its_figure(fitted):
    about = {"Mind the estimates.": "estimates", "Do not read the share.": "shares"}
    about["Mind the total."] = "final_size"
    model = fitted(3, [{"text": text, "about": [figure]} for text, figure in about.items()])
    page = first_screen(brief(model))
    routes = page[page.index('id="routes"') : page.index('id="peaks"')]
    assert "Do not read the share." in routes
    assert page.index("How it spreads") < page.index("Do not read") < page.index("What would help")
    assert page.index("</dl>") < page.index("Mind the total.") < page.index('id="routes"')
    assert page.index("Mind the estimates.") < page.index("How it spreads")


@pytest.mark.parametrize("name", ["analyze", "run"])
def test_so_it_does_in_the_terminal(fitted, monkeypatch, name):
    fitted(3, [{"text": "Do not read the share.", "about": ["shares"]}]).save("fitted.toml")
    monkeypatch.setattr("epiroutes._cli.common.tell", print)
    lines = command(name, "fitted.toml", *["--runs", 0, "--workers", 1] * (name == "run")).out
    before, after = lines.split("Warning: From the fit: Do not read the share.")
    assert "Left if blocked" in before.rpartition("\n\n")[2]
    assert after.lstrip().startswith("The last column")
    assert "if nothing changes" in before


def test_a_chance_that_leaves_out_a_campaign_says_so():
    file = Path(__file__).with_name("vaccinated.toml")
    chances = [line for line in command("analyze", file).out.splitlines() if "%" in line]
    assert "if nothing is done" in next(line for line in chances if "over 99%" in line)
    assert "cannot keep spreading" in answers.lead(brief(er.load(file)))[0]


def test_doses_tracing_drift_and_households_are_in_words(town):
    doses = {"kind": "vaccination", "doses": 2000, "groups": ["b", "a"], "priority": True}
    ring = {"kind": "tracing", "stage": "I", "detection": 0.6, "delay": 3, "isolation": 0.9}
    advice = {"kind": "scale", "routes": ["home"], "groups": ["a"], "start": 1}
    model = town(
        groups={"a": 0.5, "b": 0.5},
        routes={"home": {"kind": "households", "sizes": {2: 1}, "rates": {"I": 1}}},
        drift={"memory": 21},
        interventions=[
            doses | {"start": 5, "end": 9, "efficacy": 0.8, "delay": 14},
            ring | {"coverage": 0.7, "efficacy": 0.95, "doses": 500},
            advice | {"factors": {"susceptibility": 0.2}},
        ],
    )
    said = " ".join(text for _, text in assumptions.assumption_rows(Words(model)))
    for words in [
        'up to 2,000 doses go to everyone in "b" and "a", in that order, and fully protect 80% of '
        "those reached after 14 days",
        '60% of cases are found 3 days after entering the stage "I", isolation stops 90% of their '
        "spread and 70% of their contacts are traced",
        "while 500 doses last, which protects 95% of them",
        'the risk of infection by "home" among "a" is 20% of its usual level',
        "changes at random every 7 days, and each change fades over about 21 days",
    ]:
        assert words in said
    model.save("traced.toml")
    status, out, _ = command("analyze", "traced.toml")
    assert status == 0
    assert re.search(r"Secondary attack rate +50%", out)  # In a pair, rate / (rate + recovery).
    assert "simulate" in out


def test_with_chance_the_figures_are_of_runs(town):
    briefing = brief(town(population={"size": 2000, "initial_infected": SEEDED * 25}), chance=True)
    figure, drawn = briefing.figures["infected"], briefing.figures.chance["infected"]
    assert (list(figure.ranges), briefing.as_json()["figures_from"]) == (["chance"], "runs")
    expected = 2000 * briefing.job.analysis.final_size
    assert abs(drawn.mean() - expected) < SIGMAS * drawn.std() / math.sqrt(len(drawn))


def test_a_model_that_the_equations_refuse_has_a_whole_report(town, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(overview, "_DRAWS", 16)
    trace = {"kind": "tracing", "stage": "I", "detection": 0.5, "isolation": 0.5}
    model = town(
        population={"size": 500, "initial_cases": 20},
        interventions=[trace],
        scenarios={"all": {"set": {"interventions.0.detection": 1}}},
    )
    briefing, gallery = brief(model, runs=5), Gallery()
    page = report_html(briefing, Subject("", ""), gallery)
    assert {"main", "work", "final_sizes"} <= gallery.charts.keys()
    assert not re.search(r"\b(nan|inf|None)\b", text_of(page))
    found = {row.label: row.cells[1] for row in choices.deciding(briefing)[0].rows}["Cases found"]
    entered = briefing.job.overview.outcomes("all").drawn["infected"]
    assert found.value == np.quantile(entered, 0.5, method="inverted_cdf")


def test_a_warning_has_a_parameters_label_unless_it_is_to_be_typed(make_model):
    labels = {"labels": {"per_act": "Risk in one act"}}
    words = Words(
        make_model(parameters={"beta": 2, "gamma": 1, "per_act": 1}, report=labels), plain=True
    )
    said = words.unquoted("cannot separate beta and per_act: try --set per_act=1, or a.per_act.")
    assert said == "cannot separate beta and risk in one act: try --set per_act=1, or a.per_act."


def counted_town(town, counts, observations=(), **keys):
    table = pd.DataFrame({"t": range(len(counts)), "cases": counts})
    seen = {"kind": "counts", "file": table, "cumulative": False, "reporting": 0.8, "dispersion": 9}
    people = {"size": 2000, "initial_cases": 3}
    return town(population=people, observations={"seen": seen, **dict(observations)}, **keys)


def test_with_chance_now_is_when_the_data_end(town):
    blank = brief(counted_town(town, [4, 9, None, None]), chance=True, seed=1)
    assert "by day 2" in tiles(blank)["Infected so far"].remark
    later = {"sero": {"kind": "serosurvey", "time": 4, "positive": 3, "tested": 30}}
    surveyed = brief(counted_town(town, [4, 9], later), chance=True, seed=1)
    assert "by day 4" in tiles(surveyed)["Infected so far"].remark


def test_after_blank_rows_the_reports_to_come_say_when_they_start(fitted):
    keys = fitted(3).to_dict()
    table = pd.DataFrame({"t": range(5), "n": [70, 180, 450, None, None]})
    keys["observations"]["cases"]["file"] = table
    assert "reported from day 5 to day 33" in answers.lead(brief(er.Model.from_dict(keys)))[0]
    assert "reported by day 31" in answers.lead(brief(fitted(3)))[0]


def test_r_now_is_from_before_a_change_that_comes_as_the_data_end(town):
    stop = {"kind": "scale", "routes": ["main", "casual", "touch"], "start": 2}
    model = counted_town(town, [4, 9], interventions=[stop | {"factors": {"transmission": 0}}])
    assert 1.9 < brief(model, chance=True, seed=1).studied["r_latest"].value < 2


def test_a_scenario_that_changes_few_runs_is_told_by_its_mean():
    harm = Figure(0.0, Change(), {"chance": Range(-2500, 6)})
    assert answers._effect(harm, -444).startswith("440 more infections on average (2,500 more to")
