"""`uncertainty`, `sensitivity` and `compare` on the command line."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import epiroutes as er
from tests.support import SIGMAS, build, command, mass_action

DRAWS = "--draws", 16, "--seed", 1


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("studies") / "town.toml"
    build(
        {"contact": mass_action("beta"), "[b]sex": mass_action(0.5)},
        [
            {"name": "I", "rate": 1, "next": {"dead": 0.1, "R": 0.9}},
            {"name": "dead", "final": True},
        ],
        {"size": 100_000, "initial_cases": 10},
        parameters={"beta": 2, "unused": 1},
        priors={"unused": [0, 1], "beta": [1, 3]},
        scenarios={"no-sexual-spread": {"without": ["[b]sex"]}, "worse": {"set": {"beta": 4}}},
    ).save(path)
    return path


def figures(*arguments):
    status, out, _ = command(*arguments, "--json")
    assert status == 0
    return json.loads(out, parse_constant=pytest.fail)


def test_uncertainty_gives_pythons_draws_and_their_quantiles(file, tmp_path):
    found = figures("uncertainty", file, *DRAWS, "--out", tmp_path / "draws.csv")
    table, expected = pd.read_csv(tmp_path / "draws.csv"), er.uncertainty(er.load(file), 16, seed=1)
    np.testing.assert_allclose(table["r0"], table["value:beta"] + 0.5)
    np.testing.assert_allclose(table["prevented:[b]sex"], expected["prevented"][:, 1])
    quantiles = table["share:contact"].quantile([0.5, 0.025, 0.975])
    np.testing.assert_allclose(list(found["routes"]["contact"]["share"].values()), quantiles)


def test_sensitivity_ranks_the_parameters(file, tmp_path):
    found = figures("sensitivity", file, *DRAWS, "--out", tmp_path / "indices.csv")
    assert list(found["outcomes"]["r0"]) == ["beta", "unused"]
    table = pd.read_csv(tmp_path / "indices.csv").set_index(["outcome", "parameter"])
    assert table.loc["peak", "beta"].to_dict() == pytest.approx(found["outcomes"]["peak"]["beta"])


def test_compare_counts_deaths_averted(file, tmp_path):
    found = figures("compare", file, "--set", "beta=2", *DRAWS, "--out", tmp_path / "draws.csv")
    blocked = found["scenarios"]["no-sexual-spread"]
    averted = blocked["infections"]["averted"]["median"]
    assert blocked["entered"]["dead"]["averted"]["median"] == pytest.approx(averted / 10)
    table = pd.read_csv(tmp_path / "draws.csv").set_index("scenario")
    np.testing.assert_allclose(table.loc["no-sexual-spread", "averted"], [averted] * 16)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("uncertainty", ["[b]sex", "R0 is above 1 in all"]),
        ("sensitivity", ["Share via [b]sex", "worth measuring is beta"]),
        ("compare", ["no-sexual-spread", '"worse" adds infections']),
    ],
)
def test_each_prints_a_table_in_80_columns_and_draws_a_plot(file, tmp_path, study, words):
    status, out, err = command(study, file, *DRAWS, "--plot", tmp_path / "plot.svg")
    assert (status, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 80
    assert all(word in " ".join(out.split()) for word in words)
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_a_plot_that_cannot_be_written_is_refused_before_the_work(file, tmp_path):
    status, _, err = command("compare", file, "--plot", "a.doc", "--checkpoint", tmp_path / "kept")
    assert (status, "figure format" in err, (tmp_path / "kept").exists()) == (2, True, False)


def saved(tmp_path, *keys, **more):
    build(*keys, **more).save(tmp_path / "model.toml")
    return tmp_path / "model.toml"


@pytest.mark.parametrize("study", ["compare", "uncertainty", "sensitivity", "sweep --vary b=2,2.1"])
def test_a_return_from_a_trough_is_said_by_each_study(tmp_path, study):
    pause = {"kind": "scale", "routes": ["m"], "start": 2, "end": 38}
    model = saved(
        tmp_path,
        {"m": mass_action("b")},
        population={"initial_cases": 100},
        parameters={"b": 2},
        priors={"b": [1.9, 2.1]},
        interventions=[pause | {"factors": {"transmission": 0.2}}],
        scenarios={"more": {"set": {"b": 2.2}}},
    )
    status, _, err = command(*study.split(), model, *["--draws", 2] * ("sweep" not in study))
    assert (status, err.count("returns from less than one infected person")) == (0, 1)


@pytest.mark.parametrize(
    "arguments",
    ["simulate --runs 400", "sweep --vary b=0,1 --runs 400", "compare --chance --draws 400"],
)
def test_the_chance_of_a_size_by_a_time(tmp_path, arguments):
    keys = {"parameters": {"b": 1}, "scenarios": {"none": {"set": {"b": 0}}}}
    model = saved(tmp_path, {"m": mass_action("b")}, None, {"initial_cases": 1}, **keys)
    options = "--min-cases", 1, "--until", 0.5, "--seed", 1, "--workers", 1
    _, out, _ = command(*arguments.split(), model, *options, "--out", tmp_path / "all.csv")
    [(share, error)] = re.findall(r"(\d+)% ± (\d+)%", out)
    # The first event comes at the rate 2, and is an infection half of the time.
    assert abs(int(share) - 50 * (1 - np.exp(-1))) < SIGMAS * int(error) == SIGMAS * 2


def test_the_chance_of_a_size_needs_runs(file):
    status, _, err = command("compare", file, "--min-cases", 5)
    assert (status, "Add --chance" in err) == (2, True)


def test_users_names_are_text_in_every_table(tmp_path):
    model = saved(
        tmp_path,
        {"=r": {"kind": "mass-action", "rates": {"=s": "b"}}},
        [{"name": "=s", "rate": 1}],
        {"size": 200, "initial_cases": 50},
        groups={"=g": 0.5, "@\x1b[2J": 0.5},
        parameters={"b": 2},
        priors={"b": [2, 3]},
        scenarios={"-2+3": {"without": ["=r"]}},
    )
    out, events = tmp_path / "out.csv", tmp_path / "events.csv"
    studies = [f"{name} --draws 2" for name in ("uncertainty", "sensitivity", "compare")]
    for arguments in [
        "solve",
        f"simulate --runs 1 --events {events}",
        "sweep --vary b=2",
        *studies,
    ]:
        assert command(*arguments.split(), model, "--out", out).status == 0
        for path in tmp_path.glob("*.csv"):
            text = path.read_text(encoding="utf-8")
            assert not re.search(r'(^|,)"?([=@]|-2\+)|\x1b', text, re.M), arguments


def test_simulate_shows_the_work_over_time(tmp_path):
    campaign = {"kind": "vaccination", "doses": 80, "start": 0, "end": 8}
    model = saved(tmp_path, {"m": mass_action(2)}, interventions=[campaign], time_unit="day")
    _, out, err = command("simulate", model, "--size", 500, "--runs", 2, "--times", "0,4,8,12")
    assert "work:doses" in out.splitlines()[0]
    assert re.search(r"day 4 +40 .*day 8 +40 .*In all +80", err, re.S)
