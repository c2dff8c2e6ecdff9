"""Vaccination campaigns, by coverage or by doses."""

import math
from dataclasses import dataclass

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._schema.choice import Choice
from epiroutes._schema.interventions import Vaccination
from epiroutes._system.choice import Chosen, choose
from epiroutes._system.population import Population


@dataclass(frozen=True, eq=False)
class Campaign:
    start: float  # When the first dose protects, which is `delay` after it is given.
    end: float  # Equal to the start if the campaign is instant.
    chosen: Chosen
    reached: float  # The share of the chosen who get a dose.
    efficacy: float
    delay: float
    doses: float | None  # Their number, if that is what was given.

    @property
    def coverage(self) -> float:
        """The chance that a chosen person is reached, and protected."""
        return self.reached * self.efficacy

    def done(self, times: FloatArray) -> FloatArray:
        if self.end == self.start:
            return (times >= self.start).astype(float)
        return np.clip((times - self.start) / (self.end - self.start), 0, 1)


def build_campaigns(keys: Vaccination, population: Population, size: int) -> list[Campaign]:
    """One campaign, or with a priority one for each group in turn."""
    start, end = keys.start + keys.delay, (keys.end or keys.start) + keys.delay
    everyone = choose(keys, population)
    if keys.doses is None:
        return [Campaign(start, end, everyone, keys.coverage or 0, keys.efficacy, keys.delay, None)]
    turns = [everyone]
    if keys.priority and keys.groups:
        turns = [choose(Choice(groups=[name], top=keys.top), population) for name in keys.groups]
    people = np.array([chosen.share * size for chosen in turns])
    used = np.minimum(np.r_[0, people.cumsum()], math.floor(keys.doses)).tolist()
    times = [start + (end - start) * so_far / (used[-1] or 1) for so_far in used]
    campaigns = []
    for turn, chosen in enumerate(turns):
        doses = used[turn + 1] - used[turn]
        reached = min(1.0, doses / people[turn]) if doses else 0.0
        span = times[turn], times[turn + 1]
        campaigns.append(Campaign(*span, chosen, reached, keys.efficacy, keys.delay, doses))
    return campaigns
