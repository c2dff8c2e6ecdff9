"""Warnings about a posterior."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import percent, printable, significant
from epiroutes._inference.doubts import listed
from epiroutes._inference.posterior import Posterior
from epiroutes._inference.sampling import ENOUGH, Prior, modes

_UNTAUGHT = 0.1  # The greatest gap between the prior's and the posterior's distribution functions.
_TANGLED, _LOOSE = 0.95, 0.3
_OUTERMOST = 0.005  # A prior's tail.


def about_the_posterior(posterior: Posterior) -> Iterator[str]:
    if not posterior.sample.reaches(ENOUGH):
        effective, r_hat = posterior.sample.mixing
        yield (
            f"the chains have not converged after {posterior.sample.steps:,} steps: they are worth "
            f"{effective:,.0f} independent draws and R-hat is {r_hat:.3f}, where they need "
            f"{ENOUGH.effective:,.0f} and at most {ENOUGH.r_hat}. Do not rely on the "
            "intervals. Estimate fewer parameters, or narrow their priors."
        )
        return
    priors = posterior.unknowns.priors
    shares = {name: priors[name].cdf(column) for name, column in posterior.draws.items()}
    yield from _about_modes(posterior, shares)
    untaught = [name for name, each in shares.items() if _gap(each) < _UNTAUGHT]
    if untaught:
        yield (
            f"the data taught nothing about {listed(untaught)}: the posterior is all but the "
            "prior, so the interval is an assumption and not a finding."
        )
    yield from _about_ridges(shares)
    for name, prior in posterior.unknowns.curve.items():
        yield from _about_the_prior(name, prior, shares[name])


def _about_modes(posterior: Posterior, shares: Mapping[str, FloatArray]) -> Iterator[str]:
    for name, prior in posterior.unknowns.curve.items():
        # A mode that is there on both scales is no artefact of either.
        parts = modes(shares[name])
        if len(parts) > 1 and len(modes(posterior.draws[name])) > 1:
            places = (
                f"{significant(prior.ppf(np.median(part)))} "
                f"({percent(len(part) / len(shares[name]))} of the draws)"
                for part in parts
            )
            yield (
                f"the posterior has several modes: {printable(name)} is near {listed(places)}. "
                "An interval spans them, so look at the draws. Others may have been missed."
            )
            return


def _gap(shares: FloatArray) -> float:
    return float(np.abs(np.sort(shares) - np.linspace(0, 1, len(shares))).max())


def _about_ridges(shares: Mapping[str, FloatArray]) -> Iterator[str]:
    """Unknowns that are loose, although the others all but give each of them."""
    ranks = np.array([each.argsort().argsort() for each in shares.values()])
    explained = 1 - 1 / np.linalg.pinv(np.atleast_2d(np.corrcoef(ranks)), 1e-14).diagonal()
    tangled = [name for name, each in zip(shares, explained, strict=True) if each > _TANGLED]
    widths = [np.ptp(np.quantile(shares[name], [0.025, 0.975])) for name in tangled]
    if len(tangled) > 1 and max(widths) > _LOOSE:
        yield (
            f"the data cannot separate {listed(tangled)}: a change in one is made up for by "
            f"{'the other' if len(tangled) == 2 else 'the others'}, so their intervals lean on "
            "the priors."
        )


def _about_the_prior(name: str, prior: Prior, shares: FloatArray) -> Iterator[str]:
    """Whether the data pull an unknown against a bound, or far into a tail."""
    low, high = prior.support
    sides = [("lower", low, shares), ("upper", high, 1 - shares)]
    for side, bound, distances in sides:
        near, middle, far = np.quantile(distances, [0.05, 0.5, 0.95])
        if bound and math.isfinite(bound) and far < _LOOSE and near < 0.12 * middle:
            yield (
                f"{printable(name)} presses on its {side} bound, {bound:g}, so the other "
                "estimates depend on that bound. Widen it if it can be."
            )
        elif high == math.inf and middle < _OUTERMOST:
            yield (
                f"the data pull {printable(name)} far into the {side} tail of its prior. One of "
                "them, or the model, is wrong."
            )
