"""A fitted folder is whole, can be moved, and costs nobody a file."""

import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiroutes as er
from benchmarks.coverage import short_chains
from epiroutes._inference import estimation
from epiroutes._model.inner import draws_of
from tests.inference.support import counts, fitted
from tests.support import TESTS, command

MLE = "fit", "town.toml", "--method", "mle", "--out", "out"
# With only the noise unknown, sampling needs no solves.
MCMC = "fit", "quick.toml", "--out", "out"


@pytest.fixture(autouse=True)
def _in_the_town(tmp_path, monkeypatch):
    shutil.copytree(TESTS / "cli" / "town", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("epiroutes._plots.save_plot", lambda path, result: None)
    keys = er.load("town.toml").to_dict()
    del keys["priors"], keys["observations"]["cases"]["reporting"]
    er.Model.from_dict(keys).save("quick.toml")
    with short_chains():
        yield


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("source", "name"),
    [("town.toml", "fitted.toml"), ("weekly.csv", "fit.csv"), ("weekly.csv", "posterior.csv")],
)
def test_an_input_is_not_replaced(source, name):
    Path(source).rename(name)
    if source == "weekly.csv":
        Path("town.toml").write_text(Path("town.toml").read_text().replace(source, name))
    before = contents(".")
    status, _, err = command("fit", name if source == "town.toml" else "town.toml", "--out", ".")
    assert (status, "this file is an input" in err) == (2, True)
    assert contents(".") == before


def test_a_fit_goes_on_in_place_and_leaves_nothing_stale():
    err = command(*MCMC).err
    assert shlex.split(err.splitlines()[-1].partition(": ")[2])[1:] == [
        *("run", str(Path("out/fitted.toml")), "--out", "out-report")
    ]
    assert command("fit", "out/fitted.toml", "--out", "out").status == 0
    assert set(contents()) == {"fitted.toml", "fitted-cases-1.csv", "fit.csv", "posterior.csv"}
    Path("out/fitted-cases-2.csv").write_text("from an older model")
    Path("out/notes.txt").write_text("the user's own")
    assert command(*MLE).status == 0
    assert set(contents()) == {"fitted.toml", "fitted-cases-1.csv", "fit.csv", "notes.txt"}


@pytest.mark.skipif(os.name != "posix", reason="the limit is POSIX's")
def test_a_failure_to_write_leaves_the_older_fit_whole():
    import resource

    command(*MLE)
    before, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    Path("weekly.csv").write_text("\n".join(Path("weekly.csv").read_text().splitlines()[:8]))
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        status, _, err = command(*MCMC)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "File too large" in err) == (2, True)
    assert contents() == before


def test_the_copy_is_of_the_bytes_that_were_fitted(monkeypatch):
    read, find_maxima = Path("weekly.csv").read_bytes(), estimation.find_maxima

    def meanwhile(*arguments):
        Path("weekly.csv").write_bytes(read + b"2030-01-01,5\n")
        return find_maxima(*arguments)

    monkeypatch.setattr(estimation, "find_maxima", meanwhile)
    command(*MLE)
    assert Path("weekly.csv").read_bytes() != read == contents()["fitted-cases-1.csv"]


@pytest.mark.parametrize("method", ["mle", "mcmc"])
def test_a_fit_to_one_table_can_be_moved_and_forecast(method):
    Path("survey.csv").write_text("partners\n0\n1\n1\n2\n")
    with Path("town.toml").open("a") as file:
        file.write('[routes.sex]\nkind = "network"\ndegrees.file = "survey.csv"\nrates.ill = 0.01')
    flags = "--observe", "ill", "--method", method, "--out", "out"
    assert command("fit", "town.toml", "weekly.csv", *flags).status == 0
    Path("survey.csv").unlink()
    Path("weekly.csv").unlink()
    moved = Path("out").rename("elsewhere")
    model = er.load(moved / "fitted.toml")
    if method == "mcmc":
        draws = pd.read_csv(moved / "posterior.csv")
        np.testing.assert_allclose(draws_of(model)["cases.reporting"], draws["reporting"])
    outcome = command("forecast", moved / "fitted.toml", "--draws", 20, "--out", "ahead.csv")
    assert outcome.status == 0, outcome.err
    # The fit held beta at its value, so the forecast owes nothing to its prior.
    last = pd.read_csv(moved / "fit.csv").iloc[-1]
    assert pd.read_csv("ahead.csv").query("output_type_id == 0.975")["value"].max() <= last["high"]


def test_its_tables_may_be_saved_again_with_semicolons():
    command(*MCMC)
    before = er.load("out/fitted.toml")
    for path in Path("out").glob("*.csv"):
        pd.read_csv(path, comment="#").to_csv(path, sep=";", decimal=",", index=False)
    assert er.log_likelihood(er.load("out/fitted.toml")) == pytest.approx(er.log_likelihood(before))


@pytest.mark.parametrize("name", ["=1+1", "red\x1b[31m", "cases/day"])
def test_a_name_stays_text_and_is_read_back(outbreak, name):
    series = counts(outbreak.counts, observe="I", dispersion=15)
    fit, _ = fitted(outbreak.model(observations={name: series}))
    fit.model.save("fitted.toml")
    header = Path("fitted-draws-1.csv").read_text().splitlines()[0]
    assert header.isprintable()
    assert not header.strip('"').startswith("=")
    np.testing.assert_allclose(
        draws_of(er.load("fitted.toml"))[f"{name}.reporting"], fit.draws.T.values[0]
    )
    pytest.importorskip("arviz")
    assert len(fit.posterior.posterior.data_vars) == 2
