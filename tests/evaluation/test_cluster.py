"""Studies on real Dask clusters, all on loopback."""

import os
import pickle
import signal
import subprocess
import sys
import time

import cloudpickle
import networkx as nx
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import epiroutes as er
from epiroutes._base.errors import ComputationError
from epiroutes._evaluation.checkpoint import Checkpoint
from epiroutes._evaluation.cluster import _task
from tests.support import build, command, network

GRID = {"tau": [step / 10 for step in range(40)]}
OPTIONS = {"runs": 4, "seed": 1}


def local_cluster(**options):
    return LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        **options,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(n_workers=2) as cluster, Client(cluster) as client:
        yield client


def after_storing(monkeypatch, action):
    """Act once, when the first batch is in the checkpoint."""
    actions, store = [action], Checkpoint.store

    def store_and_act(checkpoint, batch):
        store(checkpoint, batch)
        if actions:
            actions.pop()()

    monkeypatch.setattr(Checkpoint, "store", store_and_act)
    return actions


def test_a_forecast_on_a_cluster_resumes_to_the_local_numbers(client, two_routes, tmp_path):
    table = pd.DataFrame({"t": range(4), "cases": [9, 20, 45, 41]})
    series = {"kind": "counts", "file": table, "delay": {"mean": 1, "shape": 2}, "dispersion": 9}
    draws = pd.DataFrame({"a": [1.2, 1.5, 1.8], "seen.reporting": [0.5, 0.4, 0.3]})
    model = two_routes(observations={"seen": series}, draws={"file": draws})
    local = er.forecast(model, horizon=3, draws=40, seed=1, workers=1)
    options = {"draws": 40, "checkpoint": tmp_path}
    assert local.equals(er.forecast(model, horizon=3, seed=1, client=client, **options))
    next(tmp_path.glob("batch-*")).unlink()
    assert local.equals(er.forecast(model, horizon=3, workers=1, **options))
    with pytest.raises(er.InputError, match="another horizon"):
        er.forecast(model, horizon=4, **options)


def test_a_comparison_that_is_killed_resumes_to_the_local_numbers(client, two_routes, tmp_path):
    two_routes(priors={"a": [1, 3]}, scenarios={"s": {"without": ["second"]}}).save(tmp_path / "m")
    model, kept = er.load(tmp_path / "m"), tmp_path / "kept"
    arguments = f"compare m --draws 200 --checkpoint kept --scheduler {client.scheduler.address}"
    with subprocess.Popen(
        [sys.executable, "-m", "epiroutes", *arguments.split()], cwd=tmp_path
    ) as job:
        while not any(kept.glob("batch-*")) and job.poll() is None:
            time.sleep(0.005)
        job.kill()
    before = len(list(kept.glob("batch-*")))
    resumed = er.compare(model, draws=200, client=client, checkpoint=kept)
    assert 0 < before < len(list(kept.glob("batch-*")))
    unbroken = er.compare(model, draws=200, seed=resumed.attrs["seed"], workers=1)
    xr.testing.assert_identical(resumed, unbroken)


def test_every_table_travels_with_the_model(client, with_tables):
    model = with_tables()
    for study in (er.uncertainty, er.compare):
        expected = study(model, draws=4, seed=1, workers=1)
        assert expected.to_dataarray().notnull().all()
        xr.testing.assert_identical(study(model, draws=4, seed=1, client=client), expected)


def test_a_worker_of_another_version_is_refused(client, tmp_path):
    def claim(version):
        client.run(lambda: setattr(__import__("epiroutes"), "__version__", version))

    claim("0.0.1")
    try:
        with pytest.raises(er.InputError, match=r"another version of EpiRoutes.*0\.0\.1"):
            er.sweep(er.load("network"), GRID, client=client, checkpoint=tmp_path)
    finally:
        claim(er.__version__)
    assert not any(tmp_path.glob("batch-*"))


def test_the_check_of_versions_reaches_a_cluster_that_lacks_this_one(monkeypatch):
    sent = cloudpickle.dumps(_task())
    for name in [name for name in sys.modules if name.startswith("epiroutes")]:
        monkeypatch.setitem(sys.modules, name, None)
    task = pickle.loads(sent)
    with pytest.raises(ImportError):
        task(b"", [0])


def test_a_sweep_gives_the_local_numbers_even_if_a_worker_is_killed(client, tmp_path, monkeypatch):
    graph = nx.gnm_random_graph(300, 500, seed=1)
    model = build({"n": network("tau", edges=graph)}, parameters={"tau": 1})
    victim = min(client.run(os.getpid).values())
    waiting = after_storing(monkeypatch, lambda: os.kill(victim, signal.SIGKILL))
    survived = er.sweep(model, GRID, client=client, checkpoint=tmp_path, **OPTIONS)
    xr.testing.assert_identical(survived, er.sweep(model, GRID, workers=1, **OPTIONS))
    assert not waiting


def test_workers_that_keep_dying_end_in_a_message(client):
    class Fatal(dict):
        def __reduce__(self):
            return os._exit, (1,)

    model = er.load("network")
    model._poison = Fatal()  # Ends whichever process unpickles the model.
    with pytest.raises(ComputationError, match="workers died again and again"):
        er.sweep(model, {"tau": [1]}, client=client)


def test_a_lost_scheduler_ends_in_a_message_and_the_checkpoint_is_kept(tmp_path, monkeypatch):
    arguments = "sweep", "network", "--vary", "tau=0:2:40", "--checkpoint", tmp_path
    with local_cluster(n_workers=1, processes=False, protocol="tcp://") as cluster:
        after_storing(monkeypatch, cluster.close)
        status, _, err = command(*arguments, "--scheduler", cluster.scheduler_address)
    assert status == 1
    assert "the Dask scheduler was lost" in err
    assert "The checkpoint keeps" in err
    assert command(*arguments) == command(*arguments[:-2])


def test_something_else_is_not_taken_for_a_client():
    with pytest.raises(er.InputError, match="client"):
        er.sweep(er.load("network"), GRID, client="scheduler")
