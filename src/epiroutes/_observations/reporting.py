"""What stands between an entry and a table of counts: delay, changing reporting, and backlog."""

from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._observations.delay import excess
from epiroutes._schema.observations import Counts, Delay, ReportingPath


class Reports(NamedTuple):
    """What became of each of a run's entries."""

    times: FloatArray  # Under which it is listed, or will be.
    weights: FloatArray  # How much it counts, beside the greatest reporting.
    is_listed: BoolArray  # By `as_of`.


def depends_on_timing(keys: Counts) -> bool:
    """Whether a row's mean depends on more than the number of entries within it."""
    return bool(keys.delay or keys.backlog or isinstance(keys.reporting, ReportingPath))


def greatest_reporting(keys: Counts) -> float:
    """1 if it is the series' own unknown."""
    if isinstance(keys.reporting, ReportingPath):
        return max(keys.reporting.values)
    return 1.0 if keys.reporting is None else keys.reporting


def mean_reporting(keys: Counts, cuts: FloatArray) -> FloatArray:
    """Between each two times, as a share of the greatest."""
    path = keys.reporting
    if not isinstance(path, ReportingPath):
        return np.ones(len(cuts) - 1)
    knots = np.union1d(cuts, np.clip(path.times, cuts[0], cuts[-1]))
    areas = _relative(path, (knots[1:] + knots[:-1]) / 2) * np.diff(knots)
    return np.asarray(np.add.reduceat(areas, knots.searchsorted(cuts[:-1])) / np.diff(cuts))


def share_unlisted(keys: Counts, cuts: FloatArray) -> FloatArray:
    """Of the cases between each two times, the share that is not in the table by `as_of`."""
    if keys.backlog is None or keys.as_of is None:
        return np.zeros(len(cuts) - 1)
    waiting = excess(keys.as_of - cuts, keys.backlog.mean, keys.backlog.shape)
    return np.asarray(np.clip(np.diff(waiting) / np.maximum(np.diff(cuts), 1e-100), 0, 1))


def draw_reports(keys: Counts, entries: FloatArray, rng: np.random.Generator) -> Reports:
    """Each entry, given by its time, draws its own delay and its own wait to be listed."""
    times = entries + _draw_delay(keys.delay, len(entries), rng)
    weights = np.ones(len(times))
    if isinstance(keys.reporting, ReportingPath):
        weights = _relative(keys.reporting, times)
        if keys.noise == "binomial":  # Which takes whole entries, and thins them all alike.
            weights = (rng.random(len(times)) < weights).astype(float)
    listed = times + _draw_delay(keys.backlog, len(times), rng)
    return Reports(times, weights, listed <= (np.inf if keys.as_of is None else keys.as_of))


def _relative(path: ReportingPath, times: FloatArray) -> FloatArray:
    return np.asarray(np.interp(times, path.times, path.values) / (max(path.values) or 1))


def _draw_delay(delay: Delay | None, count: int, rng: np.random.Generator) -> FloatArray:
    if delay is None:
        return np.zeros(count)
    return rng.gamma(delay.shape, delay.mean / delay.shape, count)
