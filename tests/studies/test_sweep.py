import json
import math
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import epiroutes as er
from epiroutes._evaluation import scheduling
from epiroutes._model import inner
from epiroutes._studies.sweeping import _Sweep
from tests.support import TESTS, assert_mean_is, build, mass_action, network

GRID = {"beta": [0, 2, 5], "eta": [0, 1]}
OPTIONS = {"runs": 3, "size": 400, "seed": 1}


@pytest.fixture(scope="module")
def expected():
    return er.sweep(er.load("dynamic"), GRID, workers=1, **OPTIONS)


@pytest.fixture
def computed(monkeypatch):
    """The points that are worked out in this process."""
    points, original = [], _Sweep.at
    monkeypatch.setattr(_Sweep, "at", lambda *a: points.append(a[1]) or original(*a))
    return points


def test_each_point_is_that_models_analysis(expected):
    point = expected.sel(beta=2, eta=1)
    facts = er.analyze(er.load("dynamic").with_parameters(beta=2, eta=1))
    for name in ("r0", "final_size", "peak", "peak_time"):
        assert point[name] == getattr(facts, name)
    assert point["share"].sel(route="sexual") == facts.routes["sexual"].share
    assert expected["last_infection"].dims == ("beta", "eta", "run")
    assert expected["last_infection"].notnull().all()


def test_runs_are_of_their_own_point_and_independent_between_points():
    results = er.sweep(er.load("mass-action"), {"beta": [2, 2, 3]}, runs=50, size=5000, seed=1)
    sizes = results["simulated_final_size"].values
    assert_mean_is(sizes.T, results["final_size"].values, slack=5 / 5000)
    assert not np.array_equal(sizes[0], sizes[1])


def test_a_parameter_may_share_a_results_name():
    results = er.sweep(build({"m": mass_action("r0")}, parameters={"r0": 1}), {"r0": range(3)})
    assert results["r0"].sel(r0_input=2) == 2
    assert math.isnan(results["share"].sel(r0_input=0, route="m"))


def test_an_invalid_point_is_nan_and_named():
    with pytest.warns(UserWarning, match="At beta=-1: .*rates.I: "):
        results = er.sweep(er.load("mass-action"), {"beta": [-1, 2]}, runs=1)
    assert results.sel(beta=-1).isnull().to_dataarray().all()
    assert results["r0"].sel(beta=2) == 2


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"bta": [1]}, '"beta"'),
        ({"population.sise": [1]}, '"size"'),
        ({"beta": []}, "one or more"),
        ({"beta": 2}, "list"),
        ({}, "vary"),
    ],
)
def test_a_wrong_grid_is_refused(grid, message):
    with pytest.raises(er.InputError, match=message):
        er.sweep(er.load("dynamic"), grid)


def test_local_processes_give_the_same_numbers(expected, monkeypatch, computed):
    monkeypatch.setattr(scheduling, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(scheduling, "_START_SECONDS", 0)
    monkeypatch.setattr(scheduling, "_BATCH_SECONDS", 0)
    xr.testing.assert_identical(er.sweep(er.load("dynamic"), GRID, workers=2, **OPTIONS), expected)
    assert computed[:2] == [0, 1]
    assert len(computed) < 6


def test_a_rerun_does_only_the_rest_and_takes_the_stored_seed(tmp_path, expected, computed):
    er.sweep(er.load("dynamic"), GRID, checkpoint=tmp_path, **OPTIONS)
    (tmp_path / "batch-0.npz").write_bytes(b"PK")
    computed.clear()
    with pytest.warns(UserWarning, match="damaged"):
        again = er.sweep(er.load("dynamic"), GRID, checkpoint=tmp_path, runs=3, size=400)
    xr.testing.assert_identical(again, expected)
    assert computed == [0]


def test_a_damaged_batch_is_warned_of_once_whatever_its_points_are_stored_as(tmp_path, recwarn):
    model, grid = er.load("mass-action"), {"beta": [1, 2, 3]}
    er.sweep(model, grid, checkpoint=tmp_path)
    (tmp_path / "batch-77.npz").write_bytes(b"PK")
    (tmp_path / "batch-of-mine.npz").write_bytes(b"PK")
    for _ in range(2):
        er.sweep(model, grid, checkpoint=tmp_path)
    assert ["batch-77.npz: this file is damaged" in str(w.message) for w in recwarn] == [True]
    assert (tmp_path / "batch-of-mine.npz").exists()


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"seed": 2}, "seed"),
        ({"size": 500}, "model or size"),
        ({"runs": 4}, "number of runs"),
        ({"vary": {"beta": [2]}}, "grid"),
        ({"model": er.load("dynamic").with_parameters(tau1=2)}, "model"),
    ],
)
def test_a_checkpoint_of_another_sweep_is_refused(tmp_path, change, word):
    arguments = {
        "model": er.load("dynamic"),
        "vary": {"beta": [1]},
        "checkpoint": tmp_path,
        **OPTIONS,
    }
    er.sweep(**arguments)
    with pytest.raises(er.InputError, match=f"another {word}"):
        er.sweep(**arguments | change)


def test_a_checkpoint_knows_a_table_by_its_content(tmp_path):
    def swept(name, pairs):
        (tmp_path / name).write_text(f"from,to\n{pairs}")
        model = build({"n": network("tau", edges=tmp_path / name)}, parameters={"tau": 1})
        return er.sweep(model, {"tau": [1]}, checkpoint=tmp_path / "kept")

    xr.testing.assert_identical(swept("a.csv", "1,2\n2,3"), swept("b.csv", "1,2\n2,3"))
    with pytest.raises(er.InputError, match="another model"):
        swept("a.csv", "1,2\n2,3\n3,1")


@pytest.mark.filterwarnings("ignore:.*another version")
def test_a_stored_checkpoint_of_format_1_opens_whole(tmp_path, computed):
    kept = shutil.copytree(TESTS / "studies" / "checkpoint-1", tmp_path / "kept")
    results = er.sweep(er.load(kept / "model.toml"), {"beta": [1, 3]}, runs=2, checkpoint=kept)
    assert computed == []
    assert results["r0"].values.tolist() == [1, 3]
    assert results["simulated_final_size"].notnull().all()
    manifest = json.loads((kept / "sweep.json").read_text())
    (kept / "sweep.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(er.InputError, match="later version"):
        er.sweep(er.load(kept / "model.toml"), {"beta": [1, 3]}, runs=2, checkpoint=kept)


@pytest.mark.filterwarnings("ignore:The real networks")
@pytest.mark.parametrize("name", ["zika", "ebola", "tables"])
def test_checkpoints_of_the_first_release_resume(tmp_path, computed, name):
    """The examples have since gained priors and scenarios, and tables' keys have gained options."""
    kept = shutil.copytree(TESTS / "studies" / f"checkpoint-1-{name}", tmp_path / "kept")
    grid = dict(json.loads((kept / "sweep.json").read_text())["grid"])
    model = er.load(kept / "model.toml" if name == "tables" else name)
    resumed = er.sweep(model, grid, checkpoint=kept)
    assert computed == []
    xr.testing.assert_allclose(resumed, er.sweep(model, grid), rtol=1e-4)


def test_a_killed_sweep_resumes_to_the_numbers_of_an_unbroken_one(tmp_path, computed):
    model, grid = er.load("combined"), {"beta": range(25)}
    options = {"runs": 10, "size": 5000, "workers": 1}
    call = f"er.sweep(er.load('combined'), {grid}, checkpoint='.', **{options})"
    code = f"import epiroutes as er; {call}"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        while not (tmp_path / "batch-0.npz").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    resumed = er.sweep(model, grid, checkpoint=tmp_path, **options)
    assert 0 < len(computed) < 25
    xr.testing.assert_identical(
        resumed, er.sweep(model, grid, seed=resumed.attrs["seed"], **options)
    )


def test_size_sets_the_parameter_that_is_the_size_so_cannot_also_vary():
    assert inner.at_size(er.load("zika"), 500).parameters["size"] == 500
    with pytest.raises(er.InputError, match="size: this excludes varying size"):
        er.sweep(er.load("zika"), {"size": [1000, 2000]}, size=500)
