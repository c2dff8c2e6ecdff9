"""Models and checks that many tests share."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

import epiroutes as er
from epiroutes._cli import main

TESTS = Path(__file__).parent
UNSHIPPED = TESTS.parents[1] / "shared"
PAPER = ["mass-action", "network", "combined", "vector", "two-networks", "dynamic", "preferential"]
REFERENCED = [*PAPER, "everything"]

# A sound comparison fails by chance about once in 150,000 at this many standard errors.
SIGMAS = 4.5


def example(name):
    path = TESTS / "models" / f"{name}.toml"
    return er.load(path if path.exists() else name)


def unshipped(name):
    """The path of a file that is, or needs, other people's data. Without it the test skips."""
    path = UNSHIPPED / name
    if not path.exists():
        pytest.skip(f"{path.name} is absent: other people's data is not shipped")
    return path


def reference(name):
    return json.loads((TESTS / "reference" / f"{name}.json").read_text())


def changed(model, **paths):
    """Set numbers by their paths, with `__` for each dot."""
    return model.with_parameters(**{k.replace("__", "."): v for k, v in paths.items()})


def keys(routes=None, stages=None, population=None, **more):
    return {
        "format": 1,
        "population": population or {"initial_infected": 0.05},
        "stages": stages or [{"name": "I", "rate": 1}],
        "routes": routes or {},
        **more,
    }


def build(*args, **more):
    return er.Model.from_dict(keys(*args, **more))


def mass_action(rate, **more):
    return {"kind": "mass-action", "rates": {"I": rate}, **more}


def network(rate, degrees=None, **more):
    return {"kind": "network", "rates": {"I": rate}, "degrees": degrees, **more}


def encounters(risk, activity, **more):
    return {"kind": "encounters", "risks": {"I": risk}, "activity": activity, **more}


def vector(rate, **more):
    defaults = {"to_human": 1, "per_person": 2, "death_rate": 1}
    return {"kind": "vector", "rates": {"I": rate}, **defaults, **more}


def series(result):
    """Every curve of a result, by name."""
    curves = {name: result[name] for name in result}
    for kind in ("infections", "entered", "vectors"):
        curves |= {f"{kind}:{name}": values for name, values in getattr(result, kind).items()}
    return curves


def assert_mean_is(samples, expected, slack=0.0, label=""):
    """The mean over the first axis agrees, within sampling error plus a known bias."""
    error = np.std(samples, axis=0, ddof=1) / np.sqrt(len(samples))
    gap = np.abs(np.mean(samples, axis=0) - expected)
    assert np.all(gap <= SIGMAS * error + slack + 1e-12), (label, gap, error)


def assert_same_mean(first, second, label=""):
    variance = sum(np.var(each, axis=0, ddof=1) / len(each) for each in (first, second))
    gap = np.abs(np.mean(first, axis=0) - np.mean(second, axis=0))
    assert np.all(gap <= SIGMAS * np.sqrt(variance) + 1e-12), (label, gap, np.sqrt(variance))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["epiroutes", *map(str, arguments)]),
        mock.patch("gc.set_threshold"),  # It would outlast the command, and sway tests of memory.
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as exit,
    ):
        main()
    return Outcome(exit.value.code, out.getvalue(), err.getvalue())
