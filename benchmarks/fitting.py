"""A posterior beside a grid, and the results of fits to real outbreaks.

    python -m benchmarks.fitting [FOLDER] [--seeds 3]

FOLDER holds the real counts; docs/fitting-checks.md says where they are published.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

import epiroutes as er
from epiroutes._base.errors import InputWarning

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
TOWN = Path(__file__).parents[1] / "docs" / "data" / "town.toml"
LEVELS = [0.025, 0.5, 0.975]


def sex_on_a_grid(town: er.Model) -> np.ndarray:
    """The quantiles of the town's `sex`, from `solve` and SciPy, with no code of the fit's.

    Each sex's reporting and dispersion are summed over. All have log-uniform priors, but for the
    ratio of the two reportings.
    """
    counts = pd.read_csv(TOWN.with_name("by-sex.csv"), comment="#")
    reporting, k = np.geomspace(0.05, 0.2, 90)[:, None, None], np.geomspace(20, 1e6, 22)[:, None]
    log_ratios = np.subtract.outer(*[np.log(reporting.ravel())] * 2)
    log_prior = -((log_ratios / (np.log(1.25) / 1.96)) ** 2) / 2

    def log_density(contact: float, sex: float) -> float:
        curve = er.solve(town.with_parameters(contact=contact, sex=sex), times=7 * np.arange(53))
        by_reporting = []
        for group in ("men", "women"):
            mean = reporting * 250_000 * np.diff(curve.group(group).entered["ill"])
            y = counts[group].to_numpy()
            terms = special.gammaln(y + k) - special.gammaln(k) - k * np.log1p(mean / k)
            terms += y * np.log(mean / (mean + k))
            by_reporting.append(special.logsumexp(terms.sum(axis=-1), axis=1))
        return float(special.logsumexp(np.add.outer(*by_reporting) + log_prior))

    edges, logs, contact = np.linspace(0, 0.15, 31), [], 0.21
    for sex in (edges[1:] + edges[:-1]) / 2:
        # The posterior is a thin ridge, so the grid of `contact` follows it.
        bounds = contact - 0.008, contact + 0.002
        contact = optimize.minimize_scalar(lambda c, s=sex: -log_density(c, s), bounds=bounds).x
        across = [log_density(contact + shift, sex) for shift in np.linspace(-0.001, 0.001, 11)]
        logs.append(special.logsumexp(across))
    return np.interp(LEVELS, np.append(0, special.softmax(logs).cumsum()), edges)


def fit_town(seeds: int) -> None:
    town = er.load(TOWN)
    print("The town's sex, on a grid:", sex_on_a_grid(town).round(4))
    for seed in range(seeds):
        began = time.process_time()
        fit = er.fit(town, seed=seed)
        seconds, posterior = time.process_time() - began, fit._posterior
        assert posterior is not None
        print(
            f"  sampled with seed {seed}: {np.quantile(posterior.draws['sex'], LEVELS).round(4)};",
            f"{posterior.effective:,.0f} effective draws in {seconds:.1f} s",
        )


def fit_real(path: Path) -> None:
    example, keywords = REAL[path.name]
    began = time.process_time()
    fit = er.fit(er.load(example), path, observe="acute", **keywords)
    print(f"{path.name}: {time.process_time() - began:.1f} s")
    for row in fit._rows()[1:]:
        print("  {}: {} ({})".format(*row))
    print(" ", *fit._notes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    fit_town(arguments.seeds)
    for name in REAL if arguments.folder else ():
        fit_real(arguments.folder / name)


if __name__ == "__main__":
    main()
