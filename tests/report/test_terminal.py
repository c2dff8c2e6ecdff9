import subprocess
import sys

import pytest

import epiroutes as er
from epiroutes._report import job
from tests.support import command


@pytest.fixture(autouse=True)
def _narrow(monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)


def words(text):
    return " ".join(text.split())


def test_analyze_gives_deaths_and_each_stage():
    printed = words(command("analyze", "ebola").out)
    assert "People infected 21,100 a final size of 0.334%" in printed
    assert "Deaths 14,600" in printed
    assert 'People in "acute" 485' in printed
    assert 'It goes on even if "sexual" alone is fully blocked' in printed


def test_a_share_stands_beside_what_blocking_leaves():
    printed = command("analyze", "combined").out
    assert "Route Infections Share Left if blocked" in map(words, printed.splitlines())
    facts = er.analyze(er.load("combined"))
    left = 1000 * facts.routes["contact"].final_size_without - 50
    assert f" 19.3% {left:.0f}" in words(printed)


def test_analyze_needs_no_matplotlib():
    code = (
        "import sys, atexit; from epiroutes._cli import main;"
        "atexit.register(lambda: print(*sys.modules));"
        "sys.argv[1:] = ['analyze', 'network']; main()"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "R0" in printed
    assert "matplotlib" not in printed


def test_the_findings_come_before_the_runs(monkeypatch):
    def refuse(*_, **__):
        raise er.InputError("no runs today")

    monkeypatch.setattr(job, "simulate", refuse)
    status, out, err = command("run", "combined")
    assert (status, err) == (2, "Error: no runs today\n")
    assert "People infected" in out


def test_on_a_real_network_the_runs_come_first(make_model):
    ring = [[i, (i + 1) % 30] for i in range(30)]
    routes = {"sexual": {"kind": "network", "edges": ring, "rates": {"I": 3}}}
    make_model(routes=routes, population={"initial_cases": 1}).save("ring.toml")
    printed = words(command("run", "ring.toml").out)
    assert printed.index("On this network of 30 people") < printed.index("equations")
    unseen = er.analyze(er.load("ring.toml"))._unseen[0]
    assert unseen in words(command("analyze", "ring.toml").out)


def test_long_names_leave_the_headers_whole(hostile):
    hostile.save("hostile.toml")
    lines = command("run", "hostile.toml").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert "Route Infections Share Left if blocked" in map(words, lines)
