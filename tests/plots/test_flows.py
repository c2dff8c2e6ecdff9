from itertools import combinations

import pytest

import epiroutes as er
from epiroutes._plots.flows.diagrams import diagrams
from epiroutes._plots.flows.formulas import product
from tests.support import example


def arrows(diagram):
    names = [box.text.split("\n")[0] for box in diagram.boxes]
    return {(names[a], names[b]): label for (a, b), label in diagram.arrows.items()}


def test_arrows_carry_the_models_rates(everything):
    people, sexual, household, mosquitoes, exposure = diagrams(everything)
    assert arrows(people) == {
        ("S", "immune"): "vaccine 30%",
        ("S", "latent"): "contact\nmosquito\nsexual\nhousehold",
        ("latent", "acute"): "0.25",
        ("acute", "semen"): "men 0.12",
        ("acute", "dead"): "men 0.04\nwomen 0.025",
        ("acute", "R"): "men 0.04\nwomen 0.225",
        ("semen", "R"): "men 0.0333",
    }
    assert list(sexual.left.arrows.values()) == [
        "men: tau = 0.08\nwomen: tau × 0.3 = 0.024",
        "men: tau / 2 = 0.04",
    ]
    assert set(sexual.right.arrows.values()) == {"η = eta = 0.05"}
    assert household.right is None
    assert list(arrows(mosquitoes).values()) == ["0.3", "0.15 × acute", "0.125"]
    assert exposure.right.arrows[0] == "0.12 × acute"


@pytest.fixture(scope="module")
def city():
    return example("city")


def test_encounters_gaps_imports_and_seeding_carry_the_models_figures(city):
    people, steady, one_off, travel, exposure = diagrams(city)
    [(row, whom)] = people.left.arrows.items()
    assert (people.boxes[row].text, whom) == ("ill\n(2 phases)", "the top 10% of core")
    assert arrows(people)["S", "immune"] == "vaccine 48%"
    assert "Not shown: interventions" in people.note
    assert steady.right.box.text.endswith("ν = 1 / gap = 0.0667")
    assert "filled 57.1% of the time" in steady.note
    assert one_off.left.arrows == {2: "risk = 0.25"}
    assert "core 0.28, rest 0.024" in one_off.note
    assert travel.boxes[0].text == "S\nthe top 50% of core"
    assert travel.arrows[0, 1] == "20 people per unit time,\nfrom time 10 to 50"
    assert [box.text for box in exposure.boxes] == ["contact"]


def test_a_stage_that_only_initial_cases_reach_has_its_arrows(make_model):
    stages = [{"name": "I", "mean": 1, "next": {"back": 0, "R": 1}}]
    stages += [{"name": "back", "mean": 4, "next": "R"}]
    assert ("back", "R") not in arrows(diagrams(make_model(stages=stages))[0])
    seeded = make_model(stages=stages, seeding={"stage": "back"})
    assert arrows(diagrams(seeded)[0])["back", "R"] == "0.25"


@pytest.fixture
def long_course(make_model):
    stages = [{"name": f"I{i}", "mean": 1, "next": {f"I{i + 1}": 0.9, "R": 0.1}} for i in range(39)]
    rates = {stage["name"]: 0.1 for stage in stages}
    return make_model(
        stages=[*stages, {"name": "I39", "mean": 1, "next": "R"}],
        routes={"sexual": {"kind": "network", "degrees": 2, "turnover": 1, "rates": rates}},
    )


def test_the_middle_of_a_long_course_shares_a_box(long_course):
    names = [box.text for box in diagrams(long_course)[0].boxes]
    assert names[8:11] == ["I7", "26 more stages", "I34"]


@pytest.mark.parametrize("name", ["everything", "city", "hostile", "long_course"])
def test_no_text_overlaps_or_is_cut_off(name, request):
    ax = er.plot(request.getfixturevalue(name))
    extents = [(text.get_text(), text.get_window_extent()) for text in ax.texts]
    assert {"θ", "1 − θ"} <= {text for text, _ in extents}
    assert not [(a, b) for (a, one), (b, other) in combinations(extents, 2) if one.overlaps(other)]
    inside = ax.figure.bbox.contains
    assert all(inside(*extent.min) and inside(*extent.max) for _, extent in extents)


def test_arrows_carry_the_files_formulas_with_their_values():
    people, sexual, exposure = diagrams(er.load("ebola"))
    shown = {ends: " ".join(label.split()) for ends, label in arrows(people).items()}
    assert shown["latent", "acute"] == "0.0877"  # The file has a plain number.
    assert shown["acute", "dead"] == "fatality / infectious_days = 0.177"
    assert shown["acute", "semen"] == "men: (1 - fatality) × 2 × carriers / infectious_days = 0.055"
    assert " ".join(sexual.left.arrows[3].split()) == "men: sex_acts × per_act = 0.000272"
    assert " ".join(exposure.right.arrows[0].split()) == "(r0 / infectious_days = 0.546) × acute"


@pytest.mark.parametrize(
    ("factors", "over", "formula"),
    [
        (("a + b", 2), "c / d", "(a + b) × 2 / (c / d)"),
        ((1,), "days", "1 / days"),
        (("exp(a - b)", "1e-3*x**2"), 1, "exp(a - b) × 1e-3 × x**2"),
        ((0.5, 1), 4, ""),
    ],
)
def test_a_formula_has_the_brackets_that_it_needs(factors, over, formula):
    assert product(*factors, over=over) == formula


def test_a_household_has_a_diagram(make_model):
    home = {"kind": "households", "sizes": {2: 0.5, 6: 0.5}, "rates": {"I": "beta"}, "dilution": 1}
    _, housemate = diagrams(make_model(routes={"home": home}))
    assert housemate.left.arrows == {1: "beta = 2"}
    assert "2 to 6, with a mean of 4" in housemate.note
    assert "n − 1 to the power 1" in housemate.note


def test_labels_stand_for_names_in_pictures(make_model):
    model = make_model(report={"labels": {"I": "Ill", "contact": "Touch"}})
    assert {"Ill", "Touch"} <= {text.get_text() for text in er.plot(model).texts}
    legend = er.plot(er.solve(model), show="incidence").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Touch"]
