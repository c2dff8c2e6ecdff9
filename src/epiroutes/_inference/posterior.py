"""The posterior: its peaks give the sampler a first guess, and its draws give the figures."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import shown, task
from epiroutes._inference.curves import R0, Curves, Position, figure
from epiroutes._inference.likelihood import Likelihood, Point
from epiroutes._inference.sampling import (
    ENOUGH,
    FARTHEST,
    Mixture,
    Sample,
    sample,
)
from epiroutes._inference.search import trials
from epiroutes._inference.unknowns import Scored, Unknowns
from epiroutes._observations.evidence import Evidence

_MOST_UNKNOWNS = 100
_TRIALS_PER_UNKNOWN = 30
_BEST_STARTS, _LONELY_STARTS = 3, 5
_TOLERANCE = 0.02
_SHORT_RUN = 4_500  # Solves.
_NEGLIGIBLE = 12  # A peak whose mass is so far below the greatest, in logs, is left out.
_LOOSE, _THIN = 0.2, 0.01  # Variances along and across a ridge, where the prior's is 1.
_MOST_LOOSE, _RIDGE_POINTS, _OVERSPREAD = 4, 15, 1.3
_NOISE_SCORE = 2.0  # A reporting or a dispersion that is on its bound starts here.


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: FloatArray) -> "Estimate":
        """The median and the central 95% of those that are not NaN."""
        known = draws[~np.isnan(draws)]
        return cls(*np.quantile(known if len(known) else draws, [0.5, 0.025, 0.975]).tolist())


@dataclass(frozen=True, eq=False)
class Posterior:
    evidence: Evidence
    unknowns: Unknowns
    sample: Sample
    r0: FloatArray  # At each draw.

    @classmethod
    def of(cls, evidence: Evidence, unknowns: Unknowns, rng: np.random.Generator) -> "Posterior":
        if not unknowns.priors:
            remedy = "Estimate something" if evidence.table else "Add [priors]"
            raise InputError(f'method: "mcmc" has nothing to sample. {remedy}, or use "mle".')
        if len(unknowns.priors) > _MOST_UNKNOWNS:
            raise InputError(
                f'method: "mcmc" takes at most {_MOST_UNKNOWNS} unknowns, and there are '
                f"{len(unknowns.priors)}. Fix some."
            )
        guess = _guess(Likelihood(Curves(evidence, unknowns, scored=True)), rng)
        target = _Target(evidence, unknowns)
        found = sample(target, guess, rng)
        return cls(
            evidence, unknowns, found, target.r0(np.vstack(list(found.values.swapaxes(0, 1))))
        )

    @cached_property
    def draws(self) -> dict[str, FloatArray]:
        """By name, chain after chain."""
        columns = self.sample.values.T.reshape(len(self.unknowns.priors), -1)
        return dict(zip(self.unknowns.priors, columns, strict=True))

    @property
    def likeliest(self) -> dict[str, float]:
        return self.row(int(self.sample.log_likelihood.T.argmax()))

    def row(self, index: int) -> dict[str, float]:
        return {name: float(column[index]) for name, column in self.draws.items()}

    def rows(self, count: int) -> list[dict[str, float]]:
        """So many draws, evenly spaced along the chains."""
        total = self.sample.log_likelihood.size
        return [self.row(index * total // count) for index in range(count)]

    @cached_property
    def instead_of_medians(self) -> dict[str, float]:
        """The most central draw, if the medians together fit worse than draws do. Else nothing."""
        medians = {name: float(np.median(column)) for name, column in self.draws.items()}
        with suppress(InputError, ComputationError):
            height = self.evidence.log_likelihood(self.evidence.predict_at(medians), medians)
            if height >= np.quantile(self.sample.log_likelihood, 0.01) - 1e-6:
                return {}
        ranks = np.array([column.argsort().argsort() for column in self.draws.values()])
        return self.row(int(((ranks - ranks.mean()) ** 2).sum(axis=0).argmin()))

    @property
    def summary(self) -> str:
        effective, r_hat = self.sample.mixing
        state = "" if self.sample.reaches(ENOUGH) else " The chains have NOT converged."
        if self.evidence.table:
            kind = "the likeliest values"
        elif self.instead_of_medians:
            kind = "the most central draw, since the medians together fit badly"
        else:
            kind = "medians"
        return (
            f"{self.sample.log_likelihood.size:,} draws, worth {effective:,.0f} independent ones; "
            f"R-hat {r_hat:.3f}.{state} The estimates are {kind}."
        )


def figures(evidence: Evidence, names: list[str], rows: list[dict[str, float]]) -> FloatArray:
    """[row, name], and NaN where one cannot be worked out."""
    found = np.full((len(rows), len(names)), math.nan)
    with shown(), task("Summing up", len(rows)) as advance:
        for each, row in zip(found, rows, strict=True):
            with suppress(InputError, ComputationError):
                facts = Analysis(evidence.model_at(row))
                each[:] = [figure(facts, name) for name in names]
            advance(1)
    return found


class _Target:
    def __init__(self, evidence: Evidence, unknowns: Unknowns) -> None:
        self._evidence, self._unknowns = evidence, unknowns
        self.priors, self.costly = list(unknowns.priors.values()), len(unknowns.curve)
        self._r0: dict[tuple[float, ...], float] = {}

    def predict(self, values: FloatArray) -> FloatArray:
        predictions = np.full((len(values), self._evidence.size), math.nan)
        for prediction, row in zip(predictions, self._curves(values), strict=True):
            with suppress(InputError, ComputationError):
                named = dict(zip(self._unknowns.curve, row, strict=True))
                model = self._evidence.model_at(named)
                prediction[:] = self._evidence.predict(model, self._evidence.lead(named))
                # In a short run nearly every solve becomes a draw, so this saves making it again.
                if len(self._r0) < _SHORT_RUN:
                    self._r0[row] = Analysis(model).r0
        return predictions

    def r0(self, values: FloatArray) -> FloatArray:
        rows = self._curves(values)
        missing = [row for row in dict.fromkeys(rows) if row not in self._r0]
        named = [dict(zip(self._unknowns.curve, row, strict=True)) for row in missing]
        self._r0 |= zip(missing, figures(self._evidence, [R0], named).ravel(), strict=True)
        return np.array([self._r0[row] for row in rows])

    def _curves(self, values: FloatArray) -> list[tuple[float, ...]]:
        return list(map(tuple, values[:, : self.costly].tolist()))

    def log_likelihood(self, values: FloatArray, predictions: FloatArray) -> FloatArray:
        noise = dict(zip(self._unknowns.noise, values.T[self.costly :, :, None], strict=True))
        heights = self._evidence.log_likelihood(predictions, noise)
        return np.where(np.isnan(heights) | np.isnan(predictions[:, 0]), -math.inf, heights)


def _guess(likelihood: Likelihood, rng: np.random.Generator) -> Mixture:
    """Laplace's approximation at each distinct peak, and along any ridge, in normal scores."""
    with task("Finding peaks") as advance:
        count = max(1, _TRIALS_PER_UNKNOWN * len(likelihood.curves.axes))
        summits = []
        for start in _starts(sorted(trials(likelihood, count, rng), key=_height, reverse=True)):
            summits.append(likelihood.climb(start, _TOLERANCE, _scores))
            advance(1)
        summits.sort(key=_height, reverse=True)
        peaks: dict[Mixture, float] = {}  # With the logarithm of its mass.
        for summit in summits:
            if not any(_within(_scores(summit.position), other) for other in peaks):
                peak = _laplace(likelihood, summit, 1)
                peaks[peak] = _height(summit) + np.linalg.slogdet(peak.scales[0])[1] / 2
        heavy = [peak for peak, mass in peaks.items() if mass > max(peaks.values()) - _NEGLIGIBLE]
        return Mixture.joined([*heavy, *_along_a_ridge(likelihood, summits[0], heavy[0], rng)])


def _along_a_ridge(
    likelihood: Likelihood, summit: Point, peak: Mixture, rng: np.random.Generator
) -> Iterator[Mixture]:
    """Climbs in which the prior is centred on a draw from it end all along a ridge.

    Chains would be slow to find their own way along one that is thin and bent.
    """
    count = len(summit.position)
    variances = np.linalg.eigvalsh(peak.scales[0])
    if count and 0 < (variances > _LOOSE).sum() <= _MOST_LOOSE and variances[0] < _THIN:
        for centre in _OVERSPREAD * rng.standard_normal((_RIDGE_POINTS, count)):
            point = likelihood.climb(summit.position, _TOLERANCE, partial(_scores, centre=centre))
            is_likely = _height(point) > _height(summit) - _NEGLIGIBLE
            if is_likely and not _within(_scores(point.position), peak, 3 * count):
                yield _laplace(likelihood, point, _RIDGE_POINTS / 2)


def _scores(position: Position, centre: FloatArray | float = 0) -> FloatArray:
    return np.asarray(Scored.score(np.array(position)) - centre)


def _height(point: Point) -> float:
    """Of the posterior, on the scale of normal scores."""
    return point.log_likelihood - float((_scores(point.position) ** 2).sum()) / 2


def _starts(tried: list[Point]) -> list[Position]:
    """The best trials, and those farthest from any better one, which may be on other peaks."""
    places = np.array([point.position for point in tried[: len(tried) // 2 + 1]])
    apart = [np.linalg.norm(places[:i] - places[i], axis=1).min() for i in range(1, len(places))]
    lonely = 1 + np.argsort(apart)[::-1][:_LONELY_STARTS]
    chosen = {*range(min(_BEST_STARTS, len(tried))), *lonely.tolist()}
    return [tried[index].position for index in sorted(chosen)]


def _laplace(likelihood: Likelihood, summit: Point, precision: float) -> Mixture:
    """`precision` is the prior's: 1, or more for a short stretch of a ridge."""
    noise = likelihood.curves.unknowns.noise
    shares = [each.position(summit.noise[name]) for name, each in noise.items()]
    of_noise = special.ndtri(np.clip(shares, 1e-4, 1 - 1e-4))
    of_noise[np.isin(shares, (0, 1))] *= _NOISE_SCORE / special.ndtri(1 - 1e-4)
    of_curve = np.clip(_scores(summit.position), 0.01 - FARTHEST, FARTHEST - 0.01)
    # How far each position moves with its score.
    slopes = np.append(
        np.full(len(of_curve), 0.5 / FARTHEST), np.exp(-(of_noise**2) / 2) / math.sqrt(math.tau)
    )
    sizes, axes = np.linalg.eigh(likelihood.information(summit) * np.outer(slopes, slopes))
    scale = axes / (precision + np.clip(sizes, 0, 1e12)) @ axes.T
    return Mixture(np.ones(1), np.append(of_curve, of_noise)[None], scale[None])


def _within(scores: FloatArray, peak: Mixture, reach: float = 1) -> bool:
    """Whether the curve's scores are within that squared distance of a peak."""
    curve = slice(len(scores))
    apart = scores - peak.means[0, curve]
    return bool(apart @ np.linalg.solve(peak.scales[0, curve, curve], apart) <= reach)
