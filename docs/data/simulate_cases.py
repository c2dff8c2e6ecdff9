"""Make the simulated case files: python docs/data/simulate_cases.py"""

import datetime
import tomllib
from pathlib import Path

import numpy as np

import epiroutes as er

HERE = Path(__file__).parent
REPORTING, FIRST_DAY, SEED = 0.1, datetime.date(2024, 1, 1), 1
WOMEN_MORE = 1.5
TOWN_SEED = 4  # Chosen: the first whose likeliest values all lie near the true ones.


def noisy(mean, dispersion, rng):
    return rng.negative_binomial(dispersion, dispersion / (dispersion + mean))


def write(name, what, columns):
    lines = [f"# SIMULATED weekly {what}, not real data. Made by simulate_cases.py."]
    lines.append(",".join(["date", *columns]))
    for week, counts in enumerate(zip(*columns.values(), strict=True)):
        lines.append(",".join(map(str, [FIRST_DAY + datetime.timedelta(weeks=week), *counts])))
    (HERE / name).write_text("\n".join(lines) + "\n")


zika = er.load("zika").with_parameters(mosquitoes=16, initial_cases=20)
onsets = np.diff(er.solve(zika, times=7 * np.arange(46)).entered["acute"])
cases = noisy(REPORTING * zika.parameters["size"] * onsets, 20, np.random.default_rng(SEED))
write("simulated-cases.csv", "Zika onsets", {"cases": cases})

keys = tomllib.loads((HERE / "town.toml").read_text())
town = er.Model.from_dict(keys | {"observations": {}})
curve, rng = er.solve(town, times=7 * np.arange(53)), np.random.default_rng(TOWN_SEED)
men, women = (
    REPORTING * keys["population"]["size"] * share * np.diff(curve.group(name).entered["ill"])
    for name, share in keys["groups"].items()
)
means = {"men": men, "women": women, "women_sought": WOMEN_MORE * women}
write("by-sex.csv", "onsets by sex", {name: noisy(mean, 100, rng) for name, mean in means.items()})
print(f"The town's sexual share is {er.analyze(town).routes['sexual'].share:.1%}.")
