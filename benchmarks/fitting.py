"""Measure how often the intervals of `fit` cover the truth, and time the fits to real data.

    python -m benchmarks.fitting [FOLDER] [--replicates 100]

FOLDER holds zika_girardot_2015.csv and ebola_kikwit_1995.csv; docs/fitting.md says where to get
them. `--replicates 0` leaves out the coverage.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import epiroutes as er
from epiroutes._base.errors import InputWarning
from epiroutes._studies.fitting import curves

PARAMETERS = {"mosquitoes": 16, "initial_cases": 20}
NOISE = {"reporting": 0.1, "dispersion": 20}
BOUNDS = {"mosquitoes": (1, 100), "initial_cases": (1, 1000)}
WEEKS = 45

# By file: the example, and the keywords of its fit.
REAL: dict[str, tuple[str, dict[str, Any]]] = {
    "zika_girardot_2015.csv": (
        "zika",
        {
            "estimate": {"mosquitoes": (1, 200), "initial_cases": (1, 1000), "lead": (0, 60)},
            "fixed": {"size": 102_225},
        },
    ),
    "ebola_kikwit_1995.csv": (
        "ebola",
        {
            "estimate": {"r0": (1, 5), "control_ramp": (1, 100), "initial_cases": (0.01, 50)},
            "fixed": {"size": 5_364_500, "control_start": 123, "r_controlled": 0, "reporting": 1},
            "count_column": "onset",
            "observed_column": "reporting",
        },
    ),
}


def coverage(replicates: int) -> pd.DataFrame:
    """Fit weekly counts that are drawn from the fit's own noise model."""
    model = er.load("zika")
    true_model = model.with_parameters(**PARAMETERS)
    truth = {**PARAMETERS, **NOISE, "R0": er.analyze(true_model).r0}
    days = 7 * np.arange(WEEKS + 1.0)
    onsets = np.diff(er.solve(true_model, times=days).entered["acute"])
    mean, k = NOISE["reporting"] * model.parameters["size"] * onsets, NOISE["dispersion"]
    rows = []
    for seed in range(replicates):
        counts = np.random.default_rng(seed).negative_binomial(k, k / (k + mean))
        cases = pd.DataFrame({"day": days[:-1], "cases": counts})
        fit = er.fit(model, cases, estimate=BOUNDS, observe="acute", seed=seed)
        estimates = {**fit.estimates, "R0": fit.r0}
        for name, (low, high) in {**fit.intervals, "R0": fit.r0_interval}.items():
            error = abs(estimates[name] / truth[name] - 1)
            rows.append((name, truth[name], estimates[name], error, low <= truth[name] <= high))
    table = pd.DataFrame(rows, columns=["name", "truth", "estimate", "error", "covered"])
    return table.groupby("name", sort=False).agg(
        truth=("truth", "first"),
        median_estimate=("estimate", "median"),
        median_relative_error=("error", "median"),
        covered=("covered", "sum"),
    )


def time_real(path: Path) -> None:
    example, keywords = REAL[path.name]
    model = er.load(example)
    er.solve(model, until=1)  # Compiling is not timed.
    with mock.patch.object(curves, "solve", wraps=er.solve) as solve:
        start, cpu = time.perf_counter(), time.process_time()
        fit = er.fit(model, path, observe="acute", **keywords)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    table = fit.to_pandas().dropna(subset="observed")
    print(f"{path.name}: {seconds:.1f} s ({cpu:.1f} s of CPU), {solve.call_count} solves")
    print(f"  {fit!r}, interval {fit.r0_interval[0]:.3g} to {fit.r0_interval[1]:.3g}")
    print(
        f"  log-likelihood {fit.log_likelihood:.1f}; {table['expected'].sum():,.0f} cases "
        f"expected, {table['observed'].sum():,.0f} observed"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    for name in REAL if arguments.folder else ():
        time_real(arguments.folder / name)
    if arguments.replicates:
        print(f"Coverage of {arguments.replicates} 95% intervals")
        print(coverage(arguments.replicates).to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
