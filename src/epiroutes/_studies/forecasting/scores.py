"""How a forecast is scored, and the baseline that it has to beat."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray

if TYPE_CHECKING:
    import pandas as pd

LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)  # The forecast hubs'.
_WALKS = 100_000


class Skill(NamedTuple):
    """Of some rows of a backtest."""

    forecasts: int
    relative_score: float  # The sum of the scores over the baseline's. Under 1 is better.
    in_50: float  # The share of the counts that the band held.
    in_95: float

    @classmethod
    def of(cls, rows: "pd.DataFrame") -> "Skill":
        score, baseline = float(rows["score"].sum()), float(rows["baseline_score"].sum())
        relative = score / baseline if baseline else np.inf if score else 1.0
        return cls(len(rows), relative, float(rows["in_50"].mean()), float(rows["in_95"].mean()))


def quantiles_of(counts: FloatArray) -> FloatArray:
    return np.quantile(counts, LEVELS, method="inverted_cdf")


def interval_score(quantiles: FloatArray, observed: FloatArray) -> FloatArray:
    """[row], from [row, level]: the weighted interval score of Bracher et al. 2021.

    For these levels it is twice the mean pinball loss. It is in cases, and lower is better.
    """
    errors, levels = observed[:, None] - quantiles, np.array(LEVELS)
    return np.asarray(2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1))


def at_level(quantiles: FloatArray, level: float) -> FloatArray:
    return quantiles[..., LEVELS.index(level)]


def holds(quantiles: FloatArray, low: float, high: float, observed: FloatArray) -> BoolArray:
    return (at_level(quantiles, low) <= observed) & (observed <= at_level(quantiles, high))


def baseline(past: FloatArray, steps: int) -> FloatArray:
    """[step, level]: the last count, plus a random walk of the past changes, of either sign."""
    changes = np.diff(past) if len(past) > 1 else np.zeros(1)
    walks = np.random.default_rng(0).choice(np.append(changes, -changes), (steps, _WALKS))
    return np.asarray(np.maximum(past[-1] + np.quantile(walks.cumsum(axis=0), LEVELS, axis=1).T, 0))
