"""A program that uses all that 0.2 added to 0.1's surface, and gives what it finds as plain data.

`expected.json` is its result under 0.2, and `stored/` has what it wrote there. Never edit them.
The program in `release_0_1` uses the rest. All the data are made up.
"""

import inspect
import json
import math
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import typer.main

import epiroutes as er
from epiroutes._cli.app import app
from tests.support import command

FUNCTIONS = """load solve simulate analyze plot report sweep fit forecast compare uncertainty
sensitivity"""
WEEKS = pd.date_range("2024-01-01", periods=10, freq="7D")
CASES = pd.DataFrame({"date": WEEKS, "cases": [4, 13, 47, 105, 176, 218, 171, 104, 45, 22]})
SERIES = {"kind": "counts", "file": CASES, "observe": "ill", "reporting": 0.1}
TOWN = {
    "format": 1,
    "name": "Town",
    "time_unit": "day",
    "start_date": "2024-01-01",
    "parameters": {"beta": 0.35, "risk": 0.1},
    "population": {"size": 12_000, "initial_cases": 20},
    "groups": {"men": 0.5, "women": 0.5},
    "stages": [
        {"name": "ill", "mean": 4.5, "next": {"dead": 0.1, "R": 0.9}},
        {"name": "dead", "final": True},
    ],
    "routes": {
        "contact": {"kind": "mass-action", "rates": {"ill": "beta"}},
        "sex": {"kind": "encounters", "activity": 0.3, "risks": {"ill": "risk"}},
    },
    "priors": {"beta": [0.25, 0.6], "risk": {"family": "beta", "interval": [0.05, 0.2]}},
    "observations": {
        "cases": SERIES | {"delay": {"mean": 2, "shape": 2}},
        "blood": {"kind": "serosurvey", "time": "2024-04-01", "tested": 100, "positive": 71},
        "traced": {"kind": "attribution", "route": "sex", "end": 70, "tested": 40, "positive": 3},
    },
    "scenarios": {
        "careful": {"without": ["sex"]},
        "vaccine": {"interventions": [{"kind": "vaccination", "coverage": 0.3, "start": 10}]},
    },
}
PEOPLE = pd.DataFrame({"id": list("ABCDE"), "sex": list("fmfmm")})
PAIRS = pd.DataFrame({"a": list("ABC"), "b": list("BCD"), "acts": [1, 2, 3]})
DIARY = pd.DataFrame({"a": list("AC"), "b": list("DE"), "date": ["2024-01-02", "2024-01-04"]})
KNOWN_PEOPLE = {
    "format": 1,
    "time_unit": "day",
    "start_date": "2024-01-01",
    "population": {"people": {"file": PEOPLE, "label": "id", "group": "sex"}},
    "seeding": {"people": ["A"]},
    "stages": [{"name": "ill", "mean": 7}],
    "routes": {
        "steady": {"kind": "network", "edges": PAIRS, "weight": "acts", "rates": {"ill": 0.1}},
        "visits": {
            "kind": "encounters",
            "contacts": {"file": DIARY, "columns": ["a", "b"], "time": "date"},
            "risks": {"ill": 0.5},
        },
        "casual": {
            "kind": "network",
            "degrees": 1,
            "turnover": 0.1,
            "gap": 5,
            "rates": {"ill": 0.1},
        },
        "travel": {"kind": "imports", "rate": 0.01, "end": 30},
    },
    "interventions": [
        {"kind": "schedule", "stages": ["ill"], "times": [5, 9], "factors": {"leaving": [1, 2]}}
    ],
}
STUDIES = {
    "uncertainty": {"draws": 8, "until": 60, "points": 4},
    "sensitivity": {"draws": 8},
    "compare": {"draws": 8, "times": [0, 30, 60]},
    "sweep": {"vary": {"beta": [0.3, 0.4]}, "runs": 2, "size": 500},
    "forecast": {"draws": 8, "horizon": 14},
}


def surface():
    """Each function's arguments, each class's attributes, and each command's flags."""
    found = {
        name: {
            p.name: p.kind.name for p in inspect.signature(getattr(er, name)).parameters.values()
        }
        for name in FUNCTIONS.split()
    }
    for name in ("Analysis", "Fit", "Model", "Runs", "Solution"):
        found[name] = {each: True for each in dir(getattr(er, name)) if each[0] != "_"}
    for name, each in typer.main.get_command(app).commands.items():
        found[f"epiroutes {name}"] = {o: True for p in each.params for o in p.opts if "-" in o}
    return found


def keys(value):
    return {k: keys(v) for k, v in value.items()} if isinstance(value, dict) else True


def examples():
    found = {}
    for name in ("mpox", "zika", "ebola"):
        model = er.load(name)
        curve = er.solve(model, until=200, points=3)
        found[name] = {
            "parameters": dict(model.parameters),
            "table": curve.to_pandas().to_dict("list"),
            "reproduction": list(curve.reproduction),
        }
    return found


def real_people(folder):
    er.Model.from_dict(KNOWN_PEOPLE).save(folder / "people.toml")
    model = er.load(folder / "people.toml")
    runs = er.simulate(model, runs=50, seed=1, times=[0, 9, math.inf], people=True, events=True)
    er.plot(runs.people())
    er.plot(runs.events(0))
    er.plot(runs, show="risk")
    return {
        "r0": er.analyze(model).r0,
        "labels": list(runs.people()["label"]),
        "first_risk": runs.people()["risk"][0],
        "columns": [list(runs.people()), list(runs.events(0))],
        "shapes": [runs.flare_ups("ill", quiet=5).shape, runs.group("f", "m")["S"].shape],
    }


def fitted(folder):
    er.Model.from_dict(TOWN).save(folder / "town.toml")
    model = er.load(folder / "town.toml")
    said = command("fit", folder / "town.toml", "--out", folder / "fit", "--seed", 1, "--json")
    fit = er.fit(model.with_parameters(risk=0.1), seed=1)
    er.plot(fit)
    return {
        "json": keys(json.loads(said.out)),
        "files": {name: (folder / "fit" / name).exists() for name in ("fit.csv", "posterior.csv")},
        "beta": round(fit.estimates["beta"], 1),
        "names": [list(fit.draws), list(fit.intervals), list(fit.posterior.posterior.data_vars)],
        "columns": dict.fromkeys(fit.to_pandas(), True),
    }


def study(name, model, checkpoint):
    return getattr(er, name)(model, seed=1, workers=1, checkpoint=checkpoint, **STUDIES[name])


def studied(folder):
    model, found = er.load(folder / "town.toml"), {}
    for name in ("uncertainty", "sensitivity", "compare", "sweep"):
        result = study(name, model, folder / name)
        er.plot(result)
        found[name] = {k: v.dims for k, v in result.items()}
        for key in {"r0", "share", "prevented", "averted", "first_order"} & set(result):
            found[f"{name} {key}"] = result[key].values.tolist()
    table = study("forecast", er.load(folder / "fit" / "fitted.toml"), folder / "forecast")
    er.plot(table)
    er.plot(er.solve(model.scenario("vaccine")), show=["incidence", "reproduction"])
    return found | {"forecast": table.drop(columns="value").astype(str).to_dict("list")}


def reported(folder):
    model = er.load(folder / "fit" / "fitted.toml")
    er.report(model, folder / "report", runs=3, seed=1, points=5, workers=1)
    return keys(json.loads((folder / "report" / "summary.json").read_text()))


def main(folder: Path):
    found = {
        "surface": surface(),
        "examples": examples(),
        "people": real_people(folder),
        "posterior": fitted(folder),
        "studies": studied(folder),
        "summary": reported(folder),
    }
    plt.close("all")
    return json.loads(json.dumps(found))
