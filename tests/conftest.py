import signal
import sys

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import epiroutes as er

matplotlib.use("Agg")

pytest_plugins = ["tests.inference.outbreak", "tests.studies.fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _hear_ctrl_c():
    """A shell's background job ignores it, and the tests that send it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def make_model():
    """A small model with one stage and one route, and any keys replaced."""

    def make(**keys):
        return er.Model.from_dict(
            {
                "format": 1,
                "time_unit": "day",
                "parameters": {"beta": 2, "gamma": 1},
                "population": {"size": 400, "initial_cases": 1},
                "stages": [{"name": "I", "rate": "gamma"}],
                "routes": {"contact": {"kind": "mass-action", "rates": {"I": "beta"}}},
                "run": {"until": 20, "points": 21, "runs": 12, "seed": 1},
            }
            | keys
        )

    return make


@pytest.fixture(scope="session")
def hostile(make_model):
    """Names that mean something to HTML, Matplotlib or a spreadsheet."""
    stages = ["_first $x^$", "=1+1"]
    return make_model(
        name="<script>alert(1)</script> $\\frac{$ \x00\u202e" + "W" * 200,
        time_unit="$\\unit$",
        groups={"$a_$": 0.5, "<i>": 0.5},
        population={"size": 400, "initial_cases": 10},
        stages=[{"name": name, "mean": 1, "by_group": {"$a_$": {"mean": 2}}} for name in stages],
        routes={
            "<b>$^$": {"kind": "mass-action", "rates": {stages[0]: 1}},
            "_" + "W" * 90: {"kind": "network", "degrees": 2, "rates": {stages[1]: 1}},
        },
    )


@pytest.fixture(scope="session")
def everything(request):
    return er.load(request.config.rootpath / "tests" / "models" / "everything.toml")
