"""A wrong model gets an error with the file, the key and the remedy."""

import copy
import json
import re
import sys

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import epiroutes as er
from tests.support import REFERENCED, example

GONE = object()
MODELS = {name: example(name).to_dict() for name in REFERENCED}


def edited(name, path, value):
    node = keys = copy.deepcopy(MODELS[name])
    *parents, last = path
    for step in parents:
        node = node[int(step)] if isinstance(node, list) else node[step]
    last = int(last) if isinstance(node, list) else last
    if value is GONE:
        del node[last]
    else:
        node[last] = value
    return keys


SEXUAL = "routes.sexual"
POWER_LAW = {"family": "power-law", "exponent": 2}
WRONG = {
    "combined": [
        ("format", 2, "format: .*reads format 1"),
        ("format", GONE, "format: this is missing"),
        ("paramters", {}, 'no key "paramters". Did you mean "parameters"'),
        ("parameters.beta", "beta * 2", "parameters.beta: this is a cycle"),
        ("parameters.lead", 1, "parameters.lead: .*reserved"),
        ("parameters.beta", float("nan"), "parameters.beta: give a finite"),
        ("population.initial_infected", 10, "population.initial_infected: .*initial_cases"),
        ("population.initial_cases", 10, "population: .*exclude each other"),
        ("population.initial_immune", 0.96, "population.initial_immune: .*more than 1"),
        ("population.size", 10.5, "population.size: .*whole number"),
        ("population.size", True, "population.size: give a number"),
        ("stages.0.mean", 1, "stages.I1: mean and rate exclude"),
        ("stages.0.rate", 0, "stages.I1.rate: .*more than 0"),
        ("stages.0.rate", GONE, "stages.I1: give mean or rate"),
        ("stages.0.name", "S", "reserved"),
        ("stages.0.name", "a.b", r"stages\[0\].name: .*cannot be a name"),
        ("stages.1.name", "I1", '"I1" is given twice'),
        ("stages.0.shape", 10**6, "stages.I1.shape: .*limit"),
        ("stages.0.shape", 200, "stages: .*201 phases"),
        ("stages.0.next", "R", 'nothing leads to the stage "I2"'),
        ("stages.1.next", "I1", "stages.I2.next: .*not a later stage"),
        ("stages.0.next", {"I2": 0.5, "R": 0.5}, "stages.I2.next: a table of shares"),
        ("groups", dict.fromkeys(map(str, range(50)), 0.02), "groups: .*limit"),
        (f"{SEXUAL}.kind", "netwrok", f'{SEXUAL}.kind: .*Did you mean "network"'),
        (f"{SEXUAL}.turnovr", 1, f'{SEXUAL}.turnovr: .*Did you mean "turnover"'),
        (f"{SEXUAL}.rates", {"i1": 1}, f'{SEXUAL}.rates: .*no stage "i1". Did you mean "I1"'),
        (f"{SEXUAL}.rates", 0.1, "rates: give a table, as in { name = value }"),
        (f"{SEXUAL}.rates.I1", -1, f"{SEXUAL}.rates.I1: .*at least 0"),
        (f"{SEXUAL}.degrees", GONE, f"{SEXUAL}.degrees: this is missing"),
        (f"{SEXUAL}.degrees.2", 0.48, f"{SEXUAL}.degrees: the shares sum to 0.98"),
        (f"{SEXUAL}.degrees", "survey.csv", 'degrees: .*{ file = "survey.csv" }'),
        (f"{SEXUAL}.degrees", 0.8, 'degrees: .*"poisson", mean = 0.8'),
        (f"{SEXUAL}.degrees.5+", 0, "not a degree"),
        (f"{SEXUAL}.degrees", POWER_LAW, f"{SEXUAL}.degrees.max: this is missing"),
        (f"{SEXUAL}.degrees", POWER_LAW | {"max": 10**9}, f"{SEXUAL}.degrees.max: .*limit"),
        (f"{SEXUAL}.degrees", {"family": "poisson", "mean": 1e9}, "largest degree"),
        (f"{SEXUAL}.degrees", {"file": "none.csv"}, f"{SEXUAL}.degrees: .*none.csv"),
        (f"{SEXUAL}.mixing", {"a": {"a": 1}}, r"mixing: .*Add \[groups\]"),
        (f"{SEXUAL}.degree_mixing", "measured", "needs edges"),
        ("run.points", 10**9, "run.points: .*limit"),
    ],
    "dynamic": [(f"{SEXUAL}.assortativity", 0.5, "cannot go with turnover")],
    "preferential": [
        (f"{SEXUAL}.degree_mixing.5", GONE, 'row for degree "5" is missing'),
        (f"{SEXUAL}.degree_mixing.1", {"1": 1}, "0.125 from degree 5 to degree 1, but 0 from"),
    ],
    "two-networks": [
        (f"{SEXUAL}.degrees", 2, "joint_degrees gives its degrees"),
        ("joint_degrees.0.table.1", [3, 0.25], r"joint_degrees\[0\].table: row 2"),
        ("joint_degrees.0.routes.1", "socail", 'Did you mean "social"'),
    ],
    "everything": [
        (
            f"{SEXUAL}.mixing.men",
            {"women": 1},
            '0.6 from "men" to "women", but 0.54 .*balance = true',
        ),
        (f"{SEXUAL}.by_group.woman", {}, f'{SEXUAL}.by_group: .*no group "woman"'),
        (f"{SEXUAL}.by_group.women.degrees", GONE, "by_group.women.degrees: this is missing"),
        (f"{SEXUAL}.rates.dead", 1, '"dead" is final'),
        ("routes.household.assortativity", 0.5, r"cannot go with \[groups\]"),
        ("routes.contact.targets.men", GONE, 'targets: the row for group "men"'),
        ("routes.mosquito.lifespan", GONE, "give death_rate or lifespan"),
        ("routes.mosquito.season.births.amplitude", 2, "amplitude: .*at most 1"),
        ("stages.3.mean", 1, "stages.dead.mean: a final stage"),
        (
            "interventions.0.factors",
            {"biting": 0.5},
            'condoms.factors: .*"sexual" .*no knob "biting"',
        ),
        ("interventions.0.end", 60, "interventions.condoms.end: .*after start"),
        ("interventions.1.factors.deaths", 0, "immortal"),
        ("interventions.2.groups", ["girls"], r'interventions\[2\].groups: .*no group "girls"'),
    ],
}


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [(name, *case) for name, cases in WRONG.items() for case in cases],
    ids=lambda value: str(value)[:30] if value is not GONE else "gone",
)
def test_the_error_says_where_and_what(tmp_path, name, path, value, message):
    file = tmp_path / "mine.toml"
    file.write_text(tomli_w.dumps(edited(name, path.split("."), value)))
    with pytest.raises(er.InputError, match=f"^{re.escape(str(file))}: .*{message}"):
        er.load(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```toml\nformat = 1\n```", "line 1.*backticks"),
        pytest.param(
            "rates = { I = 1,\nJ = 2 }",
            "line 1.*on one line",
            marks=pytest.mark.skipif(sys.version_info >= (3, 15), reason="TOML 1.1 allows it"),
        ),
        ("[parameters]\nbeta = 0,5", "line 2.*with a point"),
        ("[parameters]\nbeta = 1/3", "in quotes"),
        ("a = " + "[" * 5000, "nested"),
        ("a." * 100_000 + "a = 1", "nested"),
        ("#" * 5_000_000, "limit|larger"),
        ("", "format"),
    ],
    ids=lambda text: text[:20],
)
def test_a_broken_file_is_explained(tmp_path, text, message):
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    with pytest.raises(er.InputError, match=message):
        er.load(tmp_path / "m.toml")


def test_a_misspelt_example_gets_the_nearest():
    with pytest.raises(er.InputError, match='Did you mean "combined"'):
        er.load("combind")


def paths(node, path=()):
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    return [
        found for key, child in children for found in [(*path, key), *paths(child, (*path, key))]
    ]


WORDS = st.sampled_from(
    ["R", "I1", "men", "acute", "sexual", "1", "0", "mean", "family", "file", "kind", "tau", ""]
)
ATOMS = st.one_of(
    WORDS,
    st.sampled_from([0, 1, -1, 0.5, 1e-300, 1e12, 10**400, True]),
    st.floats(),
    st.text(max_size=5),
    st.dates(),
)
VALUES = st.one_of(
    ATOMS, st.lists(ATOMS, max_size=3), st.dictionaries(WORDS, ATOMS, max_size=2), st.just(GONE)
)
PLACES = st.sampled_from([(name, path) for name, keys in MODELS.items() for path in paths(keys)])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=1500)
@given(PLACES, VALUES)
def test_any_edit_gives_a_model_with_an_r0_or_an_input_error(place, value):
    try:
        model = er.Model.from_dict(edited(*place, value))
    except er.InputError:
        return
    assert json.dumps(er.analyze(model).r0, allow_nan=False)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@settings(max_examples=200)
@given(st.integers(0, 1800), st.integers(0, 5), st.binary(max_size=6))
def test_any_bytes_give_a_model_or_an_input_error(tmp_path_factory, start, length, noise):
    data = tomli_w.dumps(MODELS["everything"]).encode()
    file = tmp_path_factory.getbasetemp() / "noisy.toml"
    file.write_bytes(data[:start] + noise + data[start + length :])
    try:
        model = er.load(file)
    except er.InputError:
        return
    assert model.to_dict()["format"] == 1
