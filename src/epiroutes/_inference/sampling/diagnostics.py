"""Checks of chains, each [step, chain], after Vehtari et al. 2021, doi:10.1214/20-BA1221."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from epiroutes._base.arrays import FloatArray

_BINS = 60
_SMOOTHING = np.array([1, 2, 1]) / 4
_DEEP = 0.25  # A valley between modes is at most this share of the lower peak.
_LIGHTEST_MODE = 0.02


class Mixing(NamedTuple):
    """The worst over all the coordinates."""

    effective: float  # Independent draws that the chains are worth, in the bulk or in a tail.
    r_hat: float


def mixing(chains: FloatArray) -> Mixing:
    """Of [step, chain, coordinate]."""
    sizes, r_hats = [], []
    for each in np.moveaxis(chains, -1, 0):
        halves = _halves(each)
        scores = _normal_scores(halves)
        low, middle, high = np.quantile(halves, [0.05, 0.5, 0.95])
        sizes += [effective(x) for x in (scores, 1.0 * (halves <= low), 1.0 * (halves >= high))]
        r_hats += [_r_hat(scores), _r_hat(_normal_scores(np.abs(halves - middle)))]
    return Mixing(min(sizes), max(r_hats))


def effective(chains: FloatArray) -> float:
    """By Geyer's initial monotone sequence. Chains that disagree count as correlated."""
    steps = len(chains)
    within, total = _variances(chains)
    if not within:
        return 1.0
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=0), 2 * steps, axis=0)) ** 2
    covariance = np.fft.irfft(power.mean(axis=1))[: steps - steps % 2] / steps
    correlation = np.append(1, 1 - (within - covariance[1:]) / total)
    pairs = np.minimum.accumulate(correlation.reshape(-1, 2).sum(axis=1))
    return float(chains.size / max(2 * pairs[pairs > 0].sum() - 1, 1))


def modes(values: FloatArray) -> list[FloatArray]:
    """The draws of one coordinate, parted at each deep valley of their density."""
    counts, edges = np.histogram(values, _BINS, tuple(np.quantile(values, [0.002, 0.998])))
    density = np.convolve(counts, _SMOOTHING, "same")
    lower_peaks = np.minimum(
        np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    )
    below = counts.cumsum() / counts.sum()
    # The square roots keep the scatter of a thin tail from passing for a valley.
    valleys = (density < _DEEP * lower_peaks) & (np.sqrt(lower_peaks) - np.sqrt(density) > 4)
    valleys &= np.minimum(below, 1 - below) > _LIGHTEST_MODE
    if not valleys.any():
        return [values]
    cut = edges[np.where(valleys, density, np.inf).argmin() + 1]
    return [*modes(values[values < cut]), *modes(values[values >= cut])]


def _halves(chains: FloatArray) -> FloatArray:
    half = len(chains) // 2
    return np.hstack([chains[:half], chains[-half:]])


def _normal_scores(chains: FloatArray) -> FloatArray:
    _, which, ties = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return np.asarray(special.ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[which])


def _variances(chains: FloatArray) -> tuple[float, float]:
    """Within a chain, and with that between the chains added."""
    within = float(chains.var(axis=0, ddof=1).mean())
    return within, within * (1 - 1 / len(chains)) + float(chains.mean(axis=0).var(ddof=1))


def _r_hat(chains: FloatArray) -> float:
    within, total = _variances(chains)
    return math.sqrt(total / within) if within else math.inf
