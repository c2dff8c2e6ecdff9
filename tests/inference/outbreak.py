"""An SIR outbreak, with its likelihood worked out by SciPy alone."""

from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import epiroutes as er
from tests.inference.support import fitted


class Outbreak:
    size = 10_000
    days = 40

    def __init__(self):
        self.counts = self.draw(self.entries(0.6, 0.25))

    def model(self, **keys):
        return er.Model.from_dict(
            {
                "format": 1,
                "time_unit": "day",
                "parameters": {"beta": 0.6, "gamma": 0.25, "factor": 1, "unused": 1},
                "population": {"size": self.size, "initial_cases": 20},
                "stages": [{"name": "I", "rate": "gamma"}],
                "routes": {"contact": {"kind": "mass-action", "rates": {"I": "beta * factor"}}},
            }
            | keys
        )

    def entries(self, beta, gamma, lead=0.0, stage="I"):
        def slope(state, t):
            s, i = state
            return -beta * s * i, beta * s * i - gamma * i

        times = np.append(0, lead + np.arange(self.days + 1))
        start = 1 - 20 / self.size, 20 / self.size
        s, i = integrate.odeint(slope, start, times, rtol=1e-10, atol=1e-13)[1:].T
        return -self.size * np.diff(s if stage == "I" else s + i)

    def draw(self, entries, reporting=0.4, k=15):
        return np.random.default_rng(1).negative_binomial(k, k / (k + reporting * entries))

    def log_likelihood(self, mean, k):
        return stats.nbinom.logpmf(self.counts, k, k / (k + mean)).sum(axis=-1)

    def table(self, counts=None, dated=False):
        counts = self.counts if counts is None else counts
        if dated:
            days = pd.date_range("2024-03-01", periods=len(counts))
            return pd.DataFrame({"date": days, "cases": counts})
        return pd.DataFrame({"day": range(len(counts)), "cases": counts})

    @cached_property
    def usual(self):
        return self.fit()

    def fit(self, model=None, cases=None, **keywords):
        """The fit, and its warnings as one text."""
        keywords = {"estimate": {"beta": (0.1, 3)}, "observe": "I"} | keywords
        return fitted(model or self.model(), self.table() if cases is None else cases, **keywords)


@pytest.fixture(scope="session")
def outbreak():
    return Outbreak()
