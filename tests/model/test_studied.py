"""Priors, draws, scenarios, observations and dates in the model, and how they travel."""

import datetime
import pickle
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import epiroutes as er
from epiroutes._model import fitted, inner
from tests.support import build, encounters, example, mass_action, network

DATED = {"start_date": datetime.date(2022, 5, 1), "time_unit": "week"}


def uncertain(**more):
    return build({"c": mass_action("a * b")}, parameters={"a": 2, "b": 1}, **more)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma", "beta"])
@pytest.mark.parametrize("interval", [[0.1, 0.4], [1e-4, 0.9], [0.5, 0.501]])
def test_a_prior_has_its_central_interval(family, interval):
    prior = uncertain(priors={"a": {"family": family, "interval": interval}})._spec.priors["a"]
    np.testing.assert_allclose(prior.ppf([0.025, 0.975]), interval, rtol=1e-8)
    np.testing.assert_allclose(prior.cdf(interval), [0.025, 0.975], rtol=1e-8)
    mass, _ = integrate.quad(lambda x: np.exp(prior.logpdf(x)), *interval)
    assert mass == pytest.approx(0.95, abs=1e-6)


def test_a_range_is_uniform_or_log_uniform():
    priors = uncertain(
        priors={"a": [1, 9], "b": {"family": "log-uniform", "range": [1, 9]}}
    )._spec.priors
    assert [each.ppf(0.5) for each in priors.values()] == pytest.approx([5, 3])
    assert np.exp(priors["b"].logpdf([3, 10])) == pytest.approx([1 / (3 * np.log(9)), 0])


def test_setting_a_parameter_fixes_it_also_once_saved(tmp_path):
    draws = pd.DataFrame({"a": [1.5, 2.5], "b": [0.1, 1 / 3]})
    model = uncertain(priors={"a": [1, 3], "b": [0, 1]}, draws={"file": draws})
    model.with_parameters(a=3).save(tmp_path / "m.toml")
    fixed = er.load(tmp_path / "m.toml")
    assert list(fixed._spec.priors) == ["b"]
    assert {name: list(values) for name, values in fixed._draws.items()} == {"b": [0.1, 1 / 3]}
    assert not {"a", "b"} & {*(both := fixed.with_parameters(b="a / 2"))._spec.priors, *both._draws}
    assert list(model._spec.priors) == list(model._draws) == ["a", "b"]
    assert len(inner.readings_of(model)) == 1


@pytest.mark.parametrize("name", ["zika", "ebola", "mpox", "city", "everything"])
def test_setting_numbers_gives_the_model_that_is_written_with_them(name):
    model = varied = example(name)
    for parameter, value in model.parameters.items():
        varied = varied.with_parameters(**{parameter: value * 0.75})
    written = er.Model.from_dict(varied.to_dict())
    assert (varied.parameters, varied._spec) == (written.parameters, written._spec)
    first, second = (er.solve(each, until=100, points=3)["S"] for each in (varied, written))
    np.testing.assert_array_equal(first, second)
    assert model.to_dict() == example(name).to_dict()


def test_a_scenario_sets_leaves_out_and_adds():
    halt = {"name": "halt", "kind": "scale", "routes": ["c"], "start": 0}
    halt["factors"] = {"transmission": 0.5}
    dose = {"kind": "vaccination", "coverage": "a / 10", "start": 0}
    changes = {"set": {"a": 4, "stages": {"I": {"rate": 2}}}, "without": ["halt", "d"]}
    model = build(
        {"c": mass_action("a"), "d": network(1, 3)},
        parameters={"a": 2},
        priors={"a": [1, 3]},
        interventions=[halt],
        scenarios={"other": changes | {"interventions": [dose]}},
    )
    expected = build(
        {"c": mass_action(4)}, [{"name": "I", "rate": 2}], interventions=[dose | {"coverage": 0.4}]
    )
    other = model.scenario("other")
    np.testing.assert_allclose(*(er.solve(m, until=5)["S"] for m in (other, expected)), atol=1e-7)
    assert not other._spec.priors
    assert model.scenario("baseline") is model


def test_a_date_is_the_time_since_the_start():
    day = datetime.date(2022, 5, 15)
    scale = {"kind": "scale", "routes": ["c"], "factors": {"transmission": 0.5}}
    model = build(
        {"c": mass_action(2)},
        parameters={"begin": day},
        priors={"begin": [day, "2022-05-29"]},
        interventions=[scale | {"start": "begin", "end": "2022-05-22"}],
        run={"until": datetime.datetime(2022, 6, 1, 12)},
        **DATED,
    )
    assert model._system.breaks == [2, 3]
    assert model._spec.priors["begin"].support == (2, 4)
    assert er.solve(model).t[-1] == 4.5
    assert model.with_parameters(begin="2022-05-08").parameters == {"begin": 1}


@pytest.mark.parametrize("text", ["2022-6-1", "1/6/2022", "2022/10/11", "11-10-2022"])
def test_what_looks_like_a_date_is_never_arithmetic(text):
    for keys in ({"parameters": {"when": text}}, {"run": {"until": text}}):
        with pytest.raises(er.InputError, match="may be a date or arithmetic"):
            build(**keys, **DATED)


def test_a_mistyped_time_in_a_log_is_noticed():
    log = pd.DataFrame({"a": range(30), "b": range(1, 31), "day": [*range(29), 290]})
    with pytest.warns(UserWarning, match="between the times 28 and 290"):
        build({"e": encounters(1, None, contacts={"file": log, "time": "day"})})


def test_a_schedule_may_come_from_a_dated_table(tmp_path):
    (tmp_path / "rain.csv").write_text("date,rain\n2022-05-15,0.5\n2022-04-24,2\n2022-05-29,1\n")

    def solved(**path):
        schedule = {"kind": "schedule", "routes": ["c"], **path}
        return er.solve(build({"c": mass_action(2)}, interventions=[schedule], **DATED), until=6)

    read = solved(file=tmp_path / "rain.csv", factors={"transmission": {"column": "rain"}})
    typed = solved(times=[0, 2, 4], factors={"transmission": [1.5, 0.5, 1]})
    np.testing.assert_allclose(read["S"], typed["S"], atol=1e-12)


@pytest.fixture
def with_tables():
    """A model with every kind of table given from Python."""
    graph = nx.Graph([("a", "b", {"acts": 1}), ("b", "c", {"acts": 3}), ("c", "d", {"acts": 2})])
    days = pd.date_range("2022-05-01", periods=3, freq="7D")
    log = pd.DataFrame({"x": ["a", "e", "a"], "y": ["d", "b", "e"], "day": days})
    contacts = {"file": log, "columns": ["x", "y"], "time": "day"}
    return build(
        {
            "n": network(1, edges=graph, weight="acts"),
            "e": encounters(0.5, None, contacts=contacts),
        },
        population={"people": dict(zip("abcdef", "mwmwww", strict=True))},
        seeding={"people": ["c", "a"]},
        observations={
            "o": {"kind": "counts", "file": pd.DataFrame({"date": days, "n": [1, 0, 2]})}
        },
        **DATED,
    )


def facts(model):
    real, cases = model._system.real, inner.cases_in(model, "o")
    [log] = real.contacts
    pairs = [real.labels[each].tolist() for each in (*real.pairs, log.pairs)]
    seeds = real.labels[model._system.seeding.people].tolist()
    numbers = real.weights[0] * real.mean_weights[0], log.times, cases.counts, cases.ends
    return real.groups, real.labels.tolist(), pairs, seeds, [each.tolist() for each in numbers]


def test_tables_from_python_are_read_as_given(with_tables):
    assert facts(with_tables) == (
        ("m", "w"),
        list("acbdef"),
        [[["a", "b"], ["b", "c"], ["c", "d"]], [["a", "d"], ["e", "b"], ["a", "e"]]],
        ["c", "a"],
        [[1, 3, 2], [0, 1, 2], [1, 0, 2], [7, 14, 21]],
    )


def test_every_table_travels(with_tables, tmp_path):
    with_tables.save(tmp_path / "first" / "m.toml")
    loaded = er.load(tmp_path / "first" / "m.toml")
    fitted.save_folder(loaded, tmp_path / "second" / "m.toml", {}, "posterior")
    shutil.rmtree(tmp_path / "first")
    moved = (tmp_path / "second").rename(tmp_path / "third")
    copies = (
        er.Model.from_dict(with_tables.to_dict()),
        pickle.loads(pickle.dumps(loaded)).with_parameters(**{"stages.I.rate": 2}),
        er.load(moved / "m.toml"),
    )
    assert [facts(copy) for copy in copies] == [facts(with_tables)] * 3


def test_parameters_pickle():
    assert pickle.loads(pickle.dumps(uncertain().parameters)) == {"a": 2, "b": 1}


SCALE = {"kind": "scale", "stages": ["I"], "start": 1, "factors": {"leaving": 0}}
PATH = {"kind": "schedule", "routes": ["c"], "times": [1, 2], "factors": {"transmission": [1, 2]}}
TRAVEL = {"kind": "imports", "rate": 1, "end": 5}
SURVEY = {"kind": "serosurvey", "time": 3, "positive": 2, "tested": 9}
TWO = {"groups": {"m": 0.5, "w": 0.5}}
ACROSS = {"mixing": {"m": {"w": 1}, "w": {"m": 1}}, "by_group": {"m": {"activity": 2}}}
PAIRS = [("a", "b"), ("b", "c")]


@pytest.mark.parametrize(
    ("routes", "more", "message"),
    [
        ({"e": encounters(1.5, 1)}, {}, r"routes.e.risks.I: .*at most 1"),
        ({"e": encounters(1, None)}, {}, r"routes.e.activity: this is missing"),
        ({"e": encounters(1, 1, **ACROSS)}, TWO, r"routes.e.mixing: encounters do not add up"),
        ({"e": encounters(1, {"values": [1, 2], "shares": [1]})}, {}, r"activity.shares: give 2"),
        ({"e": encounters(1, {"family": "weibull", "shape": 0.01, "scale": 1})}, {}, "Give a max"),
        ({"n": network(1, 2, gap=3)}, {}, r"routes.n.gap: .*turnover"),
        ({"n": network(1, edges=PAIRS, turnover=1, gap=3)}, {}, r"routes.n.gap: .*real"),
        ({"n": network(1, 2, weight="w")}, {}, r"routes.n.weight: .*edges"),
        ({"t": {"kind": "imports", "rate": 1}}, {}, r"routes.t.end: this is missing"),
        ({"t": TRAVEL | {"start": 6}}, {}, r"routes.t.end: give more than start"),
        ({"t": TRAVEL | {"top": {"c": 0.1}}}, {}, r"routes.t.top: .*degree or activity"),
        ({}, {"seeding": {"stage": "J"}}, r"seeding.stage: there is no stage"),
        ({}, {"seeding": {"people": ["a"]}}, r"seeding.people: only real people"),
        ({"n": network(1, 2)}, {"seeding": {"top": {"n": 0.01}}}, r"5,000 initial .* the 1,000"),
        ({"n": network(1, edges=PAIRS)}, {"seeding": {"people": ["z"]}}, r'no person "z"'),
        ({"n": network(1, edges=PAIRS)}, {"seeding": {"people": ["a"]}}, r"initial_infected: seed"),
        (
            {"n": network(1, edges=PAIRS)},
            {"population": {"people": {"a": "m", "b": "w"}, "initial_cases": 1}},
            r'routes.n: "c" is not in population.people',
        ),
        ({}, {"interventions": [SCALE]}, r"interventions\[0\].factors: leaving = 0 for good"),
        ({}, {"interventions": [PATH | {"times": [2, 1]}]}, r"\[0\].times: 1 follows 2"),
        ({}, {"interventions": [PATH | {"times": [2]}]}, r"factors.transmission: .*list of 1"),
        ({}, {"interventions": [PATH | {"times": [1, "2022-10-10"]}]}, r"times\[1\]: .*start_date"),
        ({}, {"run": {"until": datetime.date(2021, 1, 1)}, **DATED}, r"until: .*before start_date"),
        ({}, {"priors": {"aa": [1, 2]}}, r'priors: there is no parameter "aa". Did you mean "a"'),
        ({}, {"priors": {"a": [2, 2]}}, r"priors.a.*is empty"),
        ({}, {"priors": {"a": {"family": "beta", "interval": [0.5, 2]}}}, r"between 0 and 1"),
        ({}, {"priors": {"a": {"family": "log-uniform", "range": [0, 2]}}}, r"a.range: .*above 0"),
        ({}, {"draws": {"file": pd.DataFrame({"z": [1.0]})}}, r'draws: .*no parameter "z"'),
        ({}, {"scenarios": {"s": {}}}, r"scenarios.s: this names nothing"),
        ({}, {"scenarios": {"s": {"without": ["z"]}}}, r"scenarios.s: without: there is no route"),
        ({}, {"scenarios": {"s": {"set": {"z": 1}}}}, r"scenarios.s: set: z: there is no param"),
        ({}, {"scenarios": {"s": {"set": {"a": -1}}}}, r"scenarios.s: routes.c.rates.I"),
        ({}, {"scenarios": {"baseline": {"set": {"a": 1}}}}, r"baseline: that is the model itself"),
        ({}, {"observations": {"o": SURVEY | {"tested": 1}}}, r"observations.o.positive: .*the 1 "),
        ({}, {"observations": {"o": SURVEY | {"groups": ["z"]}}}, r"observations.o.groups: "),
    ],
)
def test_bad_input_is_refused_by_its_key(routes, more, message):
    with pytest.raises(er.InputError, match=message):
        build({"c": mass_action("a")} | routes, parameters={"a": 1}, **more)
