"""`epiroutes fit`."""

import inspect
import io
import json
from pathlib import Path

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import epiroutes as er
from epiroutes._cli.fit import fit_command
from tests.support import command

SIMULATED = Path(__file__).parents[2] / "docs" / "data" / "simulated-cases.csv"


@pytest.fixture
def run(outbreak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outbreak.model().save("sir.toml")
    outbreak.table(dated=True).to_csv("fit.csv", index=False)
    app = typer.Typer(add_completion=False)
    app.command()(fit_command)
    return lambda words: CliRunner().invoke(app, words, catch_exceptions=False).stdout


def test_json_and_files_hold_the_fit(outbreak, run):
    flags = "--estimate beta=0.1:3 --observe I --set gamma=0.3 --fixed reporting=0.4 --json"
    printed = json.loads(run(f"sir.toml fit.csv {flags}"))
    fit, _ = outbreak.fit(cases="fit.csv", fixed={"gamma": 0.3, "reporting": 0.4})
    assert {"estimates", "intervals", "r0", "r0_interval", "log_likelihood", "aic"} == set(printed)
    assert printed == json.loads(json.dumps({key: getattr(fit, key) for key in printed}))
    folder = Path("sir-fit-results")
    assert er.load(folder / "fitted.toml").parameters == fit.model.parameters
    table = pd.read_csv(folder / "fit.csv")
    assert table["date"][0] == "2024-03-01"
    assert list(table["expected"]) == pytest.approx(list(fit.to_pandas()["expected"]))
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_simulated_file_gives_back_its_mosquitoes(run):
    flags = "--estimate mosquitoes=1:100 --set initial_cases=20 --observe acute --out here"
    printed = run(["zika", str(SIMULATED), *flags.split()])
    rows = {words[0]: words[1:] for line in printed.splitlines() if (words := line.split())}
    estimate, low, _, high = rows["mosquitoes"]
    assert abs(float(estimate) - 16) < 4 * (float(high) - float(low)) / (2 * 1.96)
    assert rows["R0"][2] == "to"
    assert "route's share follows from those assumptions" in printed


def test_a_study_goes_on_from_the_fitted_folder_alone(outbreak, run):
    series = {"kind": "counts", "file": "fit.csv", "observe": "I", "last": "2024-03-20"}
    keys = {"start_date": "2024-03-01", "observations": {"onsets": series}}
    outbreak.model(**keys).save("sir.toml")
    assert "the output would replace it" in command("fit", "sir.toml", "--out", ".").err
    printed = command("fit", "sir.toml").out
    assert "onsets.reporting" in printed
    assert f"{outbreak.counts[:20].sum():,}" in printed
    Path("fit.csv").unlink()
    moved = Path("sir-fit-results").rename("elsewhere")
    assert list(pd.read_csv(moved / "posterior.csv")) == ["onsets.reporting", "onsets.dispersion"]
    flags = ["--horizon", 3, "--draws", 20, "--plot", "fan.png"]
    outcome = command("forecast", moved / "fitted.toml", *flags)
    assert "more cases (95%" in outcome.err
    table = pd.read_csv(io.StringIO(outcome.out))
    assert list(table["target_end_date"].unique()) == ["2024-03-21", "2024-03-22", "2024-03-23"]
    assert Path("fan.png").exists()


def test_flags_choose_the_rows(outbreak, run):
    table = outbreak.table(outbreak.counts.cumsum(), dated=True)
    places = pd.concat([table.assign(place=name) for name in ("North", "South", "World")])
    places.to_csv("places.csv", index=False)
    flags = "--where place=north --where place=south --cumulative --last 2024-03-30 --fixed lead=0"
    run(f"sir.toml places.csv --observe I {flags}")
    observed = pd.read_csv("sir-fit-results/fit.csv")["observed"]
    assert list(observed) == list(2 * outbreak.counts[:30])


def test_every_keyword_is_a_flag():
    flags = inspect.signature(fit_command).parameters
    assert set(inspect.signature(er.fit).parameters) - {"client"} <= set(flags)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--estimate beta=1", "Write LOW:HIGH"),
        ("--estimate beta", "Write it like beta=0.1:5"),
        ("--fixed reporting=most", "fixed: reporting: "),
        ("--gaps none", '"unobserved"'),
        ("--where place", "Write it like country=Peru"),
        ("--out .", "the output would replace it"),
        ("--out sir.toml", "cannot be written"),
    ],
)
def test_bad_flags(run, flags, message):
    with pytest.raises(er.InputError, match=message):
        run(f"sir.toml fit.csv --observe I {flags}")
