"""Warnings about a posterior."""

from collections.abc import Iterator, Mapping

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import Caveat
from epiroutes._base.text import listed, percent, printable, significant
from epiroutes._inference.diagnostics.wording import confounded, on_estimates, on_everything
from epiroutes._inference.posterior import Posterior
from epiroutes._inference.problem import Problem
from epiroutes._inference.sampling import ENOUGH, Prior, modes

_UNINFORMED = 0.1  # The greatest gap between the distribution functions before and after.
_CONFOUNDED = 0.95  # The share of an unknown's variance, by rank, that the others explain.
_LOOSE, _VERY_LOOSE, _NEAR_AN_END = 0.3, 0.7, 0.05  # Shares of a prior.
_OUTERMOST = 0.005  # A prior's tail.
_SHEER = 0.1  # A prior is cut off by a bound if its tail there is shorter than this share of it.
# A bound holds draws back if half lie within this share of the prior from it, and they do not thin
# out towards it: for a level density, the nearest 5% lie within 0.1 of that distance.
_PRESSED, _PILED = 0.2, 0.12


def about_the_posterior(problem: Problem, posterior: Posterior) -> Iterator[Caveat]:
    if not posterior.has_converged:
        yield on_everything(_about_convergence(posterior))
        return
    priors = problem.unknowns.priors
    shares = {name: priors[name].cdf(column) for name, column in posterior.draws.items()}
    yield from _about_modes(problem, posterior, shares)
    uninformed = [name for name, each in shares.items() if _gap(each) < _UNINFORMED]
    if uninformed:
        yield on_estimates(
            f"the data taught nothing about {listed(uninformed)}: the posterior is all but the "
            "prior, so the interval is an assumption and not a finding."
        )
    yield from _about_ridges(shares)
    for name, prior in problem.unknowns.parameters.items():
        yield from _about_the_prior(name, prior, posterior.draws[name])


def _about_convergence(posterior: Posterior) -> str:
    if posterior.r_hat is None:
        state = f"the draws have not converged: they are worth {posterior.effective:,.0f} "
        state += f"independent ones, where they need {ENOUGH.effective:,.0f}"
    else:
        state = (
            f"the chains have not converged: they are worth {posterior.effective:,.0f} "
            f"independent draws and R-hat is {posterior.r_hat:.3f}, where they need "
            f"{ENOUGH.effective:,.0f} and at most {ENOUGH.r_hat}"
        )
    remedy = "Estimate fewer parameters, or narrow their priors."
    return f"{state}. Do not rely on the intervals. {remedy}"


def _about_modes(
    problem: Problem, posterior: Posterior, shares: Mapping[str, FloatArray]
) -> Iterator[Caveat]:
    for name, prior in problem.unknowns.parameters.items():
        # A mode that is there on both scales is no artefact of either.
        parts = modes(shares[name])
        if len(parts) > 1 and len(modes(posterior.draws[name])) > 1:
            places = (
                f"{significant(prior.ppf(np.median(part)))} "
                f"({percent(len(part) / len(shares[name]))} of the draws)"
                for part in parts
            )
            yield on_estimates(
                f"the posterior has several modes: {printable(name)} is near {listed(places)}. "
                "An interval spans them, so look at the draws. Others may have been missed."
            )
            return


def _gap(shares: FloatArray) -> float:
    return float(np.abs(np.sort(shares) - np.linspace(0, 1, len(shares))).max())


def _about_ridges(shares: Mapping[str, FloatArray]) -> Iterator[Caveat]:
    """Unknowns that are loose, although the others all but give each of them."""
    if len(shares) < 2:
        return
    ranks = np.array([each.argsort().argsort() for each in shares.values()])
    explained = 1 - 1 / np.linalg.pinv(np.corrcoef(ranks), 1e-14).diagonal()
    involved = [name for name, each in zip(shares, explained, strict=True) if each > _CONFOUNDED]
    if len(involved) > 1 and any(_leans_on_its_prior(shares[name]) for name in involved):
        yield on_estimates(f"{confounded(involved)}, so their intervals lean on the priors.")


def _leans_on_its_prior(shares: FloatArray) -> bool:
    """Whether an interval is wide, and ends where the prior does or holds most of it."""
    low, high = np.quantile(shares, [0.025, 0.975])
    return bool(high - low > (_LOOSE if min(low, 1 - high) < _NEAR_AN_END else _VERY_LOOSE))


def _about_the_prior(name: str, prior: Prior, draws: FloatArray) -> Iterator[Caveat]:
    """Whether the data pull an unknown against a bound, or far into a tail."""
    low, high = prior.support
    shares = prior.cdf(draws)
    # A prior such as a beta fades out long before its bound, which then holds nothing back.
    ends = prior.ppf(np.array([_OUTERMOST, 1 - _OUTERMOST]))
    sides = [("lower", low, ends[0], shares), ("upper", high, ends[1], 1 - shares)]
    for side, bound, end, tails in sides:
        near, middle = np.quantile(tails, [0.05, 0.5])
        if abs(bound - end) > _SHEER * (ends[1] - ends[0]):
            if middle < _OUTERMOST:
                yield on_estimates(
                    f"the data pull {printable(name)} far into the {side} tail of its prior. One "
                    "of them, or the model, is wrong."
                )
        elif bound and middle < _PRESSED and near < _PILED * middle:
            yield on_estimates(
                f"{printable(name)} presses on its {side} bound, {bound:g}, so the other "
                "estimates depend on that bound. Widen it if it can be."
            )
