"""Try a grid of the starters' tuned values, and leave each series out in turn.

    python -m benchmarks.forecast_tuning FOLDER [--small]

FOLDER is as for `benchmarks.forecasts`. A backtest of every setting would take hours, so a particle
filter for the starters' own model stands in for it: one pass over a series gives all its forecasts.
Its scores are a little noisier than the product's, which `benchmarks.forecasts` measures.
"""

import argparse
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
from scipy import special

import epiroutes as er
from benchmarks.forecasts import WEEKS_AHEAD, origins_of, series_in
from epiroutes._model.inner import priors_of
from epiroutes._studies.forecasting import scores

GRID = {
    "memory": (21, 35, 60),
    "settled_factor": (1.0, 1.25),  # On the starters' prior for what R fades to.
    "sd_factor": (0.7, 1.0),  # And on that for the drift's sd.
}
POWERS = (1, 1.5, 3)  # Of `rarity`. They only weigh the particles, so they share one filter.
LATENT, ILL, INFECTED, LOG_R, LOG_AT_RISK, LOG_SD, LOG_DISPERSION, LOG_SETTLED = range(8)
SHRINKAGE = 0.98  # Liu and West's, which keeps the values that never change from collapsing.


class Setting(NamedTuple):
    memory: float
    settled_factor: float
    sd_factor: float


@numba.njit(fastmath=True)
def one_week(particles: np.ndarray, onset: float, recovery: float) -> np.ndarray:
    """Advance by the midpoint method, and give the expected onsets."""
    step, onsets = 7 / 4, np.full(len(particles), 1e-9)
    for index, own in enumerate(particles):
        rate, at_risk = recovery * math.exp(min(own[LOG_R], 3.0)), math.exp(own[LOG_AT_RISK])
        for _ in range(4):
            new = rate * own[ILL] * max(1 - own[INFECTED] / at_risk, 0.0)
            latent = own[LATENT] + step / 2 * (new - onset * own[LATENT])
            ill = own[ILL] + step / 2 * (onset * own[LATENT] - recovery * own[ILL])
            new = rate * ill * max(1 - (own[INFECTED] + step / 2 * new) / at_risk, 0.0)
            own[LATENT] += step * (new - onset * latent)
            own[ILL] += step * (onset * latent - recovery * ill)
            own[INFECTED] += step * new
            onsets[index] += step * onset * latent
    return onsets


def resampled(particles: np.ndarray, log_weights: np.ndarray, count: int) -> np.ndarray:
    totals = np.exp(log_weights - log_weights.max()).cumsum()
    return particles[totals.searchsorted((np.arange(count) + 0.5) / count * totals[-1])]


def filtered(model: er.Model, counts: np.ndarray, setting: Setting) -> np.ndarray:
    """[power]: the sum of the scores of a series' forecasts."""
    rng, origins, total = np.random.default_rng(0), origins_of(counts), np.zeros(len(POWERS))
    rates = 1 / model.parameters["latent_days"], 1 / model.parameters["infectious_days"]
    pull = -math.expm1(-7 / setting.memory)

    def drift(particles: np.ndarray) -> None:
        particles[:, LOG_R] += pull * (particles[:, LOG_SETTLED] - particles[:, LOG_R])
        particles[:, LOG_R] += np.exp(particles[:, LOG_SD]) * rng.standard_normal(len(particles))

    particles = first_particles(model, counts, setting, rng)
    for week, count in enumerate(counts[: origins[-1]], start=1):
        mean, k = one_week(particles, *rates), np.exp(particles[:, LOG_DISPERSION])
        ways = special.gammaln(k + count) - special.gammaln(k)
        log_weights = ways + count * np.log(mean / (k + mean)) - k * np.log1p(mean / k)
        particles = resampled(particles, log_weights, max(15_000, int(0.75 * len(particles))))
        jitter(particles, rng)
        drift(particles)
        for place, power in enumerate(POWERS if week in origins else ()):
            ahead = resampled(particles, -particles[:, LOG_AT_RISK] / power, 2_000)
            k, quantiles = np.exp(ahead[:, LOG_DISPERSION]), []
            for _ in range(WEEKS_AHEAD):
                drawn = rng.poisson(rng.gamma(k, one_week(ahead, *rates) / k))
                quantiles.append(scores.quantiles_of(drawn))
                drift(ahead)
            later = counts[week : week + WEEKS_AHEAD]
            total[place] += scores.interval_score(np.array(quantiles), later).sum()
    return total


def first_particles(
    model: er.Model, counts: np.ndarray, setting: Setting, rng: np.random.Generator
) -> np.ndarray:
    """The number at risk is log-uniform here, and gets its prior at each forecast."""
    count = 120_000
    drawn = {name: prior.ppf(rng.random(count)) for name, prior in priors_of(model).items()}
    first = (1 + counts[:2].sum()) * np.exp(rng.uniform(-2, 2, count))
    particles = np.zeros((count, 8))
    particles[:, [LATENT, ILL, INFECTED]] = np.outer(first, [0.7, 0.3, 1])
    particles[:, LOG_R] = np.log(drawn["r0"])
    particles[:, LOG_AT_RISK] = math.log(max(counts[:4].sum(), 10)) + rng.uniform(0, 10, count)
    particles[:, LOG_SD] = np.log(setting.sd_factor * drawn["drift_sd"])
    particles[:, LOG_DISPERSION] = np.log(drawn["steadiness"])
    particles[:, LOG_SETTLED] = np.log(setting.settled_factor * drawn["r_settled"])
    return particles


def jitter(particles: np.ndarray, rng: np.random.Generator) -> None:
    fixed = particles[:, LOG_SD:]
    noise = math.sqrt(1 - SHRINKAGE**2) * fixed.std(axis=0) * rng.standard_normal(fixed.shape)
    fixed += (1 - SHRINKAGE) * (fixed.mean(axis=0) - fixed) + noise
    room = np.clip(particles[:, LOG_AT_RISK] - np.log(particles[:, INFECTED]), 0, 2)
    particles[:, LOG_AT_RISK] += 0.05 * room * rng.standard_normal(len(particles))


def baseline_score(counts: np.ndarray) -> float:
    found = 0.0
    for week in origins_of(counts):
        quantiles = scores.baseline(counts[:week], WEEKS_AHEAD)
        found += scores.interval_score(quantiles, counts[week : week + WEEKS_AHEAD]).sum()
    return found


def log_scores(folder: Path, settings: list[Setting]) -> pd.DataFrame:
    """[setting and power, series]: the logarithm of the score relative to the baseline's."""
    columns = {}
    for name, model, table in series_in(folder):
        counts = table["cases"].to_numpy(float)
        found = np.concatenate([filtered(model, counts, setting) for setting in settings])
        columns[name] = np.log(found / baseline_score(counts))
    index = [(*setting, power) for setting in settings for power in POWERS]
    return pd.DataFrame(columns, pd.MultiIndex.from_tuples(index, names=[*GRID, "power"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--small", action="store_true", help="only two settings")
    given = parser.parse_args()
    settings = [Setting(*values) for values in itertools.product(*GRID.values())]
    table = log_scores(given.folder, settings[:2] if given.small else settings)
    means = np.exp(table.mean(axis=1)).sort_values()
    print(means.head(10).round(3).to_string())
    print(f"The median setting scores {means.median():.2f}, and the worst {means.max():.2f}.")
    left_out = [table[name][table.drop(columns=name).mean(axis=1).idxmin()] for name in table]
    print(f"Each series at the best setting for the others: {np.exp(np.mean(left_out)):.2f}.")


if __name__ == "__main__":
    main()
