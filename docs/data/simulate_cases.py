"""Make the simulated case file: python docs/data/simulate_cases.py"""

import datetime
from pathlib import Path

import numpy as np

import epiroutes as er

MOSQUITOES, INITIAL_CASES, REPORTING, DISPERSION = 16, 20, 0.1, 20
WEEKS, FIRST_DAY, SEED = 45, datetime.date(2024, 1, 1), 1

model = er.load("zika").with_parameters(mosquitoes=MOSQUITOES, initial_cases=INITIAL_CASES)
onsets = np.diff(er.solve(model, times=7 * np.arange(WEEKS + 1)).entered["acute"])
mean = REPORTING * model.parameters["size"] * onsets
counts = np.random.default_rng(SEED).negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))

lines = ["# SIMULATED weekly Zika onsets, not real data. Made by simulate_cases.py.", "date,cases"]
lines += [f"{FIRST_DAY + datetime.timedelta(weeks=week)},{n}" for week, n in enumerate(counts)]
Path(__file__).with_name("simulated-cases.csv").write_text("\n".join(lines) + "\n")
