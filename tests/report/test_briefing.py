"""The briefing's figures, against closed forms and against the runs themselves."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

from epiroutes._report import answers, assumptions, choices, evidence, inputs
from epiroutes._report.briefing import Briefing
from epiroutes._report.headlines import headlines
from epiroutes._report.job import begin_job, finish_job
from epiroutes._report.words import Words
from tests.support import SIGMAS, mass_action

SIZE, SEEDED, FATALITY = 10_000, 0.001, 0.3
STAR = [[0, leaf] for leaf in range(1, 12)] + [[i, i + 1] for i in range(12, 30)]


def brief(model, **keywords):
    return Briefing(finish_job(begin_job(model, workers=1, **keywords)))


def infected(r0):
    return SIZE * (1 + lambertw(-r0 * (1 - SEEDED) * math.exp(-r0)).real / r0)


def most_ill(r0):
    return SIZE * (1 - (1 + math.log(r0 * (1 - SEEDED))) / r0)


@pytest.fixture(scope="module")
def briefing(make_model):
    deadly = {"name": "I", "rate": 1, "next": {"dead": FATALITY, "R": 1 - FATALITY}}
    model = make_model(
        parameters={"beta": 2, "idle": 1},
        population={"size": SIZE, "initial_infected": SEEDED},
        stages=[deadly, {"name": "dead", "final": True}],
        priors={"idle": [0, 2], "beta": [1.5, 3.5]},
        scenarios={"care": {"set": {"beta": 1.2}}, "same": {"set": {"idle": 0}}},
        run={"until": 30, "points": 121, "runs": 40, "seed": 1},
    )
    return brief(model)


@pytest.mark.parametrize(
    ("key", "exact"),
    [
        ("r0", float),
        ("infected", infected),
        ("ended:dead", lambda r0: FATALITY * infected(r0)),
        ("peak:I", most_ill),
    ],
)
def test_figures_and_their_ranges_from_the_inputs(briefing, key, exact):
    figure = briefing.figures[key]
    assert figure.value == pytest.approx(exact(2), rel=1e-4)
    # Quasi-random draws put one in each 256th of the prior, so a quantile is within two of those.
    for end, quantile in zip(figure.ranges["inputs"], (1.55, 3.45), strict=True):
        assert exact(quantile - 4 / 256) < end < exact(quantile + 4 / 256)


def test_deaths_are_a_headline(briefing):
    assert [row.label for row in headlines(briefing)][:2] == ["People infected", "Deaths"]


def test_scenarios_are_paired_by_draw(briefing):
    care, same = (briefing.averted(name, "ended:dead") for name in ("care", "same"))
    assert care.value == pytest.approx(FATALITY * (infected(2) - infected(1.2)), rel=1e-4)
    assert care.ranges["inputs"].high == pytest.approx(
        FATALITY * (infected(3.45) - infected(1.2)), rel=0.005
    )
    assert (same.value, same.ranges["inputs"]) == (0, (0, 0))
    assert choices.scenarios(briefing).rows[0].remark == "Beta is 1.2, not 2"


def test_inputs_are_ranked(briefing):
    rows = inputs.table(briefing).rows
    assert [(row.label, row.cells[1]) for row in rows][1] == ("idle", "under 1%")
    assert "measuring is beta" in inputs.advice(briefing)[0]


def test_the_range_from_chance_is_of_the_runs_that_it_names(make_model):
    briefing = brief(make_model(), runs=200)
    runs = briefing.job.runs
    people = np.sort(np.rint(400 * runs.final_size[runs.took_off(40)]))
    low, high = briefing.figures["infected"].ranges["chance"]
    assert 60 < len(people) < 140
    assert (low, high) == tuple(people[math.ceil(q * len(people)) - 1] for q in (0.025, 0.975))
    assert f"the {len(people)} simulations that took off" in " ".join(
        answers.key_to_ranges(briefing)
    )


def test_a_peak_that_the_output_times_miss_has_no_range_from_chance(make_model):
    model = make_model(population={"size": 400, "initial_cases": 8})
    assert "chance" in brief(model).figures["peak:I"].ranges
    cut_short = brief(model, until=1).figures
    assert not cut_short["peak:I"].ranges
    assert cut_short["peak_time:I"].value > 2


def test_a_real_network_leads_with_the_runs(make_model):
    model = make_model(
        population={"initial_cases": 1},
        routes={"sexual": {"kind": "network", "edges": STAR, "rates": {"I": "beta"}}},
        scenarios={"none": {"without": ["sexual"]}},
    )
    briefing = brief(model, runs=100)
    people = 31 * briefing.job.runs.final_size
    assert headlines(briefing)[0].cells[0].value == pytest.approx(people.mean())
    assert briefing.studied["infected"].value > 1.5 * people.mean()
    assert briefing.averted("none", "infections").value == pytest.approx(people.mean() - 1)
    assert briefing.as_json()["figures_from"] == "runs"


def test_assumptions_are_in_words(make_model):
    top = {"groups": ["men"], "top": {"one-off": 0.1}}
    activity = {"values": [0.1, 2], "shares": [0.9, 0.1]}
    path = {"times": [0, 10], "factors": {"transmission": [1, 0.5]}}
    model = make_model(
        start_date="2022-05-01",
        groups={"men": 0.5, "women": 0.5},
        seeding=top,
        routes={
            "contact": mass_action(1),
            "one-off": {"kind": "encounters", "risks": {"I": 0.5}, "activity": activity},
            "main": {"kind": "network", "degrees": 1, "rates": {}, "turnover": 0.1, "gap": 30},
            "travel": {"kind": "imports", "rate": 2, "start": 0, "end": 31},
        },
        interventions=[
            {"kind": "vaccination", "start": 5, "coverage": 0.6, "efficacy": 0.8, **top},
            {"kind": "scale", "stages": ["I"], "factors": {"leaving": 1.5}, "start": 2},
            {"kind": "schedule", "routes": ["one-off"], **path},
        ],
    )
    rows = assumptions.assumption_rows(Words(model))
    said = " ".join([*(text for _, text in rows), *assumptions.simplifications(Words(model))])
    for words in [
        'picked at random from the 10% of "men" with the most encounters on "one-off"',
        "from 1 May 2022 to 1 Jun 2022, up to 2 people infected elsewhere per day",
        "on 6 May 2022, a vaccine reaches 60% of the 10%",
        "fully protects 80%",
        'from 3 May 2022, the rate of leaving "I" is 1.5 times its usual level',
        "moves steadily to 50% by 11 May 2022",
        "lasts 10 days on average, and the place then stays empty for 30 days. So 25%",
    ]:
        assert words in said


def test_the_lead_says_when_the_inputs_could_reverse_it(make_model):
    briefing = brief(make_model(priors={"beta": [0.5, 2.5]}, run={"runs": 0}))
    assert answers.lead(briefing)[0].startswith("The outbreak probably grows")  # In 75% of them.
    even = brief(make_model(priors={"beta": [0, 2]}, run={"runs": 0}))
    assert answers.lead(even)[0].startswith("It is unclear whether")
    assert briefing.job.seed is not None


def test_the_large_run_has_imports_in_proportion(make_model):
    travel = {"travel": {"kind": "imports", "rate": 2, "start": 0, "end": 10}}
    model = make_model(population={"size": 400, "initial_cases": 0}, routes=travel)
    share = 1 - math.exp(-2 * 10 / 400)
    found = brief(model, large_size=40_000).job.large.final_size[0]
    assert found == pytest.approx(share, abs=SIGMAS * math.sqrt(share / 40_000))


@pytest.mark.parametrize(("beta", "doubted"), [(2, False), (4, True)])
def test_a_model_that_misses_its_data_says_so(make_model, tmp_path, beta, doubted):
    (tmp_path / "cases.csv").write_text("t,n\n0,3\n1,9\n2,22\n3,48\n")
    counts = {"kind": "counts", "file": str(tmp_path / "cases.csv"), "reporting": 1}
    model = make_model(observations={"seen": counts | {"noise": "poisson"}})
    briefing = brief(model.with_parameters(beta=beta), runs=0)
    assert bool(evidence.misfit(briefing)) == doubted
    assert "not a forecast" in answers.caveat(briefing)[0]
    assert briefing.job.forecast is None


def test_another_size_under_the_same_observations_is_doubted(make_model):
    survey = {"kind": "serosurvey", "time": 5, "positive": 30, "tested": 100}
    with pytest.warns(UserWarning, match="the observations are from 400 people"):
        job = begin_job(make_model(observations={"survey": survey}), size=100)
    assert job.warnings[0].startswith("size:")


def test_a_run_without_infections_has_no_last_one(make_model):
    briefing = brief(make_model(parameters={"beta": 0.5, "gamma": 1}), runs=50)
    assert not briefing.job.runs.took_off(1).all()
    assert briefing.figures["last_infection"].ranges["chance"].low > 0
