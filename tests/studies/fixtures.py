import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy.special import lambertw

from tests.support import build, mass_action, network


@pytest.fixture(scope="session")
def two_routes():
    """Mass action by two routes, so that R0 is (a + b) * days. A tenth of the cases die."""

    def make(**more):
        return build(
            {"first": mass_action("a"), "second": mass_action("b")},
            [
                {"name": "I", "mean": "days", "next": {"dead": 0.1, "R": 0.9}},
                {"name": "dead", "final": True},
            ],
            {"size": 10_000, "initial_cases": 10},
            parameters={"a": 1.5, "b": 0.5, "days": 1, "unused": 1},
            **more,
        )

    return make


@pytest.fixture(scope="session")
def final_size():
    """The root of 1 − z = (1 − seeded) exp(−R0 z)."""
    return lambda r0, seeded=1e-3: 1 + lambertw(-r0 * (1 - seeded) * np.exp(-r0)).real / r0


@pytest.fixture
def with_tables(tmp_path):
    """A model with every kind of table, whose files are gone once it is loaded. All is made up."""
    texts = {
        "people": "id,sex\nA,f\nB,m\nC,f\nD,m\nE,m\n",
        "edges": "a,b,acts\nA,B,1\nB,C,2\nC,D,3\n",
        "contacts": "a,b,date\nA,D,2020-01-02\nC,E,2020-01-04\n",
        "degrees": "partners\n0\n1\n1\n2\n",
        "activity": "partners\n0\n1\n2\n3\n",
        "schedule": "date,rain\n2020-01-01,1\n2020-01-05,0.5\n",
        "draws": "tau\n1\n2\n3\n",
        "cases": "date,cases\n2020-01-01,1\n2020-01-02,2\n2020-01-03,1\n",
    }

    def make(start="2020-01-01", **edits):
        with tempfile.TemporaryDirectory(dir=tmp_path) as folder:
            at = {name: {"file": Path(folder, f"{name}.csv")} for name in texts}
            for name, text in texts.items():
                at[name]["file"].write_text(text.replace(*edits.get(name, ("", ""))))
            log = at["contacts"] | {"columns": ["a", "b"], "time": "date"}
            survey = at["activity"] | {"period": 5}
            schedule = {"kind": "schedule", "routes": ["home"], "time_column": "date"}
            schedule |= at["schedule"] | {"factors": {"transmission": {"column": "rain"}}}
            return build(
                {
                    "home": network("tau", edges=at["edges"], weight="acts"),
                    "visits": {"kind": "encounters", "risks": {"I": "risk"}, "contacts": log},
                    "casual": network(0.1, at["degrees"]),
                    "once": {"kind": "encounters", "risks": {"I": 0.1}, "activity": survey},
                },
                population={"people": at["people"] | {"label": "id", "group": "sex"}},
                seeding={"people": ["A"]},
                time_unit="day",
                start_date=start,
                parameters={"tau": 1, "risk": 0.5},
                priors={"risk": [0, 1]},
                draws=at["draws"],
                observations={"seen": {"kind": "counts", "observe": "I", **at["cases"]}},
                interventions=[schedule],
                scenarios={"dry": {"interventions": [schedule], "set": {"tau": 1}}},
            )

    return make
