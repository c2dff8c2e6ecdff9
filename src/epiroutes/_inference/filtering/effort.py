"""How many particles a filter needs, how far each may grow, and what is past the limits."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._inference.filtering.filter import row_in_words
from epiroutes._model.inner import origin_of, system_of
from epiroutes._observations import Evidence, Series

MOST_PARTICLES = 50_000
MOST_WORK = 1e9  # Infections in one filter, over all its particles.
SECONDS_PER_INFECTION = 3e-7  # With its share of the pauses, roughly.
USELESS_VARIANCE = 4.0  # Of a log-likelihood, which then rests on one lucky particle in each row.
_BYTES_PER_INFECTION = 40
_HEADROOM, _LEAST_CAP = 10, 1_000
_LARGEST_RISE = 4  # A large variance is a poor guide to how it falls with more particles.
_LARGEST_GAP = 4.0
_REMEDY = (
    "Look at that count and at the rows before it. Then try more noise in reporting (a smaller "
    "dispersion, or none given), a [drift], wider priors, or more initial cases."
)


class Effort(NamedTuple):
    particles: int
    most_cases: int  # A run that passes this is stopped, and has no weight.

    def with_room_for(self, cases: float) -> "Effort":
        return self._replace(most_cases=max(_LEAST_CAP, math.ceil(_HEADROOM * cases)))

    def has_room_for(self, cases: float) -> bool:
        return 2 * cases <= self.most_cases

    def scaled(self, ratio: float, fewest: int, trusted: bool = False) -> "Effort":
        """With that many times the particles, since the variance goes by their inverse."""
        most = min(MOST_PARTICLES, MOST_WORK * _HEADROOM / self.most_cases)
        wanted = min(self.particles * (ratio if trusted else min(ratio, _LARGEST_RISE)), most)
        return self._replace(particles=max(fewest, math.ceil(wanted)))


def implied_cases(evidence: Evidence, values: Mapping[str, float]) -> float:
    """The fewest infections that the data suggest, before any model is run."""
    model, found = evidence.model, [0.0]
    size = system_of(model).size
    for each in evidence.observations:
        if isinstance(each, Series):
            reporting = each.with_own(each.reporting_at(model), 1, {**evidence.fixed, **values})[0]
            found.append(each.counts.sum() / max(reporting, 1 / size))
        else:
            found.append(each.implied_cases(model))
    return float(min(max(found) + size * system_of(model).initial_infected, size))


def require_within_limits(evidence: Evidence, particles: int, cases: float) -> None:
    place, remedy = f"{origin_of(evidence.model)}: chance", "Use the equations, with --no-chance."
    if particles * cases > MOST_WORK:
        raise InputError(
            f"{place}: a filter would simulate {particles:,} runs of about {cases:,.0f} "
            f"infections, and the limit is {MOST_WORK:,.0f} infections in all. {remedy}"
        )
    limits.require_memory(_BYTES_PER_INFECTION * particles * cases, place, remedy)


def variance_of_pairs(log_likelihoods: FloatArray) -> float:
    """Of an estimate, from two at each of some values: [value, 2].

    It goes by their mean gap, as for normal errors, so that one collapse does not decide it.
    """
    with np.errstate(invalid="ignore"):
        gaps = np.fmin(np.abs(np.diff(log_likelihoods, axis=1)), _LARGEST_GAP)
    return float(math.pi / 4 * gaps.mean() ** 2)


def hardest_row(evidence: Evidence, places: FloatArray) -> str:
    """In words, the row that was hardest for most of some filters."""
    return row_in_words(evidence, int(np.bincount(places.astype(int)).argmax()))


def collapse(evidence: Evidence, places: FloatArray, particles: int) -> ComputationError:
    return ComputationError(
        f"{hardest_row(evidence, places)}: the filter collapses here. Of {particles:,} runs of the "
        f"model, none or hardly any could give it. {_REMEDY}"
    )


def few_agree(evidence: Evidence, places: FloatArray, particles: int, variance: float) -> str:
    return (
        f"{hardest_row(evidence, places)}: few of {particles:,} runs could give this, so the "
        f"result rests on few. The log-likelihood has a variance of about {variance:.2g}. More "
        f"particles would lower that. {_REMEDY}"
    )
