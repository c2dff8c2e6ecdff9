"""The bootstrap particle filter: run to a time, weigh by the data, resample.

The product of the mean weights is an unbiased estimate of the likelihood (Del Moral 2004).
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.text import printable
from epiroutes._inference.filtering.swarm import Swarm
from epiroutes._model import Model
from epiroutes._model.inner import origin_of
from epiroutes._observations import FEWEST, Evidence, Observation

# Rows are weighed a few at a time, since each pause costs a fresh draw for each infected person.
# A block of rows aims to leave this share of the particles effective.
_EFFECTIVE_SHARE = 0.7


class Filtered(NamedTuple):
    """What a filter found. Its swarm is left with equal weights, in no useful order."""

    log_likelihood: float  # Minus infinity if at some row no particle could give the count.
    passed: float  # The share of the rows that some particle could.
    hardest: int  # The row that fewest particles agree with, by its place in a prediction.
    stopped: bool  # Whether any particle had too many cases to go on.


class _Rows:
    """One observation's rows, of which the first `done` have been weighed."""

    def __init__(self, source: Observation, place: int, model: Model) -> None:
        self.source, self.place, self.done, self._seen = source, place, 0, 0
        starts, ends = source.spans(model)
        self.starts, self.ends = starts.tolist(), ends.tolist()
        self._k, self._is_whole = source.dispersion(model), bool(source.seen.all())

    def weigh(self, swarm: Swarm, until: float, own: Mapping[str, float]) -> "_Weighed | None":
        """Each further row that has ended by then."""
        source, rows = self.source, slice(self.done, bisect_right(self.ends, until))
        if rows.stop == rows.start:
            return None
        mean, k = source.with_own(swarm.expected(source, rows), self._k, own)
        counts, self.done = source.rows[rows], rows.stop
        if not self._is_whole:
            seen = source.seen[rows]
            counts, mean = counts[seen], mean[:, seen]
        noise = source.noise.of_rows(slice(self._seen, self._seen + len(counts)))
        self._seen += len(counts)
        found = noise.log_pmf(counts, np.maximum(mean, FEWEST), k)
        found[(mean == 0) & (counts > 0)] = -np.inf  # A case where the run has none.
        return _Weighed(self, rows, found)


class _Weighed(NamedTuple):
    of: _Rows
    span: slice
    log_likelihoods: FloatArray  # [particle, observed row]

    def rows(self) -> list[int]:
        return [row for row in range(self.span.start, self.span.stop) if self.of.source.seen[row]]


def row_ends(evidence: Evidence, model: Model) -> list[float]:
    """The times at which observed rows end, in order."""
    ends = (each.spans(model)[1][each.seen].tolist() for each in evidence.observations)
    return sorted({max(end, 0) for some in ends for end in some})


def run_filter(
    swarm: Swarm, evidence: Evidence, values: Mapping[str, float], rng: np.random.Generator
) -> Filtered:
    """Take a new swarm through the data. `values` has the observations' own unknowns."""
    sources = zip(evidence.observations, evidence.parts, strict=True)
    tables = [_Rows(each, part.start, swarm.model) for each, part in sources]
    ends, own = row_ends(evidence, swarm.model), {**evidence.fixed, **values}
    log_likelihood, stopped, done, stride = 0.0, False, 0, 1
    fewest, hardest = math.inf, []
    while done < len(ends):
        done = min(done + stride, len(ends))
        swarm.advance(until := ends[done - 1])
        block = [each for table in tables if (each := table.weigh(swarm, until, own))]
        log_weights = reduce(np.add, (each.log_likelihoods.sum(axis=1) for each in block))
        if (is_stopped := swarm.particles.is_stopped).any():
            stopped, log_weights[is_stopped] = True, -np.inf
        if (top := log_weights.max()) == -math.inf:
            end, place = _hardest_row(block)
            return Filtered(-math.inf, bisect_left(ends, end) / len(ends), place, stopped)
        weights = np.exp(log_weights - top)
        log_likelihood += top + math.log(weights.sum() / len(weights))
        if (share := effective_size(weights) / len(weights)) < fewest:
            fewest, hardest = share, block
        stride = _next_stride(stride, share)
        if not swarm.keeps_history:
            swarm.trajectory.keep_only([t.starts[t.done] for t in tables if t.done < len(t.starts)])
        # In order of their cases, particles that are alike share the rounding of their offspring.
        order = swarm.particles.infected.argsort(kind="stable")
        swarm.resample(order[systematic(weights[order], len(order), rng)])
    return Filtered(log_likelihood, 1.0, _hardest_row(hardest)[1], stopped)


def _next_stride(stride: int, share: float) -> int:
    """The log of the effective share falls about in proportion to the rows in a block."""
    wanted = stride * math.log(_EFFECTIVE_SHARE) / min(math.log(share), -1e-9)
    return max(1, min(round(wanted), 2 * stride))


def _hardest_row(block: list[_Weighed]) -> tuple[float, int]:
    """The end and the place of the first row that no particle passes, or of the least likely."""
    rows = sorted(
        (each.of.ends[row], each.of.place + row, column)
        for each in block
        for row, column in zip(each.rows(), each.log_likelihoods.T, strict=True)
    )
    so_far = np.logaddexp.reduce(np.cumsum([column for *_, column in rows], axis=0), axis=1)
    falls = np.diff(np.maximum(so_far, -1e300), prepend=math.log(len(rows[0][2])))
    return rows[int(falls.argmin())][:2]


def systematic(weights: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Systematic resampling: so many indices, in proportion to the weights."""
    totals = weights.cumsum()
    points = (np.arange(1, count + 1) - rng.random()) / count
    return np.asarray(totals.searchsorted(points * totals[-1]))


def effective_size(weights: FloatArray) -> float:
    """How many equal weights these are worth."""
    return float(weights.sum() ** 2 / (weights @ weights))


def row_in_words(evidence: Evidence, place: int) -> str:
    """Where a row is, for a message."""
    model, sources = evidence.model, zip(evidence.observations, evidence.parts, strict=True)
    source, row = next((each, place - part.start) for each, part in sources if place < part.stop)
    where = f"{origin_of(model)}: observations.{printable(source.name)}"
    if source.tested is not None:
        return f"{where}, with {source.rows[row]:,.0f} of {source.tested:,} positive"
    date = source.dates(model)[row]
    start = f"time {source.spans(model)[0][row]:g}" if np.isnat(date) else date
    return f"{where}, row {row + 1} (from {start}), with a count of {source.rows[row]:,.0f}"
