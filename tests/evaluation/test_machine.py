"""Studies on a machine that is capped, short of memory, or stopped by force."""

import multiprocessing
import subprocess
import sys
import time
from importlib.util import find_spec

import numpy as np
import psutil
import pytest
import rich.console

import epiroutes as er
from epiroutes._base import limits, machine, progress
from epiroutes._base.errors import located
from epiroutes._evaluation import scheduling
from epiroutes._studies.sweeping import _Sweep

MIB = 2**20
GRID = {"beta": [1, 2, 3, 4, 5, 6, 7, 8]}
linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's processes and limits")


@pytest.fixture
def system_files(tmp_path, monkeypatch):
    def lay_out(cgroup, files):
        for name, text in {"../../../proc/self/cgroup": cgroup, **files}.items():
            path = (tmp_path / "sys/fs/cgroup" / name).resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    return lay_out


@pytest.mark.parametrize(
    ("cgroup", "files"),
    [
        pytest.param(
            "0::/slurm/job/step",
            {
                "slurm/job/step/memory.max": "max",
                "slurm/job/step/memory.current": 10 * MIB,
                "slurm/job/memory.max": 100 * MIB,
                "slurm/job/memory.current": 50 * MIB,
                "slurm/job/memory.stat": f"anon 5\ninactive_file {20 * MIB}",
                "slurm/cpu.max": "50000 100000",
            },
            id="version 2, capped higher up",
        ),
        pytest.param(
            "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n0::/",
            {
                "memory/memory.limit_in_bytes": 100 * MIB,
                "memory/memory.usage_in_bytes": 30 * MIB,
                "cpu/cpu.cfs_quota_us": 100000,
                "cpu/cpu.cfs_period_us": 100000,
            },
            id="version 1, in a container",
        ),
    ],
)
def test_a_cgroups_caps_are_seen(system_files, cgroup, files):
    system_files(cgroup, files)
    assert (limits.available_memory(), limits.cores()) == (70 * MIB, 1)
    with pytest.raises(er.InputError, match="size: this needs about"):
        limits.require_memory(80 * MIB, "size", "Give less.")


@linux
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit_is_seen(kind):
    code = (
        f"import resource; resource.setrlimit(resource.{kind}, ({300 * MIB},) * 2);"
        "from epiroutes._base.limits import available_memory as free;"
        "held = bytearray(free() * 9 // 10); print(len(held))"
    )
    assert 200 * MIB < int(subprocess.check_output([sys.executable, "-c", code])) < 300 * MIB


def refuse():
    with located("somewhere"):
        limits.require_memory(1e30, "size", "Give less.")


def run_out():
    raise MemoryError


@pytest.mark.parametrize("fail", [refuse, run_out])
def test_a_point_at_which_memory_is_short_stays_pending(tmp_path, monkeypatch, fail):
    model, original, tried = er.load("mass-action"), _Sweep.at, []
    shortages = {1: 1, 2: 2}  # One passes before the second try, and one lasts through it.

    def at(study, point, threads):
        tried.append(point)
        if tried.count(point) <= shortages.get(point, 0):
            fail()
        return original(study, point, threads)

    monkeypatch.setattr(_Sweep, "at", at)
    with pytest.warns(UserWarning, match="Memory was short at 1 of 8 points.*beta=3"):
        first = er.sweep(model, GRID, checkpoint=tmp_path, workers=1)
    assert np.flatnonzero(first["r0"].isnull()).tolist() == [2]
    again = er.sweep(model, GRID, checkpoint=tmp_path, workers=1)
    np.testing.assert_allclose(again["r0"], GRID["beta"])
    assert tried[8:] == [1, 2, 2]


@linux
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_long_sweep_runs_in_a_daemon_such_as_a_pools_worker(monkeypatch):
    monkeypatch.setattr(scheduling, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(scheduling, "_BATCH_SECONDS", 0)
    model = er.load("mass-action")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        results = pool.apply_async(er.sweep, (model, GRID), {"workers": 2}).get(120)
    np.testing.assert_allclose(results["r0"], GRID["beta"])


@linux
def test_workers_end_when_the_sweep_is_killed(tmp_path):
    def wait_for(condition, seconds):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def is_over(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    arguments = "sweep combined --vary beta=0:3:100000 --workers 2 --checkpoint ."
    with psutil.Popen([sys.executable, "-m", "epiroutes", *arguments.split()], cwd=tmp_path) as job:
        try:
            wait_for(lambda: len(list(tmp_path.glob("batch-*"))) > 6, 200)
            children = job.children()
        finally:
            job.kill()
    assert len(children) >= 2
    wait_for(lambda: all(map(is_over, children)), 10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("place", ["notebook", "log"])
def test_without_bars_long_work_shows_plain_lines(monkeypatch, capsys, place):
    if place == "notebook":
        monkeypatch.setattr(rich.console, "_is_jupyter", lambda: True)
        monkeypatch.setattr(progress, "find_spec", lambda name: find_spec("not_installed"))
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0.01)
    said = ""
    with progress.shown(in_logs=place == "log"), progress.task("Sweeping", 2000) as advance:
        advance(1500)
        for _ in range(1000):
            time.sleep(0.01)
            if "1,500" in (said := said + capsys.readouterr().err):
                break
    assert "Sweeping, 1,500 of 2,000" in said
