"""How often the 95% intervals of `fit` cover the truth.

    python -m benchmarks.coverage [posterior] [profile] [--sets 100]

For a posterior, the truth is drawn from the priors, so sound intervals cover it 95 times in 100.
The data come from `solve` and NumPy, and share no code with the likelihood.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import epiroutes as er
from epiroutes._base.errors import InputWarning
from epiroutes._inference.sampling import chains

SIZE, WEEKS, TESTED, SURVEY_DAY = 50_000, 14, 300, 49
DAYS = 7 * np.arange(WEEKS + 1.0)
RANGES = {"beta": (0.25, 0.45), "fatality": (0.02, 0.2)}
DISEASE: dict[str, Any] = {
    "format": 1,
    "parameters": {"beta": 0.4, "fatality": 0.1},
    "population": {"size": SIZE, "initial_cases": 10},
    "stages": [
        {"name": "ill", "mean": 6, "next": {"dead": "fatality", "R": "1 - fatality"}},
        {"name": "dead", "final": True},
    ],
    "routes": {"contact": {"kind": "mass-action", "rates": {"ill": "beta"}}},
}
Outcome = tuple[str, bool]  # A figure, and whether its interval holds the truth.


def short_chains() -> AbstractContextManager[object]:
    """Stop sampling at the least that passes its checks, which is several times sooner."""
    return mock.patch.multiple(chains, AIM=chains.ENOUGH, _FEWEST_KEPT=60)


def negative_binomial(mean: np.ndarray, k: float, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(rng.gamma(k, np.maximum(mean, 0) / k))


def covered(fit: er.Fit, truth: dict[str, float]) -> Iterator[Outcome]:
    for name, (low, high) in {**fit.intervals, "R0": fit.r0_interval}.items():
        yield name, low <= truth[name] <= high


def posterior(seed: int) -> Iterator[Outcome]:
    """Cases with unknown reporting and dispersion, deaths, and an imperfect serosurvey."""
    rng = np.random.default_rng(seed)
    values = {name: rng.uniform(*ends) for name, ends in RANGES.items()}
    reporting, k = 10 ** rng.uniform(-6, 0), 10 ** rng.uniform(-2, 6)  # The default priors.
    model = er.Model.from_dict(DISEASE).with_parameters(**values)
    entered = er.solve(model, times=DAYS).entered
    cases = negative_binomial(reporting * SIZE * np.diff(entered["ill"]), k, rng)
    deaths = rng.poisson(SIZE * np.maximum(np.diff(entered["dead"]), 0))
    infected = er.solve(model, times=[SURVEY_DAY]).final_size
    positive = rng.binomial(TESTED, 0.9 * infected + 0.02 * (1 - infected))

    def counts(stage: str, values: np.ndarray, **keys: object) -> dict[str, object]:
        table = pd.DataFrame({"day": DAYS[:-1], "cases": values})
        return {"kind": "counts", "file": table, "observe": stage, "cumulative": False, **keys}

    survey = {"kind": "serosurvey", "time": SURVEY_DAY, "positive": positive, "tested": TESTED}
    observations = {
        "cases": counts("ill", cases),
        "deaths": counts("dead", deaths, reporting=1, noise="poisson"),
        "survey": survey | {"sensitivity": 0.9, "specificity": 0.98},
    }
    keys = DISEASE | {"priors": RANGES, "observations": observations}
    with short_chains():
        fit = er.fit(er.Model.from_dict(keys), seed=seed)
    noise = {"cases.reporting": reporting, "cases.dispersion": k}
    yield from covered(fit, values | noise | {"R0": er.analyze(model).r0})
    yield "(converged)", fit._posterior.has_converged


def profile(seed: int) -> Iterator[Outcome]:
    """Counts like those of docs/data/simulated-cases.csv."""
    zika, values = er.load("zika"), {"mosquitoes": 16, "initial_cases": 20}
    model, days = zika.with_parameters(**values), 7 * np.arange(46.0)
    mean = 0.1 * zika.parameters["size"] * np.diff(er.solve(model, times=days).entered["acute"])
    counts = np.random.default_rng(seed).negative_binomial(20, 20 / (20 + mean))
    cases = pd.DataFrame({"day": days[:-1], "cases": counts})
    bounds = {"mosquitoes": (1, 100), "initial_cases": (1, 1000)}
    fit = er.fit(zika, cases, estimate=bounds, observe="acute", seed=seed)
    truth = values | {"reporting": 0.1, "dispersion": 20, "R0": er.analyze(model).r0}
    yield from covered(fit, truth)


def main() -> None:
    parts = {"posterior": posterior, "profile": profile}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=" or ".join(parts))
    parser.add_argument("--sets", type=int, default=100)
    arguments = parser.parse_args()
    if set(arguments.parts) - set(parts):
        parser.error(f"a part is {' or '.join(parts)}")
    warnings.simplefilter("ignore", InputWarning)
    for name in arguments.parts or parts:
        outcomes = [each for seed in range(arguments.sets) for each in parts[name](seed)]
        table = pd.DataFrame(outcomes, columns=[name, f"covered, of {arguments.sets}"])
        print(table.groupby(name, sort=False).sum().to_string(), flush=True)


if __name__ == "__main__":
    main()
